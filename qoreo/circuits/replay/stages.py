"""Checks that a variant does what its circuit does, one small stage at a time."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache

from qoreo.circuits.circuit import Circuit, Gate, Operation
from qoreo.circuits.replay.algebra import aligned, product, proportional, spin
from qoreo.circuits.replay.failure import ReplayError, checking, require
from qoreo.circuits.replay.order import Order
from qoreo.circuits.variant import Cancellation, Regrouping, Rewrite, Variant


def check_variant(circuit: Circuit, variant: Variant) -> None:
    operations: Sequence[Operation] = circuit.operations
    ends = list(range(len(circuit.qubits)))
    for number, stage in enumerate(variant.stages):
        with checking(f"stage {number} of the rewriting"):
            if isinstance(stage, Cancellation):
                operations = _cancelled(operations, stage)
            else:
                names = list(range(len(ends)))
                operations = list(_without_swaps(_regrouped(operations, stage), names))
                ends = [names[wire] for wire in ends]
    require(tuple(operations) == variant.operations, "the stages of the rewriting lead to other operations")
    require(tuple(ends) == variant.ends, "the stages of the rewriting leave the qubits on other wires")


def _regrouped(operations: Sequence[Operation], stage: Regrouping) -> Iterator[Operation]:
    order = Order(operations)
    for piece in stage.pieces:
        with checking("at", piece):
            if isinstance(piece, Rewrite):
                _compare([order.take(index) for index in piece.old], piece.new)
                new: Sequence[Operation] = piece.new
            else:
                new = (order.take(piece),)
        yield from new
    order.finish()


def _compare(operations: Sequence[Operation], new: Sequence[Gate]) -> None:
    old = [each for each in operations if isinstance(each, Gate)]
    require(old and len(old) == len(operations), "only gates can be rewritten")
    require(all(gate.condition == old[0].condition for gate in (*old, *new)), "the conditions differ")
    qubits = tuple(dict.fromkeys(qubit for gate in old for qubit in gate.qubits))
    require(all(_keeps_to(gate, qubits) for gate in new), "a new gate reaches other qubits")
    before, after = (
        [(leaf.name, leaf.angle, leaf.qubits) for gate in gates for leaf in gate.leaves()] for gates in (old, new)
    )
    require(before == after or proportional(product(old, qubits), product(new, qubits)), "the matrices differ")


def _keeps_to(gate: Gate, qubits: tuple[int, ...]) -> bool:
    return {qubit for leaf in gate.leaves() for qubit in leaf.qubits} <= set(gate.qubits) <= set(qubits)


def _without_swaps(operations: Iterator[Operation], names: list[int]) -> Iterator[Operation]:
    for operation in operations:
        match operation:
            case Gate("SWAP", (one, other), parts=(), condition=None):
                names[one], names[other] = names[other], names[one]
            case Gate():
                yield _renamed(operation, names)
            case _:
                yield replace(operation, qubits=(names[operation.qubits[0]],))


def _renamed(gate: Gate, names: Sequence[int]) -> Gate:
    if (qubits := tuple(map(names.__getitem__, gate.qubits))) == gate.qubits:
        return gate
    return Gate(gate.name, qubits, gate.angle, tuple(_renamed(part, names) for part in gate.parts), gate.condition)


def _cancelled(operations: Sequence[Operation], stage: Cancellation) -> list[Operation]:
    left = dict(enumerate(operations))
    spin_of = cache(lambda index, qubit: spin(operations[index], qubit))
    wires = defaultdict(list)
    for index, operation in left.items():
        for qubit in operation.qubits:
            wires[qubit].append(index)
    for first, second in stage.pairs:
        with checking("at the pair", (first, second)):
            if not (first < second and first in left and second in left):
                raise ReplayError("there are no such gates")
            one, other = left.pop(first), left.pop(second)
            require(set(one.qubits) == set(other.qubits), "they act on different qubits")
            _compare((one, other), ())
            for qubit in other.qubits:
                wire = wires[qubit]
                start, stop = bisect_left(wire, first), bisect_left(wire, second)
                for between in wire[start + 1 : stop]:
                    require(aligned(spin_of(second, qubit), spin_of(between, qubit)), "an operation parts them")
                del wire[stop], wire[start]
    return list(left.values())
