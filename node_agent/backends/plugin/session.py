"""Drives a lab's `BaseNetQASMConnection` with the messages that an actor has compiled."""

import asyncio
import errno
import socket
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from functools import partial

from netqasm.backend.messages import InitNewAppMessage, OpenEPRSocketMessage
from netqasm.sdk.connection import BaseNetQASMConnection

from node_agent.backends.blocking import CallFailed, CallThread
from node_agent.backends.interface import Controller, Reply, Setup
from node_agent.backends.relay import (
    CLEAN_UP_SECONDS,
    INIT_NEW_APP,
    OPEN_EPR_SOCKET,
    ControllerOutage,
    refusal,
    relay,
    with_time_limit,
)
from node_agent.backends.shared_memory import returned_by

_UNREACHABLE = errno.EHOSTUNREACH, errno.EHOSTDOWN, errno.ENETUNREACH, errno.ENETDOWN


class _Application:
    """The lab's connection for one actor. Its methods block."""

    def __init__(self, factory: Callable[..., object], setup: Setup, actor: str) -> None:
        self._factory, self._node = factory, setup.nodes[actor]
        self._names = {node_id: setup.nodes[each] for each, node_id in setup.node_ids.items()}
        self._connection: BaseNetQASMConnection | None = None

    def execute(self, message: bytes) -> bytes:
        if message[0] == INIT_NEW_APP:
            self._connect(InitNewAppMessage.deserialize_from(message))
            return b""
        assert self._connection, "an actor starts with INIT_NEW_APP"
        if message[0] == OPEN_EPR_SOCKET:
            self._check_id(self._connection, OpenEPRSocketMessage.deserialize_from(message).remote_node_id)
        # The one method for sending that every connection must have.
        self._connection._commit_serialized_message(raw_msg=message, block=True)
        return b"" if message[0] == OPEN_EPR_SOCKET else returned_by(message, self._connection.shared_memory)

    def close(self) -> None:
        if self._connection:
            self._connection.close()

    def _connect(self, message: InitNewAppMessage) -> None:
        # A connection sends INIT_NEW_APP itself, when it is made.
        connection = self._factory(app_name=self._node, app_id=message.app_id, max_qubits=message.max_qubits)
        if not isinstance(connection, BaseNetQASMConnection):
            raise TypeError(f"the factory returned {type(connection).__name__}, not a BaseNetQASMConnection")
        self._connection = connection

    def _check_id(self, connection: BaseNetQASMConnection, node_id: int) -> None:
        """A wrong id would entangle with another node than the program names."""
        name = self._names[node_id]
        theirs = connection.network_info.get_node_id_for_app(app_name=name)
        if theirs != node_id:
            raise ValueError(f"it gives the node `{name}` the id {theirs}, not {node_id}; declare its `node_ids`")


@asynccontextmanager
async def session(
    title: str, factory: Callable[..., object], setup: Setup, reply: Callable[[str, Reply], None]
) -> AsyncIterator[Controller]:
    (actor,) = setup.served
    application = _Application(factory, setup, actor)

    async def exchange(message: bytes) -> bytes:
        try:
            return await worker.call(partial(application.execute, message))
        except CallFailed as error:
            raise (ControllerOutage if _is_outage(error.error) else refusal)(f"{title} failed with {error}") from None

    with CallThread() as worker:
        try:
            async with relay({actor: with_time_limit(exchange, setup.timeout, title)}, reply) as controller:
                yield controller
        finally:
            with suppress(TimeoutError, CallFailed):  # the results are in, or the run has failed for a better reason
                await asyncio.wait_for(worker.call(application.close), CLEAN_UP_SECONDS)


def _is_outage(error: BaseException) -> bool:
    lost = isinstance(error, ConnectionError | TimeoutError | socket.gaierror)
    return lost or (isinstance(error, OSError) and error.errno in _UNREACHABLE)
