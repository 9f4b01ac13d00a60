"""Where a forked process starts: it takes on its limits, and does the job that its first order names."""

import gc
import os
import resource
import socket
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import uvloop

from node_agent.actor.main import host_actor
from node_agent.controller import host_controller
from node_agent.offer import make_offer
from node_agent.settings import AgentSettings
from node_agent.worker import Worker
from qoreo.limits import room_to_recurse
from qoreo.wire.messages import Inspect, StartActor, StartController


def main(pipe: socket.socket, folder: Path, settings: AgentSettings) -> None:
    own = folder / str(os.getpid())
    own.mkdir(mode=0o700, parents=True, exist_ok=True)
    os.environ["TMPDIR"] = tempfile.tempdir = str(own)
    if settings.plugins:
        sys.path.append("")  # the operator's folder comes last, so no file in it stands in for an installed module
    with suppress(ValueError, OSError):  # a lower limit is in force already
        resource.setrlimit(resource.RLIMIT_DATA, (settings.memory, settings.memory))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # a core dump would hold keys
    if random := sys.modules.get("numpy.random"):
        random.seed()  # or all children would draw the same numbers
    gc.set_threshold(100_000)  # above what the shots in flight hold, or it would search them again and again
    gc.enable()
    with room_to_recurse():
        # The process ends without closing its loop, which would wait for any thread that a back end has left.
        uvloop.new_event_loop().run_until_complete(_work(pipe, folder, settings))


async def _work(pipe: socket.socket, folder: Path, settings: AgentSettings) -> None:
    with Worker(pipe, folder, settings) as worker:
        match order := await worker.first_order:
            case Inspect():
                worker.report(make_offer(order, settings))
            case StartActor():
                await host_actor(order, worker)
            case StartController():
                await host_controller(order, worker)
