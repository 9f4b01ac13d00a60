"""Takes out gates that undo each other, and meet once they have passed those that share their axes."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import takewhile

from qoreo.circuits.axes import axes, matrix
from qoreo.circuits.circuit import Gate, Operation
from qoreo.circuits.rewriting.one_qubit import is_identity
from qoreo.circuits.rewriting.stages import joined, plain
from qoreo.circuits.rewriting.stretches import parallel
from qoreo.circuits.variant import Cancellation, Variant


def cancelled(variant: Variant) -> Variant:
    operations = variant.operations
    wires: dict[int, dict[int, Operation]] = defaultdict(dict)  # what is left on each, so far
    alike: dict[frozenset[int], list[tuple[int, Gate]]] = defaultdict(list)  # the gates left, by their qubits
    pairs = []
    for index, operation in enumerate(operations):
        if plain(operation):
            earlier = alike[frozenset(operation.qubits)]
            if earlier and _meets(operation, earlier[-1][0], wires) and _undoes(operation, earlier[-1][1]):
                pairs.append((first := earlier.pop()[0], index))
                for qubit in operation.qubits:
                    del wires[qubit][first]
                continue
            earlier.append((index, operation))
        for qubit in operation.qubits:
            wires[qubit][index] = operation
    if not pairs:
        return variant
    gone = {index for pair in pairs for index in pair}
    left = tuple(operation for index, operation in enumerate(operations) if index not in gone)
    return Variant(left, variant.ends, (*variant.stages, Cancellation(tuple(pairs))))


def _meets(gate: Gate, first: int, wires: dict[int, dict[int, Operation]]) -> bool:
    """A gate on one qubit passes nothing: it costs no pair, and is taken out only to let others meet."""
    if len(gate.qubits) == 1:
        return next(reversed(wires[gate.qubits[0]])) == first
    for qubit, axis in zip(gate.qubits, axes(gate) or (), strict=True):
        between: Sequence[int] = list(takewhile(lambda index: index > first, reversed(wires[qubit])))
        for other in map(wires[qubit].__getitem__, between):
            if not (isinstance(other, Gate) and (found := axes(other))):
                return False
            if not parallel(axis, found[other.qubits.index(qubit)]):
                return False
    return True


def _undoes(gate: Gate, earlier: Gate) -> bool:
    return is_identity(matrix(joined((earlier, gate))))
