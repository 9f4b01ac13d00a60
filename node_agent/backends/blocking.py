"""Runs a library's blocking calls beside the event loop."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import Future
from queue import SimpleQueue
from typing import Any, Self, TypeVar

T = TypeVar("T")


class CallThread:
    """One thread for all calls. Unlike an executor's, it does not keep its process alive when a call never returns."""

    def __init__(self) -> None:
        self._calls: SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None] = SimpleQueue()

    def __enter__(self) -> Self:
        threading.Thread(target=self._work, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._calls.put(None)

    async def call(self, function: Callable[[], T]) -> T:
        result: Future[T] = Future()
        self._calls.put((function, result))
        return await asyncio.wrap_future(result)

    def _work(self) -> None:
        for function, result in iter(self._calls.get, None):
            if result.set_running_or_notify_cancel():
                try:
                    result.set_result(function())
                except (Exception, SystemExit) as error:
                    result.set_exception(CallFailed(error))


class CallFailed(Exception):
    """The library raised, and this is what it said."""

    def __init__(self, error: BaseException) -> None:
        super().__init__(describe(error))
        self.error = error


def describe(error: BaseException) -> str:
    """One line: netqasm's executor appends a traceback to its messages."""
    first_line = str(error).strip().partition("\n")[0]
    return f"{type(error).__name__}: {first_line}" if first_line else type(error).__name__
