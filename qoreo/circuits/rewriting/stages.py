"""Takes a variant one stage further."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeGuard

from qoreo.circuits.circuit import Gate, Operation
from qoreo.circuits.variant import Regrouping, Rewrite, Variant


def plain(operation: Operation, width: int | None = None) -> TypeGuard[Gate]:
    """Whether it is a gate without a condition, on so many qubits."""
    return isinstance(operation, Gate) and operation.condition is None and width in (None, len(operation.qubits))


def joined(gates: Sequence[Gate]) -> Gate:
    """One gate for several. Those that were only joined before are taken apart, so that the nesting stays shallow."""
    if len(gates) == 1:
        return gates[0]
    qubits = tuple(dict.fromkeys(qubit for gate in gates for qubit in gate.qubits))
    parts = tuple(part for gate in gates for part in ((gate,) if gate.name else gate.parts))
    return Gate("", qubits, parts=parts, span=gates[0].span)


def moved(gate: Gate, wires: Sequence[int] | Mapping[int, int]) -> Gate:
    qubits = tuple([wires[qubit] for qubit in gate.qubits])
    if qubits == gate.qubits:
        return gate
    parts = tuple([moved(part, wires) for part in gate.parts])
    return Gate(gate.name, qubits, gate.angle, parts, gate.condition, span=gate.span)


def rewritten(variant: Variant, rewrites: Mapping[int, Rewrite]) -> Variant:
    """Each rewrite takes the place of the operation that is its key."""
    old = variant.operations
    if not rewrites and not any(map(_renames, old)):
        return variant
    gone = {index for rewrite in rewrites.values() for index in rewrite.old}
    pieces = tuple(rewrites.get(index, index) for index in range(len(old)) if index in rewrites or index not in gone)
    wires = list(range(len(variant.ends)))
    new: list[Operation] = []
    for piece in pieces:
        for each in piece.new if isinstance(piece, Rewrite) else (old[piece],):
            if _renames(each):
                one, other = each.qubits[0], each.qubits[-1]
                wires[one], wires[other] = wires[other], wires[one]
            elif isinstance(each, Gate):
                new.append(moved(each, wires))
            else:
                new.append(replace(each, qubits=(wires[each.qubits[0]],)))
    return Variant(tuple(new), tuple(wires[end] for end in variant.ends), (*variant.stages, Regrouping(pieces)))


def _renames(operation: Operation) -> bool:
    return plain(operation, 2) and operation.name == "SWAP" and not operation.parts
