"""The externs of ldpc.qor: a random code with each bit in three checks, decoded by belief propagation."""

import numpy as np
from numpy.typing import NDArray


def _code(length: int, checks: int) -> NDArray[np.int64]:
    """Row k has each bit's check in the k-th third of the checks. The code is public, and the same on both nodes."""
    random = np.random.RandomState(0)  # unlike newer generators, it gives the same numbers in every NumPy
    return np.array([random.permutation(np.resize(np.arange(k, max(checks, 3), 3), length)) for k in range(3)]) % checks


def syndrome(bits: list[bool], checks: int) -> list[bool]:
    ones = _code(len(bits), checks)[:, np.array(bits, dtype=bool)]
    return [bool(count % 2) for count in np.bincount(ones.ravel(), minlength=checks)]


def decode(bits: list[bool], hers: list[bool], rate: float) -> list[bool]:
    """The likeliest bits with her syndrome. If it finds none it gives its last guess, and the keys' check aborts."""
    code, target = _code(len(bits), len(hers)), np.array(hers, dtype=int)
    rate = max(rate, 0.005)
    prior = np.where(bits, -1, 1) * np.log((1 - rate) / rate)  # the log of the odds on 0
    advice = np.zeros(code.shape)  # likewise, from each check to each of its bits

    def per_check(values: NDArray[np.generic]) -> NDArray[np.float64]:
        return np.bincount(code.ravel(), values.ravel().astype(float), len(hers)).astype(float)

    for _ in range(100):
        belief = prior + advice.sum(axis=0)
        if np.array_equal(per_check(np.tile(belief < 0, 3)) % 2, target):
            break
        # A check tells each bit the product of the others' biases, worked out as a sign and a logarithm.
        bias = np.tanh((belief - advice) / 2)
        size = np.log(np.clip(abs(bias), 1e-12, 1 - 1e-12))
        sign = 1 - 2 * (((per_check(bias < 0) + target)[code] - (bias < 0)) % 2)
        advice = 2 * sign * np.arctanh(np.minimum(np.exp(per_check(size)[code] - size), 1 - 1e-12))
    return [bool(each < 0) for each in belief]
