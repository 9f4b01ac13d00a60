"""The end of a stream that connects, and reconnects, to a `Listener`."""

import secrets
import time
from contextlib import suppress
from enum import IntEnum
from functools import partial

import zmq
from zmq.utils.monitor import parse_monitor_message

from qoreo.wire.keys import KeyPair
from qoreo.wire.sockets import (
    HANDSHAKE_TIMEOUT,
    NOW,
    PING_INTERVAL,
    PING_TIMEOUT,
    TOKEN_BYTES,
    Context,
    Reader,
    Socket,
    new_socket,
)
from qoreo.wire.stream import Stream


class Setback(IntEnum):
    """Why an attempt to connect failed. The further it got, the greater."""

    UNREACHABLE = 0
    MUTE = 1  # the port is open, but no handshake comes
    DROPPED = 2  # the other end hung up during the handshake, as it does if we have the wrong key for it
    MISMATCHED = 3  # only one end has keys; final
    UNLISTED = 4  # our key was refused; final


_SETBACKS: dict[int, Setback] = {
    zmq.EVENT_CONNECTED: Setback.MUTE,
    zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL: Setback.DROPPED,
    zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL: Setback.MISMATCHED,
    zmq.EVENT_HANDSHAKE_FAILED_AUTH: Setback.UNLISTED,
}
_WATCHED = sum(_SETBACKS) | zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED


class Dialer:
    """Keeps a connection to a listener, for one stream.

    Over TCP, `outage` is for how many seconds there has been none. ZeroMQ's own thread answers for a connection, so
    a listener that is busy computing causes no outage. `setback` is the greatest that any attempt has met.
    """

    def __init__(
        self,
        context: Context,
        endpoint: str,
        stream: Stream,
        keys: KeyPair | None = None,
        server_key: str | None = None,
    ) -> None:
        self.stream, self.outage = stream, 0.0
        self.setback, self._dialled = Setback.UNREACHABLE, 0.0
        self._socket = new_socket(context, zmq.DEALER, endpoint, keys if server_key else None)
        self._socket.routing_id = b"q" + secrets.token_bytes(TOKEN_BYTES - 1)  # a leading zero is ZeroMQ's own
        if server_key:
            self._socket.curve_serverkey = server_key.encode()
        self._watcher: Reader | None = None
        self.remote = endpoint.startswith("tcp:")
        self._connected = not self.remote
        if self.remote:
            monitor = self._socket.get_monitor_socket(_WATCHED, f"inproc://{secrets.token_hex(8)}")
            self._watcher = Reader(monitor, partial(self._note_event, monitor))
            self._watcher.start()
        self._reader = Reader(self._socket, self._read)
        self._reader.start()
        with suppress(zmq.ZMQError):  # a name that no host can have is as unreachable as any other
            self._socket.connect(endpoint)
        stream.attach(self._transmit)

    def tick(self, seconds: float, keepalive: bool) -> None:
        self.stream.tick(seconds, keepalive)
        if not self._connected:
            self.outage += seconds

    def close(self, linger: int = 0) -> None:
        """`linger` is for how many milliseconds unsent frames may still leave."""
        self.stream.abandon()
        if self._watcher:
            self._socket.disable_monitor()
            self._watcher.close()
        self._reader.close(linger)

    def _transmit(self, frame: bytes) -> None:
        with suppress(zmq.Again):
            self._socket.send(frame, NOW)
        self._reader.check()

    def _read(self) -> None:
        self.stream.take(self._socket.recv(NOW))

    def _note_event(self, monitor: Socket) -> None:
        event = parse_monitor_message(monitor.recv_multipart(NOW))["event"]
        if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
            self._connected, self.outage = True, 0.0
        elif event == zmq.EVENT_DISCONNECTED:
            if self._connected:
                # The break began when the other end was last heard, but no earlier than pings would have shown.
                self._connected, self.outage = False, min(self.stream.silence, PING_INTERVAL + PING_TIMEOUT)
        elif event == zmq.EVENT_CONNECTED:
            self._dialled, self.setback = time.monotonic(), max(self.setback, Setback.MUTE)
        elif _SETBACKS[event] > Setback.DROPPED or time.monotonic() - self._dialled < HANDSHAKE_TIMEOUT / 2:
            self.setback = max(self.setback, _SETBACKS[event])  # ZeroMQ reports its own timeout as a hang-up
