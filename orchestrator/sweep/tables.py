"""A sweep's points as CSV, as JSON and as text."""

import math
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from orchestrator.sweep.points import EARLIER_SAMPLER, Point
from qoreo.results.counts import csv_text
from qoreo.results.estimates import RATE, SHARE, TIME, Estimate, finite
from qoreo.results.given import show_condition
from qoreo.results.probes import probes_json
from qoreo.text import aligned, plural, shorten, some_of
from qoreo.units import duration, hertz

# The quantities of whole shots, which follow those of outputs and probes.
TITLES = {SHARE: "matching share", TIME: "simulated time", RATE: "simulated rate"}

_FORMATS: dict[str, Callable[[float], str]] = {TIME: duration, RATE: hertz}
_MAX_COLUMNS = 4
_MAX_ROWS = 40


def quantity_names(points: Sequence[Point], most: int | None = None) -> list[str]:
    """Of all points, since a param can decide which outputs there are.

    With `most`, they are for show: so many outputs and so many probes, and none of the outputs that are given.
    """
    names = dict.fromkeys(name for point in points for name in point.estimates or ())
    probes = [name for name in names if name.startswith("fidelity(")]
    outputs = [name for name in names if name not in TITLES and name not in probes]
    if most is not None:
        fixed = {name for point in points for name in point.given}
        outputs = [name for name in outputs if name not in fixed]
    others = [*probes[:most], *(name for name in TITLES if name in names)]
    return [*outputs[:most], *others]


def point_records(points: Sequence[Point]) -> list[dict[str, Any]]:
    """A flat dict per finished point. All have the same keys, with None for what a point lacks."""
    records, blank = [], dict.fromkeys(_header(points))
    for point in points:
        if point.estimates is not None:
            record = {**blank, "shots": point.shots}
            for name, estimate in point.estimates.items():
                record.update(zip(_columns(name), map(finite, estimate), strict=True))
            if point.counts and point.counts.timed_shots is not None:
                record["timed_shots"] = point.counts.timed_shots
            record.update((f"{name}_error", finite(error)) for name, error in point.standard_errors.items())
            records.append({**record, **point.values})
    return records


def points_csv(points: Sequence[Point], path: str | Path | None = None) -> str:
    return csv_text(_header(points), point_records(points), path)


def counts_csv(points: Sequence[Point]) -> str:
    """A row per outcome of each finished point, for what depends on several outputs together."""
    finished = [(point, found) for point in points if (found := point.counts or point.distribution)]
    names = dict.fromkeys(name for _, found in finished for name in found.names)
    # Under the keys of network.yaml: the short key of an input may also be the name of an output.
    records = [{**point.settings, **record} for point, found in finished for record in found.to_records()]
    weights = ["count", "frequency"] if any(point.counts for point in points) else ["probability"]
    return csv_text([*points[0].settings, *names, *weights, *["error"] * any("error" in r for r in records)], records)


def point_json(point: Point) -> dict[str, Any]:
    if point.estimates is None:
        return {"values": point.values, "ok": False, "error": point.error, "dropped": point.dropped, "kept": point.kept}
    estimates = {name: {k: finite(x) for k, x in each._asdict().items()} for name, each in point.estimates.items()}
    for name, error in point.standard_errors.items():
        estimates[name]["error"] = finite(error)
    found: dict[str, Any] = {"shots": point.shots, "estimates": estimates, "probes": probes_json(point.probes)}
    if point.counts:
        found |= {"counts": point.counts.to_json(), **point.counts.summary_json()}
        found |= {"seed": point.seed, "skipped_probes": point.skipped_probes, "timed_shots": point.counts.timed_shots}
    if point.runs:
        found["runs"] = {run: [[each.start, each.stop] for each in ranges] for run, ranges in point.runs.items()}
    if point.distribution:
        exact = point.distribution.to_json()
        found |= {key: exact[key] for key in ("outcomes", "given", "given_probability", "given_error", "draws")}
    return {"values": point.values, "ok": True, **found, "warnings": [each.to_json() for each in point.warnings]}


def points_text(points: Sequence[Point]) -> str:
    """A line per finished point, with as much as a terminal has room for."""
    finished = [point for point in points if point.estimates is not None]
    if not finished:
        return ""
    names, shown = quantity_names(finished, sys.maxsize), quantity_names(finished, _MAX_COLUMNS)
    rows = [[shorten(title, 32) for title in (*points[0].values, *(TITLES.get(name, name) for name in shown))]]
    for point in finished[:_MAX_ROWS]:
        estimates = point.estimates or {}
        cells = (_estimate(estimates[name], _FORMATS.get(name)) if name in estimates else "" for name in shown)
        rows.append([*map(point.shown, point.values), *cells])
    rest = ((len(finished) - _MAX_ROWS, "more point"), (len(names) - len(shown), "more column"))
    notes = [f"… and {plural(count, noun)}" for count, noun in rest if count > 0]
    return "\n".join([*map(str.rstrip, aligned(rows)), *notes])


def precision(finished: Sequence[Point]) -> str:
    if any(point.counts for point in finished):
        return "intervals are at 95% confidence"
    if any(point.distribution and point.distribution.draws for point in finished):
        return "averaged over drawn waits, with intervals at 95% confidence"
    return "exact"


def points_notes(finished: Sequence[Point]) -> list[str]:
    """What a reader of the table must know."""
    notes, names = [], quantity_names(finished)
    if given := finished[0].given:
        rate = "; the rate is of those, over the simulated time of all shots" * (RATE in names)
        notes.append(f"given {show_condition(given)}: each quantity is of the matching shots{rate}")
        if empty := [f"({point})" for point in finished if not point.estimate(SHARE).value]:
            notes.append(f"nothing matched at {some_of(empty)}")
    if skipped := list(dict.fromkeys(name for point in finished for name in point.skipped_probes)):
        notes.append(f"probes skipped: {some_of(skipped)}; only a sweep with --simulate can look at a state")
    notes += _timing_notes(finished)
    if earlier := [f"({point})" for point in finished if EARLIER_SAMPLER in point.warnings]:
        notes.append(f"an earlier sampler drew the shots at {some_of(earlier)}, so this seed does not repeat them")
    if any((point.shots or 0) > 1 and math.isnan(point.standard_errors.get(RATE, 0)) for point in finished):
        notes.append("points that an earlier release stored have no interval for their time and rate")
    return notes


def _timing_notes(finished: Sequence[Point]) -> list[str]:
    """Of sampled points whose shots were drawn from exact probabilities, which hold no times."""
    drawn = [(f"({p})", p.counts.timing) for p in finished if p.counts and p.counts.timed_shots is not None]
    notes = []
    if further := [name for name, timing in drawn if timing]:
        notes.append(f"time and rate come from further shots, which their intervals allow for, at {some_of(further)}")
    if untimed := [name for name, timing in drawn if not timing]:
        notes.append(f"no time or rate at {some_of(untimed)}: too few shots that match fit in the budget")
    return notes


def _header(points: Sequence[Point]) -> list[str]:
    names, measured = quantity_names(points), {name for point in points for name in point.standard_errors}
    own = [column for name in names if name not in TITLES for column in _columns(name)]
    of_shots = [column for name in (TIME, RATE, SHARE) if name in names for column in _columns(name)]
    errors = [f"{name}_error" for name in names if name in measured]
    timed = ["timed_shots"] * any(point.counts and point.counts.timed_shots is not None for point in points)
    return list(dict.fromkeys([*points[0].values, "shots", *own, TIME, *of_shots, *errors, *timed]))


def _columns(name: str) -> list[str]:
    return [name if name in TITLES else f"{name}_mean", f"{name}_low", f"{name}_high"]


def _estimate(estimate: Estimate, show: Callable[[float], str] | None) -> str:
    if not estimate.low < estimate.high:
        return (show or "{:.6g}".format)(estimate.value)
    value, low, high = map(show or "{:#.4g}".format, estimate)
    return value if show and low == high else f"{value} [{low}, {high}]"
