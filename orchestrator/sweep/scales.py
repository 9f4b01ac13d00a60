"""Whether an axis of a plot is logarithmic, and how its ticks read."""

import math
import statistics
from collections.abc import Sequence
from typing import TYPE_CHECKING

from qoreo.units import duration

if TYPE_CHECKING:
    from matplotlib.axis import Axis

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_NOISE = 1e-14  # of the largest value: what rounding leaves of an exact 0


def drawable(value: float) -> bool:
    """False for NaN, and for what is so large that a margin around it would overflow."""
    return abs(value) < 1e300


def above_zero(values: Sequence[float]) -> list[float]:
    least = max(max(values, default=0.0) * _NOISE, 1e-200)
    return [value for value in values if value > least]


def spans_decades(values: Sequence[float], share: float) -> bool:
    """Over two decades, apart from zeros, with half of the values below `share` of the largest."""
    positive = above_zero(values)
    if not positive or min(values) < -_NOISE * max(values) or max(positive) > 1e200:
        return False
    return max(positive) >= 100 * min(positive) and statistics.median(positive) < share * max(positive)


def set_ticks(axis: "Axis", is_time: bool) -> None:
    """Once the axis has its scale and its limits."""
    from matplotlib import ticker

    low, high = axis.get_view_interval()
    if axis.get_scale() == "log":
        decades = math.log10(high) - math.log10(low)
        if decades < 1:
            axis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10]))
        else:
            axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if decades < 2.5 else (1,), numticks=9))
    elif is_time and axis.get_scale() == "linear":
        axis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10]))
    axis.set_minor_locator(ticker.NullLocator())
    if is_time:
        axis.set_major_formatter(lambda value, _: "" if value < 0 else duration(value, 6) if value else "0")
    elif axis.get_scale() != "linear" or not 1e-3 < max(abs(low), abs(high)) < 1e6:
        plain = low > 1e-4 and high < 1e5
        axis.set_major_formatter(lambda value, _: f"{value:g}" if plain else _power(value))


def _power(value: float) -> str:
    """Such as 10⁻⁶ or 2×10⁷."""
    mantissa, _, exponent = f"{value:.5e}".partition("e")
    if not value or int(exponent) in (0, 1):
        return f"{value:g}"
    factor = f"{float(mantissa):g}×".removeprefix("1×")
    return f"{factor}10{str(int(exponent)).translate(_SUPERSCRIPTS)}"
