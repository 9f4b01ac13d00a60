"""What an exported Qoreo application needs besides netqasm: qubits, messages, a clock and suspended code.

A bit is the int 0 or 1, and a list is a tuple. Messages are lines of JSON. Code travels as the name of a function in
`qoreo_program`, with the values that it closes over. Those may be code again, so a message lists each piece once, after
its value, and refers to it by number.
"""

import json
import math
import os
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy
from netqasm.runtime.settings import Simulator, get_is_using_hardware, get_simulator
from netqasm.sdk.epr_socket import EPRSocket
from netqasm.sdk.qubit import Qubit

# SimulaQron forks its nodes after it has imported the apps. With QuTiP, they would all draw the same random numbers.
os.register_at_fork(after_in_child=numpy.random.seed)
sys.setrecursionlimit(1_000_000)

_CONNECT_SECONDS = 120
# The gates that make Φ+ of each Bell state, by its number. SquidASM passes on qlink_interface's, not netqasm's.
_CORRECTIONS, _SQUIDASM_CORRECTIONS = ("", "X", "XZ", "Z"), ("", "Z", "X", "XZ")


class Code:
    """`!e`: a computation that has not run yet."""

    def __init__(self, function: Callable[..., Any], *captured: Any) -> None:
        self.function, self.captured = function, captured


@dataclass(frozen=True)
class Reusable:
    """What `let !x` binds: code that runs at each use of `x`."""

    code: Code


def reusable(value: Any) -> Any:
    return Reusable(value) if isinstance(value, Code) else value


class ProgramFailed(ArithmeticError):
    """An operation of the program has no result."""


def at_line(place: str, function: Callable[..., Any], *arguments: Any) -> Any:
    """A call whose failure names its place in the Qoreo program."""
    try:
        return function(*arguments)
    except ProgramFailed:
        raise
    except ArithmeticError as error:
        raise ProgramFailed(f"at {place}: {error}") from None


def spread(function: Callable[..., Any]) -> Callable[[Any], Any]:
    """A function of several arguments as a value, which takes them as one tuple."""
    return lambda arguments: function(*arguments)


def widen(value: Any, shape: Any) -> Any:
    """Makes floats of ints wherever `shape` has `float`."""
    if isinstance(shape, list):
        return tuple(widen(item, shape[0]) for item in value)
    return tuple(map(widen, value, shape)) if isinstance(shape, tuple) else shape(value)


def as_tuples(value: Any) -> Any:
    return tuple(map(as_tuples, value)) if isinstance(value, list) else value


def as_lists(value: Any) -> Any:
    return [as_lists(item) for item in value] if isinstance(value, tuple) else value


class Channel:
    """Whole messages over a netqasm socket, which may split and join them."""

    def __init__(self, socket: Any) -> None:
        self._socket, self._received = socket, ""

    def send(self, message: Any) -> None:
        self._socket.send(json.dumps(message) + "\n")

    def receive(self) -> Any:
        while "\n" not in self._received:
            if not (text := self._socket.recv()):
                raise ConnectionError("the other actor has stopped")
            self._received += text
        line, _, self._received = self._received.partition("\n")
        return json.loads(line)


class Node:
    """One actor's qubits and channels. Each gate of the program is a method."""

    def __init__(
        self, name: str, connection: Any, pairs: Mapping[str, Any], channels: Mapping[str, Channel], program: Any
    ) -> None:
        self._name, self._connection, self._pairs, self._channels = name, connection, pairs, channels
        self._program, self._began = program, time.monotonic_ns()
        on_simulaqron = get_simulator() is Simulator.SIMULAQRON
        # netqasm names NetSquid whenever no simulator is set, also on hardware.
        on_squidasm = get_simulator() is Simulator.NETSQUID and not get_is_using_hardware()
        self._corrections = _SQUIDASM_CORRECTIONS if on_squidasm else _CORRECTIONS
        self._terms = 1 if on_squidasm and name in program.NOISY_ROLES else 4
        for gate, instructions in (program.SIMULAQRON_GATES if on_simulaqron else program.GATES).items():
            setattr(self, gate, partial(self._gate, instructions))

    def new(self, bit: int) -> Any:
        qubit = Qubit(self._connection)
        if bit:
            qubit.X()
        return qubit

    def Measure(self, qubit: Any) -> int:
        outcome = qubit.measure()
        self._connection.flush()
        return int(outcome)

    def now(self) -> float:
        """Real nanoseconds since the node joined the network, once all operations so far are done."""
        self._connection.flush()
        return float(time.monotonic_ns() - self._began)

    def wait(self, nanoseconds: float) -> float:
        if not 0 <= nanoseconds < math.inf:
            raise ArithmeticError(f"the time to `wait` is {nanoseconds:g}, and must be finite and not negative")
        end = self.now() + nanoseconds
        while (now := self.now()) < end:
            time.sleep(min((end - now) / 1e9, 3600))
        return now

    def _gate(self, instructions: Sequence[tuple[str, tuple[int, ...], float, float]], *operands: Any) -> Any:
        qubits = tuple(operand for operand in operands if isinstance(operand, Qubit))
        for method, indices, fixed, share in instructions:
            first, *others = (qubits[index] for index in indices)
            if method.startswith("rot_"):
                for numerator, exponent in _terms(share * operands[0] if share else fixed, self._terms):
                    getattr(first, method)(n=numerator, d=exponent)
            else:
                getattr(first, method)(*others)
        return qubits if len(qubits) > 1 else qubits[0]

    def entangle(self, peer: str) -> Any:
        # A simulator fails if one end runs far ahead of the other, so they meet first.
        self._connection.flush()
        self._channels[peer].send("ready")
        self._channels[peer].receive()
        if self._name < peer:
            (half,) = self._pairs[peer].create_keep()
            self._connection.flush()
            return half
        # The SDK's own correction goes to qubit 0, whichever qubit holds the pair.
        (half,), (result,) = self._pairs[peer].recv_keep_with_info(expect_phi_plus=False)
        self._connection.flush()
        for gate in self._corrections[result.bell_state.value]:
            getattr(half, gate)()
        return half

    def use(self, value: Any) -> Any:
        """One use of a variable that `let !x` may have bound."""
        return value.code.function(self, *value.code.captured) if isinstance(value, Reusable) else value

    def send(self, peer: str, value: Any) -> None:
        self._channels[peer].send(_encode(value))

    def receive(self, peer: str) -> Any:
        value, *entries = self._channels[peer].receive()
        pieces = [Code(self._program.CODE[name]) for name, _ in entries]
        for code, (_, captured) in zip(pieces, entries, strict=True):
            code.captured = _decode(captured, pieces)
        return _decode(value, pieces)

    def tell(self, choice: int, *peers: str) -> int:
        for peer in peers:
            self.send(peer, choice)
        return choice


def _encode(value: Any) -> list[Any]:
    numbers: dict[Code, int] = {}
    pieces: list[Code] = []

    def plain(part: Any) -> Any:
        if isinstance(part, tuple):
            return [plain(item) for item in part]
        if isinstance(part, Code):
            if part not in numbers:
                numbers[part] = len(pieces)
                pieces.append(part)
            return {"code": numbers[part]}
        return {"reusable": plain(part.code)} if isinstance(part, Reusable) else part

    # `pieces` grows while it is read.
    return [plain(value), *([code.function.__name__, plain(code.captured)] for code in pieces)]


def _decode(message: Any, pieces: Sequence[Code]) -> Any:
    match message:
        case list():
            return tuple([_decode(item, pieces) for item in message])
        case {"code": number}:
            return pieces[number]
        case {"reusable": code}:
            return Reusable(_decode(code, pieces))
    return message


def _terms(angle: float, count: int) -> list[tuple[int, int]]:
    """An angle as a sum of n·π/2^d; four terms give it to 1e-9. The SDK's own is off by 3e-4, and drops a NaN."""
    if not math.isfinite(angle):
        raise ValueError(f"the angle of a rotation is {angle}")
    exponents = (7, 15, 23, 31)[:count]
    steps = round(math.atan2(math.sin(angle), math.cos(angle)) / math.pi * 2 ** exponents[-1]) % 256**count
    return [(n, d) for n, d in zip(steps.to_bytes(count, "big"), exponents, strict=True) if n] or [(0, 7)]


@contextmanager
def connect(
    name: str, program: Any, app_config: Any, qubits: int, messages: Sequence[str] = (), pairs: Sequence[str] = ()
) -> Iterator[Node]:
    """Joins the network as `name`, to exchange messages with some actors and pairs with others."""
    from netqasm.sdk.external import NetQASMConnection  # which one it is depends on the simulator

    channels = _open_channels(name, {*messages, *pairs})
    number = program.ROLES.index
    sockets = {peer: EPRSocket(peer, number(peer), number(name)) for peer in sorted(pairs)}
    log_config = app_config.log_config if app_config else None
    options = {"log_config": log_config, "epr_sockets": list(sockets.values()), "max_qubits": qubits}
    with NetQASMConnection(name, **options) as connection:
        yield Node(name, connection, sockets, channels, program)
        connection.flush()
        for channel in channels.values():  # nobody leaves while a peer may still need its node
            channel.send("done")
        for channel in channels.values():
            channel.receive()


def _open_channels(name: str, peers: set[str]) -> dict[str, Channel]:
    """On SimulaQron, the lesser name listens on one port for all its peers, and accepts whichever calls first."""
    from netqasm.sdk.external import Socket

    channels = {}
    deadline = time.monotonic() + _CONNECT_SECONDS
    for peer in sorted(peers):
        while True:
            try:
                channel = Channel(Socket(name, peer))
                channel.send(name)
                channels[channel.receive()] = channel
                break
            except OSError:
                if time.monotonic() > deadline:
                    raise
    return channels
