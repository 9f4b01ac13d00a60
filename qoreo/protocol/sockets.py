"""The ZeroMQ sockets that carry links: a `Dialer` for one, and a `Listener` for all who dial it.

A dialer names its connections with a random token, which CURVE hides from others. The listener ties the token to the
public key that it first came with, so a link survives reconnection, and nobody else can take it over.
"""

import asyncio
import secrets
from collections.abc import Callable
from contextlib import suppress
from enum import Enum
from functools import partial

import zmq
from zmq.utils import z85
from zmq.utils.monitor import parse_monitor_message

from qoreo.protocol.keys import KeyPair
from qoreo.protocol.link import HEADER, PART_BYTES, RESET, RESET_FRAME, Link, opens_link

MAX_FRAME_BYTES = PART_BYTES + 1024  # ZeroMQ drops a connection that announces a larger one
TOKEN_BYTES = 16

# TCP backs off for many seconds after a break, so a quiet connection is dropped and dialled afresh. Milliseconds.
_PING_INTERVAL, _PING_TIMEOUT, _CONNECT_TIMEOUT, _HANDSHAKE_TIMEOUT = 500, 1500, 1000, 3000
_FRAMES_PER_TURN = 64

# Arithmetic on pyzmq's enumerations costs as much as sending a frame.
_EVENTS, _POLLIN, _NOW, _MORE = int(zmq.EVENTS), int(zmq.POLLIN), int(zmq.DONTWAIT), int(zmq.DONTWAIT | zmq.SNDMORE)

Socket = zmq.Socket[bytes]
Context = zmq.Context[Socket]


def new_context() -> Context:
    context: Context = zmq.Context()
    context.set(zmq.MAX_SOCKETS, 8192)  # an actor may dial a thousand others, with three sockets each
    context.setsockopt(zmq.LINGER, 0)
    return context


class _Reader:
    """Calls `read` for each message that arrives on a socket."""

    def __init__(self, socket: Socket, read: Callable[[], None]) -> None:
        self._socket, self._read = socket, read
        self._loop = asyncio.get_running_loop()
        self._descriptor = socket.fileno()
        self._open, self._due = True, False

    def start(self) -> None:
        self._loop.add_reader(self._descriptor, self._drain)
        self.check()

    def check(self) -> None:
        """Must follow any other use of the socket, which may have swallowed its descriptor's one signal."""
        if self._open and not self._due and self._socket.get(_EVENTS) & _POLLIN:  # type: ignore[operator]
            self._due = True
            self._loop.call_soon(self._drain)

    def close(self, linger: int = 0) -> None:
        if self._open:
            self._open = False
            self._loop.remove_reader(self._descriptor)
            self._socket.close(linger)

    def _drain(self) -> None:
        self._due = True
        try:
            for _ in range(_FRAMES_PER_TURN):
                if not (self._open and self._socket.get(_EVENTS) & _POLLIN):  # type: ignore[operator]
                    self._due = False
                    return
                self._read()
        finally:
            if self._due:  # also after an exception: the descriptor signals nothing more until the socket is empty
                self._loop.call_soon(self._drain)


def _new_socket(context: Context, kind: int, endpoint: str, keys: KeyPair | None) -> Socket:
    socket = context.socket(kind)
    socket.maxmsgsize = MAX_FRAME_BYTES
    socket.sndhwm = 10_000  # frames past it are lost, and the link sends them again
    socket.rcvhwm = 0  # libzmq can abort when pings meet a full queue; the window of shots bounds it instead
    if endpoint.startswith("tcp:"):
        socket.ipv6 = "[" in endpoint
        socket.heartbeat_ivl, socket.heartbeat_timeout = _PING_INTERVAL, _PING_TIMEOUT
        socket.connect_timeout, socket.handshake_ivl = _CONNECT_TIMEOUT, _HANDSHAKE_TIMEOUT
    else:
        socket.reconnect_ivl = 5
    if keys:
        socket.curve_publickey, socket.curve_secretkey = keys.public.encode(), keys.secret.encode()
    return socket


class Contact(Enum):
    """How far a dialer's last attempt got."""

    UNREACHABLE = "unreachable"
    MUTE = "connected, but without a handshake"
    MISMATCHED = "the handshake failed"
    UNLISTED = "our key was refused"
    CONNECTED = "connected"


_CONTACTS: dict[int, Contact] = {
    zmq.EVENT_CONNECT_RETRIED: Contact.UNREACHABLE,
    zmq.EVENT_DISCONNECTED: Contact.UNREACHABLE,
    zmq.EVENT_CONNECTED: Contact.MUTE,
    zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL: Contact.MISMATCHED,
    zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL: Contact.MISMATCHED,
    zmq.EVENT_HANDSHAKE_FAILED_AUTH: Contact.UNLISTED,
    zmq.EVENT_HANDSHAKE_SUCCEEDED: Contact.CONNECTED,
}


class Dialer:
    """Keeps a connection to a listener, for one link.

    Over TCP, `outage` is for how many seconds there has been none. ZeroMQ's own thread answers for a connection, so
    a listener that is busy computing causes no outage. `setbacks` holds what the attempts since then came to.
    """

    def __init__(
        self, context: Context, endpoint: str, link: Link, keys: KeyPair | None = None, server_key: str | None = None
    ) -> None:
        self.link, self.outage = link, 0.0
        self.setbacks: list[Contact] = []
        self._socket = _new_socket(context, zmq.DEALER, endpoint, keys if server_key else None)
        self._socket.routing_id = b"q" + secrets.token_bytes(TOKEN_BYTES - 1)  # a leading zero is ZeroMQ's own
        if server_key:
            self._socket.curve_serverkey = server_key.encode()
        self._watcher: _Reader | None = None
        self.remote = endpoint.startswith("tcp:")
        self.connected = not self.remote
        if self.remote:
            monitor = self._socket.get_monitor_socket(sum(_CONTACTS), f"inproc://{secrets.token_hex(8)}")
            self._watcher = _Reader(monitor, partial(self._note_event, monitor))
            self._watcher.start()
        self._reader = _Reader(self._socket, self._read)
        self._reader.start()
        try:
            self._socket.connect(endpoint)
        except zmq.ZMQError:  # a name that no host can have
            self.setbacks.append(Contact.UNREACHABLE)
        link.attach(self._transmit)

    def tick(self, seconds: float, keepalive: bool) -> None:
        self.link.tick(seconds, keepalive)
        if not self.connected:
            self.outage += seconds

    def close(self, linger: int = 0) -> None:
        """`linger` is for how many milliseconds unsent frames may still leave."""
        self.link.abandon()
        if self._watcher:
            self._socket.disable_monitor()
            self._watcher.close()
        self._reader.close(linger)

    def _transmit(self, frame: bytes) -> None:
        with suppress(zmq.Again):
            self._socket.send(frame, _NOW)
        self._reader.check()

    def _read(self) -> None:
        self.link.take(self._socket.recv(_NOW))

    def _note_event(self, monitor: Socket) -> None:
        contact = _CONTACTS[parse_monitor_message(monitor.recv_multipart())["event"]]
        if contact is Contact.CONNECTED:
            self.connected, self.outage, self.setbacks = True, 0.0, []
            return
        if self.connected:
            # The break began when the other end was last heard, but no earlier than pings would have shown.
            self.connected, self.outage = False, min(self.link.silence, (_PING_INTERVAL + _PING_TIMEOUT) / 1000)
        self.setbacks = [*self.setbacks[-19:], contact]


class Listener:
    """Accepts links. There can be one listener with keys in a context.

    `admits` says whether a public key may connect. `accept` gives the link for a new dialer with that key, or None to
    turn it away. Without `keys`, anyone may connect, and has the empty key.
    """

    def __init__(
        self,
        context: Context,
        endpoint: str,
        keys: KeyPair | None,
        admits: Callable[[str], bool],
        accept: Callable[[str], Link | None],
    ) -> None:
        """Raises `zmq.ZMQError` if it cannot bind."""
        self._admits, self._accept, self._keyed = admits, accept, keys is not None
        self._links: dict[bytes, Link] = {}
        self._socket = _new_socket(context, zmq.ROUTER, endpoint, keys)
        self._socket.router_handover = True
        self._socket.backlog = 1024
        self._gate: _Reader | None = None
        if keys:
            self._socket.curve_server = True
            # Without this, libzmq lets every key in while no socket answers its questions.
            self._socket.zap_domain, self._socket.zap_enforce_domain = b"qoreo", True
        try:
            self._socket.bind(endpoint)
        except zmq.ZMQError:
            self._socket.close()
            raise
        if keys:
            gate = context.socket(zmq.REP)
            gate.bind("inproc://zeromq.zap.01")
            self._gate = _Reader(gate, partial(self._judge, gate))
        self.endpoint = self._socket.get_string(zmq.LAST_ENDPOINT)
        self._reader = _Reader(self._socket, self._read)

    def start(self) -> None:
        """Until now, dialers have been kept waiting."""
        self._reader.start()
        if self._gate:
            self._gate.start()

    def forget_closed(self) -> None:
        self._links = {token: link for token, link in self._links.items() if not link.closed}

    def close(self, linger: int = 0) -> None:
        for link in self._links.values():
            link.abandon()
        self._reader.close(linger)
        if self._gate:
            self._gate.close()

    def _judge(self, gate: Socket) -> None:
        """Answers libzmq's question (RFC 27) about a client that has proved to own a key."""
        version, request, *_, mechanism, credential = gate.recv_multipart()
        key = z85.encode(credential) if mechanism == b"CURVE" else b""
        status = b"200" if key and self._admits(key.decode()) else b"400"
        gate.send_multipart([version, request, status, b"", key, b""])

    def _transmit(self, token: bytes, frame: bytes) -> None:
        self._socket.send(token, _MORE)
        self._socket.send(frame, _NOW)
        self._reader.check()

    def _read(self) -> None:
        token = self._socket.recv(_NOW)
        frame = self._socket.recv(_NOW, copy=False)
        if frame.more:  # no message of ours has several parts
            self._socket.recv_multipart(_NOW)
        elif (link := self._links.get(token)) and not link.closed:
            link.take(frame.bytes)
        else:
            self._meet(token, frame)

    def _meet(self, token: bytes, frame: zmq.Frame) -> None:
        data = frame.bytes
        if len(token) != TOKEN_BYTES or len(data) < HEADER.size or data[0] == RESET:
            return
        fresh = token not in self._links and opens_link(data)
        link = self._accept(str(frame.get("User-Id")) if self._keyed else "") if fresh else None
        if link is None:
            self._transmit(token, RESET_FRAME)
            return
        self._links[token] = link
        link.attach(partial(self._transmit, token))
        link.take(data)
