"""Checks that an order of operations means the same as the one in which they were written."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from qoreo.circuits.circuit import Measure, Operation, outcomes_read
from qoreo.circuits.replay.algebra import Vector, aligned, spin
from qoreo.circuits.replay.failure import require


@dataclass(slots=True)
class _Wire:
    """All operations before `first` are done, and those left before `reach` commute with `axis`."""

    indices: list[int] = field(default_factory=list)
    first: int = 0
    reach: int = 0
    axis: Vector | None = None


class Order:
    """An operation may go before earlier ones that share an axis with it on every common wire."""

    def __init__(self, operations: Sequence[Operation]) -> None:
        self._operations = operations
        self._left = set(range(len(operations)))
        self._measured: set[int] = set()
        self._spins: dict[tuple[int, int], Vector | None] = {}
        self._wires: dict[int, _Wire] = defaultdict(_Wire)
        for index, operation in enumerate(operations):
            for qubit in operation.qubits:
                self._wires[qubit].indices.append(index)

    def take(self, index: int) -> Operation:
        require(index in self._left, "there is no such operation, or it has already run")
        operation = self._operations[index]
        if operation.condition is not None:
            require(outcomes_read(operation) <= self._measured, "it reads an outcome that is not yet measured")
        if isinstance(operation, Measure):
            self._measured.add(operation.outcome)
        for qubit in operation.qubits:
            wire = self._wires[qubit]
            while wire.indices[wire.first] not in self._left:
                wire.first += 1
            if wire.indices[wire.first] != index:
                require(self._passes(index, qubit), "it goes before an operation with which it does not commute")
        self._left.remove(index)
        return operation

    def finish(self) -> None:
        require(not self._left, f"operation {min(self._left, default=None)} never runs")

    def spin(self, index: int, qubit: int) -> Vector | None:
        if (index, qubit) not in self._spins:
            self._spins[index, qubit] = spin(self._operations[index], qubit)
        return self._spins[index, qubit]

    def _passes(self, index: int, qubit: int) -> bool:
        wire = self._wires[qubit]
        if (own := self.spin(index, qubit)) is None:
            return False
        if not aligned(own, wire.axis):
            length = math.hypot(*own)
            wire.axis = (own[0] / length, own[1] / length, own[2] / length) if length else (0.0, 0.0, 1.0)
            wire.reach = wire.first
        wire.reach = max(wire.reach, wire.first)
        while wire.reach < len(wire.indices) and (other := wire.indices[wire.reach]) < index:
            if other in self._left and not aligned(self.spin(other, qubit), wire.axis):
                # A very weak gate has no sharp axis, so compare the gates themselves.
                wire.axis = None
                earlier = (each for each in wire.indices[wire.first :] if each < index and each in self._left)
                return all(aligned(own, self.spin(each, qubit)) for each in earlier)
            wire.reach += 1
        return True
