"""Drives a back end with messages from the NetQASM SDK, without actors."""

import asyncio
from collections import defaultdict
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import replace

from netqasm.backend.messages import (
    InitNewAppMessage,
    OpenEPRSocketMessage,
    ReturnArrayMessage,
    SubroutineMessage,
    deserialize_return_msg,
)
from netqasm.lang.parsing import parse_text_subroutine
from netqasm.sdk import EPRSocket
from netqasm.sdk.connection import DebugConnection

from node_agent.backends.interface import SETUP, Setup, reported
from qoreo.physics.model import Physics

INIT = bytes(InitNewAppMessage(app_id=0, max_qubits=8))


def assembled(text):
    return bytes(SubroutineMessage(parse_text_subroutine(f"# NETQASM 1.0\n# APPID 0\n{text}")))


def returning(value):
    """A subroutine that returns the array [value]."""
    return assembled(f"array 1 @0\nstore {value} @0[0]\nret_arr @0")


def compiled(build, peer=1):
    """What the SDK makes of `build(connection, socket)`, where the socket leads to the node with the id `peer`."""
    DebugConnection.node_ids = {"here": 99, "there": peer}
    socket = EPRSocket("there", epr_socket_id=peer)
    connection = DebugConnection("here", app_id=0, epr_sockets=[socket])
    try:
        build(connection, socket)
        connection.flush()
    finally:
        connection.clear()
    return connection.storage[-1]


def arrays(returned):
    """The arrays of a reply, in the order of their addresses."""
    found = {}
    while returned:
        message = deserialize_return_msg(returned)
        if isinstance(message, ReturnArrayMessage):
            found[message.address] = message.values
        returned = returned[len(message) :]
    return [found[address] for address in sorted(found)]


def setup_for(backend, actors=("Alice", "Bob"), **changes):
    nodes = {actor: actor.lower() for actor in actors}
    node_ids = backend.node_ids(nodes, tuple(nodes.values()))
    return replace(Setup(nodes, node_ids, tuple(actors), Physics(), frozenset(), {}, 1 << 30), **changes)


class Driver:
    def __init__(self, setup):
        self.setup = setup
        self.controllers = {}
        self.replies = defaultdict(asyncio.Queue)

    async def send(self, actor, message, shot=0):
        self.controllers[actor].submit(actor, [(shot, message, 0.0)])
        answered, returned, _, error = await self.replies[actor].get()
        assert answered == shot
        if error:
            raise reported(error)
        return arrays(returned)

    async def start(self):
        """Each actor's application, and its sockets to all others."""
        ids = self.setup.node_ids

        async def start(actor):
            await self.send(actor, INIT, SETUP)
            for peer in sorted(set(self.controllers) - {actor}):
                await self.send(actor, bytes(OpenEPRSocketMessage(0, ids[peer], ids[peer], ids[actor])), SETUP)

        await asyncio.gather(*map(start, self.controllers))


@asynccontextmanager
async def driving(backend, setup, shared=None):
    """Opens the back end as a run would: once if it is shared, otherwise for each actor."""
    driver = Driver(setup)
    shared = backend.abilities().shared if shared is None else shared
    async with AsyncExitStack() as stack:
        for served in [setup.served] if shared else [(actor,) for actor in setup.served]:
            opened = backend.open(replace(setup, served=served), lambda actor, r: driver.replies[actor].put_nowait(r))
            driver.controllers |= dict.fromkeys(served, await stack.enter_async_context(opened))
        yield driver
