"""Runs points on this machine, be it the user's own or a Dask worker's."""

import asyncio
import threading
from contextlib import suppress
from functools import partial
from typing import Any, TypeAlias

from orchestrator.results.observer import Forewarn
from orchestrator.run.blocking import unless_stopped
from orchestrator.run.recording import run_point
from orchestrator.sweep.forking import in_fork
from orchestrator.sweep.simulation import SimulatedPoint
from qoreo.errors import RunError
from qoreo.network.deployment import Deployment
from qoreo.workers import Worker

Task: TypeAlias = Deployment | SimulatedPoint

_IDLE_SECONDS = 1.0  # for which a process waits for another point. A Dask worker cannot know that none will come


class LocalRunner:
    """A simulated point runs in a worker process, which can be ended at once, and whose death costs no other point."""

    def __init__(self, forewarn: Forewarn | None = None) -> None:
        self._forewarn, self._idle, self._lock = forewarn, dict[Worker, threading.Timer](), threading.RLock()

    async def __call__(self, task: Task, stop: asyncio.Event) -> dict[str, Any] | None:
        """The JSON of the result, or None if `stop` came first. Raises `DiagnosedError` for a refusal."""
        if isinstance(task, Deployment):
            result = await run_point(task, stop, self._forewarn)
            return None if result.get("interrupted") else result
        try:
            return await self._simulate(task, stop)
        except (RunError, MemoryError) as error:
            return {"ok": False, "error": {"message": str(error) or "there is not enough memory"}}

    def close(self) -> None:
        with self._lock:
            for worker in list(self._idle):
                self._dismiss(worker)

    async def _simulate(self, task: SimulatedPoint, stop: asyncio.Event) -> dict[str, Any] | None:
        worker = self._take()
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
