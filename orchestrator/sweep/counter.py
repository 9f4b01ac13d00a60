"""The progress of a sweep for a caller in Python: a line that a notebook can rewrite, as a terminal can."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from orchestrator.run.recording import Progress

_PAUSE_SECONDS = 1.0


@contextmanager
def counter() -> Iterator[Progress]:
    """It writes nothing to a file or a pipe, nor for a short sweep, and leaves nothing behind."""
    watched = sys.stderr and (sys.stderr.isatty() or "ipykernel" in sys.modules)
    line, shown = "", time.monotonic()

    def write(text: str) -> None:
        with suppress(OSError):  # the terminal may close before the work ends
            print(f"\r{text}", end="", file=sys.stderr, flush=True)

    def count(done: int, total: int) -> None:
        nonlocal line, shown
        if watched and time.monotonic() > shown + _PAUSE_SECONDS:
            line, shown = f"{done:,} of {total:,} points", time.monotonic()
            write(line)

    try:
        yield count
    finally:
        if line:
            write(" " * len(line) + "\r")
