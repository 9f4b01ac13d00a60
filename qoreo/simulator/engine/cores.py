"""Shares batches between this process and workers, and gives their tallies in order, whichever ran them."""

import contextlib
import itertools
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

_SHARE_SECONDS = 0.04  # of work in one message, since each costs both processes a few turns of their threads
_QUEUED = 3  # shares at a worker, which must not run dry while this process is busy with one of its own
_AHEAD = 64  # shares that may wait for an earlier one, as they do while a worker starts
_COMPILE_SECONDS = 0.2
_START_SECONDS = 0.5  # about what a worker takes to start

_engine: Engine  # in a worker


class _Share(NamedTuple):
    """Batches in a row, which one process runs."""

    batches: list[tuple[int, int]]
    tallies: Future[list[Tally]]


class Cores:
    """Runs `count` batches, each given by its number and its size. Leaving the `with` block ends the workers."""

    def __init__(self, engine: Engine, batches: Iterator[tuple[int, int]], count: int) -> None:
        self._engine, self._batches, self._left = engine, batches, count
        self._begun, self._share = deque[_Share](), 1  # the number of batches in the next
        self._queues: dict[Worker, list[Future[list[Tally]]]] = {}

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
                ready = self._begun and self._begun[0].tallies.done()
            if self._may_begin() and not ready:
                start = time.thread_time()
                count = self._run_here()
                # The first batch also compiles, so it counts only as far as compiling cannot explain it.
                seconds, compiling = (time.thread_time() - start - compiling) / count, 0.0
                self._share = max(int(_SHARE_SECONDS / max(seconds, 1e-3)), 1) if seconds > 0 else 1
                continue
            batches, future = self._begun.popleft()
            try:
                yield from future.result()
            except WorkerLost:
                yield from _tallies(self._engine, batches)

    def _start_workers(self, count: int) -> None:
        with contextlib.suppress(WorkerLost):
            while len(self._queues) < count:
                with uninterrupted():
                    self._queues[worker := Worker()] = []
                worker.submit(_prepare, self._engine.job)

    def _may_begin(self) -> bool:
        return self._left > 0 and len(self._begun) < _AHEAD + _QUEUED * len(self._queues)

    def _next(self) -> list[tuple[int, int]]:
        self._left -= len(batches := list(itertools.islice(self._batches, self._share)))
        return batches

    def _hand_out(self) -> None:
        """Towards the end queues are shorter, so that all processes finish together."""
        for queue in self._queues.values():
            queue[:] = [each for each in queue if not each.done()]
        for ahead in range(_QUEUED):
            for worker, queue in self._queues.items():
                enough = self._left > self._share * (1 + ahead * (len(self._queues) + 1))
                if len(queue) <= ahead and enough and self._may_begin() and not worker.lost:
                    queue.append(worker.submit(_run, batches := self._next()))
                    self._begun.append(_Share(batches, queue[-1]))

    def _run_here(self) -> int:
        """Gives the number of batches."""
        self._begun.append(share := _Share(self._next(), Future()))
        try:
            share.tallies.set_result(_tallies(self._engine, share.batches))
        except RunError as error:  # an earlier batch may yet fail too
            share.tallies.set_exception(error)
            self._left = 0
        return len(share.batches)


def _tallies(engine: Engine, batches: list[tuple[int, int]]) -> list[Tally]:
    return [engine.run(number, size) for number, size in batches]


def _prepare(job: Job) -> None:
    global _engine
    _engine = Engine(job)


def _run(batches: list[tuple[int, int]]) -> list[Tally]:
    return _tallies(_engine, batches)
