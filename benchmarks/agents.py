"""Two agents with CURVE keys on loopback, for Alice and Bob, with or without a delay on every connection."""

import json
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from subprocess import PIPE, STDOUT, Popen
from tempfile import TemporaryDirectory

from benchmarks.measuring import CHECKOUT, QOREO, BenchmarkError, run

_FIRST_PORT = 17001
_PORTS_EACH = 20  # the agent's own, and then those of its actors
_NODES = ("Alice", "Bob")


@contextmanager
def agents(program: Path, delay: float = 0.0) -> Iterator[Path]:
    """Yields a `network.yaml` that runs the program on them."""
    # Loopback addresses of this process's own, so that fixed ports meet nobody else's.
    subnet = f"127.{1 + os.getpid() // 256 % 250}.{os.getpid() % 256}"
    host, relay = f"{subnet}.{2 if delay else 1}", f"{subnet}.3"
    with TemporaryDirectory() as name, ExitStack() as running:
        folder, nodes = Path(name), []
        orchestrator_key = _make_keys(folder / "keys")
        for number, node in enumerate(_NODES):
            key, port = _make_keys(folder / node, f"--allow={orchestrator_key}"), _FIRST_PORT + number * _PORTS_EACH
            ports = f"--ports={port + 1}-{port + _PORTS_EACH - 1}"
            command = [*QOREO, "agent", f"--listen={host}:{port}", f"--keys={folder / node}", ports]
            running.enter_context(_server(command))
            # Actors reach each other by the host that stands here, so they go through the relay too.
            nodes.append({"name": node, "agent": f"{relay if delay else host}:{port}", "public_key": key})
        if delay:
            arguments = delay, relay, host, _FIRST_PORT, _FIRST_PORT + len(_NODES) * _PORTS_EACH - 1
            running.enter_context(_server([sys.executable, "-m", "benchmarks.delay", *map(str, arguments)]))
        file = folder / "network.yaml"
        file.write_text(json.dumps({"program": str(program), "keys": "keys", "nodes": nodes}))
        yield file


def _make_keys(folder: Path, *options: str) -> str:
    return str(run([*QOREO, "keygen", folder, "--json", *options]).json["public_key"])


@contextmanager
def _server(command: Sequence[str]) -> Iterator[None]:
    """Waits for its first line, in which it says that it listens. The rest of its log is short, and stays unread."""
    with Popen(command, stdin=PIPE, stdout=PIPE, stderr=STDOUT, text=True, cwd=CHECKOUT) as process:
        assert process.stdout
        try:
            if "listening" not in (line := process.stdout.readline()):
                process.terminate()
                raise BenchmarkError(f"`{' '.join(command)}` did not start:\n{line}{process.stdout.read()}")
            yield
        finally:
            process.terminate()
