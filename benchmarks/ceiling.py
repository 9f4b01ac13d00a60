"""The most that Qoreo's architecture allows: teleportation by three processes, with no language and no NetQASM.

`python -m benchmarks.ceiling COUNT WIDTH` prints teleportations per second, with WIDTH of them in each message.
Alice asks the simulator for her two bits and sends them to Bob. He has it correct and measure his qubit, and answers.
"""

import multiprocessing
import sys
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any

import msgpack
import stim
import zmq

_DATA, _HALF, _COPY = range(3)
_WARM_UP = 50  # messages
_PATIENCE_MS = 60_000  # after which a process that was left behind ends


def _socket(kind: int) -> zmq.Socket[bytes]:
    socket: zmq.Socket[bytes] = zmq.Context.instance().socket(kind)
    socket.rcvtimeo = _PATIENCE_MS
    socket.linger = 0
    return socket


def _serve(kind: int, parent: Connection) -> zmq.Socket[bytes]:
    socket = _socket(kind)
    parent.send(socket.bind_to_random_port("tcp://127.0.0.1"))
    return socket


def _reach(kind: int, port: int) -> zmq.Socket[bytes]:
    socket = _socket(kind)
    socket.connect(f"tcp://127.0.0.1:{port}")
    return socket


def _simulator(parent: Connection) -> None:
    socket = _serve(zmq.ROUTER, parent)
    in_flight: dict[int, Any] = {}

    def send(shot: int) -> tuple[int, bool, bool]:
        qubits = in_flight[shot] = stim.TableauSimulator(seed=shot)
        qubits.h(_DATA, _HALF)
        qubits.cx(_HALF, _COPY, _DATA, _HALF)
        qubits.h(_DATA)
        return shot, qubits.measure(_DATA), qubits.measure(_HALF)

    def receive(shot: int, phase: bool, flip: bool) -> bool:
        qubits = in_flight.pop(shot)
        if flip:
            qubits.x(_COPY)
        if phase:
            qubits.z(_COPY)
        qubits.h(_COPY)
        return bool(qubits.measure(_COPY))

    while True:
        client, message = socket.recv_multipart()
        answers = [send(item) if isinstance(item, int) else receive(*item) for item in msgpack.unpackb(message)]
        socket.send_multipart((client, msgpack.packb(answers)))


def _bob(parent: Connection, simulator_port: int) -> None:
    simulator, alice = _reach(zmq.DEALER, simulator_port), _serve(zmq.PAIR, parent)
    while True:
        corrections = msgpack.unpackb(alice.recv())
        simulator.send(msgpack.packb(corrections))
        alice.send(msgpack.packb(sum(msgpack.unpackb(simulator.recv()))))


def _start(role: Callable[..., None], *arguments: int) -> int:
    """Returns the port that the new process listens on."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    context.Process(target=role, args=(theirs, *arguments), daemon=True).start()
    theirs.close()
    return int(ours.recv())


def main(count: int, width: int) -> None:
    simulator_port = _start(_simulator)
    bob, simulator = _reach(zmq.PAIR, _start(_bob, simulator_port)), _reach(zmq.DEALER, simulator_port)

    def teleport(total: int) -> None:
        for first in range(0, total, width):
            simulator.send(msgpack.packb(list(range(first, min(first + width, total)))))
            bob.send(simulator.recv())
            if msgpack.unpackb(bob.recv()):
                sys.exit("Bob did not find |+>")

    teleport(_WARM_UP * width)
    start = time.perf_counter()
    teleport(count)
    print(count / (time.perf_counter() - start))


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]))
