"""ZeroMQ sockets as streams need them: their options, and reading them on an event loop."""

import asyncio
import secrets
from collections.abc import Callable

import zmq
from zmq.utils.monitor import parse_monitor_message

from qoreo.wire.keys import KeyPair
from qoreo.wire.stream import PART_BYTES

MAX_FRAME_BYTES = PART_BYTES + 1024  # ZeroMQ drops a connection that announces a larger one
TOKEN_BYTES = 16  # of a dialer's name for its connections

# TCP backs off for many seconds after a break, so a quiet connection is dropped and dialled afresh.
PING_INTERVAL, PING_TIMEOUT, CONNECT_TIMEOUT, HANDSHAKE_TIMEOUT = 0.5, 1.5, 1.0, 3.0
_FRAMES_PER_TURN = 64

# Arithmetic on pyzmq's enumerations costs as much as sending a frame.
_EVENTS, _POLLIN, NOW, MORE = int(zmq.EVENTS), int(zmq.POLLIN), int(zmq.DONTWAIT), int(zmq.DONTWAIT | zmq.SNDMORE)

Socket = zmq.Socket[bytes]
Context = zmq.Context[Socket]


def new_context() -> Context:
    context: Context = zmq.Context()
    context.set(zmq.MAX_SOCKETS, 8192)  # an actor may dial a thousand others, with three sockets each
    context.setsockopt(zmq.LINGER, 0)
    return context


class Reader:
    """Calls `read` for each message that arrives on a socket. If there is none, `read` must raise `zmq.Again`."""

    def __init__(self, socket: Socket, read: Callable[[], None]) -> None:
        self._socket, self._read = socket, read
        self._loop = asyncio.get_running_loop()
        self._descriptor = socket.fileno()
        self._open, self._due = True, False

    def start(self) -> None:
        self._loop.add_reader(self._descriptor, self._read_first)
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

    def _read_first(self) -> None:
        """Looks for more only once the answer has left: looking takes system calls, and one look then serves both."""
        if self._due or not self._open:
            return
        self._due = True
        try:
            self._read()
        except zmq.Again:
            pass  # the signal was for something else
        finally:
            self._loop.call_soon(self._drain)

    def _drain(self) -> None:
        try:
            for _ in range(_FRAMES_PER_TURN):
                if not (self._open and self._socket.get(_EVENTS) & _POLLIN):  # type: ignore[operator]
                    self._due = False
                    return
                self._read()
        finally:
            if self._due:  # also after an exception: the descriptor signals nothing more until the socket is empty
                self._loop.call_soon(self._drain)


class Monitor:
    """Calls `note` with each of these events on a socket, and the event's value. Close it before the socket."""

    def __init__(self, socket: Socket, events: int, note: Callable[[int, int], None]) -> None:
        self._watched, self._note, endpoint = socket, note, f"inproc://{secrets.token_hex(8)}"
        socket.monitor(endpoint, events)
        self._socket = socket.context.socket(zmq.PAIR)
        self._socket.rcvhwm = 0  # a full queue would block ZeroMQ's thread, and with it every connection
        self._socket.connect(endpoint)
        self._reader = Reader(self._socket, self._read)
        self._reader.start()

    def close(self) -> None:
        self._watched.disable_monitor()
        self._reader.close()

    def _read(self) -> None:
        message = parse_monitor_message(self._socket.recv_multipart(NOW))
        self._note(message["event"], message["value"])


def new_socket(context: Context, kind: int, endpoint: str, keys: KeyPair | None) -> Socket:
    socket = context.socket(kind)
    socket.maxmsgsize = MAX_FRAME_BYTES
    socket.sndhwm = 10_000  # frames past it are lost, and the stream sends them again
    socket.rcvhwm = 0  # libzmq can abort when pings meet a full queue; the window of shots bounds it instead
    if endpoint.startswith("tcp:"):
        socket.ipv6 = "[" in endpoint
        socket.heartbeat_ivl, socket.heartbeat_timeout = int(1000 * PING_INTERVAL), int(1000 * PING_TIMEOUT)
        socket.connect_timeout, socket.handshake_ivl = int(1000 * CONNECT_TIMEOUT), int(1000 * HANDSHAKE_TIMEOUT)
    else:
        socket.reconnect_ivl = 5
    if keys:
        socket.curve_publickey, socket.curve_secretkey = keys.public.encode(), keys.secret.encode()
    return socket
