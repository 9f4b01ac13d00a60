"""Lockstep teleportation on SimulaQron, with its own network, SDK and default settings. Prints rounds per second.

It runs as `python simulaqron_lockstep.py ROUNDS` under an interpreter that has SimulaQron, and needs nothing of Qoreo.
SimulaQron reads and writes settings in the working and home folders, so both should be one empty folder.
"""

import functools
import json
import multiprocessing
import socket
import sys
import time
from contextlib import ExitStack
from multiprocessing.connection import Connection
from pathlib import Path

_NODES = ("Alice", "Bob")
_SOCKETS = ("app_socket", "qnodeos_socket", "vnode_socket")


def _write_network() -> Path:
    with ExitStack() as held:

        def free_address() -> object:
            return held.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()

        nodes = [{name: {kind: free_address() for kind in _SOCKETS}} for name in _NODES]
    path = Path("simulaqron_network.json").resolve()
    path.write_text(json.dumps([{"name": "default", "nodes": nodes, "topology": None}]))
    return path


def _alice(bob: Connection, rounds: int) -> None:
    from netqasm.sdk import EPRSocket, Qubit
    from simulaqron.sdk import SimulaQronConnection

    link = EPRSocket("Bob")
    with SimulaQronConnection("Alice", epr_sockets=[link]) as connection:
        for number in range(1 + rounds):
            if number == 1:  # the first round warms up
                start = time.perf_counter()
            data = Qubit(connection)
            data.H()
            half = link.create_keep()[0]
            data.cnot(half)
            data.H()
            phase, flip = data.measure(), half.measure()
            connection.flush()
            bob.send((int(phase), int(flip)))
            if bob.recv():
                sys.exit("Bob did not find |+>")
        print(rounds / (time.perf_counter() - start), flush=True)


def _bob(alice: Connection, rounds: int) -> None:
    from netqasm.sdk import EPRSocket
    from simulaqron.sdk import SimulaQronConnection

    link = EPRSocket("Alice")
    with SimulaQronConnection("Bob", epr_sockets=[link]) as connection:
        for _ in range(1 + rounds):
            copy = link.recv_keep()[0]
            connection.flush()
            phase, flip = alice.recv()
            if flip:
                copy.X()
            if phase:
                copy.Z()
            copy.H()
            failed = copy.measure()
            connection.flush()
            alice.send(int(failed))


def main(rounds: int) -> None:
    path = _write_network()  # before the imports, which read it
    from simulaqron.network import Network
    from simulaqron.reactor import reactor

    # The one change: left alone, its servers would listen on every interface.
    reactor.listenTCP = functools.partial(reactor.listenTCP, interface="127.0.0.1")
    network = Network(list(_NODES), path)
    try:
        network.start(wait_until_running=True)
        alice_end, bob_end = multiprocessing.Pipe()
        multiprocessing.get_context("fork").Process(target=_bob, args=(bob_end, rounds), daemon=True).start()
        bob_end.close()
        _alice(alice_end, rounds)
    finally:
        network.stop()


if __name__ == "__main__":
    main(int(sys.argv[1]))
