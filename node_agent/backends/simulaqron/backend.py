"""Starts SimulaQron in a process of its own, and relays each actor's messages to its node's controller there."""

import asyncio
import json
import sys
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import replace
from importlib.util import find_spec

from node_agent.backends.interface import Controller, Reply, Setup
from node_agent.backends.relay import (
    GOODBYE_SECONDS,
    IF_SLOW,
    ControllerError,
    ControllerOutage,
    patience,
    relay,
    relayed_abilities,
)
from qoreo.errors import Outage, RunError
from qoreo.primitives.gates import GATES
from qoreo.wire.abilities import Abilities
from qoreo.wire.supervision import describe_exit, kind_of_exit, meanwhile

MOST_NODES = 32  # every two of them keep two connections

_CLIFFORD = frozenset(name for name, gate in GATES.items() if gate.clifford)
_INSTALL = "run `pip install '.[simulaqron]'` in a clone of Qoreo, under Python 3.12 or older"
_START_SECONDS = 120


class SimulaQronBackend:
    def abilities(self) -> Abilities:
        if not find_spec("simulaqron"):
            raise RunError(f"the back end `simulaqron` is not installed; {_INSTALL}")
        gates = frozenset(GATES) if find_spec("qutip") else _CLIFFORD
        return replace(relayed_abilities(shared=True), gates=gates, native_s=False, lossless=True)

    def node_ids(self, nodes: Mapping[str, str], network: tuple[str, ...]) -> dict[str, int]:
        return {actor: position for position, actor in enumerate(sorted(nodes))}

    @asynccontextmanager
    async def open(self, setup: Setup, reply: Callable[[str, Reply], None]) -> AsyncIterator[Controller]:
        if len(setup.served) > MOST_NODES:
            raise RunError(f"the back end `simulaqron` runs at most {MOST_NODES} actors, not {len(setup.served)}")
        try:
            async with AsyncExitStack() as stack:
                network = await stack.enter_async_context(_started(engine_for(setup.gates), len(setup.served)))
                from node_agent.backends.tcp.connection import connect  # loads while SimulaQron does

                ports = await network.ports()
                exchanges = {}
                for actor in setup.served:
                    reaching = connect("SimulaQron", "127.0.0.1", ports[setup.node_ids[actor]], _START_SECONDS)
                    exchanges[actor] = (await stack.enter_async_context(reaching)).exchange
                async with meanwhile(network.watch(patience(setup.timeout))), relay(exchanges, reply) as controller:
                    yield controller
        except ControllerError as error:
            raise error.ending_the_run() from None


def engine_for(gates: frozenset[str]) -> str:
    """The stabilizer engine is far quicker, but has no T and no rotations."""
    return "stabilizer" if gates <= _CLIFFORD else "qutip"


class _Network:
    """The process of `node_agent.backends.simulaqron.host`, as its parent hears it."""

    def __init__(self, process: asyncio.subprocess.Process) -> None:
        self._process = process

    async def ports(self) -> list[int]:
        try:
            async with asyncio.timeout(_START_SECONDS):
                while "ports" not in (report := await self._report()):
                    pass
        except TimeoutError:
            raise ControllerOutage(f"SimulaQron did not start within {_START_SECONDS} s") from None
        return report["ports"]

    async def watch(self, seconds: float) -> None:
        try:
            while True:
                async with asyncio.timeout(seconds):
                    await self._report()
        except TimeoutError:
            raise ControllerOutage(f"SimulaQron has been silent for {seconds:.1f} s; {IF_SLOW}") from None

    async def _report(self) -> dict[str, list[int]]:
        assert self._process.stdout
        line = await self._process.stdout.readline()
        if not line.endswith(b"\n"):
            status = await self._process.wait()
            kind = ControllerOutage if kind_of_exit(status) is Outage else ControllerError
            raise kind(f"SimulaQron {describe_exit(status)}")
        report: dict[str, list[int]] = json.loads(line)
        if "error" in report:
            raise ControllerError(f"SimulaQron could not start ({report['error']}); to repair it, {_INSTALL}")
        return report


@asynccontextmanager
async def _started(engine: str, nodes: int) -> AsyncIterator[_Network]:
    # -P: a file in the user's folder must not stand in for a module.
    command = [sys.executable, "-P", "-m", "node_agent.backends.simulaqron.host", engine, str(nodes)]
    pipe = asyncio.subprocess.PIPE
    process = await asyncio.create_subprocess_exec(*command, stdin=pipe, stdout=pipe, stderr=asyncio.subprocess.DEVNULL)
    try:
        yield _Network(process)
    finally:
        assert process.stdin
        process.stdin.close()
        try:
            await asyncio.wait_for(process.communicate(), GOODBYE_SECONDS)
        except TimeoutError:
            with suppress(ProcessLookupError):
                process.kill()
            await process.communicate()
