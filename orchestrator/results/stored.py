"""Reads a run back from its folder alone. Nothing in a folder is trusted, and nothing outside it is read."""

import math
import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

from orchestrator.results.attempt import Attempt
from orchestrator.results.ending import ENDING, KeptEnding
from orchestrator.results.folder import RESULT, RUN, SHOTS, planned_shots
from orchestrator.results.identity import identity
from orchestrator.results.provenance import Provenance, reconciled
from orchestrator.results.result import Result, blank_result
from orchestrator.results.setup import Setup, line_of, load_setup, read_setup
from orchestrator.results.shots import ShotLog, ShotNumbers
from orchestrator.results.storage import Journal, converted, damaged, read_as, read_document, refusal
from qoreo.display.noise import Noise
from qoreo.errors import DiagnosedError, Diagnostic, RunError
from qoreo.network.deployment import Deployment
from qoreo.results.counts import Counts, as_data
from qoreo.text import plural

_NO_PROGRAM = "so there are no exact probabilities, network, timeline, costs a shot or source"


@dataclass(slots=True)
class StoredRun:
    """`deployment` is None without a usable copy of the program. `missing` says in sentences what the folder lacks."""

    result: Result
    summary: dict[str, Any]  # what result.json holds, or would hold
    deployment: Deployment | None
    setup: Setup | None
    params: dict[str, Any]
    missing: list[str]
    is_live: bool


@dataclass(frozen=True, slots=True)
class _Place:
    file: str | None = None
    line: int | None = None
    code: str = ""
    message: str = ""
    actor: str | None = None
    node: str | None = None
    waiting: "dict[str, _Place]" = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class _Summary:
    """What a report takes from result.json, of any release."""

    shots: int
    planned: int
    backend: str
    resumed: int | None = None
    seconds: dict[str, float] | None = None
    given: dict[str, Any] = field(default_factory=dict)
    warnings: tuple[_Place, ...] = ()
    interrupted: bool = False
    error: _Place | None = None


class _Retold(RunError):
    """Its stored message names its place already."""

    def __str__(self) -> str:
        return self.message


@contextmanager
def stored_run(path: Path) -> Iterator[StoredRun]:
    """Unless a run is writing to the folder already, none can start to meanwhile. A refusal is a `UsageError`."""
    _require_run(path)
    with closing(Journal(path / SHOTS, writing=False)) as journal:
        yield _Reader(path, journal).read()


def _as_shown(param: Any) -> Any:
    try:
        return as_data(param)
    except TypeError:
        return math.nan


def _require_run(path: Path) -> None:
    if not os.path.isdir(path):
        what = "is not a folder" if os.path.lexists(path) else "does not exist"
        raise refusal(f"{path} {what}", "give the folder that `qoreo deploy --out` wrote")
    if os.path.lexists(path / SHOTS):
        return
    if os.path.lexists(path / "points.jsonl"):
        help = "repeat its `qoreo sweep` command, which runs no finished point again, and rewrites the tables and plot"
        raise refusal(f"{path} holds a sweep, and only a run has a report", help)
    raise refusal(f"{path} holds no run: it has no {SHOTS}", "give the folder that `qoreo deploy --out` wrote")


class _Reader:
    def __init__(self, path: Path, journal: Journal) -> None:
        self._path, self._journal = path, journal
        self._provenance = Provenance(path)
        self._run = read_document(path / RUN) or {}
        self._identity = converted(dict[str, Any], self._run.get("identity")) or {}
        self._missing: list[str] = []

    def read(self) -> StoredRun:
        is_live, attempts = self._journal.is_busy, self._provenance.read_attempts()
        if self._journal.size and not self._run:
            raise refusal(f"{self._path} has shots, but no {RUN} to say of which program")
        written = None if is_live else read_document(self._path / RESULT)
        # A command that is refused, or killed before its actors start, leaves the summaries as they were.
        telling = [each for each in attempts if each.started or each.end not in ("refused", "unfinished")] or attempts
        copies = list(filter(None, (self._provenance.setup(each.setup) for each in telling)))
        if not (self._run or written or attempts):
            raise refusal(f"no run has started in {self._path}{' yet' * is_live}")
        setup, deployment = self._load(copies[-1] if copies else None)
        ending = self._ending(copies[-1]) if copies else None
        stored = written
        if ending and not stored and not is_live and ending.attempt >= telling[-1].number:
            stored = ending.result if ending.result.get("run_id") in (None, self._run.get("run_id")) else None
        summary = stored and converted(_Summary, stored)
        if stored and not summary:
            raise damaged(self._path / RESULT if written else copies[-1] / ENDING, "it is not the result of a run")

        result = self._count(deployment, summary.given if summary else setup.given if setup else {}, attempts, written)
        if summary:
            self._end_as_stored(result, summary, written is not None)
        else:
            self._end_unknown(result, is_live)
        if ending and deployment:
            result.trace, result.simulated_trace = ending.trace, ending.simulated_trace
        if deployment and deployment.nodes and result.shots and not result.trace:
            self._missing.append("There is no timeline, which is kept only when a command ends.")
        self._missing += [f"{each.message}." for each in self._provenance.problems]
        unknown = ["seconds", "resumed", *["noise", "skipped_probes"] * (deployment is None)]
        fields = {**result.to_json(), **dict.fromkeys(unknown), **(stored or {})}
        params = setup.params if setup else converted(dict[str, Any], self._identity.get("params")) or {}
        params = {name: _as_shown(value) for name, value in params.items()}
        return StoredRun(result, fields, deployment, setup, params, self._missing, is_live)

    def _load(self, copy: Path | None) -> tuple[Setup | None, Deployment | None]:
        if copy is None:
            release = f"Qoreo {self._run['qoreo']} wrote it, and it" if "qoreo" in self._run else "The folder"
            self._missing.append(f"{release} has no copy of the program, {_NO_PROGRAM}, nor params at their defaults.")
            return None, None
        setup = None
        try:
            deployment = load_setup(copy, setup := read_setup(copy))
        except DiagnosedError as error:
            self._missing.append(
                f"The copy of the program cannot be used, {_NO_PROGRAM}: {error.diagnostics[0].message}."
            )
            return setup, None
        parts = {key: value for key, value in identity(deployment).items() if key != "uncorrected"}
        if self._run and any(self._identity.get(key) != value for key, value in parts.items()):
            why = "it was edited, or this Qoreo reads it differently"
            self._missing.append(f"The copy in {copy.name} is not the experiment that ran ({why}), {_NO_PROGRAM}.")
            return setup, None
        return setup, deployment

    def _ending(self, copy: Path) -> KeptEnding | None:
        try:
            return read_as(KeptEnding, copy / ENDING)
        except DiagnosedError as error:
            self._missing.append(f"{error.diagnostics[0].message}; it is left out.")
            return None

    def _count(
        self, deployment: Deployment | None, given: dict[str, Any], attempts: list[Attempt], written: Any
    ) -> Result:
        if deployment:
            result = blank_result(deployment)
        else:
            name, backend = str(self._run.get("file", self._path)), str(self._identity.get("backend", ""))
            result = Result(name, backend, 0, Counts(self._output_names()), Noise((), (), (), ()))
        result.planned, result.folder = planned_shots(self._path) or result.planned, self._path
        try:
            result.counts.given = {name: as_data(value) for name, value in given.items()}
            if self._journal.size and given.keys() - result.counts.names:
                raise TypeError
        except TypeError:
            raise damaged(self._path / RESULT, "its `given` does not fit the shots") from None
        by_run = ShotLog(self._journal, result.counts.names).read_into(result.add, ShotNumbers())
        result.attempts = reconciled(attempts, by_run, self._run, written or {})
        result.run_id = converted(str, self._run.get("run_id"))
        return result

    def _output_names(self) -> list[str]:
        for _, fields in islice(self._journal.read(), 1):
            if isinstance(fields, dict) and isinstance(fields.get("outputs"), dict):
                return list(fields["outputs"])
        return []

    def _end_as_stored(self, result: Result, summary: _Summary, is_written: bool) -> None:
        if summary.shots != result.shots:
            teller = RESULT if is_written else ENDING
            raise damaged(
                self._journal.path, f"it has {plural(result.shots, 'shot')}, but {teller} counted {summary.shots:,}"
            )
        result.planned, result.backend, result.resumed = summary.planned, summary.backend, summary.resumed or 0
        seconds = summary.seconds or {}
        result.startup_seconds, result.run_seconds = seconds.get("startup", 0.0), seconds.get("run", 0.0)
        result.warnings = [
            Diagnostic(each.code, each.message, line_of(each.file, each.line)) for each in summary.warnings
        ]
        result.interrupted = summary.interrupted
        if (error := summary.error) and not summary.interrupted:
            result.error = _Retold(error.message, error.actor, error.node, line_of(error.file, error.line))
            places = {actor: line_of(each.file, each.line) for actor, each in error.waiting.items()}
            result.waiting = {actor: span for actor, span in places.items() if span}

    def _end_unknown(self, result: Result, is_live: bool) -> None:
        if is_live:
            self._missing.append("The run is still going, and these are its shots so far.")
        elif result.shots < result.planned or not result.shots:
            last = result.attempts[-1] if result.attempts else Attempt()
            result.error = RunError(
                "the run has no record of its end: its orchestrator was killed, or could not write"
                + (f"; its last attempt ended with: {last.reason}" if last.reason else "")
            )
