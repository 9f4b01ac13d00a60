"""One run from end to end, with a folder or without one."""

import asyncio
from contextlib import nullcontext
from pathlib import Path

from orchestrator.results.folder import RunFolder
from orchestrator.results.observer import Forewarn
from orchestrator.results.result import Result, blank_result
from orchestrator.run.attempts import Progress, run_attempts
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
    result = blank_result(deployment, given)
    with RunFolder(out, deployment, result, resume) if out else nullcontext() as folder:

        async def complete(stop: asyncio.Event) -> Result:
            if not (folder and folder.is_complete):
                await run_attempts(deployment, result, stop, folder, progress, forewarn)
            if folder:
                folder.finish(lambda: _report(deployment, result))
            return result

        return run_blocking(complete)


def _report(deployment: Deployment, result: Result) -> str:
    from orchestrator.report.page import report  # only a run with a folder pays for loading it

    return report(deployment, result)
