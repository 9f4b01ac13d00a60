"""The agent's log: one JSON object a line, on standard error. It never holds a secret key or a program's inputs."""

import json
import os
import queue
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from typing import Literal, TypeAlias

Level: TypeAlias = Literal["info", "warning", "error"]

_STDERR = 2
_BACKLOG = 1000  # lines; more are dropped
_lines: "queue.Queue[bytes] | None" = None


@contextmanager
def logging_to_stderr() -> Iterator[None]:
    """Outside it, nothing is logged. A thread does the writing, so that a log that nobody reads stops no run."""
    global _lines
    _lines = lines = queue.Queue[bytes](_BACKLOG)
    writer = threading.Thread(target=_write, args=(lines,), daemon=True)
    writer.start()
    try:
        yield
    finally:
        _lines = None
        with suppress(queue.Full):
            lines.put(b"", timeout=1)
        writer.join(timeout=1)


def log(event: str, level: Level = "info", **fields: object) -> None:
    if _lines is not None:
        entry = {"time": datetime.now(UTC).isoformat(timespec="milliseconds"), "level": level, "event": event, **fields}
        line = json.dumps({name: value for name, value in entry.items() if value is not None})
        with suppress(queue.Full):
            _lines.put_nowait(f"{line}\n".encode())


def _write(lines: "queue.Queue[bytes]") -> None:
    while line := lines.get():
        with suppress(OSError):
            while line:
                line = line[os.write(_STDERR, line) :]
