"""Processes on this machine that run calls for this one, and end when it does.

Each is a new interpreter. The pools of `multiprocessing` either fork their caller, which is not safe beside threads or
on macOS, or run its main module again, and their processes outlive a parent that is killed.
"""

import contextlib
import os
import pickle
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from multiprocessing.connection import Connection, Pipe
from queue import SimpleQueue
from typing import Any, TypeVar

import cloudpickle  # type: ignore[import-untyped, unused-ignore]

from qoreo.errors import QoreoError, RunError
from qoreo.limits import room_to_recurse

_T = TypeVar("_T")

_START = "import sys; sys.path[:] = sys.argv[3:]; from qoreo.workers import _serve; _serve(*map(int, sys.argv[1:3]))"
_THREADS = "OMP_NUM_THREADS OPENBLAS_NUM_THREADS MKL_NUM_THREADS QULACS_NUM_THREADS VECLIB_MAXIMUM_THREADS"
_WATCH_SECONDS = 0.5

_to_parent: list[Connection] = []  # only in a worker


class WorkerLost(RunError):
    """A worker could not start, or ended before it had answered."""


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def how_it_ended(status: int) -> str:
    return f"exited with status {status}" if status >= 0 else f"was ended by signal {-status}"


def report_count(count: int) -> None:
    """From a call in a worker, tells that worker's `on_count` how far it has come."""
    for connection in _to_parent:
        with contextlib.suppress(OSError):
            connection.send_bytes(pickle.dumps(int(count)))


class Worker:
    """One process, which runs calls in the order of their coming. Ctrl-C does not reach it; `close` ends it at once."""

    def __init__(self) -> None:
        try:
            self._connection, theirs = Pipe()
            with theirs:
                self._process = subprocess.Popen(
                    [sys.executable, "-c", _START, str(theirs.fileno()), str(os.getpid()), *map(str, sys.path)],
                    stdin=subprocess.DEVNULL,
                    stdout=2,
                    pass_fds=[theirs.fileno()],
                    env=os.environ | dict.fromkeys(_THREADS.split(), "1"),
                    start_new_session=True,
                )
        except OSError as error:
            raise WorkerLost(f"a worker process could not start: {error.strerror}") from error
        self._receiver, self._ending = ThreadPoolExecutor(1, "qoreo-worker"), threading.Lock()
        self.on_count: Callable[[int], object] = lambda _: None  # called from another thread

    def submit(self, function: Callable[..., _T], *arguments: object) -> Future[_T]:
        """The future has the call's result, or its exception, or `WorkerLost`. It must not be cancelled."""
        call = _pickled((function, arguments))
        with contextlib.suppress(OSError):  # the receiver finds out why
            self._connection.send_bytes(call)
        return self._receiver.submit(self._receive)

    @property
    def lost(self) -> bool:
        return self._process.returncode is not None

    def close(self) -> None:
        self.kill()
        self._receiver.shutdown()
        self._connection.close()

    def kill(self) -> int:
        """Also whatever its calls have started. Returns its exit status."""
        with self._ending:
            if not self.lost:
                with contextlib.suppress(ProcessLookupError, PermissionError):  # macOS says the latter of a zombie
                    os.killpg(self._process.pid, signal.SIGKILL)
            return self._process.wait()

    def _receive(self) -> Any:
        while isinstance(answer := pickle.loads(self._next_message()), int):
            self.on_count(answer)
        result, error = answer
        if error is not None:
            raise error
        return result

    def _next_message(self) -> bytes:
        try:
            return self._connection.recv_bytes()
        except (EOFError, OSError):
            status = self.kill()
            hint = ", perhaps for lack of memory" * (status == -signal.SIGKILL)
            raise WorkerLost(f"a worker process {how_it_ended(status)}{hint}") from None


@room_to_recurse()
def _pickled(value: object) -> bytes:
    return bytes(cloudpickle.dumps(value))


def _serve(descriptor: int, parent: int) -> None:
    os.set_inheritable(descriptor, False)
    connection, calls = Connection(descriptor), SimpleQueue[bytes]()
    _to_parent.append(connection)
    threading.Thread(target=_listen, args=(connection, parent, calls), daemon=True).start()
    while True:
        answer = _answer(calls.get())
        with contextlib.suppress(OSError):  # the listener is about to end this process
            sys.stdout.flush()
            connection.send_bytes(answer)


def _listen(connection: Connection, parent: int, calls: SimpleQueue[bytes]) -> None:
    """Watches the parent as well as the connection, which a fork of the parent would hold open."""
    with contextlib.suppress(EOFError, OSError):
        while os.getppid() == parent:
            if connection.poll(_WATCH_SECONDS):
                calls.put(connection.recv_bytes())
    os.killpg(0, signal.SIGKILL)


def _answer(call: bytes) -> bytes:
    try:
        function, arguments = pickle.loads(call)
        with room_to_recurse():
            return _pickled((function(*arguments), None))
    except Exception as error:
        if not isinstance(error, QoreoError):
            error.add_note(f"In a worker process:\n{traceback.format_exc()}")
        return _pickled((None, error))
