"""The built-in functions on data, for the reference rules and the simulator. They check the runtime's own."""

import math
import operator
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import chain, islice

from qoreo.limits import MAX_LIST_LENGTH
from qoreo.reference.arithmetic import Undefined, checked_number
from qoreo.reference.data import ListValue, Value, size_of


def _real(name: str, *arguments: float) -> Value:
    with suppress(ArithmeticError, ValueError):
        result = getattr(math, name)(*arguments)
        if abs(result) < math.inf:
            return checked_number(result)
    raise Undefined(f"{name}({', '.join(map(repr, arguments))}) is not a finite real")


def _whole(direction: Callable[[float], int], number: float) -> Value:
    try:
        return checked_number(direction(number))
    except (OverflowError, ValueError):
        raise Undefined(f"{number} cannot be converted to an int") from None


def _ordered(one: Value, other: Value) -> tuple[Value, Value]:
    return (one, other) if one <= other else (other, one) if other < one else (math.nan, math.nan)


def _index(items: ListValue, index: int) -> int:
    if index not in range(len(items)):
        raise Undefined(f"index {index} is out of range for a list of length {len(items)}")
    return index


def _length(length: int) -> int:
    if length not in range(MAX_LIST_LENGTH + 1):
        raise Undefined(f"a list of length {length:,} cannot be made: it must be from 0 to {MAX_LIST_LENGTH:,}")
    return length


def _slice(items: ListValue, start: int, stop: int) -> ListValue:
    if start < 0 or stop < start or stop > len(items):
        raise Undefined(f"the slice from {start} to {stop} does not fit a list of length {len(items)}")
    return items.part(start, stop)


def _concat(first: ListValue, second: ListValue) -> ListValue:
    _length(len(first) + len(second))
    return first.extend(second)


def _fill(length: int, item: Value) -> ListValue:
    if _length(length) and next(islice(_leaves(item), MAX_LIST_LENGTH // length, None), None) is not None:
        raise Undefined(f"{length:,} copies of this item would hold more than {MAX_LIST_LENGTH:,} numbers")
    return ListValue([item] * length)


def _leaves(value: Value) -> Iterator[Value]:
    """Its numbers and its empty lists."""
    if isinstance(value, tuple | ListValue) and len(value):
        return chain.from_iterable(map(_leaves, value))
    return iter([value])


def _zipped(combine: Callable[[Value, Value], Value], first: ListValue, second: ListValue) -> Iterable[Value]:
    if len(first) == len(second):
        return map(combine, first, second)
    raise Undefined(f"the lists have lengths {len(first)} and {len(second)}, and must be equally long")


def _sum(terms: Iterable[Value], items: ListValue) -> Value:
    if len(items) and isinstance(items[0], float):
        with suppress(ArithmeticError, ValueError):
            if abs(result := math.fsum(terms)) < math.inf:
                return checked_number(result)
        raise Undefined("the sum is not a finite real")
    return checked_number(sum(terms))


_ON_REALS = "pow", "sqrt", "exp", "log", "log2", "sin", "cos", "tan", "asin", "acos", "atan", "atan2"

FUNCTIONS: dict[str, Callable[..., Value]] = {
    **{name: partial(_real, name) for name in _ON_REALS},
    "int": partial(_whole, math.trunc),
    "real": float,
    "floor": partial(_whole, math.floor),
    "ceil": partial(_whole, math.ceil),
    "abs": lambda number: checked_number(-number if number < 0 else number),
    "min": lambda one, other: _ordered(one, other)[0],
    "max": lambda one, other: _ordered(one, other)[1],
    "len": len,
    "get": lambda items, index: items[_index(items, index)],
    "push": ListValue.push,
    "set": lambda items, index, item: items.set(_index(items, index), item),
    "slice": _slice,
    "concat": _concat,
    "fill": _fill,
    "range": lambda start, stop: ListValue(range(start, start + _length(max(0, stop - start)))),
    "pick": lambda items, indices: ListValue([items[_index(items, index)] for index in indices]),
    "positions": lambda items, wanted: ListValue([i for i in range(len(items)) if items[i] == wanted]),
    "differ": lambda first, second: ListValue(_zipped(lambda a, b: 0 if a == b else 1, first, second)),
    "sum": lambda items: _sum(items, items),
    "dot": lambda first, second: _sum(_zipped(operator.mul, first, second), first),
}

# How many items a function on whole lists has gone through, given its argument and its result.
WORK: dict[str, Callable[[Value, Value], int]] = {
    **dict.fromkeys(("slice", "range", "pick", "differ"), lambda _, result: len(result)),
    **dict.fromkeys(("positions", "dot"), lambda arguments, _: len(arguments[0])),
    "fill": lambda arguments, result: len(result) + size_of(arguments[1]) if len(result) else 0,
    "concat": lambda arguments, _: len(arguments[1]),
    "sum": lambda items, _: len(items),
}


def call(name: str, argument: Value) -> Value:
    return FUNCTIONS[name](*argument) if type(argument) is tuple else FUNCTIONS[name](argument)
