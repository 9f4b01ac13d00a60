"""The operations that draw random numbers. In lanes, a rare event costs a draw only where it may happen."""

from random import Random

import numpy as np

from qoreo.simulator.engine.columns import Column
from qoreo.simulator.engine.operations import Operation
from qoreo.simulator.tensors import Array

_RARE = 0.1  # a probability
_MANY = 1000  # lanes, below which it does not pay to pick some


class Stream(Random):
    """Random numbers, for one shot or in `arrays`."""

    def restart(self, seed: str) -> None:
        self.seed(seed)
        self.arrays = np.random.Generator(np.random.SFC64(self.getrandbits(128)))

    def bytes(self, count: int) -> Array:
        return self.arrays.bit_generator.random_raw(count // 8 + 1).view(np.uint8)[:count]

    def below(self, limit: Column, lanes: int) -> tuple[Array | slice, Array]:
        """Of a uniform draw for each lane, at least all that are below `limit`: their lanes, and the draws."""
        if lanes >= _MANY and type(limit) is np.ndarray:
            if np.count_nonzero(may_be := (coarse := self.bytes(lanes)) < limit * 256) < 2 * _RARE * lanes:
                at = np.flatnonzero(may_be)
                return at, (coarse.take(at) + self.arrays.random(len(at))) / 256
            return slice(None), (coarse + self.arrays.random(lanes)) / 256
        if lanes >= _MANY and 0 <= limit < _RARE:
            at = self.arrays.choice(lanes, self.arrays.binomial(lanes, limit), replace=False, shuffle=False)
            return at, self.arrays.random(len(at)) * limit
        return slice(None), self.arrays.random(lanes)


def _uniform(stream: Stream, lanes: int, limit: Column) -> Array:
    at, draws = stream.below(limit, lanes)
    if isinstance(at, slice):
        return draws
    numbers = np.ones(lanes)
    numbers[at] = draws
    return numbers


def _error(stream: Stream, x: float, y: float, z: float) -> int:
    return 0 if (draw := stream.random()) >= x + y + z else 1 if draw < x else 3 if draw < x + y else 2


def _errors(stream: Stream, lanes: int, x: Column, y: Column, z: Column) -> Array:
    at, draws = stream.below(3 * x if x is y is z else x + y + z, lanes)
    x, y, z = (each[at] if type(each) is np.ndarray else each for each in (x, y, z))
    codes, flips = np.zeros(lanes, np.uint8), x + y
    codes[at] = (draws < flips).view(np.uint8) + ((draws >= x) & (draws < flips + z)).view(np.uint8) * 2
    return codes


def _coins(stream: Stream, lanes: int) -> Array:
    return np.unpackbits(stream.bytes(lanes // 8 + 1), count=lanes).view(bool)


# From 0 up to 1, except that any number from the limit on may come out as 1.
UNIFORM = Operation(lambda stream, limit: stream.random(), _uniform, "{0}.random()", draws=True)
ERROR = Operation(_error, _errors, draws=True)  # the code of a Pauli, from the probabilities of X, Y and Z
COIN = Operation(lambda stream: stream.getrandbits(1), _coins, "{0}.getrandbits(1)", draws=True)
