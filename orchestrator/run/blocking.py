"""Runs a coroutine to its end from ordinary code, and turns Ctrl-C into a request to stop."""

import asyncio
import contextlib
import signal
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from qoreo.interrupts import on_interrupt

_T = TypeVar("_T")

_POLL_SECONDS = 0.1


def run_blocking(work: Callable[[asyncio.Event], Awaitable[_T]], abandoned: Callable[[], bool] = lambda: False) -> _T:
    """Awaits `work(stop)`, and sets `stop` on Ctrl-C or once `abandoned()` holds.

    The work has a thread and a loop of its own. So the caller's thread may be running a loop, as a notebook's is, and
    no KeyboardInterrupt can fall between starting a process and ending it, or into the middle of a file.
    """
    loop, stop = asyncio.new_event_loop(), asyncio.Event()

    async def main() -> _T:
        return await work(stop)

    def run() -> _T:
        with asyncio.Runner(loop_factory=lambda: loop) as runner:
            return runner.run(main())

    def request_stop() -> None:
        with contextlib.suppress(RuntimeError):  # the work is over, and its loop closed
            loop.call_soon_threadsafe(stop.set)

    with on_interrupt(lambda _: request_stop()), ThreadPoolExecutor(1, "qoreo-run") as thread:
        outcome = thread.submit(run)
        try:
            while not wait([outcome], _POLL_SECONDS).done:
                if abandoned():
                    request_stop()
        finally:
            request_stop()  # if the caller's own signal handler raised, the work must not run on
        return outcome.result()


async def unless_stopped(stop: asyncio.Event, work: Awaitable[_T]) -> _T | None:
    """The result of `work`; None if `stop` is set first, which cancels it."""
    working, waiting = asyncio.ensure_future(work), asyncio.ensure_future(stop.wait())
    try:
        await asyncio.wait([working, waiting], return_when=asyncio.FIRST_COMPLETED)
    finally:
        working.cancel()
        waiting.cancel()
        await asyncio.wait([working, waiting])
    return None if working.cancelled() else working.result()


def interrupt_on_termination() -> None:
    """Makes `kill`, and a terminal that closes, act as Ctrl-C does. For a command, which owns its process."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as under nohup
        signal.signal(signal.SIGHUP, signal.default_int_handler)
