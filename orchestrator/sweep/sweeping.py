"""Runs a sweep's unfinished points, keeping each as it finishes, and writes the tables and the plot."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from contextlib import AbstractAsyncContextManager, AsyncExitStack, closing, nullcontext
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

from orchestrator.results.observer import Forewarn
from orchestrator.results.storage import replace_file
from orchestrator.run.attempts import Progress
from orchestrator.run.blocking import run_blocking, unless_stopped
from orchestrator.run.notices import notify
from orchestrator.sweep.counter import SweepProgress, Tally
from orchestrator.sweep.deployed import DeployedPoint
from orchestrator.sweep.folder import COUNTS, PLOT, TABLE, SweepFolder
from orchestrator.sweep.plot import plot
from orchestrator.sweep.points import Point
from orchestrator.sweep.result import Sweep
from orchestrator.sweep.runner import LocalRunner, Task
from orchestrator.sweep.simulation import Simulation
from orchestrator.sweep.tables import counts_csv, points_csv
from qoreo.errors import Cancelled, DiagnosedError, Outage, RunError
from qoreo.network.deployment import Deployment
from qoreo.network.model import SIMULATORS
from qoreo.workers import usable_cores

# Gives the JSON of a point's result, or None if `stop` left none.
Runner: TypeAlias = Callable[[Task, asyncio.Event, Progress], Awaitable[dict[str, Any] | None]]


def run_sweep(
    points: Sequence[Point],
    out: Path | None,
    simulation: Simulation | None = None,
    cluster: AbstractAsyncContextManager[Runner] | None = None,
    jobs: int | None = None,
    progress: SweepProgress = lambda *_: None,
    forewarn: Forewarn | None = None,
    advice: str = "",
) -> Sweep:
    """Runs `jobs` points at once, here or on `cluster`. It also returns when interrupted, or when points fail.

    Without `out`, nothing is kept on disk. `advice` is told first, if any point is to run.
    """
    width = jobs or _default_jobs(points, simulation is not None, cluster is not None)

    async def work(stop: asyncio.Event) -> Sweep:
        sweep = Sweep(points)
        with SweepFolder(out, points, simulation) if out else nullcontext() as folder:
            sweep.reused, due = len(sweep.finished), len(sweep.due)
            if due and advice:
                notify(advice)
            if folder and not simulation:
                folder.count_kept(sweep.due)
            try:
                async with AsyncExitStack() as stack:
                    runner: Runner | None = stack.enter_context(closing(LocalRunner(forewarn)))
                    if cluster and due:
                        runner = await unless_stopped(stop, stack.enter_async_context(cluster))
                    if runner:
                        tally = Tally(sweep, not simulation or simulation.sampled, progress)
                        running = _Running(sweep, folder, simulation, runner, not cluster, width, stop, tally)
                        await running.all_points()
                        if simulation and len(running.refusals) == len(points):
                            raise running.refusals[0]
            except RunError as error:
                sweep.error = error
            if out:
                _write_summaries(sweep, out)
        return sweep

    return run_blocking(work)


def _default_jobs(points: Sequence[Point], simulated: bool, on_cluster: bool) -> int:
    if not simulated and any(_is_shared(point.deployment) for point in points if point.deployment):
        return 1
    return len(points) if on_cluster else usable_cores()


def _is_shared(deployment: Deployment) -> bool:
    """Whether points would compete for the same machines. A plugin may drive hardware that the file does not name."""
    return deployment.backend not in SIMULATORS or any(n.agent or n.controller for n in deployment.nodes.values())


@dataclass(slots=True)
class _Running:
    sweep: Sweep
    folder: SweepFolder | None
    simulation: Simulation | None
    runner: Runner
    local: bool
    jobs: int
    stop: asyncio.Event
    tally: Tally
    refusals: list[DiagnosedError] = field(default_factory=list)
    gave_up: bool = False  # whether the latest point to end had retried in vain

    async def all_points(self) -> None:
        due = self.sweep.due
        queue = enumerate(due)

        async def serve() -> None:
            for index, (point, deployment) in queue:
                if self.stop.is_set():
                    return
                # Fewer simulated points than jobs share those out.
                share = (self.jobs + index) // len(due) if self.local and len(due) < self.jobs else 1
                try:
                    if self.simulation:
                        self._take(point, await self._run(point, self.simulation.of(point, deployment, share)))
                    else:
                        await self._deploy(point, deployment)
                except DiagnosedError as refusal:  # by those who alone know what a back end or the externs can do
                    point.refuse(refusal)
                    self.refusals.append(refusal)
                except RunError as error:
                    self.sweep.error = self.sweep.error or error
                    self.stop.set()
                self.tally.end(point, deployment.shots)

        async with asyncio.TaskGroup() as tasks:
            for _ in range(min(self.jobs, len(due))):
                tasks.create_task(serve())

    async def _run(self, point: Point, task: Task) -> dict[str, Any] | None:
        return await self.runner(task, self.stop, partial(self.tally.count, point))

    async def _deploy(self, point: Point, deployment: Deployment) -> None:
        """Raises `RunError` if the other points should not run."""
        wary = self.gave_up
        if self.folder and self.local:
            with closing(self.folder.unfinished(point, deployment)) as store:
                if result := await self._run(point, DeployedPoint(deployment, store, wary)):
                    point.kept = store.conclude(result)
            self._take(point, result)
            if point.estimates is not None:
                store.remove()
        else:
            self._take(point, result := await self._run(point, DeployedPoint(deployment, wary=wary)))
        end = (result or {}).get("end")
        self.gave_up = bool(deployment.retry) and end in ("outage", "unreached")
        if end == "cancelled":
            reason, point.error, point.dropped = point.error, None, True
            raise Cancelled(f"at the point {point}: {reason}")
        if wary and end == "unreached" and any(not each.error for each, _ in self.sweep.due):
            raise Outage(f"retries gave up and the next point could not start, so no other was tried: {point.error}")

    def _take(self, point: Point, result: dict[str, Any] | None) -> None:
        if result is None or result.get("interrupted"):
            point.dropped = True
        elif result["ok"]:
            point.finish(result)
            if self.folder:
                self.folder.keep(point, result)
        else:
            point.error = result["error"]["message"]


def _write_summaries(sweep: Sweep, out: Path) -> None:
    if not sweep.finished:
        return
    for name, text in ((TABLE, points_csv), (COUNTS, counts_csv), (PLOT, plot)):
        try:
            replace_file(out / name, text(sweep.points))
            sweep.files.append(out / name)
        except OSError as error:
            sweep.error = sweep.error or RunError(f"cannot write {out / name}: {error.strerror}")
