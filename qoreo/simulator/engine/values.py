"""What expressions evaluate to while they are compiled: data, registers, qubits, code, and tuples of those."""

from typing import Any, Literal, NamedTuple

from qoreo.simulator.engine.code import Operand
from qoreo.simulator.terms import Term
from qoreo.simulator.values import Qubit
from qoreo.syntax.expressions import Extern

Kind = Literal["closure", "suspension", "reusable", "frames"]  # what `!x` binds is reusable: each use of `x` runs it


class Function(NamedTuple):
    """A term with the values of its free variables."""

    kind: Kind
    term: Term
    captured: tuple[Any, ...]


class Box(NamedTuple):
    """A function or some frames that a shot carries in one register, so that its code does not depend on which.

    The register holds their `Shape` and its operands. Only the `qubits` in them are known while compiling.
    """

    kind: Kind
    register: Operand
    qubits: tuple[Qubit, ...]


def kind_of(value: Any) -> Kind | None:
    """None unless it can be called or run."""
    return value.kind if isinstance(value, Function | Box) else "closure" if type(value) in (str, Extern) else None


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
