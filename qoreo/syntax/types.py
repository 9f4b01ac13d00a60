"""The types of the language, and data values."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum
from typing import TypeAlias

from qoreo.spans import Spanned

# A bit is the int 0 or 1, never a bool. Tuples and lists are both Python tuples: the type tells them apart.
Data: TypeAlias = "int | float | tuple[Data, ...]"


class Base(Enum):
    BIT = "bit"
    QUBIT = "qubit"
    INT = "int"
    REAL = "real"
    DIGIT = "0 or 1"  # the literals `0` and `1`, which serve as a bit or an int
    NOTHING = "?"  # the elements of `[]`
    UNKNOWN = "unknown"  # whatever an earlier error left; never in a checked program

    def __str__(self) -> str:
        return "int" if self is Base.DIGIT else self.value


BIT, QUBIT, INT, REAL = Base.BIT, Base.QUBIT, Base.INT, Base.REAL
DIGIT, NOTHING, UNKNOWN = Base.DIGIT, Base.NOTHING, Base.UNKNOWN


@dataclass(frozen=True, slots=True)
class TupleType:
    """Never of one item. The empty tuple is what `f()` passes."""

    items: tuple[Type, ...]

    def __str__(self) -> str:
        return f"({', '.join(map(str, self.items))})"


@dataclass(frozen=True, slots=True)
class ListType:
    element: Type

    def __str__(self) -> str:
        return f"list[{self.element}]"


@dataclass(frozen=True, slots=True)
class BangType:
    """`!inner`: a suspended computation, or data standing for one that has finished."""

    inner: Type

    def __str__(self) -> str:
        return f"!{atomic(self.inner)}"


@dataclass(frozen=True, slots=True)
class FunctionType:
    domain: Type
    result: Type

    def __str__(self) -> str:
        return f"{atomic(self.domain)} -> {self.result}"


@dataclass(frozen=True, slots=True)
class RepeatedType:
    """`item[count]`, which expansion turns into a tuple. `count` is an expression, and `text` is how it prints."""

    item: Type
    count: Spanned
    text: str

    def __str__(self) -> str:
        item = f"({self.item})" if isinstance(self.item, BangType | FunctionType) else self.item
        return f"{item}[{self.text}]"


Type: TypeAlias = Base | TupleType | ListType | BangType | FunctionType | RepeatedType


def atomic(type_: Type) -> str:
    """A type's text, in brackets if it has an arrow outside any."""
    return f"({type_})" if isinstance(type_, FunctionType) else str(type_)


def tuple_of(items: tuple[Type, ...]) -> Type:
    """The type of an argument list: one argument is itself, any other number a tuple."""
    return items[0] if len(items) == 1 else TupleType(items)


def of_integer(value: int) -> Type:
    """The type of a whole number that is written out."""
    return DIGIT if value in (0, 1) else INT


def is_linear(type_: Type) -> bool:
    """Whether there is a qubit or a function outside any `!`."""
    if isinstance(type_, TupleType):
        return any(map(is_linear, type_.items))
    return type_ is QUBIT or isinstance(type_, FunctionType)


def is_data(type_: Type) -> bool:
    match type_:
        case Base():
            return type_ is not QUBIT
        case TupleType(items):
            return all(map(is_data, items))
        case ListType(element) | RepeatedType(element):
            return is_data(element)
    return False
