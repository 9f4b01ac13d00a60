"""How long shots take in simulated time, and how many of them count in a second."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from qoreo.results.estimates import Estimate, around, proportion

_FEW = 10  # shots, below which their own spread says little


class Measured(NamedTuple):
    """A value and its standard error, which is NaN where a single shot cannot tell it."""

    value: float
    error: float


@dataclass(slots=True)
class Moments:
    """The number of some times, their mean, and the sum of their squared distances from it."""

    count: int = 0
    mean: float = 0.0
    squares: float = 0.0

    @classmethod
    def of(cls, times: Sequence[float]) -> "Moments":
        """Equal times have exactly their mean, and no spread."""
        if not times:
            return cls()
        first = times[0]
        mean = first + sum([time - first for time in times]) / len(times)
        return cls(len(times), mean, sum([(time - mean) * (time - mean) for time in times]))

    def add(self, time: float, count: int = 1) -> None:
        self.merge(Moments(count, time))

    def merge(self, other: "Moments") -> None:
        if other.count:
            step, share = other.mean - self.mean, other.count / (self.count + other.count)
            self.squares += other.squares + step * step * self.count * share
            self.mean += step * share
            self.count += other.count


@dataclass(frozen=True, slots=True)
class Timing:
    """A shot's time is the latest of its actors' clocks at its end, in ns. `--given` decides which shots match."""

    matching: Moments
    others: Moments

    @property
    def total_ns(self) -> float:
        return sum(each.count * each.mean for each in (self.matching, self.others))

    @property
    def mean_ns(self) -> Measured | None:
        """Of the matching shots."""
        count = self.matching.count
        error = math.sqrt(self.matching.squares / (count - 1) / count) if count > 1 else math.nan
        return Measured(self.matching.mean, error) if count else None

    @property
    def rate_hz(self) -> Measured | None:
        """Matching shots over the time of all shots, with the error of a ratio of two sums. None if no time passed."""
        if not (total := self.total_ns):
            return None
        rate, shots = self.matching.count / total, self.matching.count + self.others.count
        residuals = sum(
            each.count * (counts - rate * each.mean) ** 2 + rate * rate * each.squares
            for counts, each in ((1, self.matching), (0, self.others))
        )
        error = math.sqrt(residuals * shots / (shots - 1)) / total if shots > 1 else math.nan
        return Measured(rate * 1e9, error * 1e9)

    def time_interval(self) -> Estimate | None:
        if not (self.total_ns and (mean := self.mean_ns)):
            return None
        value, low, high = around(*mean, self.matching.count)
        return Estimate(value, 0.0 if low < 0 else low, high)

    def rate_interval(self, chosen: bool) -> Estimate | None:
        """Even on a logarithmic scale, so never below 0. `chosen` says whether a shot could have failed to match."""
        if (rate := self.rate_hz) is None:
            return None
        shots = self.matching.count + self.others.count
        _, least, most = (share * shots * 1e9 / self.total_ns for share in proportion(self.matching.count, shots))
        if not rate.value:
            return Estimate(0.0, 0.0, most)
        factor = math.exp(around(0.0, rate.error / rate.value, shots).high)
        low = rate.value / factor
        if chosen and min(self.matching.count, self.others.count) < _FEW:
            low = min(low, least)
        return Estimate(rate.value, low, rate.value * factor)
