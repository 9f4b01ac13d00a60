"""Data that comes from outside a program, as JSON or YAML, checked against its type; and the way back."""

import reprlib
import sys
from collections.abc import Sequence
from itertools import chain, islice
from typing import Any

from qoreo.limits import INT_MAX, INT_MIN
from qoreo.syntax.collector import collector_paused
from qoreo.syntax.types import BIT, INT, REAL, Data, ListType, TupleType, Type

_SCALARS: dict[Type, str] = {BIT: "a bit (0 or 1)", INT: "an int of at most 64 bits", REAL: "a finite number"}
_BATCH = 1000  # items; only a batch with an unusual one is gone through item by item


def as_json(value: Data) -> Any:
    """Data with lists for its tuples."""
    if isinstance(value, tuple):
        return [item if type(item) is int else as_json(item) for item in value]
    return value


def from_json(value: object, type_: Type, path: str = "") -> Data:
    """Raises `ValueError`, with a text for the user, if `value` is not of the type."""
    if hasattr(value, "tolist"):  # numpy's arrays and scalars
        value = value.tolist()
    match type_, value:
        case TupleType(types), list() | tuple() if len(types) == len(value):
            return tuple(from_json(item, types[i], f"{path}[{i}]") for i, item in enumerate(value))
        case ListType(element), list() | tuple():
            return _list(value, element, path)
        case _, bool() if type_ is not BIT:
            pass
        case _, int() | float() if type_ is BIT and value in (0, 1):
            return int(value)
        case _, int() | float() if type_ is INT and INT_MIN <= value <= INT_MAX and value == int(value):
            return int(value)
        case _, int() | float() if type_ is REAL and abs(value) <= sys.float_info.max:
            return float(value) or 0.0  # zero has no sign
    raise ValueError(f"expected {_describe(type_)}{f' at {path}' if path else ''}, found {reprlib.repr(value)}")


@collector_paused()
def _list(values: Sequence[object], element: Type, path: str) -> Data:
    items: list[Data] = []
    for start in range(0, len(values), _BATCH):
        batch = values[start : start + _BATCH]
        items += _at_once(batch, element) or (from_json(x, element, f"{path}[{i}]") for i, x in enumerate(batch, start))
    return tuple(items)


def _at_once(values: Sequence[Any], type_: Type) -> Sequence[Data] | None:
    """`from_json` of each value, many times faster. None unless all are plainly of the type."""
    kinds = set(map(type, values))
    if not values:
        return ()
    if isinstance(type_, TupleType) and kinds <= {list, tuple} and set(map(len, values)) == {len(type_.items)}:
        columns: list[Any] = list(map(_at_once, zip(*values, strict=True), type_.items))
        return list(zip(*columns, strict=True)) if columns and all(columns) else None
    if isinstance(type_, ListType) and kinds <= {list, tuple}:
        if (inner := _at_once(list(chain.from_iterable(values)), type_.element)) is None:
            return None
        rest = iter(inner)
        return [tuple(islice(rest, len(each))) for each in values]
    if type_ is BIT and kinds <= {int, bool, float} and set(values) <= {0, 1}:
        return list(map(int, values))
    if kinds <= {int, float} and all(map(sys.float_info.max.__ge__, map(abs, values))):
        if type_ is REAL:
            return [float(value) or 0.0 for value in values]
        if type_ is INT and (whole := list(map(int, values))) == list(values):
            return whole if min(whole) >= INT_MIN and max(whole) <= INT_MAX else None
    return None


def _describe(type_: Type) -> str:
    if isinstance(type_, TupleType):
        return f"an array of {len(type_.items)} items, `{type_}`"
    if isinstance(type_, ListType):
        return f"an array, `{type_}`"
    return _SCALARS.get(type_, f"`{type_}`")
