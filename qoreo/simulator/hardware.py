"""The hardware of exact simulation: noise is a channel, every outcome is followed, and times are exact."""

import itertools

from qoreo.physics.channels import Damping, Memory, Paulis
from qoreo.physics.links import Link
from qoreo.simulator import tensors
from qoreo.simulator.clocks import ORIGIN, TICKS_PER_NS, NeedsDraws, Time, later, ticks
from qoreo.simulator.hardware_rules import HardwareRules, checked_wait
from qoreo.simulator.values import Qubit
from qoreo.simulator.worlds import World

_RESET = Damping(1.0, 0.0)


class SimulatedHardware(HardwareRules[World, Time]):
    """It raises `NeedsDraws` where a qubit would decay, or a clock be read, after a wait that was not drawn."""

    def after(self, time: Time, duration: float) -> Time:
        return time.after(duration)

    def later(self, one: Time, other: Time) -> Time:
        return later(one, other)

    def is_context_free(self, actor: str) -> bool:
        """Whether what an actor does to some qubits neither depends on the rest of its world nor changes it."""
        return not (self.timed or self._node(actor).nv)

    def measure(self, world: World, actor: str, qubit: Qubit) -> list[tuple[int, World]]:
        """Each bit that may be read, in a world of its own. The last is the world that was given."""
        up, down = self._before_reading(world, actor, qubit)
        zero, one = world.qubits.probabilities(qubit)
        cases = (zero * (1 - up), 0, 0), (zero * up, 0, 1), (one * (1 - down), 1, 1), (one * down, 1, 0)
        possible = [case for case in cases if case[0] > 0]
        results: list[tuple[int, World]] = []
        for p, bit, read in possible:
            each = world if len(results) == len(possible) - 1 else world.copy(world.probability)
            each.probability *= p
            each.qubits.collapse(qubit, bit)
            results.append((read, each))
        return results

    def wait(self, world: World, actor: str, time: float) -> float:
        """Gives the clock's new reading, which means nothing unless the world has an `ORIGIN`."""
        checked_wait(time)
        if not self.timed:
            return 0.0
        earliest, delay = world.clocks[actor]
        if delay and ORIGIN in world.clocks:
            raise NeedsDraws
        clock = world.clocks[actor] = Time(earliest + ticks(time, 17), delay)
        return clock.ticks / TICKS_PER_NS

    def advance_to(self, world: World, actor: str, time: Time) -> None:
        before, world.clocks[actor] = world.clocks[actor], time
        if time.delay is not before.delay and any(
            stored.actor == actor and stored.since is not None for stored in world.storage.values()
        ):
            raise NeedsDraws

    def add_input(self, world: World, actor: str) -> tuple[Qubit, Qubit]:
        """A qubit for an actor, and a reference that is perfectly entangled with it and that nothing disturbs."""
        qubit, reference = itertools.islice(world.unused_names(), 2)
        world.qubits.add_pair(qubit, reference)
        self.admit(world, actor, qubit)
        return qubit, reference

    def _stamp(self, world: World, actor: str, time: Time) -> int:
        if time.delay is not world.clocks[actor].delay:
            raise NeedsDraws
        return time.ticks

    def _disturb(self, world: World, qubit: Qubit, errors: Paulis | Damping) -> None:
        if tensors.strength(errors):
            world.qubits.apply_noise(qubit, errors)

    def _relax(self, world: World, qubit: Qubit, memory: Memory, until: Time) -> None:
        if channel := self._decay_in(world, qubit, memory, until):
            self._disturb(world, qubit, channel)

    def decay_until(self, world: World, qubit: Qubit, time: Time | None) -> Paulis | Damping | None:
        """What a qubit will have suffered if it stays idle."""
        if time is None or (stored := world.storage.get(qubit)) is None or stored.since is None:
            return None
        return self._decay_in(world, qubit, self._node(stored.actor).memory_at(stored.position), time)

    def _decay_in(self, world: World, qubit: Qubit, memory: Memory, until: Time) -> Paulis | Damping | None:
        actor, _, since = world.storage[qubit]
        idle = self._stamp(world, actor, until) - since
        return memory.decay(idle / TICKS_PER_NS) if idle else None

    def _discard(self, world: World, qubit: Qubit) -> None:
        if world.qubits.probabilities(qubit)[1]:
            self._disturb(world, qubit, _RESET)
        world.qubits.collapse(qubit, 0)

    def _entangle(self, world: World, first: Qubit, second: Qubit, link: Link) -> None:
        if any(link.basis_states):
            world.qubits.add_mixed_pair(first, second, link)
        else:
            world.qubits.add_pair(first, second)
            self._disturb(world, second, link.errors)
