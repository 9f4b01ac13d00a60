"""SimulaQron as shipped, started by its own `Network`, but held to loopback, or to a network namespace.

`stock_network` and `netqasm_simulate` run this file as a script, in a folder that they have prepared.
"""

import functools
import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path

INSTALLED = find_spec("simulaqron") is not None
MISSING = "needs SimulaQron: pip install '.[simulaqron]'"
_SOCKETS = ("app_socket", "qnodeos_socket", "vnode_socket")
# Its defaults, but for more attempts to connect on a busy machine.
_SETTINGS = {
    "max_qubits": 20,
    "max_registers": 1000,
    "conn_retry_time": 0.5,
    "conn_max_retries": 200,
    "recv_timeout": 100,
    "recv_retry_time": 0.1,
    "recv_max_retries": 10,
    "log_level": 30,
    "noisy_qubits": False,
    "max_app_waiting_time": -1.0,
    "t1": 1.0,
}


def _write_network(folder, network):
    """Writes it with free ports, and changes nothing else."""
    with ExitStack() as stack:
        for address in (address for node in network["nodes"] for each in node.values() for address in each.values()):
            address[1] = stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1]
    (folder / "simulaqron_network.json").write_text(json.dumps([network]))


@contextmanager
def stock_network(folder, names, engine="stabilizer", namespace=(), **settings):
    """Yields the address of each node's controller. Under the prefix `namespace`, they listen on all interfaces."""
    nodes = {name: {kind: ["127.0.0.1", 0] for kind in _SOCKETS} for name in names}
    _write_network(folder, {"name": "default", "nodes": [{name: nodes[name]} for name in names], "topology": None})
    (folder / "simulaqron_settings.json").write_text(json.dumps({**_SETTINGS, "sim_backend": engine, **settings}))
    with _script(folder, "network", *names, namespace=namespace) as process:
        assert process.stdout.readline() == "ready\n"
        yield {name: "{}:{}".format(*node["qnodeos_socket"]) for name, node in nodes.items()}


def netqasm_simulate(folder, timeout=200):
    """Runs `netqasm simulate` on the application in `folder`, on free ports. Returns its status and its output."""
    (network,) = json.loads((folder / "simulaqron_network.json").read_text())
    _write_network(folder, network)
    with _script(folder, "simulate", "--simulator", "simulaqron", "--formalism", "dm") as process:
        output, _ = process.communicate(timeout=timeout)
        return process.returncode, output


@contextmanager
def _script(folder, *arguments, namespace=()):
    with subprocess.Popen(
        [*namespace, sys.executable, "-P", __file__, *arguments],
        cwd=folder,
        env={**os.environ, "HOME": str(folder), "STOCK_INTERFACE": "" if namespace else "127.0.0.1"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def _confine():
    """Before SimulaQron forks its nodes: they stay on their interface, and log here."""
    import simulaqron.start
    from simulaqron.reactor import reactor

    reactor.listenTCP = functools.partial(reactor.listenTCP, interface=os.environ["STOCK_INTERFACE"])
    for server in ("start_vnode", "start_qnodeos"):
        sys.modules[f"{simulaqron.start.__name__}.{server}"].SIMULAQRON_LOGS_FOLDER = Path.cwd()


def _serve(names):
    import numpy
    from simulaqron.network import Network

    os.register_at_fork(after_in_child=numpy.random.seed)  # or all nodes would toss the same coins
    network = Network(names, Path("simulaqron_network.json").resolve())
    network.start()
    for _ in range(600):
        if network.running:
            print("ready", flush=True)
            sys.stdin.read()
            break
        time.sleep(0.1)
    os.killpg(0, signal.SIGKILL)


if __name__ == "__main__":
    _confine()
    if sys.argv[1] == "network":
        _serve(sys.argv[2:])
    else:
        from netqasm.runtime.cli import cli

        cli()
