"""The end of a stream that connects, and reconnects, to a `Listener`."""

import secrets
import time
from contextlib import suppress
from enum import IntEnum
from functools import partial

import zmq

from qoreo.wire.keys import KeyPair
from qoreo.wire.sockets import (
    HANDSHAKE_TIMEOUT,
    NOW,
    PING_INTERVAL,
    PING_TIMEOUT,
    TOKEN_BYTES,
    Context,
    Monitor,
    Reader,
    new_socket,
)
from qoreo.wire.stream import Stream
from qoreo.wire.witness import Witness


class Setback(IntEnum):
    """Why an attempt to connect failed. The further it got, the greater."""

    UNREACHABLE = 0
    MUTE = 1  # the port is open, but no handshake comes
    DROPPED = 2  # the other end hung up during the handshake, as a tunnel does with nothing behind it
    MISMATCHED = 3  # only one end has keys; final, like those below
    WRONG_KEY = 4  # we have the wrong key for the other end
    UNLISTED = 5  # our key was refused


_WATCHED = (
    zmq.EVENT_CONNECTED
    | zmq.EVENT_DISCONNECTED
    | zmq.EVENT_HANDSHAKE_SUCCEEDED
    | zmq.EVENT_HANDSHAKE_FAILED_AUTH
    | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
    | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
)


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
        self._endpoint, self._keyed = endpoint, bool(server_key)
        self._witness: Witness | None = None
        self.remote = endpoint.startswith("tcp:")
        self._connected = not self.remote
        self._monitor = Monitor(self._socket, _WATCHED, self._note_event) if self.remote else None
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
        self._dismiss_witness()
        if self._monitor:
            self._monitor.close()
        self._reader.close(linger)

    def _transmit(self, frame: bytes) -> None:
        with suppress(zmq.Again):
            self._socket.send(frame, NOW)
        self._reader.check()

    def _read(self) -> None:
        self.stream.take(self._socket.recv(NOW))

    def _note_event(self, event: int, value: int) -> None:
        if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
            self._connected, self.outage = True, 0.0
            self._dismiss_witness()
        elif event == zmq.EVENT_DISCONNECTED:
            if self._connected:
                # The break began when the other end was last heard, but no earlier than pings would have shown.
                self._connected, self.outage = False, min(self.stream.silence, PING_INTERVAL + PING_TIMEOUT)
        elif event == zmq.EVENT_CONNECTED:
            self._dialled = time.monotonic()
            self._meet(Setback.MUTE)
        elif event == zmq.EVENT_HANDSHAKE_FAILED_AUTH:
            self._meet(Setback.UNLISTED)
        elif self.stream.heard:
            return  # the keys were right
        elif value == zmq.PROTOCOL_ERROR_ZMTP_MECHANISM_MISMATCH:
            self._call_witness().note_mismatch()
        elif time.monotonic() - self._dialled < HANDSHAKE_TIMEOUT / 2:  # ZeroMQ reports its own timeout as a hang-up
            self._meet(Setback.DROPPED)
            self._call_witness().note_hang_up()

    def _meet(self, setback: Setback) -> None:
        self.setback = max(self.setback, setback)

    def _call_witness(self) -> Witness:
        verdicts = partial(self._meet, Setback.WRONG_KEY), partial(self._meet, Setback.MISMATCHED)
        self._witness = self._witness or Witness(self._socket.context, self._endpoint, self._keyed, *verdicts)
        return self._witness

    def _dismiss_witness(self) -> None:
        if self._witness:
            self._witness.close()
            self._witness = None
