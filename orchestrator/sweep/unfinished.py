"""The shots of a deployed point, which its sweep's folder keeps until the point has finished."""

import hashlib
import json
import shutil
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from orchestrator.results.attempt import Attempt
from orchestrator.results.observer import FinishedShot
from orchestrator.results.shots import ShotLog, ShotNumbers
from orchestrator.results.storage import Journal, converted, damaged, read_document, write_document
from orchestrator.results.store import Store
from orchestrator.sweep.points import Point, point_key, stored_warning
from qoreo.errors import DiagnosedError, Diagnostic, Outage, RunError

UNFINISHED, FAILED, POINT, SHOTS = "unfinished", "failed", "point.json", "shots.jsonl"


class PointStore(Store):
    """Knows which run gave each shot that counts. This one, for a point without a folder, keeps nothing else."""

    def __init__(self) -> None:
        super().__init__()
        self._ranges = defaultdict[str, _Ranges](_Ranges)
        self.attempts: list[Attempt] = []  # of earlier sweeps, once `held` has been read
        self.wary = False  # whether an outage before the first new shot ends the attempts

    def held(self) -> Iterator[FinishedShot]:
        """The shots from earlier sweeps that count. Raises `UsageError` if their file is damaged."""
        return iter(())

    def note(self, attempt: Attempt) -> None:
        """Raises `Outage` to end the attempts."""
        self.wary &= not attempt.shots
        if self.wary and attempt.end == "outage":
            raise Outage(attempt.reason or "")

    def keep(self, attempt: Attempt, shots: Sequence[FinishedShot]) -> tuple[Sequence[FinishedShot], str | None]:
        self._ranges[attempt.run or ""].add(shot.number for shot in shots)
        return shots, None

    def runs(self) -> dict[str, list[tuple[int, int]]]:
        return {run: sorted(ranges.stops.items()) for run, ranges in self._ranges.items() if ranges.stops}


class UnfinishedPoint(PointStore):
    """Its folder is named after the point and the experiment, so a changed experiment does not find these shots."""

    def __init__(self, sweep: Path, point: Point, planned: int) -> None:
        super().__init__()
        self.path = sweep / UNFINISHED / f"{_digest(point_key(point.settings))}-{_digest(point.identity)}"
        self._aside, self._name, self._planned = sweep / FAILED / self.path.name, str(point), planned
        self._fields: dict[str, Any] = {"point": point.settings, "identity": point.identity, "warnings": []}
        self._names = [output.name for output in point.deployment.reported_outputs()] if point.deployment else []
        self._file: tuple[_Lines, ShotLog] | None = None
        self._unwritten = self._has_more = False

    def count(self) -> int:
        """About how many `held` will give, and far sooner."""
        with suppress(OSError), (self.path / SHOTS).open("rb") as lines:
            return min(self._planned, sum(line.endswith(b"\n") for line in lines))
        return 0

    def held(self) -> Iterator[FinishedShot]:
        """If fewer shots are planned than before, they are those with the lowest numbers, and not the quickest."""
        if (stored := read_document(self.path / POINT)) is None:
            if self.count():
                raise damaged(self.path / SHOTS, f"there is no {POINT} beside it")
            return
        try:
            self._fields["warnings"] = [each.to_json() for each in map(stored_warning, stored["warnings"])]
        except (LookupError, TypeError):
            raise damaged(self.path / POINT, "its warnings are not a list of them") from None
        self.attempts = converted(list[Attempt], stored.get("attempts")) or []
        self._fields["attempts"] = list(map(asdict, self.attempts))
        lines, log = self._open()
        for shot in log.read(ShotNumbers()):
            if not isinstance(run := lines.latest.get("run"), str):
                raise damaged(lines.path, "this shot has no `run`", lines.number)
            if shot.number < self._planned:
                self._ranges[run].add((shot.number,))
                yield shot
            else:
                self._has_more = True
        lines.drop_unfinished_line()

    def started(self, attempt: Attempt) -> None:
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            write_document(self.path / POINT, self._fields)
            self._open()
        except (OSError, DiagnosedError) as error:
            self._unwritten = True
            reason = error.strerror if isinstance(error, OSError) else error.diagnostics[0].message
            raise RunError(f"cannot write to {self.path}: {reason}") from None

    def keep(self, attempt: Attempt, shots: Sequence[FinishedShot]) -> tuple[Sequence[FinishedShot], str | None]:
        kept, error = self._open()[1].append(attempt.run, shots)
        self._unwritten |= bool(error)
        return super().keep(attempt, kept)[0], error

    def conclude(self, result: dict[str, Any]) -> int:
        """Adds to the JSON of a run what earlier sweeps knew of the point. Returns how many shots it goes on from."""
        earlier = [each for each in self._fields["warnings"] if each not in result["warnings"]]
        result["warnings"] = self._fields["warnings"] = earlier + result["warnings"]
        if result["ok"]:
            result["warnings"] += self._earlier_failure()
        elif result["end"] == "failed" and "line" in result["error"]:
            self._set_aside(result)
            return 0
        elif result["shots"] and self._file:
            if (
                result["end"] == "failed" and not self._unwritten
            ):  # as at an agent's limit, which a shot may have caused
                message = f"({self._name}) went on after this error, and ran the shots then under way again"
                result["warnings"].append(
                    Diagnostic("failed-before", f"{message}: {result['error']['message']}").to_json()
                )
            with suppress(OSError):
                write_document(self.path / POINT, {**self._fields, "attempts": result["attempts"]})
        return int(result["shots"])

    def close(self) -> None:
        if self._file:
            self._file[0].close()

    def remove(self) -> None:
        """Unless it has shots that did not count, which a sweep with more of them can use."""
        if not self._has_more:
            with suppress(OSError):
                (self.path / SHOTS).unlink(missing_ok=True)
                (self.path / POINT).unlink()
                self.path.rmdir()
                self.path.parent.rmdir()

    def _open(self) -> "tuple[_Lines, ShotLog]":
        if not self._file:
            lines = _Lines(self.path / SHOTS)
            self._file = lines, ShotLog(lines, self._names)
        return self._file

    def _set_aside(self, result: dict[str, Any]) -> None:
        """To go on would in the end finish the point with only those shots that escape the error."""
        error = result["error"]
        try:
            self._aside.parent.mkdir(exist_ok=True)
            shutil.rmtree(self._aside, ignore_errors=True)
            self.path.rename(self._aside)
            write_document(self._aside / POINT, {**self._fields, "error": error["message"]})
            self.path.parent.rmdir()
        except OSError:
            shutil.rmtree(self.path, ignore_errors=True)
        if result["shots"]:
            where = f", and are in {self._aside}" * self._aside.exists()
            error["message"] += f"; the shots before this error ({result['shots']:,}) will not count{where}"

    def _earlier_failure(self) -> list[dict[str, Any]]:
        with suppress(DiagnosedError):
            if error := (read_document(self._aside / POINT) or {}).get("error"):
                message = f"({self._name}) had failed before, and its figures leave out shots that fail so: {error}"
                return [Diagnostic("failed-before", f"{message} (see {self._aside})").to_json()]
        return []


class _Ranges:
    """Numbers that come nearly in order, as the ranges that they fill."""

    def __init__(self) -> None:
        self.stops, self._starts = dict[int, int](), dict[int, int]()  # each by the other end

    def add(self, numbers: Iterable[int]) -> None:
        for number in numbers:
            start, stop = self._starts.pop(number, number), self.stops.pop(number + 1, number + 1)
            self.stops[start], self._starts[stop] = stop, start


class _Lines(Journal):
    """Remembers the line that was read last."""

    def read(self) -> Iterator[tuple[int, Any]]:
        for self.number, self.latest in super().read():
            yield self.number, self.latest


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]
