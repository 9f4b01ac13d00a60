"""A forked process's line to its agent: orders in, reports out, and the one way in which it ends."""

import asyncio
import socket
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from node_agent.pipe import Pipe
from node_agent.settings import AgentSettings
from qoreo.errors import DiagnosedError, RunError
from qoreo.wire.messages import (
    AT_AGENT,
    Connect,
    Failed,
    Grant,
    Message,
    Order,
    StartActor,
    StartController,
    Stop,
)


class Worker:
    """A context around the process's work, which it cancels on a `Stop` or a fault, and whose errors it reports.

    `on_end` is called once before that, while the work is still as it was.
    """

    def __init__(self, end: socket.socket, folder: Path, settings: AgentSettings) -> None:
        self.folder, self.settings = folder, settings
        self.name: str | None = None
        self.on_grant: Callable[[range], object] = lambda _: None
        self.on_end: Callable[[], object] = lambda: None
        loop = asyncio.get_running_loop()
        self.first_order: asyncio.Future[Order] = loop.create_future()
        self.peers: asyncio.Future[Connect] = loop.create_future()
        self._pipe = Pipe(end, AT_AGENT, self._obey, self._end)
        self._work = asyncio.current_task()
        self._ending = False
        self.report: Callable[[Message], None] = self._pipe.send
        loop.set_exception_handler(self._callback_failed)

    def __enter__(self) -> "Worker":
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> bool:
        if error:
            self.fail(error)
        self._pipe.flush()
        return True

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Reports an error before the contexts around this one close, so that it precedes the errors that follow."""
        try:
            yield
        except Exception as error:
            self.fail(error)
            raise

    def fail(self, error: BaseException) -> None:
        if not self._ending:
            self.report(Failed.of(self.name, self._explain(error)))
            self._end()

    def _end(self) -> None:
        if self._ending:
            return
        self._ending = True
        if self._work and self._work is not asyncio.current_task():
            self._work.cancel()
        self.on_end()
        self._pipe.flush()

    def _obey(self, order: Order) -> None:
        if isinstance(order, Stop):
            self._end()
        elif self._ending:
            return
        elif isinstance(order, Grant):
            self.on_grant(range(order.start, order.stop))
        elif isinstance(order, Connect):
            self.peers.set_result(order)
        else:
            self.name = order.worker if isinstance(order, StartActor | StartController) else None
            self.first_order.set_result(order)

    def _callback_failed(self, _: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
        if error := context.get("exception"):
            self.fail(error)

    def _explain(self, error: BaseException) -> RunError:
        while isinstance(error, BaseExceptionGroup):
            error = error.exceptions[0]
        match error:
            case RunError():
                return error
            case DiagnosedError(diagnostics=(first, *_)):
                return RunError(f"the agent refuses the process that it was sent: {first.message}", span=first.span)
            case MemoryError():
                return RunError(self.settings.out_of_memory)
        traceback.print_exception(error)
        return RunError(f"internal error: {type(error).__name__}: {error}")
