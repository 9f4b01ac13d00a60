"""The state of a shot between two blocks: a shape, which the next block is compiled for, and the operands in it."""

from __future__ import annotations

import itertools
from collections.abc import Hashable
from typing import Any

from qoreo.simulator.engine.code import Code, Operand, Register
from qoreo.simulator.engine.qubits import Qubits
from qoreo.simulator.engine.worlds import World
from qoreo.simulator.hardware_rules import Storage
from qoreo.simulator.plans import Plan, PlannedStatement
from qoreo.simulator.terms import Term
from qoreo.simulator.values import Qubit
from qoreo.spans import Span
from qoreo.syntax.expressions import Extern

# These stay in a shape as they are, a qubit becomes its number, and all else is an operand.
_FIXED = frozenset({str, bool, range, type(None), Span, Term, Plan, PlannedStatement, Extern})


class Shape:
    """It is hashed once, since it is looked up whenever shots go from one block to the next."""

    __slots__ = ("_hash", "parts", "size")

    def __init__(self, parts: Hashable, size: int) -> None:
        self.parts, self.size, self._hash = parts, size, hash(parts)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Shape) and self.parts == other.parts)


def flattened(value: Any, world: World | None = None) -> tuple[Shape, list[Operand]]:
    """Of a value, and a world if it has qubits. Shapes are equal whatever the names of those, and their order."""
    operands: list[Operand] = []
    numbers: dict[Qubit, int] = {}

    def shape_of(value: Any) -> Any:
        if (kind := type(value)) in _FIXED:
            return value
        if kind is Qubit:
            return numbers.setdefault(value, len(numbers))
        if isinstance(value, tuple):
            return (kind, *[shape_of(part) for part in value])
        operands.append(value)
        return ...

    parts = [shape_of(value)]
    if world:
        parts.append(shape_of((tuple(sorted(world.variables.items())), tuple(sorted(world.clocks.items())))))
        qubits = world.qubits
        groups = {id(group): group for group in map(qubits.groups.__getitem__, numbers)}.values()
        ordered = [qubits.ordered(tuple(sorted(group.qubits, key=numbers.__getitem__))) for group in groups]
        held = [(qubit, qubits.frames[qubit], _fixed_position(world.storage.get(qubit))) for qubit in numbers]
        parts.append(shape_of((tuple(ordered), tuple(held))))
    return Shape(tuple(parts), len(operands) + len(numbers)), operands


def restored(shape: Shape, code: Code, parameters: list[Register]) -> tuple[Any, World | None]:
    """The reverse of `flattened`, with a new register among the `parameters` for each operand."""

    def value_of(part: Any) -> Any:
        if part is ...:
            parameters.append(Register(code))
            return parameters[-1]
        if type(part) is int:
            return Qubit(part)
        if type(part) is not tuple:
            return part
        return tuple.__new__(part[0], [value_of(each) for each in part[1:]])

    assert isinstance(shape.parts, tuple)
    value, *rest = [value_of(part) for part in shape.parts]
    if not rest:
        return value, None
    (variables, clocks), (groups, held) = rest
    world = World(code, Qubits(code), dict(variables), dict(clocks), {}, map(Qubit, itertools.count(len(held))))
    for group in groups:
        world.qubits.put(group)
    for qubit, frame, stored in held:
        world.qubits.frames[qubit] = frame
        if stored:
            world.storage[qubit] = Storage(stored.actor, len(stored.position), stored.since)
    return value, world


def _fixed_position(stored: Storage | None) -> Any:
    return stored and Storage._make((stored.actor, range(stored.position), stored.since))
