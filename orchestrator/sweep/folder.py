"""The folder of a sweep: points.jsonl keeps each finished point, and the other files are made from it."""

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self

from orchestrator.results.identity import difference
from orchestrator.results.storage import FORMAT, Journal, damaged, refusal, versioned
from orchestrator.sweep.points import Point, point_key
from qoreo.errors import RunError

POINTS, TABLE, COUNTS, PLOT = "points.jsonl", "sweep.csv", "counts.csv", "sweep.svg"

_START_AFRESH = "choose another --out, or delete that folder"


class SweepFolder:
    """Holds a folder for one sweep, and finishes those of `points` that it has. A refusal is a `UsageError`."""

    def __init__(self, path: Path, points: Sequence[Point]) -> None:
        self._path = path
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
        fields = {"format": FORMAT, "point": point.settings, "identity": point.identity, "result": result}
        _, error = self._journal.append([json.dumps(fields) + "\n"])
        if error:
            raise RunError(f"cannot write to {self._journal.path}: {error.strerror}")

    def _restore(self, points: Sequence[Point]) -> None:
        wanted = {point_key(point.settings): point for point in points}
        for line, stored in self._journal.read():
            fields = versioned(stored, self._journal.path, line)
            try:
                if fields["point"].keys() != points[0].settings.keys():
                    raise refusal(f"{self._path} holds a sweep over {', '.join(fields['point'])}", _START_AFRESH)
                if point := wanted.get(point_key(fields["point"])):
                    if change := difference(fields["identity"], point.identity):
                        raise refusal(f"{self._path} holds the point {point}, but {change}", _START_AFRESH)
                    if fields["result"]["shots"] == point.deployment.shots:
                        point.finish(fields["result"])
            except (AttributeError, LookupError, TypeError, ValueError, ZeroDivisionError):
                raise damaged(self._journal.path, "this line is not a finished point", line) from None
        self._journal.drop_unfinished_line()
