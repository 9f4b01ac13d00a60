"""What expressions evaluate to while they are compiled: data, registers, qubits, code, and tuples of those."""

from typing import Any, Literal, NamedTuple

from qoreo.simulator.engine.code import Operand
from qoreo.simulator.terms import Term
from qoreo.syntax.expressions import Extern


class Box(NamedTuple):
    """Values or a stack without qubits, which a shot carries in one register, so that code does not grow with them."""

    register: Operand


class Function(NamedTuple):
    """A term with the values of its free variables. What `!x` binds is `reusable`: each use of `x` runs it."""

    kind: Literal["closure", "suspension", "reusable"]
    term: Term
    captured: tuple[Any, ...] | Box


def parts_of(value: Any) -> list[Any]:
    """A value and all that is inside it."""
    found = [value]
    for part in found:
        if isinstance(part, tuple):
            found += part
    return found


def is_data(value: Any) -> bool:
    """Or anything else that a register can hold."""
    if type(value) is tuple:
        return all(map(is_data, value))
    return not isinstance(value, Function | Box | str | Extern)
