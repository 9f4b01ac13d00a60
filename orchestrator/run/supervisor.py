"""Runs a deployment's shots under its agents, and sees to it that nothing of the run is left."""

import asyncio
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import AsyncExitStack
from itertools import islice
from typing import Literal, TypeVar

from orchestrator.results.observer import Ending, FinishedShot, Forewarn, Observer
from orchestrator.run.agents import connect
from orchestrator.run.blocking import unless_stopped
from orchestrator.run.local import local_agent
from orchestrator.run.plan import RunPlan
from orchestrator.run.reports import Reports
from orchestrator.run.run import Run
from orchestrator.run.sites import find_sites, own_keys
from qoreo.errors import RunError
from qoreo.externs.supply import portable
from qoreo.network.deployment import Deployment
from qoreo.wire.timing import patience

_Result = TypeVar("_Result")


async def execute(
    deployment: Deployment,
    shots: Sequence[int],
    observer: Observer,
    stop: asyncio.Event,
    forewarn: Forewarn | None = None,
    first: str | None = None,
) -> Ending:
    """One attempt. Setting `stop` interrupts it. A fault is part of the ending. `first` is the id of the first attempt.

    It raises a `DiagnosedError` if keys are missing or the back end cannot run the program, before any actor starts.
    """
    ending = Ending()
    try:
        if not deployment.nodes:
            ending.interrupted = not await unless_stopped(stop, _without_actors(shots, observer))
            return ending
        used = {node.name for node in deployment.nodes.values()} | {deployment.simulator}
        nodes = [node for node in deployment.network.nodes if node.name in used]
        sites = find_sites(nodes)
        keys = own_keys(sites, deployment.keys)
        async with AsyncExitStack() as stack:
            local = None
            if any(site.address is None for site in sites):
                externs = portable(deployment.externs, deployment.local_externs())
                local = await stack.enter_async_context(local_agent(deployment.folder, externs))
            if (plan := await unless_stopped(stop, _in_background(lambda: RunPlan(deployment)))) is None:
                return Ending(interrupted=True)
            lines = await stack.enter_async_context(connect(sites, keys, local, patience(deployment.timeout)))
            run = Run(plan, shots, observer, Reports(plan, deployment.simulator or nodes[0].name, *lines), first)
            ending = run.ending
            stack.push_async_callback(run.stop)
            await unless_stopped(stop, run.conduct(forewarn))
            ending.interrupted = not run.complete
    except RunError as error:
        ending.error = ending.error or error
    return ending


async def _without_actors(shots: Sequence[int], observer: Observer) -> Literal[True]:
    observer.started("", {})
    numbers = iter(shots)
    while some := [FinishedShot(number, (), 0.0) for number in islice(numbers, 4096)]:
        observer.finished(some)
        await asyncio.sleep(0)
    return True


async def _in_background(compute: Callable[[], _Result]) -> _Result:
    """Like `asyncio.to_thread`, but an interrupted program does not wait for the result before it exits."""
    future: Future[_Result] = Future()
    future.set_running_or_notify_cancel()

    def work() -> None:
        try:
            future.set_result(compute())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    return await asyncio.wrap_future(future)
