"""A sweep as a figure: a panel per quantity over the first key, and a series per setting of the other keys."""

import json
import sys
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from orchestrator.report.overview import title
from orchestrator.sweep import panels
from orchestrator.sweep.points import Point
from orchestrator.sweep.scales import drawable
from orchestrator.sweep.tables import TITLES, precision, quantity_names
from orchestrator.sweep.units import unit_of
from qoreo.results.estimates import RATE, TIME
from qoreo.results.given import show_condition
from qoreo.text import plural

_MAX_OUTPUTS = 12
_UNITS = {TIME: "ns", RATE: "Hz"}


def plot(points: Sequence[Point]) -> str:
    (key, *others), (setting, *_) = points[0].values, points[0].settings
    grouped: defaultdict[str, list[Point]] = defaultdict(list)
    for point in points:
        grouped[json.dumps([point.values[other] for other in others])].append(point)
    curves, names = list(grouped.values())[: panels.MAX_SERIES], quantity_names(points, _MAX_OUTPUTS)
    cut = len(quantity_names(points, sys.maxsize)) > len(names) or len(grouped) > len(curves)
    note = "The first curves and outputs only: sweep.csv has all." if cut else "" if names else "There are no outputs."

    values: list[Any] = [point.values[key] for point in curves[0]]
    ordered = all(type(value) in (int, float) and drawable(value) for value in values)
    places = values if ordered else _distinct([point.shown(key) for point in curves[0]])
    labels = _distinct([", ".join(f"{other} = {curve[0].shown(other)}" for other in others) for curve in curves])
    x = _labelled(key, (points[0].units.get(key) or unit_of(setting)) if ordered else "")

    def panel(name: str) -> panels.Panel:
        series = {
            label: [(place, (point.estimates or {}).get(name)) for place, point in zip(places, curve, strict=True)]
            for label, curve in zip(labels, curves, strict=True)
        }
        return panels.Panel(x, _labelled(TITLES.get(name, name), _UNITS.get(name, "")), series)

    heading = next(title(point.deployment) for point in points if point.deployment)
    return panels.plot(*map(panel, names), title=heading, caption="\n".join([*_caption(points), note]).strip())


def _labelled(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def _distinct(labels: Sequence[str]) -> list[str]:
    """Values that are shown alike, being cut short, must not share a place."""
    return [f"{label} ({i + 1})" if label in labels[:i] else label for i, label in enumerate(labels)]


def _caption(points: Sequence[Point]) -> list[str]:
    finished = [point for point in points if point.estimates is not None]
    missing = f"{len(finished):,} of {len(points):,} points; " if len(finished) < len(points) else ""
    if shots := {point.shots for point in finished if point.shots}:
        each = plural(max(shots), "shot") if len(shots) == 1 else f"{min(shots):,} to {max(shots):,} shots"
        how = f"{each} a point; bars are 95% confidence intervals"
        if any(point.counts and point.counts.timing and point.counts.timed_shots for point in finished):
            how += "; some times and rates are from further shots"
    else:
        how = precision(finished)
    return [missing + how, *(f"given {show_condition(point.given)}" for point in finished[:1] if point.given)]
