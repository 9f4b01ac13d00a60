"""What all who watch over a part of a run share: tasks that have an owner, and words for how a process ended."""

import asyncio
import signal
from collections.abc import AsyncIterator, Coroutine
from contextlib import asynccontextmanager
from typing import Any

from qoreo.errors import Outage, RunError


@asynccontextmanager
async def meanwhile(*jobs: Coroutine[Any, Any, None]) -> AsyncIterator[None]:
    """Runs `jobs` for as long as the block lasts. The first exception, theirs or the block's, is raised as it is."""
    try:
        async with asyncio.TaskGroup() as group:
            tasks = [group.create_task(job) for job in jobs]
            yield
            for task in tasks:
                task.cancel()
    except ExceptionGroup as failures:
        first = failures.exceptions[0]
        raise first from first.__cause__


def describe_exit(status: int) -> str:
    """Words to follow a process's name. `status` is its exit code, or minus a signal's number."""
    if status >= 0:
        return f"ended unexpectedly, with status {status}"
    names = {each.value: each.name for each in signal.Signals}
    return f"was killed by {names.get(-status, f'signal {-status}')}"


def kind_of_exit(status: int) -> type[RunError]:
    """A process that was ended from outside did nothing wrong. One that crashed may do so again, on the same values."""
    return Outage if -status in (signal.SIGKILL, signal.SIGTERM, signal.SIGINT, signal.SIGHUP) else RunError
