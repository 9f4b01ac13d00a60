"""The node agent: it listens for orchestrators, and gives each a session."""

import asyncio
import signal
import socket
from collections.abc import Iterator
from contextlib import AbstractAsyncContextManager, closing, contextmanager, nullcontext
from pathlib import Path

import uvloop
import zmq

from node_agent.logs import log
from node_agent.monitoring.journal import Journal
from node_agent.monitoring.refusals import Refusals
from node_agent.monitoring.tally import Tally
from node_agent.processes.launch import ForkServer
from node_agent.processes.nursery import Nursery
from node_agent.session import Session
from node_agent.sharing.runs import Runs
from node_agent.sharing.users import User, check_lists, find_user
from qoreo import __version__
from qoreo.errors import Diagnostic, Outage, UsageError
from qoreo.wire.addresses import Address
from qoreo.wire.keys import read_keys
from qoreo.wire.listener import Listener
from qoreo.wire.messages import Failed
from qoreo.wire.sockets import new_context
from qoreo.wire.stream import Stream
from qoreo.wire.supervision import meanwhile
from qoreo.wire.timing import tick

SPARE_SESSIONS = 256  # beyond the runs and the queue, for questions and for runs that are not in the queue yet
_FAREWELL_MILLISECONDS = 200


def serve(
    endpoint: str,
    keys: Path | None,
    server: ForkServer,
    lifeline: int | None = None,
    metrics: socket.socket | None = None,
) -> None:
    """Obeys the orchestrators that the folder `keys` lists, or without it anyone who reaches `endpoint`.

    It returns on SIGTERM, SIGINT or SIGHUP. Given the descriptor of a `lifeline`, it also returns when that closes,
    and after its first session. No process of its own is left then. `metrics` is a listening socket to serve those on.
    """

    async def main() -> None:
        with closing(Nursery(server)) as nursery:
            await _Agent(keys, nursery, metrics).serve(endpoint, lifeline)

    uvloop.run(main())
    log("stopped")


class _Agent:
    def __init__(self, keys: Path | None, nursery: Nursery, metrics: socket.socket | None) -> None:
        self._keys, self._nursery, self._metrics = keys, nursery, metrics
        self._sessions: list[Session] = []
        self._runs = Runs(nursery.settings)
        self._tally = Tally()
        self._shutdown = asyncio.Event()

    async def serve(self, endpoint: str, lifeline: int | None) -> None:
        loop = asyncio.get_running_loop()
        for number in (signal.SIGTERM, signal.SIGINT):
            loop.add_signal_handler(number, self._shutdown.set)
        if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as under nohup
            loop.add_signal_handler(signal.SIGHUP, self._shutdown.set)
        if lifeline is not None:
            loop.add_reader(lifeline, self._shutdown.set)
        with self._listening(endpoint) as listener:
            async with self._serving_metrics(), meanwhile(self._keep_time(listener, once=lifeline is not None)):
                await self._shutdown.wait()
                if lifeline is not None:
                    loop.remove_reader(lifeline)
                for session in self._sessions:
                    session.close(Failed.of(None, Outage("the agent was shut down")))
                while not all(session.over for session in self._sessions):
                    await tick()

    def _serving_metrics(self) -> AbstractAsyncContextManager[None]:
        if not self._metrics:
            return nullcontext()
        from node_agent.monitoring.endpoint import serving
        from node_agent.monitoring.metrics import Metrics

        return serving(self._metrics, Metrics(self._nursery.settings, self._runs, self._tally).page)

    @contextmanager
    def _listening(self, endpoint: str) -> Iterator[Listener]:
        pair = read_keys(self._keys) if self._keys else None
        with new_context() as context:
            try:
                listener = Listener(context, endpoint, pair, self._admits, self._accept, Refusals(self._tally).note)
            except zmq.ZMQError as error:
                message = f"cannot listen on {endpoint.removeprefix('tcp://')}: {zmq.strerror(error.errno or 0)}"
                raise UsageError(Diagnostic("usage", message)) from None
            try:
                address = listener.endpoint.removeprefix("tcp://")
                metrics = self._metrics and str(Address(*self._metrics.getsockname()[:2]))
                log("listening", address=address, metrics=metrics, version=__version__, public_key=pair and pair.public)
                if self._keys:
                    check_lists(self._keys)
                listener.start()
                yield listener
            finally:
                listener.close(_FAREWELL_MILLISECONDS)

    async def _keep_time(self, listener: Listener, once: bool) -> None:
        while True:
            seconds = await tick()
            self._nursery.tick(seconds)
            for session in self._sessions:
                session.tick(seconds)
            self._runs.queue.tick(seconds)
            if any(session.over for session in self._sessions):
                self._sessions = [session for session in self._sessions if not session.over]
                listener.forget_closed()
                if once:
                    self._shutdown.set()

    def _admits(self, key: str) -> bool:
        return find_user(self._keys, key) is not None

    def _accept(self, key: str) -> Stream | None:
        settings = self._nursery.settings
        if len(self._sessions) >= settings.max_runs + settings.max_queue + SPARE_SESSIONS or self._shutdown.is_set():
            return None
        user = find_user(self._keys, key) or User(key)
        self._sessions.append(session := Session(user, self._nursery, self._runs, Journal(self._tally)))
        return session.stream
