"""The folder of a sweep: points.jsonl keeps each finished point, and the tables and the plot are made from it."""

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self

from orchestrator.results.identity import correction, difference
from orchestrator.results.storage import FORMAT, Journal, damaged, refusal, versioned
from orchestrator.run.notices import notify
from orchestrator.sweep.points import EARLIER_SAMPLER, Point, point_key
from orchestrator.sweep.simulation import SAMPLER, Simulation
from orchestrator.sweep.unfinished import UNFINISHED, UnfinishedPoint
from qoreo.errors import Diagnostic, RunError
from qoreo.network.deployment import Deployment
from qoreo.text import some_of

POINTS, TABLE, COUNTS, PLOT = "points.jsonl", "sweep.csv", "counts.csv", "sweep.svg"

_START_AFRESH = "choose another --out, or delete that folder"


class SweepFolder:
    """Holds a folder for one sweep, and finishes those of `points` that it has. A refusal is a `UsageError`."""

    def __init__(self, path: Path, points: Sequence[Point], simulation: Simulation | None = None) -> None:
        self._path, self._simulation = path, simulation
        found = [name for name in (TABLE, COUNTS, PLOT) if os.path.lexists(path / name)]
        if found and not os.path.lexists(path / POINTS):
            raise refusal(f"{path} has a {found[0]}, which this sweep would overwrite", "choose another --out")
        self._journal = Journal(path / POINTS)
        try:
            self._restore(points)
        except BaseException:
            self._journal.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._journal.close()

    def keep(self, point: Point, result: Mapping[str, Any]) -> None:
        fields = {"format": FORMAT, "point": point.settings, "identity": point.identity}
        if self._simulation and point.deployment:  # not under `result`, which an older Qoreo would take for a run's
            request = self._simulation.request(point, point.deployment)
            fields |= {"simulation": request, "sampler": SAMPLER, "simulated": result}
        else:
            fields["result"] = result
        _, error = self._journal.append([json.dumps(fields) + "\n"])
        if error:
            raise RunError(f"cannot write to {self._journal.path}: {error.strerror}")

    def unfinished(self, point: Point, deployment: Deployment) -> UnfinishedPoint:
        return UnfinishedPoint(self._path, point, deployment.shots)

    def count_kept(self, due: Sequence[tuple[Point, Deployment]]) -> None:
        """Tells each point how many of its shots are here."""
        try:
            begun = {name.partition("-")[0] for name in os.listdir(self._path / UNFINISHED)}
        except OSError:
            return
        changed = []
        for point, deployment in due:
            store = self.unfinished(point, deployment)
            point.kept = store.count()
            if store.path.name.partition("-")[0] in begun and not os.path.lexists(store.path):
                changed.append(f"({point})")
        if changed:
            notify(f"note: the shots kept at {some_of(changed)} are of another experiment, and will not count")

    def _restore(self, points: Sequence[Point]) -> None:
        wanted = {point_key(point.settings): point for point in points}
        corrected, current = None, next(point.identity for point in points if point.deployment)
        for line, stored in self._journal.read():
            fields = versioned(stored, self._journal.path, line)
            try:
                if fields["point"].keys() != points[0].settings.keys():
                    raise refusal(f"{self._path} holds a sweep over {', '.join(fields['point'])}", _START_AFRESH)
                point = wanted.get(point_key(fields["point"]))
                if why := correction(fields["identity"], point.identity if point and point.deployment else current):
                    corrected = f"{self._path} takes no new points: {why}"
                if point and point.deployment:
                    if (change := difference(fields["identity"], point.identity)) != why:
                        raise refusal(f"{self._path} holds the point {point}, but {change}", _START_AFRESH)
                    if "simulation" in fields:
                        self._restore_simulated(point, point.deployment, fields)
                    elif not self._simulation and _serves(fields["result"], point.deployment.shots, point):
                        point.finish(fields["result"])
            except (AttributeError, LookupError, TypeError, ValueError, ZeroDivisionError):
                raise damaged(self._journal.path, "this line is not a finished point", line) from None
        if corrected:
            _close(points, corrected)
        self._journal.drop_unfinished_line()

    def _restore_simulated(self, point: Point, deployment: Deployment, fields: Mapping[str, Any]) -> None:
        if self._simulation and fields["simulation"] == self._simulation.request(point, deployment):
            point.finish(fields["simulated"])
            if fields.get("sampler") != SAMPLER:  # its figures hold, but no seed gives them again
                point.seed = None
                point.warnings += (EARLIER_SAMPLER,) * (self._simulation.seed is not None)


def _close(points: Sequence[Point], reason: str) -> None:
    """The stored points are shown, and the others refused."""
    if all(point.estimates is None for point in points):
        raise refusal(reason, _START_AFRESH)
    for point in points:
        if point.estimates is not None:
            point.warnings += (Diagnostic("corrected", reason),)
        elif point.deployment:
            point.deployment, point.error = None, reason


def _serves(result: Mapping[str, Any], shots: int, point: Point) -> bool:
    """A run without the times of its outcomes cannot tell those of the matching shots, unless all are the same."""
    time = result["simulated_ns"]
    return result["shots"] == shots and (not point.given or "times" in result or not time or time["min"] == time["max"])
