"""Finds out why a port hangs up during the handshake.

A listener does that, without a word, to a dialer that has the wrong key for it. So do a tunnel with nothing behind it
and a listener that is dying, and ZeroMQ reports all three alike. A witness tells them apart with a bare connection of
its own, on which it draws out the listener's greeting (RFC 23). If that begins before the hang-ups and ends after them,
one listener was alive throughout, and has hung up on purpose.

If only one end has keys, ZeroMQ may hang up before the other end has learnt that. So a witness exchanges the
greetings in full, and both ends know.
"""

from collections.abc import Callable
from contextlib import suppress

import zmq

from qoreo.wire.sockets import NOW, Context, Reader

_OPENING = b"\xff" + bytes(8) + b"\x7f\x03"  # a signature and a major version; the listener then sends all its greeting
_SIGNATURE_BYTES, _GREETING_BYTES, _MECHANISM = 10, 64, slice(12, 32)
_CURVE, _NULL = b"CURVE", b"NULL"
_HANG_UPS = 4  # in a row, so that a bad link is not taken for a bad key
_WITNESSED = 2  # the first may have been dialled before the witness was greeted
_FAREWELL_MILLISECONDS = 100


class Witness:
    """It closes when it calls `wrong_key`, or `mismatched` if only one end has keys. `keyed` says whether ours has."""

    def __init__(
        self,
        context: Context,
        endpoint: str,
        keyed: bool,
        wrong_key: Callable[[], None],
        mismatched: Callable[[], None],
    ) -> None:
        self._mechanism, self._wrong_key, self._mismatched = _CURVE if keyed else _NULL, wrong_key, mismatched
        self._connection = self._greeting = b""
        self._hang_ups = self._witnessed = 0
        self._asked = self._suspects_mismatch = False
        self._socket = context.socket(zmq.STREAM)
        self._socket.ipv6 = "[" in endpoint
        self._reader = Reader(self._socket, self._read)
        self._socket.connect(endpoint)
        self._reader.start()

    def note_hang_up(self) -> None:
        self._hang_ups += 1
        self._witnessed += len(self._greeting) == _SIGNATURE_BYTES
        self._ask()

    def note_mismatch(self) -> None:
        self._suspects_mismatch = True
        self._ask()

    def close(self) -> None:
        self._reader.close()

    @property
    def _deliberate(self) -> bool:
        return self._hang_ups >= _HANG_UPS and self._witnessed >= _WITNESSED

    def _ask(self) -> None:
        if (self._deliberate or self._suspects_mismatch) and self._greeting[:1] == _OPENING[:1] and not self._asked:
            self._asked = True
            self._send(_OPENING)

    def _send(self, data: bytes) -> None:
        if not self._socket.closed:
            with suppress(zmq.ZMQError):  # its connection has just closed
                self._socket.send_multipart([self._connection, data], NOW)
            self._reader.check()

    def _read(self) -> None:
        self._connection, data = self._socket.recv_multipart(NOW)
        if not data:  # a connection has opened or closed
            self._greeting, self._witnessed, self._asked = b"", 0, False
        self._greeting = (self._greeting + data)[:_GREETING_BYTES]
        theirs = self._greeting[_MECHANISM].rstrip(b"\0")
        if not self._asked or theirs not in (_CURVE, _NULL):
            self._ask()
        elif theirs != self._mechanism:
            self._send((b"\x01" + self._mechanism).ljust(_GREETING_BYTES - len(_OPENING), b"\0"))
            self._reader.close(_FAREWELL_MILLISECONDS)
            self._mismatched()
        elif theirs == _CURVE and self._deliberate:
            self.close()
            self._wrong_key()
