"""Messages between a process and one that it has had forked, over a socket pair."""

import asyncio
import socket
import struct
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from qoreo.wire.stream import Codec

LENGTH = struct.Struct("!I")


class Pipe:
    """One end. `closed` is called once the other end has gone."""

    def __init__(
        self, end: socket.socket, codec: Codec, receive: Callable[[Any], object], closed: Callable[[], object]
    ) -> None:
        self._socket, self._codec, self._receive, self._closed = end, codec, receive, closed
        self._incoming, self._outgoing = bytearray(), bytearray()
        self._loop = asyncio.get_running_loop()
        self._descriptor = end.fileno()
        self._open = True
        end.setblocking(False)
        self._loop.add_reader(self._descriptor, self._read)

    def send(self, message: object) -> None:
        if not self._open:
            return
        body = self._codec.encode([message])
        blocked = bool(self._outgoing)
        self._outgoing += LENGTH.pack(len(body)) + body
        if not blocked:
            self._write()
            if self._outgoing:
                self._loop.add_writer(self._descriptor, self._write_rest)

    def drain(self) -> None:
        """Handles all that has arrived, now."""
        while self._open and self._read():
            pass

    def flush(self) -> None:
        """Blocks until all is sent, for a process that is about to end."""
        if self._open:
            self._socket.setblocking(True)
            with suppress(OSError):
                self._socket.sendall(self._outgoing)
            self._outgoing.clear()
            self._socket.setblocking(False)

    def close(self) -> None:
        if self._open:
            self._open = False
            self._loop.remove_reader(self._descriptor)
            self._loop.remove_writer(self._descriptor)
            self._socket.close()

    def _write(self) -> None:
        try:
            del self._outgoing[: self._socket.send(self._outgoing)]
        except BlockingIOError:
            pass
        except OSError:  # reading will find that the other end has gone
            self._outgoing.clear()

    def _write_rest(self) -> None:
        self._write()
        if not self._outgoing:
            self._loop.remove_writer(self._descriptor)

    def _read(self) -> bool:
        try:
            data = self._socket.recv(2**16)
        except BlockingIOError:
            return False
        except OSError:
            data = b""
        self._incoming += data
        while self._open and len(self._incoming) >= LENGTH.size:
            end = LENGTH.size + LENGTH.unpack_from(self._incoming)[0]
            if len(self._incoming) < end:
                break
            (message,) = self._codec.decode(bytes(self._incoming[LENGTH.size : end]))
            del self._incoming[:end]
            self._receive(message)
        if not data:
            self.close()
            self._closed()
        return bool(data)
