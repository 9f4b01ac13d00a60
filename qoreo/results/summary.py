"""What shots say beside their histogram, in words: how many matched, their time and their rate."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

from qoreo.results.estimates import RATE, SHARE, TIME, Estimate
from qoreo.results.given import show_condition
from qoreo.text import plural
from qoreo.units import duration, hertz

if TYPE_CHECKING:
    from qoreo.results.counts import Counts


def summary_lines(counts: "Counts", extremes: str = "") -> list[str]:
    """`extremes` ends the line on time, if shots differ in it."""
    found, lines = counts.estimates, []
    shot = "matching shot" if counts.given else "shot"
    if share := found.get(SHARE):
        given, shots = f"given {show_condition(counts.given)}", plural(counts.all_shots, "shot")
        if counts.shots:
            lines.append(
                f"{given}: {counts.shots:,} of {shots} matched, {_percent(share.value)}{_ends(share, _percent)}"
            )
        else:
            lines.append(f"{given}: none of {shots} matched, so the share is below {_percent(share.high)} {_SURE}")
    if time := found.get(TIME):
        average = " on average" if extremes or _ends(time, duration) else ""
        lines.append(f"simulated time: {duration(time.value)} a {shot}{average}{_ends(time, duration)}{extremes}")
    if rate := found.get(RATE):
        figure = f"{hertz(rate.value)}{_ends(rate, hertz)}" if counts.shots else f"below {hertz(rate.high)} {_SURE}"
        whose = " of all shots" if counts.given else ""
        lines.append(f"simulated rate: {figure}, in {shot}s over the simulated time{whose}")
    return lines


_SURE = "at 95% confidence"


def _percent(share: float) -> str:
    return f"{100 * share:.4g}%"


def _ends(estimate: Estimate, show: Callable[[float], str]) -> str:
    if math.isnan(estimate.low):
        return " (one shot gives no interval)"
    low, high = show(estimate.low), show(estimate.high)
    return "" if low == high else f" (95% interval {low} to {high})"
