"""The node agent: it listens for orchestrators, and gives each a session."""

import asyncio
import logging
import resource
import signal
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import zmq

from node_agent.logs import log
from node_agent.processes.nursery import Nursery
from node_agent.session import Session
from node_agent.settings import Settings
from qoreo import __version__
from qoreo.errors import Diagnostic, UsageError
from qoreo.protocol.keys import AUTHORIZED_FILE, read_authorized, read_keys
from qoreo.protocol.link import Link
from qoreo.protocol.sockets import Listener, new_context
from qoreo.protocol.timing import tick

MAX_SESSIONS = 256  # runs and questions together
_DESCRIPTORS = 10_240  # enough for a run of the most actors
_FAREWELL_MILLISECONDS = 500


class Agent:
    """With the folder `keys` it obeys the orchestrators listed there, and without it anyone who reaches `endpoint`.

    `folder` is private, and holds the files of its processes.
    """

    def __init__(self, endpoint: str, keys: Path | None, folder: Path, settings: Settings) -> None:
        self._endpoint, self._keys, self._folder, self._settings = endpoint, keys, folder, settings
        self._sessions: list[Session] = []
        self._refused: str | None = None
        self.shutdown = asyncio.Event()

    async def serve(self, once: bool = False) -> None:
        """Returns after `shutdown` is set or SIGTERM or SIGINT comes, or with `once` after the first session."""
        _allow_descriptors()
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, self.shutdown.set)
        with self._listening() as listener, closing(Nursery(self._folder, self._settings)) as self._nursery:
            listener.start()
            async with asyncio.TaskGroup() as tasks:
                keeping = tasks.create_task(self._keep_time(listener, once))
                await self.shutdown.wait()
                for session in self._sessions:
                    session.close("the agent was shut down")
                while not all(session.over for session in self._sessions):
                    await tick()
                keeping.cancel()
        log("stopped")

    @contextmanager
    def _listening(self) -> Iterator[Listener]:
        pair = read_keys(self._keys) if self._keys else None
        with new_context() as context:
            try:
                listener = Listener(context, self._endpoint, pair, self._admits, self._accept)
            except zmq.ZMQError as error:
                address = self._endpoint.removeprefix("tcp://")
                raise UsageError(
                    Diagnostic("usage", f"cannot listen on {address}: {zmq.strerror(error.errno or 0)}")
                ) from None
            address = listener.endpoint.removeprefix("tcp://")
            log("listening", address=address, version=__version__, public_key=pair.public if pair else None)
            self._check_list()
            try:
                yield listener
            finally:
                listener.close(_FAREWELL_MILLISECONDS if self._settings.host else 0)

    async def _keep_time(self, listener: Listener, once: bool) -> None:
        while True:
            seconds = await tick()
            self._nursery.tick(seconds)
            for session in self._sessions:
                session.tick(seconds)
            if any(session.over for session in self._sessions):
                self._sessions = [session for session in self._sessions if not session.over]
                listener.forget_closed()
                if once:
                    self.shutdown.set()

    def _check_list(self) -> None:
        if not self._keys:
            return
        keys, unreadable = read_authorized(self._keys)
        file = str(self._keys / AUTHORIZED_FILE)
        if unreadable:
            log("lines that are no key", logging.WARNING, file=file, lines=unreadable)
        if not keys:
            log("no orchestrator is listed", logging.WARNING, file=file, advice="qoreo keygen DIR --allow KEY")

    def _admits(self, key: str) -> bool:
        """Reads the list each time, so that a key can be added or withdrawn while the agent runs."""
        try:
            if self._keys and key in read_authorized(self._keys)[0]:
                return True
        except UsageError as error:
            log("keys unreadable", logging.ERROR, reason=error.diagnostics[0].message)
        if key != self._refused:
            self._refused = key
            log("key refused", logging.WARNING, public_key=key)
        return False

    def _accept(self, key: str) -> Link | None:
        if len(self._sessions) >= MAX_SESSIONS or self.shutdown.is_set():
            return None
        self._sessions.append(session := Session(key, self._nursery, self._settings, self._runs))
        return session.link

    def _runs(self) -> list[str]:
        return [session.run for session in self._sessions if session.run and not session.ended]


def _allow_descriptors() -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _DESCRIPTORS if hard == resource.RLIM_INFINITY else min(_DESCRIPTORS, hard)
    if 0 <= soft < wanted:
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
