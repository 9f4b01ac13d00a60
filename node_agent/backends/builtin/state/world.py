"""All the qubits of one shot, in groups that are not entangled with each other."""

from collections.abc import Callable
from importlib.util import find_spec

from node_agent.backends.builtin.limits import Refusal
from node_agent.backends.builtin.state.memo import SMALL, Known, Memo, Simulated, product
from node_agent.backends.builtin.state.stabilizer import Stabilizer
from node_agent.backends.builtin.state.unitaries import Unitary, X, damping_operator
from node_agent.backends.builtin.state.vector import Vector

# All shots in flight share an eighth of the memory limit. One shot at a time is large, and may have the rest.
_SHARED_PART = 8
_SHARES = 1024  # an orchestrator lets more shots fly only if all their states are small
# A vector that grows to this many qubits is searched for classical ones. Smaller ones do no harm, and in larger ones
# the search would cost more than the gates.
_SEARCHED_SIZES = range(13, 17)


class OutgrownShare(Exception):
    """The shot must become the large one first. The gate has not been applied."""


class Group:
    __slots__ = ("qubits", "state")

    def __init__(self, state: Known | Simulated, qubits: list["Qubit"]) -> None:
        self.state = state
        self.qubits = qubits
        for qubit in qubits:
            qubit.group = self

    @property
    def simulated(self) -> Simulated:
        return self.state.simulated if isinstance(self.state, Known) else self.state


class Qubit:
    """A qubit in a basis state has no group, and only its `bit`."""

    __slots__ = ("bit", "group")

    def __init__(self) -> None:
        self.bit = 0
        self.group: Group | None = None


class World:
    """Outcomes come from `random` alone, never from a simulator's own generator."""

    __slots__ = ("_memo", "_memory_limit", "_simulated", "large", "random")

    def __init__(self, memo: Memo, random: Callable[[], float], memory_limit: int) -> None:
        self._memo = memo
        self.random = random
        self._memory_limit = memory_limit
        self._simulated: set[Group] = set()  # those whose state is not a known one
        self.large = False

    def close(self) -> None:
        """Frees large states now, since their groups and qubits refer to each other."""
        while self._simulated:
            del self._simulated.pop().state

    def entangle(self, one: Qubit, other: Qubit) -> None:
        """Puts two new qubits in Φ+."""
        Group(self._memo.pair, [one, other])

    def apply(self, unitary: Unitary, qubit: Qubit) -> None:
        group = qubit.group or self._group(qubit)
        if unitary.stim is None:
            group = self._leave_stim(qubit)
        group.state = group.state.after(unitary, (group.qubits.index(qubit),))

    def apply_to_two(self, unitary: Unitary, control: Qubit, target: Qubit) -> None:
        if unitary.stim is None:
            self._leave_stim(control)
        group = control.group
        if group is None or group is not target.group:
            group = self._join(control, target, unitary.stim is not None)
        group.state = group.state.after(unitary, (group.qubits.index(control), group.qubits.index(target)))

    def measure(self, qubit: Qubit) -> int:
        group = qubit.group
        if group is None:
            return qubit.bit
        state, target = group.state, group.qubits.index(qubit)
        del group.qubits[target]
        one = state.chance_of_one(target)
        outcome = 1 if self.random() < one else 0
        group.state = state.without(target, outcome, one if outcome else 1 - one)
        if self._simulated and not group.qubits:
            self._simulated.discard(group)
        qubit.group, qubit.bit = None, outcome
        return outcome

    def damp(self, qubit: Qubit, gamma: float) -> None:
        """Applies one Kraus operator of amplitude damping, drawn with its probability in this state."""
        group = self._group(qubit)
        one = group.state.chance_of_one(group.qubits.index(qubit))
        if 0 < one < 1:
            try:
                self._leave_stim(qubit)  # before the draw, which a step that is repeated must not make twice
            except Refusal as refusal:
                raise Refusal(f"{refusal}; `relaxation: damping` stays on Stim only with a `t2` up to `t1`") from None
            self.apply(damping_operator(gamma, one, decayed=self.random() < gamma * one), qubit)
        elif one and self.random() < gamma:
            self.apply(X, qubit)

    def _group(self, qubit: Qubit) -> Group:
        return qubit.group or Group(self._memo.bits[qubit.bit], [qubit])

    def _join(self, one: Qubit, other: Qubit, clifford: bool) -> Group:
        host, guest = one.group or self._group(one), other.group or self._group(other)
        size = len(host.qubits) + len(guest.qubits)
        if size <= SMALL and isinstance(host.state, Known) and isinstance(guest.state, Known):
            host.state = host.state.joined(guest.state)
        else:
            clifford &= isinstance(host.simulated, Stabilizer) and isinstance(guest.simulated, Stabilizer)
            if not clifford:
                if size in _SEARCHED_SIZES:
                    self._shed_classical(host, size)
                    self._shed_classical(guest, size)
                host, guest = self._isolate(one), self._isolate(other)
            if len(host.qubits) < len(guest.qubits):
                host, guest = guest, host
            self._make_room(host, len(host.qubits) + len(guest.qubits), Stabilizer if clifford else Vector)
            state = host.simulated.copy() if isinstance(host.state, Known) else host.state
            if not clifford and isinstance(state, Stabilizer):
                state = state.to_vector()
            host.state = product(state, guest.simulated)
            self._simulated.add(host)
            self._simulated.discard(guest)
        host.qubits += guest.qubits
        for qubit in guest.qubits:
            qubit.group = host
        return host

    def _leave_stim(self, qubit: Qubit) -> Group:
        """Gets a qubit's group ready for a non-Clifford gate. A known state needs no help with that."""
        group = self._isolate(qubit)
        if isinstance(group.state, Stabilizer):
            self._make_room(group, len(group.qubits), Vector)
            group.state = group.state.to_vector()
        return group

    def _isolate(self, qubit: Qubit) -> Group:
        """Leaves on Stim the qubits that have met this one, but are no longer entangled with it."""
        group = self._group(qubit)
        if not isinstance(group.state, Stabilizer):
            return group
        targets = group.state.entangled_with(group.qubits.index(qubit))
        if len(targets) == len(group.qubits):
            return group
        part = Group(group.state.split_off(targets), [group.qubits[target] for target in targets])
        group.qubits = [other for other in group.qubits if other.group is group]
        self._simulated.add(part)
        return part

    def _shed_classical(self, group: Group, next_size: int) -> None:
        """Lets go of qubits that are back in a basis state, as an uncomputed ancilla is. Measuring changes nothing."""
        state = group.state
        if isinstance(state, Vector) and state.footprint < state.bytes_for(next_size):
            for qubit in [qubit for at, qubit in enumerate(group.qubits) if state.chance_of_one(at) in (0, 1)]:
                self.measure(qubit)

    def _make_room(self, group: Group, size: int, kind: type[Simulated]) -> None:
        """Checks, before it is allocated, that a group's next state fits beside those that the shot holds."""
        wanted = kind.bytes_for(size)
        if isinstance(group.state, kind) and wanted <= group.state.footprint:
            return
        needed = wanted + sum(held.simulated.footprint for held in self._simulated)
        shared = self._memory_limit // _SHARED_PART
        if needed > self._memory_limit - shared:
            raise Refusal(_too_large(size, kind, needed, self._memory_limit))
        if needed > shared // _SHARES and not self.large:
            raise OutgrownShare


def _too_large(size: int, kind: type[Simulated], needed: int, limit: int) -> str:
    advice = "measure qubits sooner"
    if not find_spec("stim"):
        advice += ", or install Stim, which simulates Clifford gates on thousands of qubits"
    elif kind is Vector:
        advice += ", or keep to Clifford gates, which Stim simulates on thousands of qubits"
    return (
        f"the quantum state is too large to simulate: with {size} entangled qubits it needs {_amount(needed)}, "
        f"which does not fit in the memory limit of {_amount(limit)}; {advice}"
    )


def _amount(size: int) -> str:
    for unit, power in (("KiB", 10), ("MiB", 20), ("GiB", 30), ("TiB", 40)):
        if size < 1000 << power:
            return f"{size / 2**power:.3g} {unit}"
    return f"2^{size.bit_length() - 1} bytes"
