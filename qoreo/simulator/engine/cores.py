"""Shares batches between this process and workers, and gives their tallies in order, whichever ran them."""

import contextlib
import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future
from typing import NamedTuple, Self

from qoreo.errors import RunError
from qoreo.interrupts import uninterrupted
from qoreo.simulator.engine.batches import Engine, Job
from qoreo.simulator.engine.tallies import Tally
from qoreo.workers import Worker, WorkerLost

_QUEUED = 3  # batches at a worker, which must not run dry while this process is busy with one of its own
_AHEAD = 128  # tallies that may wait for an earlier one, as they do while a worker starts
_COMPILE_SECONDS = 0.2
_START_SECONDS = 0.5  # about what a worker takes to start

_engine: Engine  # in a worker


class _Batch(NamedTuple):
    number: int
    size: int
    tally: Future[Tally]


class Cores:
    """Runs `count` batches, each given by its number and its size. Leaving the `with` block ends the workers."""

    def __init__(self, engine: Engine, batches: Iterator[tuple[int, int]], count: int) -> None:
        self._engine, self._batches, self._left = engine, batches, count
        self._begun = deque[_Batch]()
        self._queues: dict[Worker, list[Future[Tally]]] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with uninterrupted():
            for worker in self._queues:
                worker.close()

    def tallies(self, jobs: int, seconds: float) -> Iterator[Tally]:
        """In up to `jobs` processes, as many as pay. `seconds` is a guess at a batch's time, until one has been timed.

        Raises the error of the first batch that fails. What a worker cannot do is done here.
        """
        compiling = _COMPILE_SECONDS
        while self._left or self._begun:
            self._start_workers(min(jobs, self._left, int(self._left * seconds / _START_SECONDS)) - 1)
            with uninterrupted():  # which could leave a future locked
                self._hand_out()
                ready = self._begun and self._begun[0].tally.done()
            if self._may_begin() and not ready:
                start = time.thread_time()
                self._run_here()
                # The first batch also compiles, so it counts only as far as compiling cannot explain it.
                seconds, compiling = time.thread_time() - start - compiling, 0.0
                continue
            number, size, future = self._begun.popleft()
            try:
                yield future.result()
            except WorkerLost:
                yield self._engine.run(number, size)

    def _start_workers(self, count: int) -> None:
        with contextlib.suppress(WorkerLost):
            while len(self._queues) < count:
                with uninterrupted():
                    self._queues[worker := Worker()] = []
                worker.submit(_prepare, self._engine.job)

    def _may_begin(self) -> bool:
        return self._left > 0 and len(self._begun) < _AHEAD + _QUEUED * len(self._queues)

    def _next(self) -> tuple[int, int]:
        self._left -= 1
        return next(self._batches)

    def _hand_out(self) -> None:
        """Towards the end queues are shorter, so that all processes finish together."""
        for queue in self._queues.values():
            queue[:] = [each for each in queue if not each.done()]
        for ahead in range(_QUEUED):
            for worker, queue in self._queues.items():
                enough = self._left > 1 + ahead * (len(self._queues) + 1)
                if len(queue) <= ahead and enough and self._may_begin() and not worker.lost:
                    queue.append(worker.submit(_run, *(batch := self._next())))
                    self._begun.append(_Batch(*batch, queue[-1]))

    def _run_here(self) -> None:
        self._begun.append(batch := _Batch(*self._next(), Future()))
        try:
            batch.tally.set_result(self._engine.run(batch.number, batch.size))
        except RunError as error:  # an earlier batch may yet fail too
            batch.tally.set_exception(error)
            self._left = 0


def _prepare(job: Job) -> None:
    global _engine
    _engine = Engine(job)


def _run(number: int, size: int) -> Tally:
    return _engine.run(number, size)
