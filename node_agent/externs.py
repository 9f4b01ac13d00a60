"""Runs an actor's externs in a process of their own, so that the actor answers its peers however long they take."""

import asyncio
import os
import pickle
import signal
import socket
import sys
from collections import deque
from collections.abc import Callable, Collection
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn, TypeAlias

from node_agent.pipe import LENGTH, Pipe
from node_agent.settings import AgentSettings
from qoreo.errors import RunError, UsageError
from qoreo.externs.calling import arguments_of, call_extern
from qoreo.externs.supply import ExternFile, Functions, Supply, fault_of
from qoreo.syntax.expressions import Extern
from qoreo.syntax.types import Data
from qoreo.wire.stream import Codec
from qoreo.wire.supervision import describe_exit, kind_of_exit

Returned: TypeAlias = "Data | RunError"

_CODEC = Codec(pickle.dumps, pickle.loads)  # only ever between a process and its own fork


def load_externs(settings: AgentSettings) -> Functions:
    """Runs the operator's code. Raises `RunError`."""
    try:
        supply: Supply | None = ExternFile.read(settings.externs) if settings.externs else None
        if settings.pickled_externs:
            supply = pickle.loads(Path(settings.pickled_externs).read_bytes())
        return supply.load() if supply else {}
    except UsageError as error:
        first = error.diagnostics[0]
        raise RunError(f"{first.message}; {first.help}" if first.help else first.message) from None
    finally:
        _flush()


class ExternProcess:
    """It takes calls in their order. Make it before any thread starts, since it forks.

    `allowed` holds the signatures of the externs that the program gives this actor, whatever code a peer sends.
    """

    def __init__(self, settings: AgentSettings, allowed: Collection[str]) -> None:
        self.allowed = frozenset(allowed)
        ours, theirs = socket.socketpair()
        self._pid = os.fork()  # it stays in the actor's process group, and so is killed with it
        if not self._pid:
            ours.close()
            _serve(theirs, settings)
        theirs.close()
        self._pipe = Pipe(ours, _CODEC, lambda result: self._waiting.popleft()[1](result), self._ended)
        self._loaded: asyncio.Future[Returned] = asyncio.get_running_loop().create_future()
        self._waiting: deque[tuple[str, Callable[[Returned], None]]] = deque()
        self._waiting.append(("while the externs were loaded", self._loaded.set_result))
        self._ending, self._kind = "", RunError

    async def loaded(self) -> None:
        if isinstance(fault := await asyncio.shield(self._loaded), RunError):
            raise fault

    def call(self, extern: Extern, argument: Any, returned: Callable[[Returned], None]) -> None:
        if self._ending:
            raise self._kind(f"{self._ending} before this call of `{extern.name}`")
        self._waiting.append((f"in the extern `{extern.name}`", returned))
        self._pipe.send((extern.name, arguments_of(extern, argument), extern.result))

    def close(self) -> None:
        self._pipe.close()
        if not self._ending:
            os.kill(self._pid, signal.SIGKILL)
            status = os.waitstatus_to_exitcode(os.waitpid(self._pid, 0)[1])
            self._ending, self._kind = f"the process of the externs {describe_exit(status)}", kind_of_exit(status)

    def _ended(self) -> None:
        self.close()
        if self._waiting:
            when, returned = self._waiting.popleft()
            returned(self._kind(f"{self._ending} {when}"))


def _serve(end: socket.socket, settings: AgentSettings) -> NoReturn:
    def answer(result: Returned) -> None:
        _flush()
        body = _CODEC.encode([result])
        end.sendall(LENGTH.pack(len(body)) + body)

    try:
        os.register_at_fork(after_in_child=lambda: os.close(end.detach()) if end.fileno() >= 0 else None)
        sys.stdin = open(os.devnull)  # noqa: SIM115 (the real one may be the agent's lifeline)
        if numpy_random := sys.modules.get("numpy.random"):
            numpy_random.seed()
        try:
            functions = load_externs(settings)
        except RunError as error:
            answer(error)
            raise
        answer(())
        requests = end.makefile("rb")
        while header := requests.read(LENGTH.size):
            [(name, arguments, result)] = _CODEC.decode(requests.read(LENGTH.unpack(header)[0]))
            answer(_result(functions, name, arguments, result))
        os._exit(0)
    finally:
        os._exit(1)


def _result(functions: Functions, name: str, arguments: tuple[Any, ...], result: Any) -> Returned:
    if name not in functions:
        return RunError(f"the extern `{name}` cannot be called: {fault_of(functions, name, len(arguments))}")
    try:
        return call_extern(functions[name], name, arguments, result)
    except RunError as error:
        return error
    except KeyboardInterrupt:
        return RunError(f"the extern `{name}` raised KeyboardInterrupt")


def _flush() -> None:
    """These processes end without doing so."""
    with suppress(OSError, ValueError):
        sys.stdout.flush()
