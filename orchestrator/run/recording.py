"""One run from end to end: the shots that are due, their count, and the files that keep them."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from orchestrator.results.folder import RunFolder
from orchestrator.results.observer import ActorState, FinishedShot, Forewarn
from orchestrator.results.result import Result
from orchestrator.run.blocking import run_blocking
from orchestrator.run.supervisor import execute
from qoreo.display.noise import describe_noise
from qoreo.errors import RunError
from qoreo.network.deployment import Deployment
from qoreo.results.counts import Counts
from qoreo.results.given import NO_CONDITION, Condition
from qoreo.results.timing import Moments
from qoreo.syntax.core import Probe
from qoreo.syntax.traversal import walk

Progress: TypeAlias = Callable[[int, int], None]  # shots finished, and shots in all; called from the run's thread


def run_deployment(
    deployment: Deployment,
    out: Path | None = None,
    resume: bool = False,
    progress: Progress | None = None,
    given: Condition = NO_CONDITION,
    forewarn: Forewarn | None = None,
) -> Result:
    """Runs the shots and waits for them. A run that fails or is interrupted also returns, with the shots it finished.

    Before any actor starts, it raises a `DiagnosedError` if `out` cannot take this run or the back end cannot run it.
    """
    if out is None:
        return run_blocking(lambda stop: run(deployment, stop, progress, given, forewarn))
    result = _blank_result(deployment, given)
    with RunFolder(out, deployment, result, resume) as folder:

        async def complete(stop: asyncio.Event) -> Result:
            if folder.remaining:
                await _run_shots(deployment, folder.remaining, _Recorder(result, folder, progress), stop, forewarn)
            folder.finish(lambda: _report(deployment, result))
            return result

        return run_blocking(complete)


async def run(
    deployment: Deployment,
    stop: asyncio.Event,
    progress: Progress | None = None,
    given: Condition = NO_CONDITION,
    forewarn: Forewarn | None = None,
) -> Result:
    """A run without a folder, for a caller with a loop of its own. Setting `stop` interrupts it."""
    result = _blank_result(deployment, given)
    await _run_shots(deployment, range(deployment.shots), _Recorder(result, None, progress), stop, forewarn)
    return result


async def run_point(deployment: Deployment, stop: asyncio.Event, forewarn: Forewarn | None = None) -> dict[str, Any]:
    """The JSON of a run, with `times`: the mean and the squares of each row of `counts`, so any `given` can follow."""
    result = _blank_result(deployment)
    times = result.times = defaultdict(Moments)
    await _run_shots(deployment, range(deployment.shots), _Recorder(result, None, None), stop, forewarn)
    return {**result.to_json(), "times": [[times[each].mean, times[each].squares] for each, _ in result.items()]}


def _report(deployment: Deployment, result: Result) -> str:
    from orchestrator.report.page import report  # only a run with a folder pays for loading it

    return report(deployment, result)


def _blank_result(deployment: Deployment, given: Condition = NO_CONDITION) -> Result:
    counts = Counts([output.name for output in deployment.reported_outputs()])
    counts.given = given
    result = Result(deployment.name, deployment.backend, deployment.shots, counts, describe_noise(deployment))
    result.skipped_probes = tuple(each.name for each in walk(deployment.written.body) if isinstance(each, Probe))
    return result


class _Recorder:
    """The observer of a run. A shot counts only once the folder, if there is one, holds it."""

    def __init__(self, result: Result, folder: RunFolder | None, progress: Progress | None) -> None:
        self.result = result
        self.start: float | None = None
        self.last_shot = 0.0
        self._folder, self._progress = folder, progress
        self._done = result.shots

    def started(self, run_id: str, actors: Mapping[str, ActorState]) -> None:
        self.start = self.last_shot = time.monotonic()
        self.result.run_id = run_id
        if self._folder:
            self._folder.started(run_id, actors)
        self._count(())

    def finished(self, shots: Sequence[FinishedShot]) -> None:
        kept, error = self._folder.shots.append(shots) if self._folder else (shots, None)
        self.last_shot = time.monotonic()
        self._count(kept)
        if error:
            raise RunError(error)

    def _count(self, shots: Sequence[FinishedShot]) -> None:
        self.result.add(shots)
        self._done += len(shots)
        if self._progress:
            self._progress(self._done, self.result.planned)


async def _run_shots(
    deployment: Deployment, shots: Sequence[int], recorder: _Recorder, stop: asyncio.Event, forewarn: Forewarn | None
) -> None:
    begin, result = time.monotonic(), recorder.result
    ending = await execute(deployment, shots, recorder, stop, forewarn)
    result.actors, result.waiting, result.trace = ending.actors, ending.waiting, ending.trace
    result.simulated_trace = ending.simulated_trace
    result.error, result.interrupted = ending.error, ending.interrupted
    result.warnings += ending.warnings
    result.startup_seconds = (recorder.start or time.monotonic()) - begin
    if recorder.start:
        result.run_seconds = recorder.last_shot - recorder.start
