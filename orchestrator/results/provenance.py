"""The part of a run's folder that says how its shots came about: a file for each attempt, and for each setup a copy."""

import os
import re
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

from orchestrator.results.attempt import Attempt
from orchestrator.results.observer import ActorState
from orchestrator.results.storage import converted, read_as, replace_file, write_document
from qoreo.errors import Diagnostic, UsageError

_NAME, _MARK = "provenance", ".qoreo-provenance"


class Provenance:
    """It is called `provenance`, or has a number too if that name is taken. A mark in it tells it from a user's own."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        ours = [path for _, path in _numbered(folder, rf"{_NAME}(?:-(\d+))?") if os.path.isfile(path / _MARK)]
        self.path = ours[-1] if ours else None  # until there is something to keep
        self.problems: list[Diagnostic] = []
        self._last = 0

    def read_attempts(self) -> list[Attempt]:
        """One that cannot be read is left out, and is among the `problems`."""
        attempts = []
        for number, path in _numbered(self.path, r"attempt-(\d+)\.json") if self.path else ():
            self._last = number
            try:
                if attempt := read_as(Attempt, path):
                    attempt.number = number
                    attempts.append(attempt)
            except UsageError as error:
                self.problems.append(Diagnostic("out-folder", f"{error.diagnostics[0].message}; it is left out"))
        return attempts

    def abandon(self) -> None:
        """It tells of another run, whose files are gone. So it stays as it is, and a new one is made."""
        self.path, self._last = None, 0

    def write_attempt(self, attempt: Attempt) -> None:
        if not attempt.number:
            attempt.number = self._last = self._last + 1
        write_document(self._made() / f"attempt-{attempt.number}.json", attempt)

    def write_setup(self, files: Mapping[str, str]) -> str:
        """Returns the name of the copy, which is the latest one again if nothing has changed."""
        number, latest = max(_numbered(self._made(), r"setup-(\d+)"), default=(0, None))
        if latest and all(_holds(latest / name, text) for name, text in files.items()):
            return latest.name
        (path := self._made() / f"setup-{number + 1}").mkdir()
        for name, text in files.items():
            replace_file(path / name, text)
        return path.name

    def setup(self, name: str | None) -> Path | None:
        return self.path / name if self.path and name and re.fullmatch(r"setup-\d+", name) else None

    def _made(self) -> Path:
        if self.path is None:
            taken = max((number for number, _ in _numbered(self._folder, rf"{_NAME}(?:-(\d+))?")), default=0)
            path = self._folder / (f"{_NAME}-{taken + 1}" if taken else _NAME)
            path.mkdir()
            (path / _MARK).touch()
            self.path = path
        return self.path


def reconciled(
    attempts: list[Attempt], by_run: Counter[str | None], run: Mapping[str, object], result: Mapping[str, object]
) -> list[Attempt]:
    """The attempts, each with its shots as shots.jsonl has them, and one more for the shots that have no record.

    `run` and `result` are the folder's run.json and result.json, which may know something of those.
    """
    for attempt in attempts:
        if attempt.end != "unrecorded":
            attempt.shots = by_run[attempt.run] if attempt.run else 0
    if (others := by_run.total() - sum(attempt.shots for attempt in attempts)) <= 0:
        return attempts
    unrecorded = Attempt(shots=others, end="unrecorded")
    if isinstance(last := run.get("run_id"), str) and all(last != attempt.run for attempt in attempts):
        unrecorded.run = last
        if result.get("run_id") == last and "attempts" not in result:  # or its counters would cover other attempts
            unrecorded.actors = converted(dict[str, ActorState], result.get("actors")) or {}
            whole = result.get("ok") is True and (result.get("resumed"), result.get("shots")) == (0, others)
            unrecorded.counted_all = whole and bool(unrecorded.actors)
    return [*attempts, unrecorded]


def _numbered(folder: Path, pattern: str) -> list[tuple[int, Path]]:
    """In order. A name without a number is the first."""
    try:
        found = filter(None, (re.fullmatch(pattern, name, re.IGNORECASE) for name in os.listdir(folder)))
    except OSError:
        return []
    return sorted((int(each[1] or 1), folder / each[0]) for each in found)


def _holds(path: Path, text: str) -> bool:
    return path.is_file() and path.read_bytes() == text.encode(errors="replace")
