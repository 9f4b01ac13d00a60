"""One run from end to end, with a folder or without one."""

import asyncio
from pathlib import Path

from orchestrator.results.folder import RunFolder
from orchestrator.results.observer import Forewarn
from orchestrator.results.result import Result
from orchestrator.results.result import blank_result as blank_result
from orchestrator.run.attempts import Progress as Progress
from orchestrator.run.attempts import run_attempts
from orchestrator.run.blocking import run_blocking
from qoreo.network.deployment import Deployment
from qoreo.results.given import NO_CONDITION, Condition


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
