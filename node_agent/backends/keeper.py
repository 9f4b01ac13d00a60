"""The keeper: a fork of an actor that holds its connection to the node's controller, and so can always end it in order.

A controller is there before a run and after it. If its host vanishes, SimulaQron's loses the run's qubits for good, and
sends the reply to an unfinished subroutine to whoever connects next. So when its actor is stopped or killed, the keeper
lets the last message finish, and stops the application. The next run on that node waits until it has.
"""

import asyncio
import hashlib
import math
import os
import pickle
import signal
import socket
import sys
import traceback
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import AbstractAsyncContextManager, asynccontextmanager, suppress
from typing import NoReturn, TypeAlias

from node_agent.backends.interface import END_OF_SHOT, Controller, Reply, Request
from node_agent.backends.relay import CLEAN_UP_SECONDS
from node_agent.pipe import Pipe
from qoreo.errors import Outage, RunError
from qoreo.wire.stream import Codec
from qoreo.wire.supervision import describe_exit, kind_of_exit, meanwhile
from qoreo.wire.timing import TICK, patience, tick

Opener: TypeAlias = Callable[[Callable[[str, Reply], None]], AbstractAsyncContextManager[Controller]]

# To the keeper go lists of requests, and None to end. Back come replies, an error, and None as a sign of life.
_CODEC = Codec(pickle.dumps, pickle.loads)  # only ever between a process and its own fork
_LAST_SECONDS = math.ceil(CLEAN_UP_SECONDS) + 1  # of a keeper's life, from the end of its run
_START_SECONDS = 60  # for importing a plugin
_POLL_SECONDS = 0.02
_WHO = "the process that holds the connection to the controller"


@asynccontextmanager
async def in_keeper(
    open_: Opener, node: str, timeout: float, reply: Callable[[Reply], None]
) -> AsyncIterator[Controller]:
    """Opens a back end in a keeper. Enter it before any thread starts, since it forks."""
    await _wait_for_earlier_keeper(node)
    ours, theirs = socket.socketpair()
    if not (pid := os.fork()):
        ours.close()
        _become_keeper(theirs, open_, node, timeout)
    theirs.close()
    keeper = _KeeperProcess(pid, ours, reply)
    try:
        async with meanwhile(keeper.watch(patience(timeout))):
            await keeper.opened.wait()
            yield keeper
    finally:
        await keeper.close()


class _KeeperProcess:
    """The actor's side: a `Controller`."""

    def __init__(self, pid: int, end: socket.socket, reply: Callable[[Reply], None]) -> None:
        self._pid, self._reply = pid, reply
        self._pipe = Pipe(end, _CODEC, self._receive, self._reap)
        self._faults: asyncio.Queue[RunError] = asyncio.Queue()
        self._silence = 0.0
        self._gone = asyncio.Event()
        self.opened = asyncio.Event()

    def submit(self, actor: str, requests: Iterable[Request]) -> None:
        self._pipe.send((actor, list(requests)))

    async def watch(self, seconds: float) -> None:
        async with meanwhile(self._end_if_frozen(seconds)):
            raise await self._faults.get()

    async def close(self) -> None:
        """The agent kills an actor that waits here for long, and the keeper then goes on alone."""
        self._reply = lambda _: None
        self._pipe.send(None)
        with suppress(TimeoutError):
            await asyncio.wait_for(self._gone.wait(), _LAST_SECONDS)
        self._reap()

    def _receive(self, news: Reply | RunError | None) -> None:
        self._silence = 0.0
        if news is None:
            self.opened.set()
        elif isinstance(news, RunError):
            self._faults.put_nowait(news)
        else:
            self._reply(news)

    async def _end_if_frozen(self, seconds: float) -> None:
        await self.opened.wait()
        while self._silence <= seconds:
            passed = await tick()
            self._silence += passed
        self._faults.put_nowait(Outage(f"{_WHO} was frozen for {seconds:g} s"))
        self._reap()

    def _reap(self) -> None:
        if not self._gone.is_set():
            self._gone.set()
            self._pipe.close()
            os.kill(self._pid, signal.SIGKILL)
            with suppress(ProcessLookupError, PermissionError):  # whatever a plugin has started
                os.killpg(self._pid, signal.SIGKILL)
            status = os.waitstatus_to_exitcode(os.waitpid(self._pid, 0)[1])
            kind = Outage if status == -signal.SIGALRM else kind_of_exit(status)
            self._faults.put_nowait(kind(f"{_WHO} {describe_exit(status)}"))


def _become_keeper(end: socket.socket, open_: Opener, node: str, timeout: float) -> NoReturn:
    try:
        os.setpgid(0, 0)  # the actor's group is killed with the actor
        # Nobody may be left to kill this process, so the kernel does, unless its event loop keeps putting that off.
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(_START_SECONDS)
        asyncio.SelectorEventLoop().run_until_complete(_keep(end, open_, node, timeout))
        os.killpg(0, signal.SIGKILL)
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(1)


async def _keep(end: socket.socket, open_: Opener, node: str, timeout: float) -> None:
    ending, idle = asyncio.Event(), asyncio.Event()
    notice = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    unanswered = 0

    def obey(order: tuple[str, list[Request]] | None) -> None:
        nonlocal unanswered
        if order is None:
            begin_to_end()
            return
        unanswered += sum(request[1] != END_OF_SHOT for request in order[1])
        if unanswered:
            idle.clear()
        controller.submit(*order)

    def answer(_: str, reply: Reply) -> None:
        nonlocal unanswered
        unanswered -= 1
        if not unanswered:
            idle.set()
        pipe.send(reply)

    def begin_to_end() -> None:
        if not ending.is_set():
            ending.set()
            signal.alarm(_LAST_SECONDS)
            with suppress(OSError):  # not Linux
                notice.bind(_notice_name(node))

    def orphaned() -> None:
        begin_to_end()
        null = os.open(os.devnull, os.O_RDWR)
        for standard in range(3):  # whoever reads the command's output must not wait for this process
            os.dup2(null, standard)

    async def beat() -> None:
        while not ending.is_set():
            signal.alarm(math.ceil(patience(timeout)) + _LAST_SECONDS)
            pipe.send(None)
            await asyncio.sleep(TICK)

    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, begin_to_end)  # as a service's processes all get
    idle.set()
    pipe = Pipe(end, _CODEC, obey, orphaned)
    try:
        async with open_(answer) as controller, meanwhile(beat()):
            await ending.wait()
            # Leaving waits only for a message that is under way, and the last one may have come with the order to end.
            with suppress(TimeoutError):
                await asyncio.wait_for(idle.wait(), TICK)
    except RunError as error:
        pipe.send(error)
    except Exception as error:
        traceback.print_exc()
        pipe.send(RunError(f"internal error: {type(error).__name__}: {error}"))
    pipe.flush()
    with suppress(OSError, ValueError):
        sys.stdout.flush()
    notice.detach()  # it must last as long as the plugin's connection, which may close only with this process


def _notice_name(node: str) -> str:
    """Among Linux's abstract sockets, whose names vanish with their process however that ends."""
    return f"\0qoreo-cleaning-up-{hashlib.sha256(node.casefold().encode()).hexdigest()}"


async def _wait_for_earlier_keeper(node: str) -> None:
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as probe:
        try:
            async with asyncio.timeout(_LAST_SECONDS + 1):
                while probe.connect_ex(_notice_name(node)) == 0:
                    await asyncio.sleep(_POLL_SECONDS)
        except TimeoutError:
            raise Outage(
                "a process of an earlier run still holds this node's controller; "
                "`ss -xap | grep qoreo-cleaning-up` on that machine shows which, for its operator to kill"
            ) from None
