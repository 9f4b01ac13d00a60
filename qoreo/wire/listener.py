"""The end of many streams that waits for their `Dialer`s, and knows each by its key.

A dialer names its connections with a random token, so that its stream survives reconnection. The stream belongs to the
public key that the token first came with. CURVE hides the token, so nobody else can take the stream over.
"""

from collections.abc import Callable
from functools import partial
from typing import Literal, TypeAlias

import zmq
from zmq.utils import z85

from qoreo.wire.keys import KeyPair
from qoreo.wire.sockets import MORE, NOW, TOKEN_BYTES, Context, Monitor, Reader, Socket, new_socket
from qoreo.wire.stream import HEADER, RESET, RESET_FRAME, Stream, opens_stream

# The dialer's own key is not listed; or its key for the listener is wrong, is missing, or is for one that has none.
Refusal: TypeAlias = Literal["unlisted_key", "wrong_key", "missing_key", "unexpected_key"]


class Listener:
    """Accepts streams. There can be one listener with keys in a context.

    `admits` says whether a public key may connect. `accept` gives the stream for a new dialer with that key, or None to
    turn it away. Without `keys`, anyone may connect, and has the empty key. `refused` hears of each handshake
    that fails over a key, with the dialer's key if it got as far as showing one.
    """

    def __init__(
        self,
        context: Context,
        endpoint: str,
        keys: KeyPair | None,
        admits: Callable[[str], bool],
        accept: Callable[[str], Stream | None],
        refused: Callable[[Refusal, str | None], None] | None = None,
    ) -> None:
        """Raises `zmq.ZMQError` if it cannot bind."""
        self._admits, self._accept, self._keyed = admits, accept, keys is not None
        self._refused = refused or (lambda refusal, key: None)
        self._streams: dict[bytes, Stream] = {}
        self._socket = new_socket(context, zmq.ROUTER, endpoint, keys)
        self._socket.router_handover = True
        self._socket.backlog = 1024
        self._gate: Reader | None = None
        if keys:
            self._socket.curve_server = True
            # Without this, libzmq lets every key in while no socket answers its questions.
            self._socket.zap_domain, self._socket.zap_enforce_domain = b"qoreo", True
        watched = refused and endpoint.startswith("tcp:")
        self._monitor = Monitor(self._socket, zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL, self._note) if watched else None
        try:
            self._socket.bind(endpoint)
        except zmq.ZMQError:
            if self._monitor:
                self._monitor.close()
            self._socket.close()
            raise
        if keys:
            gate = context.socket(zmq.REP)
            gate.bind("inproc://zeromq.zap.01")
            self._gate = Reader(gate, partial(self._judge, gate))
        self.endpoint = self._socket.get_string(zmq.LAST_ENDPOINT)
        self._reader = Reader(self._socket, self._read)

    def start(self) -> None:
        """Until now, dialers have been kept waiting."""
        self._reader.start()
        if self._gate:
            self._gate.start()

    def forget_closed(self) -> None:
        self._streams = {token: stream for token, stream in self._streams.items() if not stream.closed}

    def close(self, linger: int = 0) -> None:
        for stream in self._streams.values():
            stream.abandon()
        if self._monitor:
            self._monitor.close()
        self._reader.close(linger)
        if self._gate:
            self._gate.close()

    def _judge(self, gate: Socket) -> None:
        """Answers libzmq's question (RFC 27) about a client that has proved to own a key."""
        version, request, *_, mechanism, credential = gate.recv_multipart(NOW)
        key = z85.encode(credential) if mechanism == b"CURVE" else b""
        status = b"200" if key and self._admits(key.decode()) else b"400"
        gate.send_multipart([version, request, status, b"", key, b""])
        if key and status != b"200":
            self._refused("unlisted_key", key.decode())

    def _note(self, _: int, error: int) -> None:
        if error == zmq.PROTOCOL_ERROR_ZMTP_CRYPTOGRAPHIC:
            self._refused("wrong_key", None)
        elif error == zmq.PROTOCOL_ERROR_ZMTP_MECHANISM_MISMATCH:
            self._refused("missing_key" if self._keyed else "unexpected_key", None)

    def _transmit(self, token: bytes, frame: bytes) -> None:
        self._socket.send(token, MORE)
        self._socket.send(frame, NOW)
        self._reader.check()

    def _read(self) -> None:
        token = self._socket.recv(NOW)
        frame = self._socket.recv(NOW, copy=False)
        if frame.more:  # no message of ours has several parts
            self._socket.recv_multipart(NOW)
        elif (stream := self._streams.get(token)) and not stream.closed:
            stream.take(frame.bytes)
        else:
            self._meet(token, frame)

    def _meet(self, token: bytes, frame: zmq.Frame) -> None:
        data = frame.bytes
        if len(token) != TOKEN_BYTES or len(data) < HEADER.size or data[0] == RESET:
            return
        fresh = token not in self._streams and opens_stream(data)
        stream = self._accept(str(frame.get("User-Id")) if self._keyed else "") if fresh else None
        if stream is None:
            self._transmit(token, RESET_FRAME)
            return
        self._streams[token] = stream
        stream.attach(partial(self._transmit, token))
        stream.take(data)
