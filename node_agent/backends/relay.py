"""What all controllers but the builtin one have in common: each node takes one message at a time, of one shot."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Mapping
from contextlib import asynccontextmanager
from importlib import metadata
from typing import TypeAlias

from node_agent.backends.interface import END_OF_SHOT, OUTAGE, Reply, Request
from qoreo.errors import Outage, RunError
from qoreo.physics.netqasm import MOST_QUBITS
from qoreo.primitives.gates import GATES
from qoreo.wire.abilities import Abilities
from qoreo.wire.supervision import meanwhile

# The first byte of a host message.
INIT_NEW_APP, OPEN_EPR_SOCKET, SUBROUTINE = 0, 1, 2
GOODBYE_SECONDS = 1  # for stopping a simulator, once its run has ended
# For a lab's controller to finish its last message and stop the application. SimulaQron waits 10 s for a pair.
CLEAN_UP_SECONDS = 15.0
IF_SLOW = "if it is only slow, raise `timeout` in network.yaml"

# A silent controller gets all but these seconds of the run's timeout, and at least this share. The rest is for ending.
_SECONDS_TO_END, _SHARE_OF_TIMEOUT = 4.0, 0.6
_SECONDS_PER_BYTE = 0.002  # a long subroutine gets longer: some 14 ms for each instruction

# Has one message executed, and gives the RET_ARR and RET_REG messages that it caused. Raises `ControllerError`.
Exchange: TypeAlias = Callable[[bytes], Awaitable[bytes]]


class ControllerError(Exception):
    """A message was not executed. The text is for the user."""

    def ending_the_run(self, actor: str | None = None, node: str | None = None) -> RunError:
        return (Outage if isinstance(self, ControllerOutage) else RunError)(str(self), actor, node)


class ControllerOutage(ControllerError):
    """The controller cannot be reached, has gone away or is silent."""


def refusal(text: str) -> ControllerError:
    """For an error that a controller reported. Two of SimulaQron's may be no fault of the program."""
    if "no EPR generation received" in text:
        return ControllerOutage(f"{text.removesuffix('.')}; the other node did not make its half of the pair")
    if "Max virtual qubits reached" in text:
        return ControllerError(
            f"{text}; if the program fits in SimulaQron's `max_qubits`, earlier runs have left qubits behind, "
            "which no run can free: the operator must restart SimulaQron's network"
        )
    return ControllerError(text)


def relayed_abilities(*, shared: bool) -> Abilities:
    return Abilities(
        gates=frozenset(GATES),
        hardware=frozenset({"generic"}),
        qubits=MOST_QUBITS,
        shots_in_flight=1,
        messages_in_flight=1,
        netqasm=metadata.version("netqasm"),
        shared=shared,
        noise=False,
        clock=False,
        rendezvous=True,
        fresh_sockets=not shared,
    )


def ids_by_sorted_name(nodes: Mapping[str, str], network: Iterable[str]) -> dict[str, int]:
    """Each actor's node id, as SimulaQron counts: the position of its node among the sorted names of all."""
    positions = {name: position for position, name in enumerate(sorted({*network, *nodes.values()}))}
    return {actor: positions[node] for actor, node in nodes.items()}


def patience(timeout: float, message: bytes = b"") -> float:
    """The seconds of silence after which a controller counts as frozen."""
    return max(timeout - _SECONDS_TO_END, _SHARE_OF_TIMEOUT * timeout) + _SECONDS_PER_BYTE * len(message)


def with_time_limit(exchange: Exchange, timeout: float, controller: str) -> Exchange:
    """NetQASM has no heartbeat. But actors meet before they ask for a pair, so a reply never waits for an actor."""

    async def limited(message: bytes) -> bytes:
        seconds = patience(timeout, message)
        try:
            async with asyncio.timeout(seconds):
                return await exchange(message)
        except TimeoutError:
            raise ControllerOutage(f"{controller} did not answer within {seconds:.1f} s; {IF_SLOW}") from None

    return limited


class Relay:
    """A `Controller` that hands each actor's messages, in order, to that actor's exchange."""

    def __init__(self, exchanges: Mapping[str, Exchange], reply: Callable[[str, Reply], None]) -> None:
        self._exchanges, self._reply = exchanges, reply
        self._waiting: dict[str, asyncio.Queue[Request]] = {actor: asyncio.Queue() for actor in exchanges}

    def submit(self, actor: str, requests: Iterable[Request]) -> None:
        for request in requests:
            if request[1] != END_OF_SHOT:
                self._waiting[actor].put_nowait(request)

    async def serve(self, actor: str) -> None:
        error = ""  # it stays: after one, the state of the node is unknown
        while True:
            shot, message, _ = await self._waiting[actor].get()
            returned = b""
            if not error and message[0] not in (INIT_NEW_APP, OPEN_EPR_SOCKET, SUBROUTINE):
                error = f"an actor may not send a NetQASM message of type {message[0]}"
            if not error:
                try:
                    returned = await self._exchanges[actor](message)
                except ControllerError as failure:
                    error = f"{OUTAGE if isinstance(failure, ControllerOutage) else ''}{failure}"
            self._reply(actor, (shot, returned, 0.0, error))


@asynccontextmanager
async def relay(exchanges: Mapping[str, Exchange], reply: Callable[[str, Reply], None]) -> AsyncIterator[Relay]:
    controller = Relay(exchanges, reply)
    async with meanwhile(*map(controller.serve, exchanges)):
        yield controller
