"""One run from end to end, with a folder or without one."""

import asyncio
from pathlib import Path

from orchestrator.results.folder import RunFolder
from orchestrator.results.observer import Forewarn
from orchestrator.results.result import Result
from orchestrator.run.attempts import Progress as Progress
from orchestrator.run.attempts import run_attempts
from orchestrator.run.blocking import run_blocking
from qoreo.display.noise import describe_noise
from qoreo.network.deployment import Deployment
from qoreo.results.counts import Counts
from qoreo.results.given import NO_CONDITION, Condition
from qoreo.syntax.core import Probe
from qoreo.syntax.traversal import walk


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
    result = blank_result(deployment, given)
    with RunFolder(out, deployment, result, resume) as folder:

        async def complete(stop: asyncio.Event) -> Result:
            if not folder.is_complete:
                await run_attempts(deployment, result, stop, folder, progress, forewarn)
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
    result = blank_result(deployment, given)
    await run_attempts(deployment, result, stop, None, progress, forewarn)
    return result


def _report(deployment: Deployment, result: Result) -> str:
    from orchestrator.report.page import report  # only a run with a folder pays for loading it

    return report(deployment, result)


def blank_result(deployment: Deployment, given: Condition = NO_CONDITION) -> Result:
    counts = Counts([output.name for output in deployment.reported_outputs()])
    counts.given = given
    result = Result(deployment.name, deployment.backend, deployment.shots, counts, describe_noise(deployment))
    result.skipped_probes = tuple(each.name for each in walk(deployment.written.body) if isinstance(each, Probe))
    return result
