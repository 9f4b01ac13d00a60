"""Runs a sweep's unfinished points, keeping each as it finishes, and writes the tables and the plot."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from contextlib import AbstractAsyncContextManager, AsyncExitStack, closing, nullcontext
from pathlib import Path
from typing import Any, TypeAlias

from orchestrator.results.observer import Forewarn
from orchestrator.results.storage import replace_file
from orchestrator.run.blocking import run_blocking, unless_stopped
from orchestrator.run.recording import Progress
from orchestrator.sweep.folder import COUNTS, PLOT, TABLE, SweepFolder
from orchestrator.sweep.plot import plot
from orchestrator.sweep.points import Point
from orchestrator.sweep.result import Sweep
from orchestrator.sweep.runner import LocalRunner, Task
from orchestrator.sweep.simulation import Simulation
from orchestrator.sweep.tables import counts_csv, points_csv
from qoreo.errors import DiagnosedError, RunError
from qoreo.network.deployment import Deployment
from qoreo.workers import usable_cores

# Gives the JSON of a point's result, or None if `stop` came first.
Runner: TypeAlias = Callable[[Task, asyncio.Event], Awaitable[dict[str, Any] | None]]


def run_sweep(
    points: Sequence[Point],
    out: Path | None,
    simulation: Simulation | None = None,
    cluster: AbstractAsyncContextManager[Runner] | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
    forewarn: Forewarn | None = None,
    starting: Callable[[], None] = lambda: None,
) -> Sweep:
    """Runs `jobs` points at once, here or on `cluster`. It also returns when interrupted, or when points fail.

    Without `out`, nothing is kept on disk. `starting` is called first, if any point is to run.
    """
    width = jobs or _default_jobs(points, simulation is not None, cluster is not None)

    async def work(stop: asyncio.Event) -> Sweep:
        sweep = Sweep(points)
        with SweepFolder(out, points, simulation) if out else nullcontext() as folder:
            sweep.reused, due = len(sweep.finished), len(sweep.due)

            def task(index: int, point: Point, deployment: Deployment) -> Task:
                """Fewer simulated points than jobs share those out."""
                share = 1 if cluster or due >= width else (width + index) // due
                return simulation.of(point, deployment, share) if simulation else deployment

            try:
                async with AsyncExitStack() as stack:
                    runner: Runner | None = stack.enter_context(closing(LocalRunner(forewarn)))
                    if due:
                        starting()
                    if cluster and due:
                        runner = await unless_stopped(stop, stack.enter_async_context(cluster))
                    if runner:
                        refusals = await _run_points(
                            sweep, folder, task, runner, width, stop, progress or (lambda *_: None)
                        )
                        if simulation and len(refusals) == len(points):
                            raise refusals[0]
            except RunError as error:
                sweep.error = error
            if out:
                _write_summaries(sweep, out)
        return sweep

    return run_blocking(work)


def _default_jobs(points: Sequence[Point], simulated: bool, on_cluster: bool) -> int:
    nodes = (node for point in points if point.deployment for node in point.deployment.nodes.values())
    if not simulated and any(node.agent or node.controller for node in nodes):
        return 1  # the points would compete for the same machines
    return len(points) if on_cluster else usable_cores()


async def _run_points(
    sweep: Sweep,
    folder: SweepFolder | None,
    task: Callable[[int, Point, Deployment], Task],
    runner: Runner,
    jobs: int,
    stop: asyncio.Event,
    progress: Progress,
) -> list[DiagnosedError]:
    """Returns why points were refused."""
    due, refusals = sweep.due, []
    queue, done = enumerate(due), len(sweep.points) - len(due)

    async def serve() -> None:
        nonlocal done
        for index, (point, deployment) in queue:
            if stop.is_set():
                return
            try:
                if (result := await runner(task(index, point, deployment), stop)) is None:
                    point.dropped = True
                    return
                if result["ok"]:
                    point.finish(result)
                    if folder:
                        folder.keep(point, result)
                else:
                    point.error = result["error"]["message"]
            except DiagnosedError as refusal:  # by those who alone know what a back end or the externs can do
                point.refuse(refusal)
                refusals.append(refusal)
            except RunError as error:
                sweep.error = sweep.error or error
                stop.set()
            done += 1
            progress(done, len(sweep.points))

    progress(done, len(sweep.points))
    async with asyncio.TaskGroup() as tasks:
        for _ in range(min(jobs, len(due))):
            tasks.create_task(serve())
    return refusals


def _write_summaries(sweep: Sweep, out: Path) -> None:
    if not sweep.finished:
        return
    for name, text in ((TABLE, points_csv), (COUNTS, counts_csv), (PLOT, plot)):
        try:
            replace_file(out / name, text(sweep.points))
            sweep.files.append(out / name)
        except OSError as error:
            sweep.error = sweep.error or RunError(f"cannot write {out / name}: {error.strerror}")
