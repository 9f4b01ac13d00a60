"""The host's end of NetQASM's protocol over TCP."""

import asyncio
import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from netqasm.backend.messages import MessageHeader, MsgDoneMessage, StopAppMessage

from node_agent.backends.relay import CLEAN_UP_SECONDS, INIT_NEW_APP, ControllerError, ControllerOutage
from node_agent.backends.tcp.replies import read_reply


class _Stream(asyncio.StreamReaderProtocol):
    """Tells of a closed connection even while nobody reads."""

    def __init__(self) -> None:
        self.reader = asyncio.StreamReader()
        self.closed = asyncio.Event()
        super().__init__(self.reader)

    def eof_received(self) -> bool:
        super().eof_received()
        return False

    def connection_lost(self, exc: Exception | None) -> None:
        super().connection_lost(None)  # a reset must not hide an error reply that came before it
        self.closed.set()


class Connection:
    """One message is in flight at a time: SimulaQron reads only the first of two that arrive together."""

    def __init__(self, name: str, transport: asyncio.Transport, stream: _Stream) -> None:
        self._name, self._transport, self._stream = name, transport, stream
        self._next_id = 0
        self._application_runs = False
        self._in_step = True  # every message so far was executed
        self._reading: asyncio.Task[bytes] | None = None  # the last reply, which is read even if nobody waits any more
        self._turn = asyncio.Lock()

    async def exchange(self, message: bytes) -> bytes:
        async with self._turn:
            self._in_step = False
            self._application_runs |= message[0] == INIT_NEW_APP
            self._reading = asyncio.create_task(read_reply(self._stream.reader, self._send(message)))
            try:
                returned = await asyncio.shield(self._reading)
            except asyncio.IncompleteReadError:
                raise ControllerOutage(f"{self._name} closed the connection") from None
            except ControllerError as error:
                raise type(error)(f"{self._name} {error}") from None
            self._in_step = True
            return returned

    async def watch(self) -> None:
        """Raises if the controller goes away between messages. During one, `exchange` has more to tell."""
        await self._stream.closed.wait()
        async with self._turn:
            if self._in_step:
                raise ControllerOutage(f"{self._name} closed the connection")

    async def stop_application(self) -> None:
        """Frees the node's qubits for the next run. No SIGNAL follows, since that would stop the controller itself."""
        if not self._application_runs or self._transport.is_closing():
            return
        assert self._reading
        stop = bytes(StopAppMessage(app_id=0))
        with suppress(TimeoutError, ControllerError, asyncio.IncompleteReadError, asyncio.LimitOverrunError):
            async with asyncio.timeout(CLEAN_UP_SECONDS):
                try:
                    await self._reading  # SimulaQron would stop the application under a running subroutine
                except ControllerError:
                    # What comes next cannot be parsed, but SimulaQron forgets the qubits if the connection ends first.
                    await self._stream.reader.readuntil(bytes(MsgDoneMessage(self._send(stop))))
                else:
                    await read_reply(self._stream.reader, self._send(stop))

    async def close(self) -> None:
        self._transport.abort()
        await self._stream.closed.wait()
        if self._reading:
            await asyncio.gather(self._reading, return_exceptions=True)

    def _send(self, message: bytes) -> int:
        message_id, self._next_id = self._next_id, (self._next_id + 1) % 2**32
        if not self._transport.is_closing():
            self._transport.write(bytes(MessageHeader(message_id, MessageHeader.len() + len(message))) + message)
        return message_id


@asynccontextmanager
async def connect(name: str, host: str, port: int, seconds: float) -> AsyncIterator[Connection]:
    """`name` is what errors call the controller."""
    try:
        async with asyncio.timeout(seconds):
            transport, stream = await asyncio.get_running_loop().create_connection(_Stream, host, port)
    except TimeoutError:
        raise ControllerOutage(f"{name} did not accept a connection within {seconds:.1f} s") from None
    except (OSError, UnicodeError) as error:
        reason = os.strerror(error.errno) if isinstance(error, ConnectionError) and error.errno else error
        kind = ControllerOutage if isinstance(error, OSError) else ControllerError
        raise kind(f"cannot reach {name}: {reason}") from None
    connection = Connection(name, transport, stream)
    try:
        yield connection
    finally:
        await connection.close()
