"""Runs points on this machine, be it the user's own or a Dask worker's."""

import asyncio
import threading
from contextlib import suppress
from functools import partial
from typing import Any, TypeAlias

from orchestrator.results.observer import Forewarn
from orchestrator.run.attempts import Progress
from orchestrator.run.blocking import unless_stopped
from orchestrator.sweep.deployed import DeployedPoint
from orchestrator.sweep.forking import in_fork
from orchestrator.sweep.simulation import SimulatedPoint
from qoreo.errors import RunError
from qoreo.workers import Worker

Task: TypeAlias = DeployedPoint | SimulatedPoint

_IDLE_SECONDS = 1.0  # for which a process waits for another point. A Dask worker cannot know that none will come


class LocalRunner:
    """A simulated point runs in a worker process, which can be ended at once, and whose death costs no other point."""

    def __init__(self, forewarn: Forewarn | None = None) -> None:
        self._forewarn, self._idle, self._lock = forewarn, dict[Worker, threading.Timer](), threading.RLock()

    async def __call__(
        self, task: Task, stop: asyncio.Event, progress: Progress = lambda *_: None
    ) -> dict[str, Any] | None:
        """The JSON of the result, or None if `stop` left none. Raises `DiagnosedError` for a refusal."""
        if isinstance(task, DeployedPoint):
            return await task.run(stop, progress, self._forewarn)
        try:
            return await self._simulate(task, stop, progress)
        except (RunError, MemoryError) as error:
            return {"ok": False, "error": {"message": str(error) or "there is not enough memory"}}

    def close(self) -> None:
        with self._lock:
            for worker in list(self._idle):
                self._dismiss(worker)

    async def _simulate(self, task: SimulatedPoint, stop: asyncio.Event, progress: Progress) -> dict[str, Any] | None:
        worker, loop = self._take(), asyncio.get_running_loop()
        worker.on_count = lambda shots: loop.call_soon_threadsafe(progress, shots, task.deployment.shots)
        answer = asyncio.wrap_future(worker.submit(partial(in_fork, task.run) if task.deployment.externs else task.run))
        try:
            return await unless_stopped(stop, answer)
        finally:
            if answer.cancelled() or worker.lost:
                worker.close()
            else:
                self._put_back(worker)

    def _take(self) -> Worker:
        with self._lock, suppress(KeyError):
            worker, timer = self._idle.popitem()
            timer.cancel()
            return worker
        return Worker()

    def _put_back(self, worker: Worker) -> None:
        with self._lock:
            timer = self._idle[worker] = threading.Timer(_IDLE_SECONDS, self._dismiss, [worker])
            timer.start()

    def _dismiss(self, worker: Worker) -> None:
        with self._lock:
            if timer := self._idle.pop(worker, None):
                timer.cancel()
                worker.close()
