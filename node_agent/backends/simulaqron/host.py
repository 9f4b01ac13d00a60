"""The process that holds SimulaQron: `python -m node_agent.backends.simulaqron.host ENGINE NODES`.

It writes lines of JSON: `{}` as a sign of life, `{"ports": [...]}` once its controllers listen, or `{"error": "..."}`.
It ends when its standard input closes, so it cannot outlive its parent.
"""

import importlib
import json
import os
import select
import shutil
import signal
import sys
import tempfile
import threading
from contextlib import suppress

_HEARTBEAT_SECONDS = 0.2


def main(engine: str, nodes: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the orchestrator, which ends the run in order
    reports = os.dup(sys.stdout.fileno())
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # libraries print
    folder = tempfile.mkdtemp(prefix="qoreo-simulaqron-")

    def report(**fields: object) -> None:
        os.write(reports, json.dumps(fields).encode() + b"\n")

    def live_with_parent() -> None:
        with suppress(BrokenPipeError):
            while not select.select([sys.stdin], [], [], _HEARTBEAT_SECONDS)[0]:
                report()
        shutil.rmtree(folder, ignore_errors=True)
        os._exit(0)

    threading.Thread(target=live_with_parent, daemon=True).start()
    try:
        _import_in(folder, engine)
        from node_agent.backends.simulaqron.network import serve

        serve(engine, nodes, lambda ports: report(ports=ports))
    except Exception as error:
        report(error=f"{type(error).__name__}: {error}"[:1000])


def _import_in(folder: str, engine: str) -> None:
    """On import, SimulaQron and QuTiP read settings from the working and home folders, and write to the latter."""
    os.environ.update(HOME=folder, OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    os.chdir(folder)
    try:
        # This module must come first: it needs netqasm's table of messages as it is before SimulaQron replaces it.
        importlib.import_module("simulaqron.netqasm_backend.qnodeos")
        importlib.import_module(f"simulaqron.virtual_node.{engine}_simulator")
    finally:
        os.chdir("/")
        shutil.rmtree(folder)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
