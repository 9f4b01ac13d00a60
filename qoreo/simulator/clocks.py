"""Simulated times. Where a random wait is not drawn, a time keeps it as an unknown."""

from __future__ import annotations

import functools
from decimal import Context, Decimal
from typing import NamedTuple

from qoreo.simulator.values import Unique

# Clocks count whole ticks, so fine that any float is a number of them. Sums are then exact, whatever the scale of the
# times, and branches that took the same time by different ways can merge.
_DIGITS, _CONTEXT = 340, Context()
TICKS_PER_NS: int = 10**_DIGITS
LONGEST = 1e300  # ns

# Two clocks of no actor. While a world has either, it matters how much time has passed in all.
ORIGIN = " origin"  # stays at 0, for as long as an actor may read its own clock
END = " end"  # the latest of the clocks of the actors that have finished


class NeedsDraws(Exception):
    """A result depends on a random wait that was not drawn."""


class Retries(Unique):
    """An earlier delay, a link and a deadline: that delay, plus the failed attempts at a pair that did come."""

    __slots__ = ()


class Later(Unique):
    """Two times: the later of them."""

    __slots__ = ()


class Time(NamedTuple):
    """The earliest that it can be, and the unknown delay on top of that."""

    ticks: int = 0
    delay: Retries | Later | None = None

    def after(self, duration: float) -> Time:
        return Time(self.ticks + ticks(duration), self.delay) if duration else self


@functools.lru_cache(1024)
def ticks(time: float, digits: int = 15) -> int:
    return int(Decimal(f"{min(time, LONGEST):.{digits}g}").scaleb(_DIGITS, _CONTEXT))


def later(one: Time, other: Time) -> Time:
    if one.delay is other.delay:
        return one if one.ticks > other.ticks else other
    for known, unknown in ((one, other), (other, one)):
        if known.delay is None and known.ticks <= unknown.ticks:
            return unknown
    earliest = max(one.ticks, other.ticks)
    return Time(earliest, Later(*(Time(each.ticks - earliest, each.delay) for each in (one, other))))
