"""The agent that the orchestrator starts for a run's local nodes."""

import asyncio
import os
import pickle
import shutil
import socket
import subprocess
import sys
import tempfile
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from qoreo.errors import RunError
from qoreo.externs.supply import Supply

_LONGEST_PARENT = 70  # bytes; the whole path of a Unix socket has at most 103 on macOS
_SECONDS_TO_LEAVE = 2.0


@dataclass(frozen=True, slots=True)
class LocalAgent:
    endpoint: str
    process: "subprocess.Popen[bytes]"


@asynccontextmanager
async def local_agent(data: Path, externs: Supply | None = None) -> AsyncIterator[LocalAgent]:
    """Its sockets are in a folder that only this user can enter. Afterwards, no process or file of it is left.

    The agent and all its descendants have one end of a lifeline as their standard input. The agent ends when our end
    closes, as it does if we are killed; and when theirs has closed, they have all gone.
    """
    ours, theirs = socket.socketpair()
    folder = ""
    try:
        try:
            folder = tempfile.mkdtemp(prefix="qoreo-", dir=_place_for_sockets())
            # A session of its own keeps the terminal's Ctrl-C away. -P keeps the user's files from shadowing modules.
            command = [sys.executable, "-P", "-m", "node_agent", folder, os.path.abspath(data)]
            if externs:
                command.append(os.path.join(folder, "externs.pickle"))
                Path(command[-1]).write_bytes(pickle.dumps(externs))
            process = subprocess.Popen(command, stdin=theirs.fileno(), stdout=2, start_new_session=True)
        except OSError as error:
            raise RunError(f"cannot start the local agent: {error}") from None
        finally:
            theirs.close()
        try:
            yield LocalAgent(f"ipc://{folder}/agent", process)
        finally:
            await _dismiss(process, ours)
    finally:
        ours.close()
        shutil.rmtree(folder, ignore_errors=True)


def _place_for_sockets() -> str:
    preferred = tempfile.gettempdir()
    return preferred if preferred.isascii() and len(preferred) <= _LONGEST_PARENT else "/tmp"


async def _dismiss(process: "subprocess.Popen[bytes]", lifeline: socket.socket) -> None:
    with suppress(OSError):  # macOS refuses once the other end has gone
        lifeline.shutdown(socket.SHUT_WR)
    try:
        await _until_closed(lifeline)
    finally:
        process.kill()
        process.wait()
    await _until_closed(lifeline)


async def _until_closed(lifeline: socket.socket) -> None:
    lifeline.setblocking(False)
    with suppress(TimeoutError, ConnectionError):
        async with asyncio.timeout(_SECONDS_TO_LEAVE):
            await asyncio.get_running_loop().sock_recv(lifeline, 1)
