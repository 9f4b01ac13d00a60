"""The functions in which the formulas for noise and time are written.

The sampling engine compiles these very formulas, by giving its own functions, and registers in place of numbers.
"""

import math
from collections.abc import Callable
from typing import NamedTuple


class Maths(NamedTuple):
    exp: Callable[[float], float]
    expm1: Callable[[float], float]
    log1p: Callable[[float], float]
    sqrt: Callable[[float], float]
    floor: Callable[[float], float]
    min: Callable[[float, float], float]
    max: Callable[[float, float], float]


FLOATS = Maths(math.exp, math.expm1, math.log1p, math.sqrt, lambda number: number // 1, min, max)
