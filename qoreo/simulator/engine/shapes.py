"""A value as its shape, which code is compiled for, and the operands in it, which may differ from shot to shot."""

from collections.abc import Callable, Hashable
from typing import Any

from qoreo.simulator.engine.code import Code, Operand, Register
from qoreo.simulator.engine.operations import Operation
from qoreo.simulator.engine.values import Box, Kind
from qoreo.simulator.plans import Plan, PlannedStatement
from qoreo.simulator.terms import Term
from qoreo.simulator.values import Qubit
from qoreo.spans import Span
from qoreo.syntax.expressions import Extern

# These stay in a shape as they are, a qubit becomes its number, and all else is an operand.
_FIXED = frozenset({str, bool, range, type(None), Span, Term, Plan, PlannedStatement, Extern})

_BOX = Operation(lambda *parts: parts, folds=False)


class Shape:
    """It is hashed once, since it is looked up whenever shots go from one block to the next."""

    __slots__ = ("_hash", "parts")

    def __init__(self, parts: Hashable) -> None:
        self.parts, self._hash = parts, hash(parts)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Shape) and self.parts == other.parts)


class Flattener:
    """Qubits are numbered as they come, so shapes are equal whatever their names."""

    def __init__(self) -> None:
        self.operands: list[Operand] = []
        self.numbers: dict[Qubit, int] = {}

    def parts_of(self, value: Any) -> Any:
        if (kind := type(value)) in _FIXED:
            return value
        if kind is Qubit:
            return self.numbers.setdefault(value, len(self.numbers))
        if isinstance(value, tuple):
            return (kind, *[self.parts_of(part) for part in value])
        self.operands.append(value)
        return ...


def restored(parts: Any, code: Code, parameters: list[Register], qubit: Callable[[int], Qubit] = Qubit) -> Any:
    """The reverse of `Flattener.parts_of`, with a new register among the `parameters` for each operand."""
    if parts is ...:
        parameters.append(Register(code))
        return parameters[-1]
    if type(parts) is tuple:
        return tuple.__new__(parts[0], [restored(each, code, parameters, qubit) for each in parts[1:]])
    return qubit(parts) if type(parts) is int else parts


def boxed(code: Code, kind: Kind, content: Any) -> Box:
    flat = Flattener()
    shape = Shape(flat.parts_of(content))
    return Box(kind, code.emit(_BOX, shape, *flat.operands), tuple(flat.numbers))
