"""Numbers from 0 up to 1 that are each a fair draw, and together more even than chance would make them.

They are a Niederreiter sequence under Owen's scrambling. The first 2ᵏ of one dimension lie one in each of 2ᵏ equal
strata, and those of the first few dimensions cover their cube evenly too.
"""

import functools
from random import Random

# The irreducible polynomials over GF(2), a bit for each coefficient. Further dimensions are stratified only one by one.
_POLYNOMIALS = 2, 3, 7, 11, 13, 19, 25, 31, 37, 41, 47, 55, 59, 61


class Quantiles:
    def __init__(self, rng: Random) -> None:
        self._rng = rng
        self._known: dict[int, list[float]] = {}

    def at(self, index: int, dimension: int) -> float:
        """Each doubling puts a number into the empty half of every stratum."""
        known, rng = self._known.setdefault(dimension, []), self._rng
        while len(known) <= index:
            strata = 2 * len(known)
            new = [((int(each * strata) ^ 1) + rng.random()) / strata for each in known] or [rng.random()]
            known += self._in_order(new, dimension)
        return known[index]

    def _in_order(self, new: list[float], dimension: int) -> list[float]:
        """Two indices share a stratum if, as polynomials, they differ by a multiple of a power of the dimension's."""
        degree = len(new).bit_length() - 1
        if dimension >= len(_POLYNOMIALS) or degree < (step := _POLYNOMIALS[dimension].bit_length() - 1):
            self._rng.shuffle(new)
            return new
        power, rest = divmod(degree, step)
        difference = functools.reduce(
            _times, [_POLYNOMIALS[dimension]] * power, self._rng.randrange(1 << rest, 2 << rest)
        )
        return [new[(len(new) + index) ^ difference] for index in range(len(new))]


def _times(one: int, other: int) -> int:
    product = 0
    for bit in range(other.bit_length()):
        product ^= one * (other & 1 << bit)
    return product
