"""A sweep's points as CSV, as JSON and as text."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from orchestrator.sweep.axes import show_setting
from orchestrator.sweep.points import Point
from qoreo.results.counts import csv_text
from qoreo.results.estimates import Estimate
from qoreo.text import aligned, plural, shorten

_MAX_COLUMNS = 4
_MAX_ROWS = 40


def quantity_names(points: Sequence[Point]) -> list[str]:
    """Of all points, since a param can decide which outputs there are."""
    return list(dict.fromkeys(name for point in points for name in point.estimates or ()))


def point_records(points: Sequence[Point]) -> list[dict[str, Any]]:
    """A flat dict per finished point. All have the same keys, with None for what a point lacks."""
    records, blank = [], dict.fromkeys(_header(points))
    for point in points:
        if point.estimates is not None:
            record = {**blank, "shots": point.deployment.shots, "simulated_ns": point.simulated_time}
            for name, estimate in point.estimates.items():
                record.update(zip(_columns(name), (x if math.isfinite(x) else None for x in estimate), strict=True))
            records.append({**record, **point.values})
    return records


def points_csv(points: Sequence[Point], path: str | Path | None = None) -> str:
    return csv_text(_header(points), point_records(points), path)


def counts_csv(points: Sequence[Point]) -> str:
    """A row per outcome of each finished point, for what depends on several outputs together."""
    finished = [(point, point.counts) for point in points if point.counts is not None]
    names = dict.fromkeys(name for _, counts in finished for name in counts.names)
    # Under the keys of network.yaml: the short key of an input may also be the name of an output.
    records = ({**point.settings, **record} for point, counts in finished for record in counts.to_records())
    return csv_text([*points[0].settings, *names, "count", "frequency"], records)


def point_json(point: Point) -> dict[str, Any]:
    if point.counts is None or point.estimates is None:
        return {"values": point.values, "ok": False, "error": point.error}
    estimates = {
        name: {part: x if math.isfinite(x) else None for part, x in estimate._asdict().items()}
        for name, estimate in point.estimates.items()
    }
    counts, warnings = point.counts.to_json(), [warning.to_json() for warning in point.warnings]
    found = {"shots": point.counts.shots, "estimates": estimates, "counts": counts, "warnings": warnings}
    return {"values": point.values, "ok": True, **found}


def points_text(points: Sequence[Point]) -> str:
    """A line per finished point, with as much as a terminal has room for."""
    finished = [point for point in points if point.estimates is not None]
    if not finished:
        return ""
    names = quantity_names(finished)
    shown = names[:_MAX_COLUMNS]
    rows = [[shorten(title, 32) for title in (*points[0].values, *shown)]]
    for point in finished[:_MAX_ROWS]:
        estimates = point.estimates or {}
        cells = (_estimate(estimates[name]) if name in estimates else "" for name in shown)
        rows.append([*map(show_setting, point.values.values()), *cells])
    rest = ((len(finished) - _MAX_ROWS, "more point"), (len(names) - _MAX_COLUMNS, "more column"))
    notes = [f"… and {plural(count, noun)}" for count, noun in rest if count > 0]
    return "\n".join([*map(str.rstrip, aligned(rows)), *notes])


def _header(points: Sequence[Point]) -> list[str]:
    estimates = [column for name in quantity_names(points) for column in _columns(name)]
    return list(dict.fromkeys([*points[0].values, "shots", *estimates, "simulated_ns"]))


def _columns(name: str) -> list[str]:
    return [f"{name}_mean", f"{name}_low", f"{name}_high"]


def _estimate(estimate: Estimate) -> str:
    value, low, high = estimate
    return f"{value:.6g}" if not low < high else f"{value:#.4g} [{low:#.4g}, {high:#.4g}]"
