"""What a name or an expression of OpenQASM stands for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from qoreo.circuits.circuit import Condition
from qoreo.circuits.qasm.logic import FALSE, TRUE, Word, any_of
from qoreo.circuits.qasm.tree import Node


@dataclass(frozen=True, slots=True)
class Bits:
    """A number that may depend on measurements. Even a `signed` one is never negative."""

    word: Word
    signed: bool = False


Value: TypeAlias = int | float | Bits


@dataclass(slots=True, eq=False)
class Wire:
    """A qubit, or a bit and the outcome that it now holds."""

    number: int | None = None


@dataclass(frozen=True, slots=True)
class Register:
    """A `single` qubit or bit is not broadcast over."""

    kind: str  # qubit or bit
    wires: Sequence[Wire]
    single: bool = False


@dataclass(frozen=True, slots=True)
class Type:
    name: str
    width: int | None = None


@dataclass(slots=True)
class Variable:
    """A loop's counter has no `type`, and cannot be assigned to."""

    type: Type | None
    value: Value


Meaning: TypeAlias = int | float | Register | Variable  # a number is a constant
Scope: TypeAlias = Mapping[str, Meaning]


def number(node: Node, value: Value) -> int | float:
    if not isinstance(value, Bits):
        return value
    if any(bit is not TRUE and bit is not FALSE for bit in value.word):
        message = f"`{node.text}` depends on a measurement, which is not supported here"
        node.refuse("unsupported", message, "test the measured bits with `if`")
    return int("0" + "".join("01"[bit is TRUE] for bit in reversed(value.word)), 2)


def word(node: Node, value: Value, width: int = 0) -> Word:
    """Its bits, with zeros up to `width`."""
    if isinstance(value, Bits):
        bits = value.word
    elif isinstance(value, float) or value < 0:
        message = f"`{node.text}` mixes bits with a real or negative number, which is not supported"
        node.refuse("unsupported", message, "use whole numbers from 0 up")
    else:
        bits = [TRUE if digit == "1" else FALSE for digit in reversed(f"{value:b}")]
    return [*bits, *[FALSE] * (width - len(bits))]


def truth(value: Value) -> Condition:
    return any_of(*value.word) if isinstance(value, Bits) else TRUE if value else FALSE
