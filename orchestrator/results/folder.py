"""The folder of a run: run.json, shots.jsonl, counts.csv, result.json, report.html and its provenance."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from orchestrator.results.attempt import Attempt, now
from orchestrator.results.ending import ENDING, KeptEnding, ending_of
from orchestrator.results.identity import correction, difference, identity
from orchestrator.results.observer import FinishedShot
from orchestrator.results.provenance import Provenance, reconciled
from orchestrator.results.result import Result, actors_json
from orchestrator.results.setup import setup_files
from orchestrator.results.shots import ShotLog
from orchestrator.results.storage import Journal, damaged, read_as, read_document, refusal, replace_file, write_document
from orchestrator.results.store import Store
from qoreo import __version__
from qoreo.errors import Diagnostic, RunError, UsageError
from qoreo.network.deployment import Deployment

RUN, SHOTS, COUNTS, RESULT, REPORT = "run.json", "shots.jsonl", "counts.csv", "result.json", "report.html"
SO_FAR = "report-so-far.html"  # what `qoreo report` writes while the run may write its report at any moment
REPORT_MARK = ": Qoreo run</title>"

_SUMMARIES = (RESULT, COUNTS, REPORT)
_CHECKPOINT_SECONDS = 1.0  # for which the counters of a killed orchestrator may be behind


def planned_shots(path: Path) -> int | None:
    """How many shots the run in a folder was asked for, even if it never left the queue; None if there is none."""
    if (stored := read_document(path / RUN)) is None:
        with suppress(UsageError):
            summary = read_document(path / RESULT) or {}
            if summary.get("shots") == 0 and type(planned := summary.get("planned")) is int and planned > 0:
                return planned
        return None
    if type(planned := stored.get("planned")) is not int or planned < 1:
        raise damaged(path / RUN, "it does not say how many shots were planned")
    return planned


def reported_given(path: Path) -> object:
    """The `given` that the folder's summaries were written for, as JSON."""
    return (read_document(path / RESULT) or {}).get("given", {})


class RunFolder(Store):
    """Holds a folder for one run. On a resume it first adds the stored shots to `result`.

    A refusal is a `UsageError`, and leaves the folder as it was.
    """

    def __init__(self, path: Path, deployment: Deployment, result: Result, resume: bool) -> None:
        super().__init__()
        self._path, self._deployment, self._result = path, deployment, result
        self._identity = identity(deployment)
        self._refuse_files_of_others()
        self._journal = Journal(path / SHOTS)
        self._shots = ShotLog(self._journal, result.counts.names)
        self._provenance = Provenance(path)
        self._setup: str | None = None
        self._has_begun = self._has_warned = False
        self._noted = 0.0
        try:
            if resume:
                self._resume()
            else:
                self._begin()
        except BaseException:
            self._journal.close()
            raise
        self.is_complete = result.corrected or result.shots == result.planned  # as it was found
        result.folder = path

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._journal.close()

    def note(self, attempt: Attempt) -> None:
        """The shots matter more, so a record that cannot be written is only a warning."""
        self._noted = time.monotonic()
        with self._warning_of_failure():
            if not self._has_begun:
                self._has_begun = True
                self._keep_past_and_setup(attempt)
            attempt.setup = self._setup
            self._provenance.write_attempt(attempt)

    def started(self, attempt: Attempt) -> None:
        fields = {
            "qoreo": __version__,
            "run_id": attempt.run,
            "file": self._deployment.name,
            "planned": self._deployment.shots,
            "actors": actors_json(attempt.actors),
            "identity": self._identity,
        }
        try:
            for name in _SUMMARIES:  # of the earlier run, and about to be out of date
                (self._path / name).unlink(missing_ok=True)
            write_document(self._path / RUN, fields)
        except OSError as error:
            raise RunError(f"cannot write {self._path / RUN}: {error.strerror}") from None
        self.note(attempt)

    def keep(self, attempt: Attempt, shots: Sequence[FinishedShot]) -> tuple[Sequence[FinishedShot], str | None]:
        if time.monotonic() - self._noted > _CHECKPOINT_SECONDS:
            attempt.updated = now()
            self.note(attempt)
        return self._shots.append(attempt.run, shots)

    def finish(self, report: Callable[[], str]) -> None:
        """Writes the summaries, the most needed first. A failure goes into the result, and loses none of it."""
        result = self._result
        if result.corrected or (self.is_complete and self._was_finished()):
            return
        self._warn_of_earlier_failure()
        fields = result.to_json()
        try:
            write_document(self._path / RESULT, fields)
        except OSError as error:
            message = f"cannot write {self._path / RESULT}: {error.strerror}"
            if result.ok:
                result.error = RunError(message)
            else:
                result.warnings.append(Diagnostic("out-folder", message))
            return
        self._keep_ending(fields)
        self._write_extra(COUNTS, result.to_csv)
        self._write_extra(REPORT, report)
        with suppress(OSError):  # it would go on saying that the run is under way
            if (page := self._path / SO_FAR).is_file() and REPORT_MARK.encode() in page.read_bytes():
                page.unlink()

    def _keep_past_and_setup(self, attempt: Attempt) -> None:
        for earlier in self._result.attempts:
            if earlier is not attempt and earlier.end in ("unrecorded", "unfinished"):  # as shots.jsonl has them
                self._provenance.write_attempt(earlier)
        if origin := self._deployment.origin:
            self._setup = self._provenance.write_setup(setup_files(self._deployment, origin, self._result.counts.given))

    def _warn_of_earlier_failure(self) -> None:
        """To resume after an error in the program is to keep only the shots that escape it."""
        reasons = (each.reason or "" for each in self._result.attempts if each.end == "failed" and each.started)
        if self._result.ok and (reason := next((each for each in reasons if each.startswith("actor ")), None)):
            message = f"an earlier attempt failed, and these figures leave out shots that fail so: {reason}"
            self._result.warnings.append(Diagnostic("failed-before", message))

    def _keep_ending(self, fields: dict[str, Any]) -> None:
        """A command without a trace of its own keeps that of the command before."""
        result = self._result
        if copy := self._provenance.setup(self._setup):
            with suppress(UsageError):
                if not result.trace and (before := read_as(KeptEnding, copy / ENDING)):
                    result.trace, result.simulated_trace = before.trace, before.simulated_trace
            with self._warning_of_failure():
                write_document(copy / ENDING, ending_of(result, fields))

    @contextmanager
    def _warning_of_failure(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # as in `_write_extra`
            if not self._has_warned:
                self._has_warned = True
                message = f"could not keep the provenance of the run in {self._path}: {_reason(error)}"
                self._result.warnings.append(Diagnostic("out-folder", message))

    def _refuse_files_of_others(self) -> None:
        """Every run leaves a shots.jsonl. Checked before one is made, so that a refusal adds nothing to the folder."""
        if (found := self._files()) and not os.path.lexists(self._path / SHOTS):
            raise refusal(f"{self._path} has a {found[0]}, which this run would overwrite", "choose another --out")

    def _files(self) -> list[str]:
        return [name for name in (RUN, *_SUMMARIES) if os.path.lexists(self._path / name)]

    def _begin(self) -> None:
        if self._journal.size or (self._files() and not self._never_started()):
            raise refusal(f"{self._path} already holds a run", "add --resume to finish it, or choose another --out")
        self._recall_false_starts()

    def _never_started(self) -> bool:
        """Whether the summaries are those of a run whose actors never all ran."""
        with suppress(UsageError):
            return (
                not os.path.lexists(self._path / RUN) and (read_document(self._path / RESULT) or {}).get("shots") == 0
            )
        return False

    def _recall_false_starts(self) -> None:
        attempts = self._provenance.read_attempts()
        if any(attempt.started or attempt.shots for attempt in attempts):
            self._provenance.abandon()
        else:
            self._result.attempts = attempts

    def _resume(self) -> None:
        result, stored = self._result, read_document(self._path / RUN)
        if stored is None and self._journal.size:
            raise refusal(f"cannot resume {self._path}: it has shots, but no {RUN} to say of which program")
        if stored is None:
            self._recall_false_starts()
            return
        corrected = correction(stored.get("identity"), self._identity)
        if (change := difference(stored.get("identity"), self._identity)) != corrected:
            help = "shots of two experiments must not be mixed; undo the change, or choose another --out"
            raise refusal(f"cannot resume {self._path}: {change}", help)
        by_run = self._shots.read_into(result.add, self.numbers)
        summary = None
        with suppress(UsageError):
            summary = read_document(self._path / RESULT)
        result.attempts = reconciled(self._provenance.read_attempts(), by_run, stored, summary or {})
        result.warnings += self._provenance.problems
        result.resumed = result.shots
        if result.resumed > result.planned:
            message = f"{self._path} already holds {result.resumed} shots, more than the {result.planned} asked for"
            raise refusal(message, f"give --shots {result.resumed} or more")
        if corrected:
            self._open_corrected(f"{self._path} takes no new shots: {corrected}")
        else:
            self._journal.drop_unfinished_line()

    def _open_corrected(self, reason: str) -> None:
        """A run that never finished gives the shots that it has, as one that failed does."""
        result = self._result
        if not result.resumed or result.planned not in (result.resumed, planned_shots(self._path)):
            raise refusal(reason, "choose another --out" + ", or leave out --shots to see them" * bool(result.resumed))
        links = tuple(replace(link, herald_time=0.0, request_time=0.0) for link in result.noise.links)
        result.corrected, result.noise = True, replace(result.noise, links=links)
        if result.resumed < result.planned:
            result.error = RunError(reason)
        else:
            result.warnings.append(Diagnostic("corrected", reason))

    def _was_finished(self) -> bool:
        """Whether the summaries are already complete. They then say more than a run without actors could."""
        if not all((self._path / name).exists() for name in _SUMMARIES):
            return False
        stored = read_document(self._path / RESULT)
        return stored is not None and stored.get("ok") is True and stored.get("shots") == self._result.shots

    def _write_extra(self, name: str, text: Callable[[], str]) -> None:
        try:
            replace_file(self._path / name, text())
        except Exception as error:  # even a bug of ours in a picture must not cost the user a run
            self._result.warnings.append(
                Diagnostic("out-folder", f"could not write {self._path / name}: {_reason(error)}")
            )


def _reason(error: Exception) -> str | None:
    return error.strerror if isinstance(error, OSError) else repr(error)
