"""A state that Clifford gates have made, as a Stim tableau. Stim is imported late, since some machines lack it."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any, Self

from node_agent.backends.builtin.state import unitaries
from node_agent.backends.builtin.state.unitaries import Unitary
from node_agent.backends.builtin.state.vector import Vector

# Stim never draws an outcome here, and an unseeded simulator takes ten times as long to make.
_UNUSED_SEED = 0
_X_OR_Y, _Y_OR_Z, _Y = (1, 2), (2, 3), 2  # as a Stim Pauli string numbers them


class Stabilizer:
    """Changes in place, and has the methods of `Vector`. A measured qubit's slot waits in |0⟩ for the next qubit."""

    __slots__ = ("_simulator", "_slots", "_vacant")

    def __init__(self, simulator: Any, slots: Iterable[int], vacant: Iterable[int] = ()) -> None:
        self._simulator = simulator
        self._slots = list(slots)
        self._vacant = list(vacant)

    @classmethod
    def zeros(cls, size: int) -> Self:
        """Raises `ImportError` where there is no Stim."""
        import stim

        simulator = stim.TableauSimulator(seed=_UNUSED_SEED)
        simulator.set_num_qubits(size)
        return cls(simulator, range(size))

    @staticmethod
    def bytes_for(size: int) -> int:
        return size * size // 2

    @property
    def footprint(self) -> int:
        return self.bytes_for(len(self._slots) + len(self._vacant))

    def copy(self) -> "Stabilizer":
        return Stabilizer(self._simulator.copy(seed=_UNUSED_SEED), self._slots, self._vacant)

    def fingerprint(self) -> Hashable:
        return tuple(self._generators(self._slots))

    def after(self, unitary: Unitary, targets: tuple[int, ...]) -> Self:
        assert unitary.stim is not None
        first, last = self._slots[targets[0]], self._slots[targets[-1]]
        for name in unitary.stim:
            if name in ("cx", "cz"):
                getattr(self._simulator, name)(first, last)
            else:
                getattr(self._simulator, name)(last)
        return self

    def chance_of_one(self, target: int) -> float:
        expectation: int = self._simulator.peek_z(self._slots[target])
        return (1 - expectation) / 2

    def without(self, target: int, outcome: int, chance: float) -> Self:
        slot = self._slots.pop(target)
        if chance < 1:
            self._simulator.postselect_z(slot, desired_value=bool(outcome))
        if outcome:
            self._simulator.x(slot)
        self._vacant.append(slot)
        return self

    def joined(self, other: "Stabilizer") -> Self:
        if len(other._vacant) > 2 * len(other._slots):  # or vacant slots could pile up, round after round
            other = other._part(other._slots)
        preparation = other._simulator.current_inverse_tableau().inverse()
        width = len(self._slots) + len(self._vacant)
        self._vacant += range(width, len(self._slots) + len(preparation))
        places = [self._vacant.pop(0) for _ in range(len(preparation))]
        self._simulator.do_tableau(preparation, places)
        self._slots += [places[slot] for slot in other._slots]
        self._vacant += [places[slot] for slot in other._vacant]
        return self

    def entangled_with(self, target: int) -> list[int]:
        """The fewest qubits, `target` among them and in order, that are not entangled with the others."""
        # Generators in reduced row echelon form never straddle two factors of a product state.
        supports = [set(row.pauli_indices()) for row in self._simulator.canonical_stabilizers()]
        reached = {self._slots[target]}
        while touching := [support for support in supports if not reached.isdisjoint(support)]:
            supports = [support for support in supports if reached.isdisjoint(support)]
            reached.update(*touching)
        return [index for index, slot in enumerate(self._slots) if slot in reached]

    def split_off(self, targets: Sequence[int]) -> "Stabilizer":
        """Moves qubits from `entangled_with` to a state of their own."""
        part = self._part([self._slots[target] for target in targets])
        for target in reversed(targets):
            chance = self.chance_of_one(target)
            self.without(target, int(chance > 0), chance or 1.0)
        return part

    def to_vector(self) -> Vector:
        # Stim's own state vector has single precision, and is slow to compute.
        vector = Vector.zeros(len(self._slots))
        for unitary, *targets in self._preparation():
            vector.after(unitary, tuple(targets))
        return vector

    def _preparation(self) -> Iterator[tuple[Unitary, *tuple[int, ...]]]:
        """Gates that make this state from |0…0⟩.

        It is one of its basis states, under 1 + g for each generator g that flips bits. If g alone flips a `pivot`
        that is 0 in that basis state, 1 + g is H on the pivot, and then the rest of g controlled by it.
        """
        flippers, basis_state = self._flipping_generators(), self._simulator.copy(seed=_UNUSED_SEED)
        for pivot in flippers:
            basis_state.postselect_z(self._slots[pivot], desired_value=False)
        touched = {target for target, slot in enumerate(self._slots) if basis_state.peek_z(slot) < 0}
        yield from ((unitaries.X, target) for target in touched)
        for pivot, generator in flippers.items():
            paulis = list(generator)
            flipped = {target for target, pauli in enumerate(paulis) if pauli in _X_OR_Y}
            yield unitaries.H, pivot
            yield from [(unitaries.S, pivot)] * ((paulis.count(_Y) + 2 * (generator.sign == -1)) % 4)
            yield from ((unitaries.CZ, pivot, target) for target in touched if paulis[target] in _Y_OR_Z)
            yield from ((unitaries.CNOT, pivot, target) for target in flipped - {pivot})
            touched |= flipped

    def _flipping_generators(self) -> dict[int, Any]:
        """Each under a qubit that it flips and the others do not, by Gaussian elimination."""
        import stim

        flippers: dict[int, Any] = {}
        for row in map(stim.PauliString, self._generators(self._slots)):
            for pivot, flipper in flippers.items():
                if row[pivot] in _X_OR_Y:
                    row *= flipper
            if flipped := row.pauli_indices("XY"):
                flippers = {at: old * row if old[flipped[0]] in _X_OR_Y else old for at, old in flippers.items()}
                flippers[flipped[0]] = row
        return flippers

    def _part(self, slots: Sequence[int]) -> "Stabilizer":
        part = Stabilizer.zeros(len(slots))
        part._simulator.do_tableau(self._tableau(slots), part._slots)
        return part

    def _generators(self, slots: Sequence[int]) -> list[str]:
        """Those of the qubits in `slots`, which are entangled with no others. Each is a sign and Paulis."""
        rows = map(str, self._simulator.canonical_stabilizers())
        cut = (row[0] + "".join([row[1 + slot] for slot in slots]) for row in rows)
        return [row for row in cut if row.strip("+-_")]

    def _tableau(self, slots: Sequence[int]) -> Any:
        import stim

        return stim.Tableau.from_stabilizers([stim.PauliString(row) for row in self._generators(slots)])
