"""A stretch is a part of a wire in which all gates share an axis, so that one copy serves them all."""

from collections.abc import Iterable

from qoreo.circuits.axes import Axis, axes, opposite, same, turned
from qoreo.circuits.circuit import Gate


def parallel(one: Axis, other: Axis) -> bool:
    return same(one, other) or same(one, opposite(other))


def steady(gates: Iterable[Gate]) -> bool:
    """Whether these gates make at most one stretch on each wire. A gate on one qubit only turns its axis."""
    current: dict[int, Axis] = {}
    for gate in gates:
        if len(gate.qubits) == 1:
            if (qubit := gate.qubits[0]) in current:
                current[qubit] = turned(current[qubit], gate)
        elif (found := axes(gate)) is None or not all(
            parallel(current.setdefault(qubit, axis), axis) for qubit, axis in zip(gate.qubits, found, strict=True)
        ):
            return False
    return True
