"""A state that Clifford gates have made, as a Stim tableau. Stim is imported late, since some machines lack it."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, Self

from node_agent.backends.builtin.state import unitaries
from node_agent.backends.builtin.state.unitaries import Unitary
from node_agent.backends.builtin.state.vector import Vector

# Stim never draws an outcome here, and an unseeded simulator takes ten times as long to make.
_UNUSED_SEED = 0
_GRAPH_STATE_GATES = {
    "RX": unitaries.H,
    "H": unitaries.H,
    "S": unitaries.S,
    "X": unitaries.X,
    "Y": unitaries.Y,
    "Z": unitaries.Z,
    "CZ": unitaries.CZ,
}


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
        for layer in self._tableau(self._slots).to_circuit("graph_state"):
            targets = [target.value for target in layer.targets_copy()]
            width = 2 if layer.name == "CZ" else 1
            for start in range(0, len(targets), width):
                vector.after(_GRAPH_STATE_GATES[layer.name], tuple(targets[start : start + width]))
        return vector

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
