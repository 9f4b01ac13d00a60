"""What each local operation and message does to a world, by the rules of `qoreo.physics`."""

import functools
import itertools
import math
from collections.abc import Sequence
from random import Random

from qoreo.physics import nv
from qoreo.physics.channels import Damping, Memory, Paulis
from qoreo.physics.devices import Device, Operation
from qoreo.physics.model import Physics
from qoreo.primitives.gates import GATES, Gate
from qoreo.reference.arithmetic import Undefined
from qoreo.simulator.clocks import LONGEST, ORIGIN, TICKS_PER_NS, NeedsDraws, Time, later, ticks
from qoreo.simulator.noise import Noise
from qoreo.simulator.values import Qubit
from qoreo.simulator.worlds import Storage, World

_MOVING = Qubit("moving")


class _Node:
    """A device, with what every operation would otherwise work out again."""

    def __init__(self, device: Device, timed: bool) -> None:
        self.device, self.operations, self.decays = device, device.operations(), device.decays
        self.nv = device.hardware == "NV" and (
            timed or device.has_noisy_operations
        )  # otherwise its moves change nothing
        self.memory_at = functools.cache(device.memory_at)
        self.native = functools.lru_cache(1024)(lambda gate: (_ideal(gate), device.native(gate)))


class SimulatedHardware:
    """With `rng` it draws outcomes and errors. Only if `timed` do worlds have clocks."""

    def __init__(self, physics: Physics, timed: bool, rng: Random | None = None) -> None:
        self.physics, self.timed, self.rng, self.noise = physics, timed, rng, Noise(rng)
        self._node = functools.cache(lambda actor: _Node(physics.device(actor), timed))
        self._latency = functools.cache(physics.latency)

    def is_context_free(self, actor: str) -> bool:
        """Whether what an actor does to some qubits neither depends on the rest of its world nor changes it."""
        return not (self.timed or self._node(actor).nv)

    def new(self, world: World, actor: str, bit: int) -> Qubit:
        qubit, node = next(world.unused_names()), self._node(actor)
        world.qubits.add(qubit)
        self.admit(world, actor, qubit)
        if node.nv:
            position = world.storage[qubit].position
            self._natives(world, actor, [nv.Native(nv.INIT, (position,))], {position: qubit})
        else:
            self._finish(world, actor, (qubit,), node.operations.init)
        if bit:
            self.apply(world, actor, GATES["X"], 0.0, (qubit,))
        return qubit

    def apply(self, world: World, actor: str, gate: Gate, angle: float, qubits: Sequence[Qubit]) -> None:
        node = self._node(actor)
        if gate.parts:
            for name, indices, share in gate.parts:
                self.apply(world, actor, GATES[name], share * angle, [qubits[index] for index in indices])
        elif node.nv:
            if len(qubits) == 2:
                first, second = (world.storage[qubit].position for qubit in qubits)
                self._move(world, actor, nv.move_before_gate(first, second, _occupied(world, actor)))
            held = {world.storage[qubit].position: qubit for qubit in qubits}
            self._natives(world, actor, _natives_of(gate.name, tuple(held), angle), held)
        else:
            self.decay(world, qubits)
            world.qubits.apply(gate.name, angle, qubits)
            operations = node.operations
            self._finish(world, actor, qubits, operations.one_qubit if len(qubits) == 1 else operations.two_qubit)

    def measure(self, world: World, actor: str, qubit: Qubit) -> list[tuple[int, World]]:
        """Each bit that may be read, in a world of its own. The last is the world that was given."""
        node = self._node(actor)
        if node.nv:
            self._move(world, actor, nv.move_to_electron(world.storage[qubit].position, _occupied(world, actor)))
        self.decay(world, (qubit,))
        world.storage.pop(qubit, None)
        self._finish(world, actor, (), node.operations.measure)
        (zero, one), (up, down) = world.qubits.probabilities(qubit), node.device.readout_error
        cases = self.noise.follow(
            [(zero * (1 - up), (0, 0)), (zero * up, (0, 1)), (one * (1 - down), (1, 1)), (one * down, (1, 0))]
        )
        results: list[tuple[int, World]] = []
        for p, (bit, read) in cases:
            each = world if len(results) == len(cases) - 1 else world.copy(world.probability)
            each.probability *= p
            each.qubits.collapse(qubit, bit)
            results.append((read, each))
        return results

    def wait(self, world: World, actor: str, time: float) -> float:
        """Gives the clock's new reading, which means nothing unless the world has an `ORIGIN`."""
        if not 0 <= time < math.inf:
            raise Undefined(f"the time to `wait` is {time:g}, and must be a finite number that is not negative")
        if time > LONGEST:
            raise Undefined(f"a `wait` of {time:g} is too long to simulate")
        if not self.timed:
            return 0.0
        earliest, delay = world.clocks[actor]
        if delay and ORIGIN in world.clocks:
            raise NeedsDraws
        clock = world.clocks[actor] = Time(earliest + ticks(time, 17), delay)
        return clock.ticks / TICKS_PER_NS

    def deliver(self, world: World, sender: str, receiver: str) -> None:
        """A message or a choice."""
        if self.timed:
            self.wait_until(world, receiver, world.clocks[sender].after(self._latency(sender, receiver)))

    def wait_until(self, world: World, actor: str, time: Time) -> None:
        self.advance_to(world, actor, later(world.clocks[actor], time))

    def advance_to(self, world: World, actor: str, time: Time) -> None:
        """To a time that is known not to have passed, whatever its delay."""
        before, world.clocks[actor] = world.clocks[actor], time
        if time.delay is not before.delay and any(
            stored.actor == actor and stored.since is not None for stored in world.storage.values()
        ):
            raise NeedsDraws

    def make_room_for_pair(self, world: World, actor: str) -> bool:
        """Says whether the actor's links take turns."""
        if takes_turns := self._node(actor).nv:
            self._move(world, actor, nv.move_before_pair(_occupied(world, actor)))
        return takes_turns

    def add_input(self, world: World, actor: str) -> tuple[Qubit, Qubit]:
        """A qubit for an actor, and a reference that is perfectly entangled with it and that nothing disturbs."""
        qubit, reference = itertools.islice(world.unused_names(), 2)
        world.qubits.add_pair(qubit, reference)
        self.admit(world, actor, qubit)
        return qubit, reference

    def admit(self, world: World, actor: str, qubit: Qubit, since: Time | None = None) -> None:
        """Puts a new qubit at the lowest free position, where it has been idle `since` then, or else from now."""
        node = self._node(actor)
        if not (node.decays or node.nv):
            return
        position = nv.lowest_free(_occupied(world, actor)) if node.nv or node.device.memories else 0
        if not node.nv:  # positions that are all alike are not told apart, so that more branches merge
            position = min(position, len(node.device.memories))
        idle_since = None
        if node.memory_at(position).decays:
            idle_since, delay = since or world.clocks[actor]
            if delay is not world.clocks[actor].delay:
                raise NeedsDraws
        world.storage[qubit] = Storage(actor, position, idle_since)

    def decay(self, world: World, qubits: Sequence[Qubit]) -> None:
        """Ends the idle time of these qubits."""
        for qubit in qubits:
            stored = world.storage.get(qubit)
            if stored and (channel := self.decay_until(world, qubit, world.clocks.get(stored.actor))):
                self.noise.apply(world, qubit, channel)

    def decay_until(self, world: World, qubit: Qubit, time: Time | None) -> Paulis | Damping | None:
        """What a qubit will have suffered if it stays idle."""
        if time is None or (stored := world.storage.get(qubit)) is None or stored.since is None:
            return None
        if time.delay is not world.clocks[stored.actor].delay:
            raise NeedsDraws
        if time.ticks == stored.since:
            return None
        memory: Memory = self._node(stored.actor).memory_at(stored.position)
        return memory.decay((time.ticks - stored.since) / TICKS_PER_NS)

    def _finish(self, world: World, actor: str, qubits: Sequence[Qubit], operation: Operation) -> None:
        """The end of an operation on these qubits."""
        if operation.noise:
            for qubit in qubits:
                self.noise.apply(world, qubit, operation.noise)
        if self.timed:
            clock = world.clocks[actor] = world.clocks[actor].after(operation.duration)
            for qubit in qubits:
                if (stored := world.storage.get(qubit)) and stored.since is not None:
                    world.storage[qubit] = Storage(actor, stored.position, clock.ticks)

    def _natives(self, world: World, actor: str, gates: Sequence[nv.Native], held: dict[int, Qubit]) -> None:
        for gate in gates:
            qubits = [held[position] for position in gate.positions]
            self.decay(world, qubits)
            ideal, operation = self._node(actor).native(gate)
            for name, angle, positions in ideal:
                world.qubits.apply(name, angle, [held[position] for position in positions])
            self._finish(world, actor, qubits, operation)

    def _move(self, world: World, actor: str, move: nv.Move | None) -> None:
        """The gates carry a state from one position to the other, and its name then follows it."""
        if move is None:
            return
        if not move.swap:
            world.qubits.add(_MOVING)
            self.admit(world, actor, _MOVING)
        held = {stored.position: qubit for qubit, stored in world.storage.items() if stored.actor == actor}
        self._natives(world, actor, _natives_of_move(move), held)
        world.rename({held[move.source]: held[move.target], held[move.target]: held[move.source]})
        if not move.swap:
            del world.storage[_MOVING]
            self.noise.discard(world, _MOVING)


def _ideal(gate: nv.Native) -> tuple[tuple[str, float, tuple[int, ...]], ...]:
    """Like `Native.ideal`, but a quarter turn stays one rotation, which is less work and which a tableau takes too."""
    if gate.name == nv.INIT:
        return ()
    turn, flip = (gate.name[-2:], gate.angle, gate.positions[-1:]), ("CZ", 0.0, gate.positions)
    return (flip, turn, flip) if len(gate.positions) == 2 else (turn,)


_natives_of = functools.lru_cache(1024)(nv.natives)


@functools.lru_cache(1024)
def _natives_of_move(move: nv.Move) -> tuple[nv.Native, ...]:
    return move.natives


def _occupied(world: World, actor: str) -> int:
    return sum({1 << stored.position for stored in world.storage.values() if stored.actor == actor})
