"""The `netqasm` back end against controllers that misbehave, each in its own way."""

import asyncio
import socket
import struct
from contextlib import asynccontextmanager, closing, suppress

import pytest
from netqasm.backend.messages import (
    ErrorCode,
    ErrorMessage,
    MessageType,
    ReturnArrayMessage,
    ReturnRegMessage,
    SignalMessage,
)
from netqasm.lang.parsing import parse_register

from node_agent.backends import relay
from node_agent.backends.interface import END_OF_SHOT
from node_agent.backends.tcp import connection
from node_agent.backends.tcp.backend import TcpBackend
from qoreo.errors import Outage, RunError
from tests.node_agent.backends.driving import INIT, driving, returning, setup_for
from tests.node_agent.backends.lab import done, read_message

BACKEND = TcpBackend()
REGISTER = bytes(ReturnRegMessage(parse_register("M3").cstruct, 1))
ARRAYS = bytes(ReturnArrayMessage(0, [1, 0, -7])) + REGISTER + bytes(ReturnArrayMessage(1, []))


@asynccontextmanager
async def controller(answer, **changes):
    """A controller that calls `answer(writer, id)` for each subroutine. Yields a setup, and the messages received."""
    received = []

    async def serve(reader, writer):
        with closing(writer), suppress(asyncio.IncompleteReadError, ConnectionError):
            while True:
                message_id, message = await read_message(reader)
                received.append(message)
                if MessageType(message[0]) is MessageType.SUBROUTINE:
                    await answer(writer, message_id)
                    continue
                writer.write(done(message_id))
                if MessageType(message[0]) is MessageType.STOP_APP:
                    return

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        address = f"127.0.0.1:{server.sockets[0].getsockname()[1]}"
        yield setup_for(BACKEND, ["Alice"], addresses={"Alice": address}, **changes), received


def answering(reply, then_close=False):
    async def answer(writer, message_id):
        writer.write(reply(message_id))
        if then_close:
            writer.close()

    return answer


async def refusal(answer, kind=RunError, **changes):
    async with controller(answer, **changes) as (setup, _), driving(BACKEND, setup) as driver:
        await driver.start()
        with pytest.raises(RunError) as refused:
            await driver.send("Alice", returning(1))
    assert type(refused.value) is kind
    assert f"the controller at {setup.addresses['Alice']}" in str(refused.value)
    return str(refused.value)


def test_message_types_are_netqasm_s():
    names = ("INIT_NEW_APP", "OPEN_EPR_SOCKET", "SUBROUTINE")
    assert [getattr(relay, name) for name in names] == [MessageType[name].value for name in names]


def test_node_ids_are_positions_among_all_sorted_names():
    assert BACKEND.node_ids({"A": "leiden", "B": "amsterdam"}, ("leiden", "delft", "amsterdam")) == {"A": 2, "B": 0}


@pytest.mark.parametrize("piece", [1, 3, 1000])
async def test_replies_may_come_split_or_joined(piece):
    async def answer(writer, message_id):
        reply = ARRAYS + done(message_id)
        for start in range(0, len(reply), piece):
            writer.write(reply[start : start + piece])
            await asyncio.sleep(0.001)

    async with controller(answer) as (setup, _), driving(BACKEND, setup) as driver:
        for _ in range(2):
            assert await driver.send("Alice", returning(1)) == [[1, 0, -7], []]


async def test_messages_keep_their_order_and_the_application_is_stopped_at_the_end():
    async with controller(answering(done)) as (setup, received), driving(BACKEND, setup) as driver:
        await driver.start()
        requests = [(0, returning(1), 0.0), (0, END_OF_SHOT, 0.0), (1, returning(2), 0.0)]
        driver.controllers["Alice"].submit("Alice", requests)
        assert [(await driver.replies["Alice"].get())[0] for _ in range(2)] == [0, 1]
    assert received[:3] == [INIT, returning(1), returning(2)]
    assert [MessageType(message[0]) for message in received[3:]] == [MessageType.STOP_APP]


async def test_an_actor_cannot_shut_the_controller_down():
    async with controller(None) as (setup, received), driving(BACKEND, setup) as driver:
        with pytest.raises(RunError, match="may not send"):
            await driver.send("Alice", bytes(SignalMessage()))
    assert received == []


@pytest.mark.parametrize(
    ("reply", "said"),
    [
        (lambda _: bytes(ErrorMessage(ErrorCode.NO_QUBIT)), "no free qubit"),
        (lambda _: ARRAYS + bytes(ErrorMessage(ErrorCode.UNSUPP)), "does not support"),
        (lambda n: bytes(ErrorMessage(ErrorCode.GENERAL)) + done(n), "gave no reason"),
        (lambda n: struct.pack("=B3xIB3xI500s", 1, n, 0, 9, b"laser off") + done(n), "laser off"),
        (lambda n: done(n + 5), "answered message 6 while 1 was waiting"),
        (lambda _: b"HTTP/1.1 400 Bad Request\r\n", "does not speak NetQASM"),
        (lambda _: struct.pack("=Bii", 2, 0, 2**30), "no subroutine asked for"),
        (lambda _: struct.pack("=Bii", 2, 0, -1), "no subroutine asked for"),
    ],
)
async def test_a_bad_reply_becomes_an_error(reply, said):
    assert said in await refusal(answering(reply))


async def test_an_error_is_told_even_if_the_controller_then_goes_away():
    assert "no free qubit" in await refusal(answering(lambda _: bytes(ErrorMessage(ErrorCode.NO_QUBIT)), True))


async def test_a_controller_goes_away_in_the_middle_of_a_reply():
    assert "closed the connection" in await refusal(answering(lambda _: ARRAYS[:12], True), Outage)


async def test_a_controller_goes_away_between_messages():
    with pytest.raises(Outage, match="closed the connection") as failed:
        async with controller(answering(done, True)) as (setup, _), driving(BACKEND, setup) as driver:
            await driver.send("Alice", returning(1))
            await asyncio.Future()
    assert (failed.value.actor, failed.value.node) == ("Alice", "alice")


async def test_a_frozen_controller_is_given_up(monkeypatch):
    monkeypatch.setattr(connection, "CLEAN_UP_SECONDS", 0.1)
    assert "raise `timeout`" in await refusal(answering(lambda _: b""), Outage, timeout=1.0)


@pytest.mark.parametrize(
    ("text", "kind", "said"),
    [
        (b"TIMEOUT, no EPR generation received.", Outage, "the other node did not make its half"),
        (b"Max virtual qubits reached", RunError, "the operator must restart SimulaQron"),
    ],
)
async def test_errors_of_simulaqron_that_are_no_fault_of_the_program(text, kind, said):
    assert said in await refusal(answering(lambda n: struct.pack("=B3xIB3xI500s", 1, n, 0, len(text), text)), kind)


async def test_nothing_listens():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(Outage, match=f"cannot reach the controller at {address}: Connection refused"):
            async with driving(BACKEND, setup_for(BACKEND, ["Alice"], addresses={"Alice": address})):
                pass


async def test_a_node_has_no_controller():
    with pytest.raises(RunError, match=r"on node alice: .* needs `controller: HOST:PORT`"):
        async with driving(BACKEND, setup_for(BACKEND, ["Alice"])):
            pass
