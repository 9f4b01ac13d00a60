"""The rules of `qoreo.physics` for operations, messages and pairs, which exact simulation and sampling both follow.

They say which gates, noise and delays happen, and in which order. How a time or a state is held is left to a subclass.
"""

import functools
import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from qoreo.physics import nv
from qoreo.physics.channels import Memory, Paulis
from qoreo.physics.devices import Device, Operation
from qoreo.physics.links import Link
from qoreo.physics.model import Physics
from qoreo.primitives.gates import GATES, Gate
from qoreo.reference.arithmetic import Undefined
from qoreo.simulator.clocks import LONGEST
from qoreo.simulator.values import Qubit
from qoreo.simulator.waits import Request
from qoreo.syntax.core import Entangle

_MOVING = Qubit("moving")


class Storage(NamedTuple):
    """Where a qubit is kept, if that matters, and the `stamp` from which it has been idle, if it decays there."""

    actor: str
    position: int
    since: Any


class _Qubits(Protocol):
    def add(self, qubit: Qubit) -> None:
        """A new qubit, in the state |0⟩."""

    def apply(self, gate: str, angle: float, qubits: Sequence[Qubit]) -> None: ...


class _AnyWorld(Protocol):
    clocks: dict[str, Any]
    storage: dict[Qubit, Storage]

    @property
    def qubits(self) -> _Qubits: ...

    def unused_names(self) -> Iterator[Qubit]: ...

    def rename(self, names: dict[Qubit, Qubit]) -> None: ...


World = TypeVar("World", bound=_AnyWorld)
Time = TypeVar("Time")


def checked_wait(time: float) -> float:
    if not 0 <= time < math.inf:
        raise Undefined(f"the time to `wait` is {time:g}, and must be a finite number that is not negative")
    if time > LONGEST:
        raise Undefined(f"a `wait` of {time:g} is too long to simulate")
    return time


def checked_angle(gate: str, angle: float) -> float:
    if not math.isfinite(angle):
        raise Undefined(f"the angle of {gate} is {angle}, and must be a finite number")
    return angle


class _Node:
    """A device, with what every operation would otherwise work out again."""

    def __init__(self, device: Device, timed: bool) -> None:
        self.device, self.operations, self.decays = device, device.operations(), device.decays
        self.nv = device.hardware == "NV" and (
            timed or device.has_noisy_operations
        )  # otherwise its moves change nothing
        self.memory_at = functools.cache(device.memory_at)
        self.native = functools.lru_cache(1024)(lambda gate: (_ideal(gate), device.native(gate)))


class HardwareRules(ABC, Generic[World, Time]):
    """Only if `timed` do worlds have clocks."""

    def __init__(self, physics: Physics, timed: bool) -> None:
        self.timed = timed
        self._node = functools.cache(lambda actor: _Node(physics.device(actor), timed))
        self._latency = functools.cache(physics.latency)

    @abstractmethod
    def after(self, time: Time, duration: float) -> Time: ...

    @abstractmethod
    def later(self, one: Time, other: Time) -> Time: ...

    @abstractmethod
    def _stamp(self, world: World, actor: str, time: Time) -> Any:
        """A time on an actor's clock, as a `Storage` holds it."""

    @abstractmethod
    def _disturb(self, world: World, qubit: Qubit, errors: Paulis) -> None: ...

    @abstractmethod
    def _relax(self, world: World, qubit: Qubit, memory: Memory, until: Time) -> None:
        """The decay of a qubit that has been idle in this memory."""

    @abstractmethod
    def _discard(self, world: World, qubit: Qubit) -> None: ...

    @abstractmethod
    def _entangle(self, world: World, first: Qubit, second: Qubit, link: Link) -> None:
        """Two new qubits in a link's state, in the order of its ends."""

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

    def _before_reading(self, world: World, actor: str, qubit: Qubit) -> tuple[float, float]:
        """All of a measurement but its outcome. Gives the device's `readout_error`."""
        node = self._node(actor)
        if node.nv:
            self._move(world, actor, nv.move_to_electron(world.storage[qubit].position, _occupied(world, actor)))
        self.decay(world, (qubit,))
        world.storage.pop(qubit, None)
        self._finish(world, actor, (), node.operations.measure)
        return node.device.readout_error

    def deliver(self, world: World, sender: str, receiver: str) -> None:
        """A message or a choice."""
        if self.timed:
            self.wait_until(world, receiver, self.after(world.clocks[sender], self._latency(sender, receiver)))

    def wait_until(self, world: World, actor: str, time: Time) -> None:
        self.advance_to(world, actor, self.later(world.clocks[actor], time))

    def advance_to(self, world: World, actor: str, time: Time) -> None:
        """To a time that is known not to have passed."""
        world.clocks[actor] = time

    def make_room_for_pair(self, world: World, actor: str) -> bool:
        """Says whether the actor's links take turns."""
        if takes_turns := self._node(actor).nv:
            self._move(world, actor, nv.move_before_pair(_occupied(world, actor)))
        return takes_turns

    def start_of_pair(self, world: World, pair: Entangle, ready: Mapping[str, Time], free: Time | None) -> Time | None:
        """When the attempts begin. The actors asked when they were `ready`, and the link is busy until it is `free`."""
        times = [free]
        for actor in (pair.left, pair.right):
            times.append((world.clocks if self.make_room_for_pair(world, actor) else ready).get(actor))
        return functools.reduce(self.later, [each for each in times if each is not None]) if self.timed else None

    def receive(
        self, world: World, pair: Entangle, link: Link, birth: Time | None, came: bool, halves: Sequence[Qubit]
    ) -> None:
        """Puts the left and the right half in their nodes."""
        if came:
            first, second = halves if pair.left < pair.right else halves[::-1]
            self._entangle(world, first, second, link)
        since = self.after(birth, -link.herald_time) if birth is not None and came else birth
        for actor, qubit in zip((pair.left, pair.right), halves, strict=True):
            if not came:
                world.qubits.add(qubit)
            if birth is not None:
                self.wait_until(world, actor, birth)
            self.admit(world, actor, qubit, since)

    def receive_under_cutoff(
        self, world: World, request: Request, births: Sequence[Time]
    ) -> Iterator[tuple[Entangle, Sequence[Qubit]]]:
        """Each pair of a block with its halves, which are to be bound before the next is asked for."""
        for pair, link, birth in itertools.zip_longest(request.pairs, request.links, births):
            for actor in (pair.left, pair.right):
                self.make_room_for_pair(world, actor)
            self.receive(world, pair, link, birth, True, halves := tuple(itertools.islice(world.unused_names(), 2)))
            yield pair, halves
        if births:
            end = functools.reduce(self.later, births)
            for actor in request.actors:
                self.wait_until(world, actor, end)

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
            idle_since = self._stamp(world, actor, world.clocks[actor] if since is None else since)
        world.storage[qubit] = Storage(actor, position, idle_since)

    def decay(self, world: World, qubits: Sequence[Qubit], until: Time | None = None) -> None:
        """Ends the idle time of these qubits, by their actors' clocks unless it is to last `until` some time."""
        for qubit in qubits:
            stored = world.storage.get(qubit)
            if stored and stored.since is not None and stored.actor in world.clocks:
                memory = self._node(stored.actor).memory_at(stored.position)
                self._relax(world, qubit, memory, world.clocks[stored.actor] if until is None else until)

    def _finish(self, world: World, actor: str, qubits: Sequence[Qubit], operation: Operation) -> None:
        """The end of an operation on these qubits."""
        if operation.noise:
            for qubit in qubits:
                self._disturb(world, qubit, operation.noise)
        if self.timed:
            clock = world.clocks[actor] = self.after(world.clocks[actor], operation.duration)
            for qubit in qubits:
                if (stored := world.storage.get(qubit)) and stored.since is not None:
                    world.storage[qubit] = Storage(actor, stored.position, self._stamp(world, actor, clock))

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
            self._discard(world, _MOVING)


def _ideal(gate: nv.Native) -> tuple[tuple[str, float, tuple[int, ...]], ...]:
    """Like `Native.ideal`, but a quarter turn stays one rotation, which is less work."""
    if gate.name == nv.INIT:
        return ()
    turn, flip = (gate.name[-2:], gate.angle, gate.positions[-1:]), ("CZ", 0.0, gate.positions)
    return (flip, turn, flip) if len(gate.positions) == 2 else (turn,)


_natives_of = functools.lru_cache(1024)(nv.natives)


@functools.lru_cache(1024)
def _natives_of_move(move: nv.Move) -> tuple[nv.Native, ...]:
    return move.natives


def _occupied(world: _AnyWorld, actor: str) -> int:
    return sum({1 << stored.position for stored in world.storage.values() if stored.actor == actor})
