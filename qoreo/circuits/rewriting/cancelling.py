"""Takes out gates that undo each other, and meet once they have passed those that share their axes."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache
from itertools import takewhile

from qoreo.circuits.axes import Axis, axes
from qoreo.circuits.circuit import Gate
from qoreo.circuits.rewriting.one_qubit import does_nothing
from qoreo.circuits.rewriting.stages import joined, plain
from qoreo.circuits.rewriting.stretches import parallel
from qoreo.circuits.variant import Cancellation, Variant


def cancelled(variant: Variant) -> Variant:
    operations = variant.operations
    wires: dict[int, dict[int, None]] = defaultdict(dict)  # the indices that are left on each, so far
    alike: dict[frozenset[int], list[tuple[int, Gate]]] = defaultdict(list)  # the gates left, by their qubits

    @cache
    def axes_of(index: int) -> dict[int, Axis]:
        gate = operations[index]
        return dict(zip(gate.qubits, axes(gate) or (), strict=False)) if isinstance(gate, Gate) else {}

    def passes(index: int, others: Iterable[int], qubit: int) -> bool:
        return all(qubit in axes_of(each) and parallel(axes_of(index)[qubit], axes_of(each)[qubit]) for each in others)

    def undoes(index: int, gate: Gate, first: int, earlier: Gate) -> bool:
        # A gate on one qubit passes nothing: it costs no pair, and is taken out only to let others meet.
        if len(gate.qubits) == 1:
            return next(reversed(wires[gate.qubits[0]])) == first and does_nothing(joined((earlier, gate)))
        return does_nothing(joined((earlier, gate))) and all(
            passes(index, takewhile(first.__lt__, reversed(wires[qubit])), qubit) for qubit in gate.qubits
        )

    pairs = []
    for index, operation in enumerate(operations):
        if plain(operation):
            candidates = alike[frozenset(operation.qubits)]
            if candidates and undoes(index, operation, *candidates[-1]):
                pairs.append((first := candidates.pop()[0], index))
                for qubit in operation.qubits:
                    del wires[qubit][first]
                continue
            candidates.append((index, operation))
        for qubit in operation.qubits:
            wires[qubit][index] = None
    if not pairs:
        return variant
    gone = {index for pair in pairs for index in pair}
    left = tuple(operation for index, operation in enumerate(operations) if index not in gone)
    return Variant(left, variant.ends, (*variant.stages, Cancellation(tuple(pairs))))
