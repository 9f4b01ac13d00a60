"""What the built-in functions compute, for constants and the runtime. Exported applications get a copy of this file.

A list is a tuple, or at an actor a persistent vector. Each function raises `Undefined` where it has no result.
"""

import math
import operator
from collections.abc import Callable, Iterable, Sequence
from random import SystemRandom
from typing import Any

from qoreo.primitives.arithmetic import Undefined, in_range

MAX_LENGTH = 10_000_000  # as in `qoreo.limits`, which an exported application lacks

_SYSTEM = SystemRandom()  # keys depend on it, and it has no state that forked actors could share


def on_reals(compute: Callable[..., float]) -> Callable[..., float]:
    def checked(*arguments: float) -> float:
        try:
            if math.isfinite(result := compute(*arguments)):
                return result + 0.0  # zero has no sign
        except (ValueError, OverflowError):
            pass
        raise Undefined(f"{compute.__name__}({', '.join(map(str, arguments))}) is not a finite real")

    return checked


def rounding(to_int: Callable[[float], int]) -> Callable[[float], Any]:
    def checked(number: float) -> Any:
        if not math.isfinite(number):
            raise Undefined(f"{number} cannot be converted to an int")
        return in_range(to_int(number))

    return checked


def extreme(choose: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    """Python's own would keep or lose a NaN by the order of the two."""
    return lambda one, other: math.nan if math.isnan(one) or math.isnan(other) else choose(one, other)


def absolute(number: Any) -> Any:
    return in_range(abs(number))


def get(items: Sequence[Any], index: int) -> Any:
    if not 0 <= index < len(items):
        raise Undefined(f"index {index} is out of range for a list of length {len(items)}")
    return items[index]


def push(items: Any, item: Any) -> Any:
    return items + (item,)  # noqa: RUF005 (a persistent vector adds without copying)


def replace(items: Any, index: int, item: Any) -> Any:
    get(items, index)
    return (*items[:index], item, *items[index + 1 :]) if type(items) is tuple else items.set(index, item)


def part(items: Sequence[Any], start: int, stop: int) -> Sequence[Any]:
    if not 0 <= start <= stop <= len(items):
        raise Undefined(f"the slice from {start} to {stop} does not fit a list of length {len(items)}")
    return items[start:stop]


def concat(first: Any, second: Any) -> Any:
    _require_length(len(first) + len(second))
    return first + second


def fill(length: int, item: Any) -> Sequence[Any]:
    _require_length(length)
    if length and _numbers_in(item, MAX_LENGTH // length) * length > MAX_LENGTH:
        raise Undefined(f"{length:,} copies of this item would hold more than {MAX_LENGTH:,} numbers")
    return (item,) * length


def integers(start: int, stop: int) -> Sequence[int]:
    _require_length(max(stop - start, 0))
    return tuple(range(start, stop))


def pick(items: Sequence[Any], indices: Sequence[int]) -> Sequence[Any]:
    return tuple([get(items, index) for index in indices])


def positions(items: Sequence[int], wanted: int) -> Sequence[int]:
    return tuple([index for index, item in enumerate(items) if item == wanted])


def differ(first: Sequence[int], second: Sequence[int]) -> Sequence[int]:
    return tuple(map(int, _pairwise(operator.ne, first, second)))


def total(items: Sequence[Any]) -> Any:
    return _add_up(items, like=items)


def dot(first: Sequence[Any], second: Sequence[Any]) -> Any:
    return _add_up(_pairwise(operator.mul, first, second), like=first)


def random_bit(probability: float) -> int:
    if not 0 <= probability <= 1:
        raise Undefined(f"the probability of random_bit is {probability}, and must be from 0 to 1")
    return int(_SYSTEM.random() < probability)


def random_int(bound: int) -> int:
    if bound < 1:
        raise Undefined(f"the bound of random_int is {bound}, and must be at least 1")
    return _SYSTEM.randrange(bound)


def shuffle(items: Sequence[Any]) -> Sequence[Any]:
    _SYSTEM.shuffle(shuffled := list(items))
    return tuple(shuffled)


def _require_length(length: int) -> None:
    if not 0 <= length <= MAX_LENGTH:
        raise Undefined(f"a list of length {length:,} cannot be made: it must be from 0 to {MAX_LENGTH:,}")


def _numbers_in(data: Any, most: int) -> int:
    """It stops counting above `most`. An empty list counts as one."""
    if not isinstance(data, Sequence):
        return 1
    count = 0
    for item in data:
        if (count := count + _numbers_in(item, most - count)) > most:
            break
    return count or 1


def _pairwise(combine: Callable[[Any, Any], Any], first: Sequence[Any], second: Sequence[Any]) -> Iterable[Any]:
    if len(first) != len(second):
        raise Undefined(f"the lists have lengths {len(first)} and {len(second)}, and must be equally long")
    return map(combine, first, second)


def _add_up(terms: Iterable[Any], like: Sequence[Any]) -> Any:
    """Reals are rounded once, since Python's `sum` rounds differently from one version to the next."""
    if not like or type(like[0]) is int:
        return in_range(sum(terms))
    try:
        if math.isfinite(result := math.fsum(terms)):
            return result + 0.0
    except (ValueError, OverflowError):
        pass
    raise Undefined("the sum is not a finite real")
