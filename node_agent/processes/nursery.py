"""The agent's side of its fork server: it asks for children, talks to them, and learns how they ended."""

import asyncio
import itertools
import os
import shutil
import signal
import socket
import subprocess
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from node_agent.pipe import Pipe
from node_agent.processes import records
from node_agent.processes.launch import ForkServer, launch_server
from node_agent.processes.records import RECORD
from node_agent.settings import AgentSettings
from qoreo.errors import Outage, RunError
from qoreo.wire.messages import AT_ORCHESTRATOR, Report
from qoreo.wire.supervision import describe_exit, kind_of_exit


@dataclass(slots=True)
class Child:
    """`ended` gets how the process ended, in words that follow "its process", after all of its reports.

    `far_end` is the child's end of the pipe. It stays open here until the server has answered, since macOS may destroy
    a socket that is closed while on its way to another process.
    """

    number: int
    pipe: Pipe
    far_end: socket.socket
    patience: float
    ended: Callable[[RunError], object]
    pid: int | None = None


class Nursery:
    """Takes over a fork server, and starts another whenever a child is needed and the last one has died."""

    def __init__(self, server: ForkServer) -> None:
        self._folder, self.settings = server.folder, server.settings
        self._loop = asyncio.get_running_loop()
        self._numbers = itertools.count()
        self._children: dict[int, Child] = {}
        self._requests: deque[tuple[bytes, socket.socket | None]] = deque()
        self._server: subprocess.Popen[bytes] | None = None
        self._stopped_for: float | None = None
        self._adopt(server)

    def fork(self, patience: float, receive: Callable[[Report], object], ended: Callable[[RunError], object]) -> Child:
        """Raises `OSError` if this machine is out of descriptors or processes."""
        if not self._server:
            self._adopt(launch_server(self._folder, self.settings))
        ours, theirs = socket.socketpair()
        pipe = Pipe(ours, AT_ORCHESTRATOR, receive, lambda: None)
        child = Child(next(self._numbers), pipe, theirs, patience, ended)
        self._children[child.number] = child
        self._request(records.FORK, child.number, patience, theirs)
        return child

    def kill(self, child: Child, grace: float) -> None:
        if child.number in self._children:
            self._request(records.KILL, child.number, grace)

    def tick(self, seconds: float) -> None:
        if not self._server or not self._children:
            return
        if not self._requests:
            self._request(records.PULSE, 0, 0.0)
        pid, status = os.waitpid(self._server.pid, os.WNOHANG | os.WUNTRACED | os.WCONTINUED)
        if pid and not (os.WIFSTOPPED(status) or os.WIFCONTINUED(status)):
            self._server.returncode = os.waitstatus_to_exitcode(status)
            self._lose_server("died")
        elif pid:
            self._stopped_for = 0.0 if os.WIFSTOPPED(status) else None
        elif self._stopped_for is not None:
            self._stopped_for += seconds
            if self._stopped_for > min(child.patience for child in self._children.values()):
                self._lose_server("froze")

    def close(self) -> None:
        """Ends the server and all children."""
        if self._server and self._children:
            # Given the chance, the server reaps its children itself.
            self._socket.shutdown(socket.SHUT_WR)
            with suppress(subprocess.TimeoutExpired):
                self._server.wait(1.0)
        self._lose_server("was shut down")

    def _adopt(self, server: ForkServer) -> None:
        self._server, self._socket = server.process, server.line
        self._incoming, self._stopped_for = b"", None
        self._socket.setblocking(False)
        self._loop.add_reader(self._socket.fileno(), self._read)

    def _lose_server(self, how: str) -> None:
        if not self._server:
            return
        self._loop.remove_reader(self._socket.fileno())
        self._loop.remove_writer(self._socket.fileno())
        self._socket.close()
        self._server.kill()
        self._server.wait()
        self._server = None
        self._requests.clear()
        for child in list(self._children.values()):
            if child.pid:
                with suppress(OSError):
                    os.killpg(child.pid, signal.SIGKILL)
                shutil.rmtree(self._folder / str(child.pid), ignore_errors=True)
            self._end(child, Outage(f"was lost, since the agent's fork server {how}"))

    def _request(self, kind: int, number: int, seconds: float, end: socket.socket | None = None) -> None:
        if self._server:
            self._requests.append((RECORD.pack(kind, number, seconds), end))
            self._write()

    def _write(self) -> None:
        while self._requests:
            record, end = self._requests[0]
            try:
                if end:
                    socket.send_fds(self._socket, [record], [end.fileno()])
                else:
                    self._socket.send(record)
            except OSError:  # its queue is full, or else reading will find that it has died
                self._loop.add_writer(self._socket.fileno(), self._write)
                return
            self._requests.popleft()
        self._loop.remove_writer(self._socket.fileno())

    def _read(self) -> None:
        try:
            data = self._socket.recv(2**16)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if not data:
            self._lose_server("died")
        data = self._incoming + data
        whole = len(data) - len(data) % RECORD.size
        self._incoming = data[whole:]
        for kind, number, value in RECORD.iter_unpack(data[:whole]):
            child = self._children[number]
            if kind == records.FORKED:
                child.pid = int(value)
                child.far_end.close()
            else:
                self._end(child, _ending(kind, int(value), child.patience, self.settings))

    def _end(self, child: Child, how: RunError) -> None:
        del self._children[child.number]
        child.far_end.close()
        child.pipe.drain()
        child.pipe.close()
        child.ended(how)


def _ending(kind: int, value: int, patience: float, settings: AgentSettings) -> RunError:
    if kind == records.NOT_FORKED:
        return Outage(f"could not be started: {os.strerror(value)}")
    if kind == records.FROZEN:
        return Outage(f"was frozen for {patience:g} s")
    if kind == records.STARVED:
        return RunError(f"{describe_exit(value)}, probably {settings.out_of_memory}")
    return kind_of_exit(value)(describe_exit(value))
