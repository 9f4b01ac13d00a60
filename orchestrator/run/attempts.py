"""The attempts of a run: each runs the shots that are still due, until all are stored or the run must end."""

import asyncio
import secrets
import time
from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

from orchestrator.results.attempt import Attempt, End, now
from orchestrator.results.observer import ActorState, Ending, FinishedShot, Forewarn
from orchestrator.results.result import Result
from orchestrator.results.store import Store
from orchestrator.run.retrying import Retries
from orchestrator.run.supervisor import execute
from qoreo.errors import Busy, Cancelled, DiagnosedError, Outage, RunError
from qoreo.network.deployment import Deployment

Progress: TypeAlias = Callable[[int, int], None]  # shots finished, and shots in all; called from the run's thread


async def run_attempts(
    deployment: Deployment,
    result: Result,
    stop: asyncio.Event,
    store: Store | None = None,
    progress: Progress | None = None,
    forewarn: Forewarn | None = None,
) -> None:
    """Adds to `result` the shots that it lacks. `store.numbers` must be those of the shots that it has already.

    A refusal is raised as a `DiagnosedError` if no attempt has started. Later it is the result's error.
    """
    store, retries = store or Store(), Retries(deployment.retry)
    first: str | None = None
    has_started = False
    async with retries.keeping_time():
        while result.shots < result.planned:
            due = store.numbers.missing(result.planned - result.shots)
            recorder = _Recorder(result, store, progress)
            try:
                ending = await execute(deployment, due, recorder, stop, forewarn, first)
            except DiagnosedError as refusal:
                reason = "; ".join(each.message for each in refusal.diagnostics)
                recorder.close(Ending(error=RunError(reason, span=refusal.diagnostics[0].span)), "refused")
                if has_started:
                    return
                raise
            recorder.close(ending)
            first, has_started = first or ending.run_id, has_started or bool(recorder.attempt.started)
            if not (deployment.retry and isinstance(outage := result.error, Outage)):
                return
            if result.shots < result.planned and not stop.is_set():
                if not retries.allow(outage, recorder.attempt.shots > 0, ending.queued_seconds):
                    result.error = retries.given_up(outage)
                    return
                await retries.pause(stop)
            result.error, result.waiting = None, {}
            result.interrupted = stop.is_set() and result.shots < result.planned
            if stop.is_set():
                return


class _Recorder:
    """The observer of one attempt. A shot counts only once the store holds it."""

    def __init__(self, result: Result, store: Store, progress: Progress | None) -> None:
        self._result, self._store, self._progress = result, store, progress
        self._begin = time.monotonic()
        self._start: float | None = None
        self._last_shot = 0.0
        self._done = result.shots
        self._unstored: RunError | None = None
        self.attempt = Attempt(began=(began := now()), updated=began, counted_all=True)
        result.attempts.append(self.attempt)
        store.note(self.attempt)

    def started(self, run_id: str, actors: Mapping[str, ActorState]) -> None:
        self._start = self._last_shot = time.monotonic()
        self._result.run_id = self.attempt.run = run_id or secrets.token_hex(6)  # a program without actors has none
        self.attempt.started = self.attempt.updated = now()
        self.attempt.actors, self.attempt.counted_all = actors, False
        self._store.started(self.attempt)
        self._count(())

    def finished(self, shots: Sequence[FinishedShot]) -> None:
        kept, error = self._store.keep(self.attempt, shots)
        self._last_shot = time.monotonic()
        self._store.numbers.add([shot.number for shot in kept])
        self._count(kept)
        if error:
            self._unstored = RunError(error)
            raise self._unstored

    def close(self, ending: Ending, end: End | None = None) -> None:
        result, attempt = self._result, self.attempt
        # A disk may fill with the last shots that come in after an outage, and another attempt would not cure that.
        error = self._unstored if self._unstored and isinstance(ending.error, Outage) else ending.error
        attempt.run, attempt.updated = attempt.run or ending.run_id, now()
        attempt.actors, attempt.queued_seconds = ending.actors, ending.queued_seconds
        attempt.end, attempt.reason = end or _end(error, ending.interrupted), str(error) if error else None
        attempt.counted_all = attempt.end == "finished" or not attempt.started
        attempt.agents = ending.agents
        self._store.note(attempt)
        result.error, result.interrupted, result.waiting = error, ending.interrupted, ending.waiting
        if len(ending.trace) > len(result.trace):
            result.trace, result.simulated_trace = ending.trace, ending.simulated_trace
        result.warnings += [each for each in ending.warnings if each not in result.warnings]
        result.startup_seconds += max(0.0, (self._start or time.monotonic()) - self._begin - ending.queued_seconds)
        if self._start:
            result.run_seconds += self._last_shot - self._start

    def _count(self, shots: Sequence[FinishedShot]) -> None:
        self._result.add(shots)
        self._done += len(shots)
        self.attempt.shots += len(shots)
        if self._progress:
            self._progress(self._done, self._result.planned)


def _end(error: RunError | None, interrupted: bool) -> End:
    if error is None:
        return "interrupted" if interrupted else "finished"
    if isinstance(error, Outage):
        return "outage"
    return "refused" if isinstance(error, Busy) else "cancelled" if isinstance(error, Cancelled) else "failed"
