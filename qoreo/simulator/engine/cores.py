"""Shares batches between this process and workers, and gives their tallies in order, whichever ran them."""

import contextlib
from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import Future
from dataclasses import dataclass, field

from qoreo.errors import RunError
from qoreo.simulator.engine.batches import Engine, Job
from qoreo.simulator.engine.tallies import Tally
from qoreo.workers import Worker, WorkerLost

Batch = tuple[int, int]  # its number and its size

_QUEUED = 3  # batches at a worker, which must not run dry while this process is busy with one of its own
_AHEAD = 128  # tallies that may wait for an earlier one, as they do while a worker starts

_engine: Engine  # in a worker


@dataclass(slots=True)
class _Helper:
    worker: Worker
    queued: list[Future[Tally]] = field(default_factory=list)

    def has_room(self, most: int) -> bool:
        self.queued = [each for each in self.queued if not each.done()]
        return len(self.queued) < most and not self.worker.lost


def tallies(engine: Engine, batches: Iterator[Batch], count: int, processes: int) -> Generator[Tally, None, None]:
    """Of these `count` batches. Raises the error of the first that fails. Closing it ends the workers."""
    pending: deque[tuple[Batch, Future[Tally]]] = deque()
    with contextlib.ExitStack() as stack:
        helpers = _helpers(engine.job, processes - 1, stack)
        while count or pending:
            for most in range(1, _QUEUED + 1):
                for helper in helpers:
                    # Towards the end queues are shorter, so that all finish together.
                    if (
                        count > (most - 1) * processes + 1
                        and len(pending) < _AHEAD + _QUEUED * processes
                        and helper.has_room(most)
                    ):
                        helper.queued.append(future := helper.worker.submit(_run, *(batch := next(batches))))
                        pending.append((batch, future))
                        count -= 1
            if count and len(pending) < _AHEAD + _QUEUED * processes:
                pending.append((batch := next(batches), future := Future()))
                count -= 1
                try:
                    future.set_result(engine.run(*batch))
                except RunError as error:  # an earlier batch may yet fail too
                    future.set_exception(error)
                    count = 0
            else:
                yield _tally(engine, *pending.popleft())
            while pending and pending[0][1].done():
                yield _tally(engine, *pending.popleft())


def _helpers(job: Job, count: int, stack: contextlib.ExitStack) -> list[_Helper]:
    """As many of them as can start."""
    workers = []
    with contextlib.suppress(WorkerLost):
        for _ in range(count):
            workers.append(stack.enter_context(contextlib.closing(Worker())))
    for worker in workers:
        worker.submit(_prepare, job)
    return [_Helper(worker) for worker in workers]


def _tally(engine: Engine, batch: Batch, future: Future[Tally]) -> Tally:
    try:
        return future.result()
    except WorkerLost:
        return engine.run(*batch)


def _prepare(job: Job) -> None:
    global _engine
    _engine = Engine(job)


def _run(number: int, size: int) -> Tally:
    return _engine.run(number, size)
