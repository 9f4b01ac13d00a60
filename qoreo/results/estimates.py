"""What a finite sample says about a probability or a mean, with 95% confidence intervals."""

import math
from collections.abc import Sequence
from typing import NamedTuple

_Z = 1.959964

# Student's t at 97.5%, for 1 to 4 degrees of freedom. From there on a series is within 0.1%.
_STUDENT = (12.7062, 4.3027, 3.1824, 2.7764)

# The names of the estimates that are not of an output.
SHARE, TIME, RATE = "matching_share", "simulated_ns", "rate_hz"


class Estimate(NamedTuple):
    """A value and the ends of its interval, which are NaN where there is none."""

    value: float
    low: float
    high: float


def around(value: float, error: float, samples: int | None = None) -> Estimate:
    """From a standard error: Student's interval for so many samples, or else the normal one."""
    half = error * (_Z if samples is None else _student(samples - 1) if samples > 1 else math.nan)
    return Estimate(value, value - half, value + half)


def finite(number: float) -> float | None:
    """For JSON, which has no NaN."""
    return number if math.isfinite(number) else None


def proportion(count: int, total: int) -> Estimate:
    """Wilson's interval, which stays meaningful for a count of 0 or of all."""
    share, spread = count / total, _Z**2 / total
    centre = (share + spread / 2) / (1 + spread)
    half = math.sqrt(spread * share * (1 - share) + spread**2 / 4) / (1 + spread)
    return Estimate(share, centre - half if count else 0.0, centre + half if count < total else 1.0)


def mean(samples: Sequence[tuple[float, int]]) -> Estimate:
    """Student's interval, from values and how often each came. One sample alone has none: its ends are NaN."""
    total = sum(count for _, count in samples)
    first = samples[0][0]
    average = first + sum((value - first) * (count / total) for value, count in samples)
    if total == 1:
        return Estimate(average, math.nan, math.nan)
    squares = sum((value - average) * (value - average) * count for value, count in samples)
    return around(average, math.sqrt(squares / (total - 1) / total), total)


def _student(freedom: int) -> float:
    if freedom <= len(_STUDENT):
        return _STUDENT[freedom - 1]
    return _Z + 2.3723 / freedom + 2.8225 / freedom**2 + 2.5558 / freedom**3
