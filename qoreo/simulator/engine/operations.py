"""The operations that compiled code is made of, and those on the times, probabilities and bits of the hardware."""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from qoreo.physics.maths import FLOATS
from qoreo.simulator.engine.columns import Column
from qoreo.simulator.tensors import Array


@dataclass(frozen=True, slots=True, eq=False)
class Operation:
    """`one` is its meaning in one shot, and the other forms only do the same more quickly.

    `many` takes columns. Without it, or if it gives `NotImplemented`, `one` is called for each different row.
    `inline` is a Python expression for `one`, in which `{0}` is the first argument and `{one}` the function.
    One that `draws` gets a `draws.Stream` first, and `many` then the number of lanes too.
    """

    one: Callable[..., Any]
    many: Callable[..., Column] | None = None
    inline: str = ""
    draws: bool = False
    may_fail: bool = False  # so it must run in just the shots that reach it, even if its result is unused
    folds: bool = True  # it may be done while compiling, if its arguments are known by then


def _on_bits(function: Callable[[Any, Any], Any], symbol: str) -> Operation:
    def many(one: Column, other: Column) -> Column:
        array, other = (one, other) if type(one) is np.ndarray else (other, one)
        if type(other) is np.ndarray:
            return function(array, other)
        if (result := function(0, other)) == function(1, other):
            return result
        return np.logical_not(array) if result else array

    return Operation(function, many, f"{{0}} {symbol} {{1}}")


def _plain(function: Callable[..., Any], inline: str) -> Operation:
    return Operation(function, function, inline)


def comparison(function: Callable[[Any, Any], Any], symbol: str) -> Operation:
    return Operation(lambda one, other: int(function(one, other)), function, f"1 if {{0}} {symbol} {{1}} else 0")


def _code(*bits: int) -> int:
    return sum([bit << place for place, bit in enumerate(bits)])


def _codes(*bits: Column) -> Array:
    width = np.uint8 if len(bits) <= 8 else np.uint16
    return np.asarray(sum([np.asarray(bit, bool).view(np.uint8) * width(1 << k) for k, bit in enumerate(bits)]))


XOR, AND, OR = _on_bits(operator.xor, "^"), _on_bits(operator.and_, "&"), _on_bits(operator.or_, "|")
LESS, AT_MOST = comparison(operator.lt, "<"), comparison(operator.le, "<=")
ADD, SUBTRACT = _plain(operator.add, "{0} + {1}"), _plain(operator.sub, "{0} - {1}")
MULTIPLY, DIVIDE = _plain(operator.mul, "{0} * {1}"), _plain(operator.truediv, "{0} / {1}")
FLOOR = Operation(FLOATS.floor, np.floor, "{0} // 1.0")
MIN = Operation(min, np.minimum, "{0} if {0} < {1} else {1}")
MAX = Operation(max, np.maximum, "{0} if {0} > {1} else {1}")
EXP, EXPM1 = Operation(math.exp, np.exp), Operation(math.expm1, np.expm1)
LOG1P, SQRT = Operation(math.log1p, np.log1p), Operation(math.sqrt, np.sqrt)
CODE = Operation(_code, _codes)  # the number with these bits, the lowest first
BIT = Operation(lambda code, bit: int(code & bit != 0), lambda codes, bit: codes & bit != 0, "1 if {0} & {1} else 0")
