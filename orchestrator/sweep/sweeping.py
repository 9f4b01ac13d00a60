"""Runs a sweep's unfinished points, keeping each as it finishes, and writes the tables and the plot."""

import asyncio
import os
from collections.abc import Awaitable, Callable, Sequence
from contextlib import AbstractAsyncContextManager, AsyncExitStack, nullcontext
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

from orchestrator.results.observer import Forewarn
from orchestrator.results.storage import replace_file
from orchestrator.run.blocking import run_blocking, unless_stopped
from orchestrator.run.recording import Progress, run_point
from orchestrator.sweep.folder import COUNTS, PLOT, TABLE, SweepFolder
from orchestrator.sweep.plot import plot
from orchestrator.sweep.points import Point
from orchestrator.sweep.result import Sweep
from orchestrator.sweep.simulation import Simulation
from orchestrator.sweep.tables import counts_csv, points_csv
from qoreo.errors import DiagnosedError, RunError
from qoreo.network.deployment import Deployment

# Runs a deployment and gives the JSON of its result, or None if `stop` came first.
Runner: TypeAlias = Callable[[Deployment, asyncio.Event], Awaitable[dict[str, Any] | None]]


def run_sweep(
    points: Sequence[Point],
    out: Path | None,
    cluster: AbstractAsyncContextManager[Runner] | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
    forewarn: Forewarn | None = None,
) -> Sweep:
    """Runs `jobs` points at once, here or on `cluster`. It also returns when interrupted, or when points fail.

    Without `out`, nothing is kept on disk.
    """

    async def work(stop: asyncio.Event) -> Sweep:
        sweep = Sweep(points)
        with SweepFolder(out, points) if out else nullcontext() as folder:
            sweep.reused = len(sweep.finished)
            try:
                async with AsyncExitStack() as stack:
                    runner: Runner | None = partial(_run_here, forewarn=forewarn)
                    if cluster and sweep.due:
                        runner = await unless_stopped(stop, stack.enter_async_context(cluster))
                    if runner:
                        width = jobs or _default_jobs(points, cluster is not None)
                        await _run_points(sweep, folder, runner, width, stop, progress or (lambda *_: None))
            except RunError as error:
                sweep.error = error
            if out:
                _write_summaries(sweep, out)
        return sweep

    return run_blocking(work)


def simulate_sweep(
    points: Sequence[Point], out: Path | None, simulation: Simulation, progress: Progress | None = None
) -> Sweep:
    """As `run_sweep`, but each point is simulated in this process, one after another."""
    sweep = Sweep(points)
    with SweepFolder(out, points, simulation) if out else nullcontext() as folder:
        sweep.reused, due = len(sweep.finished), sweep.due
        try:
            for done, (point, deployment) in enumerate(due, len(points) - len(due)):
                if progress:
                    progress(done, len(points))
                try:
                    point.finish(result := simulation.run(point, deployment))
                except RunError as error:
                    point.error = str(error)
                else:
                    if folder:
                        folder.keep(point, result)
        except RunError as error:
            sweep.error = error
        except KeyboardInterrupt:
            pass  # the unfinished points say so
        if out:
            _write_summaries(sweep, out)
    return sweep


async def _run_here(deployment: Deployment, stop: asyncio.Event, forewarn: Forewarn | None) -> dict[str, Any] | None:
    result = await run_point(deployment, stop, forewarn)
    return None if result.get("interrupted") else result


def _default_jobs(points: Sequence[Point], on_cluster: bool) -> int:
    nodes = (node for point in points if point.deployment for node in point.deployment.nodes.values())
    if any(node.agent or node.controller for node in nodes):
        return 1  # the points would compete for the same machines
    if on_cluster:
        return len(points)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


async def _run_points(
    sweep: Sweep, folder: SweepFolder | None, runner: Runner, jobs: int, stop: asyncio.Event, progress: Progress
) -> None:
    due = sweep.due
    queue, done = iter(due), len(sweep.points) - len(due)

    async def serve() -> None:
        nonlocal done
        for point, deployment in queue:
            try:
                if stop.is_set() or (result := await runner(deployment, stop)) is None:
                    return
                if result["ok"]:
                    point.finish(result)
                    if folder:
                        folder.keep(point, result)
                else:
                    point.error = result["error"]["message"]
            except DiagnosedError as refusal:  # by the agents, which alone know what their back ends can run
                point.refuse(refusal)
            except RunError as error:
                sweep.error = sweep.error or error
                stop.set()
            done += 1
            progress(done, len(sweep.points))

    progress(done, len(sweep.points))
    async with asyncio.TaskGroup() as tasks:
        for _ in range(min(jobs, len(due))):
            tasks.create_task(serve())


def _write_summaries(sweep: Sweep, out: Path) -> None:
    if not sweep.finished:
        return
    for name, text in ((TABLE, points_csv), (COUNTS, counts_csv), (PLOT, plot)):
        try:
            replace_file(out / name, text(sweep.points))
            sweep.files.append(out / name)
        except OSError as error:
            sweep.error = sweep.error or RunError(f"cannot write {out / name}: {error.strerror}")
