"""Values at run time.

A bit is the int 0 or 1, or a `PendingBit`. Ints, reals and tuples are Python's own. A list is a persistent vector, so
that `push` and `set` copy nothing. A qubit is a `Qubit`, a function a `Closure`, and a `!t` a `Suspension` or
plain data.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import repeat
from typing import TYPE_CHECKING, Any, TypeAlias

from pyrsistent import PVector, pvector

from node_agent.quantum.outcomes import PendingBit
from qoreo.syntax.types import REAL, Base, Data, ListType, TupleType, Type

if TYPE_CHECKING:
    from node_agent.actor.routines import Routine

Value: TypeAlias = Any
Vector: type[PVector[Value]] = type(pvector(()))


# These compare by identity, and have no repr: a chain of them may be far too deep to walk.
@dataclass(slots=True, eq=False, repr=False)
class Closure:
    routine: Routine
    captured: Sequence[Value]


class Suspension(Closure):
    __slots__ = ()


@dataclass(slots=True, eq=False, repr=False)
class Reusable:
    """What a variable holds once `!x` has bound it to a suspension: each use of the variable runs it."""

    suspension: Suspension


class NotYetKnown(Exception):
    """A bit is needed that the controller has yet to report."""


def equal(left: Value, right: Value, seen: set[tuple[int, int]]) -> bool:
    """Whether two data values of one type are equal. Python's `==` would hold a list with a NaN equal to itself.

    `seen` collects the pairs of lists that have been met, since lists that share lists may be vast when written out.
    """
    if type(left) is Vector:
        if (pair := (id(left), id(right))) in seen:
            return True
        seen.add(pair)
    elif type(left) is not tuple:
        return bool(settled(left) == settled(right))
    return len(left) == len(right) and all(map(equal, left, right, repeat(seen)))


def settled(value: Value) -> Value:
    """Data with plain bits. Raises `NotYetKnown`."""
    if type(value) is PendingBit:
        if value.bit is None:
            raise NotYetKnown
        return value.bit
    if type(value) is Vector:
        plain = not value or (type(value[0]) in (int, float) and PendingBit not in set(map(type, value)))
        return value if plain else pvector(map(settled, value))
    return tuple(map(settled, value)) if type(value) is tuple else value


def converter(type_: Type, widening: bool = True) -> Callable[[Any], Value]:
    """Turns data, stored or live, into a value of a type: with vectors for its lists, and floats for its reals."""
    match type_:
        case TupleType(items):
            converters = [converter(item, widening) for item in items]
            return lambda data: tuple([convert(item) for convert, item in zip(converters, data, strict=True)])
        case ListType(element):
            if not widening and isinstance(element, Base):
                return lambda data: data if type(data) is Vector else pvector(data)
            convert = converter(element, widening)
            return lambda data: data if type(data) is Vector and not widening else pvector(map(convert, data))
    return float if type_ is REAL and widening else lambda data: data


def has_reals(type_: Type) -> bool:
    if isinstance(type_, TupleType):
        return any(map(has_reals, type_.items))
    return has_reals(type_.element) if isinstance(type_, ListType) else type_ is REAL


def first_non_finite(data: Data) -> float | None:
    if isinstance(data, tuple):
        return next((found for found in map(first_non_finite, data) if found is not None), None)
    return None if math.isfinite(data) else data
