"""The operators on data, for the reference rules and the simulator. The runtime has its own, which these check."""

import math
import operator
from collections.abc import Callable

from qoreo.limits import INT_MAX, INT_MIN
from qoreo.reference.data import ListValue, Value
from qoreo.syntax.types import REAL, ListType, TupleType, Type


class Undefined(Exception):
    """An operation has no result. The text is for the user."""


def checked_number(value: Value) -> Value:
    if isinstance(value, float):
        # One object for every NaN, or branches that hold one would never be equal. Zero has no sign.
        return math.nan if math.isnan(value) else value or 0.0
    if not INT_MIN <= value <= INT_MAX:
        raise Undefined("integer overflow: the result does not fit in 64 bits")
    return value


def _arithmetic(compute: Callable[[Value, Value], Value]) -> Callable[[Value, Value], Value]:
    def checked(left: Value, right: Value) -> Value:
        try:
            return checked_number(compute(left, right))
        except ZeroDivisionError:
            raise Undefined("division by zero") from None

    return checked


def _equal(left: Value, right: Value) -> bool:
    if isinstance(left, tuple | ListValue):
        lefts, rights = list(left), list(right)
        return len(lefts) == len(rights) and all(map(_equal, lefts, rights))
    return bool(left == right)


def not_finite(value: Value) -> list[float]:
    """The infinities and NaNs in some data."""
    if isinstance(value, tuple | ListValue):
        return [number for item in value for number in not_finite(item)]
    return [] if math.isfinite(value) else [value]


def widen(value: Value, type_: Type) -> Value:
    match type_:
        case ListType(element):
            return ListValue(widen(item, element) for item in value)
        case TupleType(items):
            return tuple(map(widen, value, items))
    return float(value) if type_ is REAL else value


UNARY: dict[str, Callable[[Value], Value]] = {"not": lambda a: 0 if a else 1, "-": lambda a: checked_number(-a)}

BINARY: dict[str, Callable[[Value, Value], Value]] = {
    "or": max,
    "and": min,
    "xor": lambda a, b: (a + b) % 2,
    "==": lambda a, b: 1 if _equal(a, b) else 0,
    "!=": lambda a, b: 0 if _equal(a, b) else 1,
    "<": lambda a, b: 1 if a < b else 0,
    "<=": lambda a, b: 1 if a <= b else 0,
    ">": lambda a, b: 1 if a > b else 0,
    ">=": lambda a, b: 1 if a >= b else 0,
    "+": _arithmetic(operator.add),
    "-": _arithmetic(operator.sub),
    "*": _arithmetic(operator.mul),
    "/": _arithmetic(operator.truediv),
    "//": _arithmetic(operator.floordiv),
    "%": _arithmetic(operator.mod),
}
