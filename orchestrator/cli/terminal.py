"""What long commands show on a terminal: a progress bar, and text that it can encode."""

import codecs
import contextlib
import io
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator

import click

_PLAIN = str.maketrans("█▉▊▋▌▍▎▏│─═┌┐└┘├┤╞╡▶◀●⟨⟩…µ", "#####||||-=++++++[]><o<>_u") | {ord("±"): "+-"}

_DELAY_SECONDS = 0.2
_REDRAW_SECONDS = 0.1


def spell_plainly() -> None:
    """Makes a terminal that lacks `⟩` or `█` show what comes nearest, so that no result is lost for want of them."""

    def substitute(error: UnicodeError) -> tuple[bytes, int]:
        assert isinstance(error, UnicodeEncodeError)
        return error.object[error.start : error.end].translate(_PLAIN).encode("ascii", "replace"), error.end

    codecs.register_error("plainly", substitute)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="plainly")


def show(text: str, err: bool = False) -> None:
    """Prints text, if there is any."""
    if text:
        click.echo(text, sys.stderr if err else sys.stdout)  # click's own choice would write UTF-8 in place of ASCII


@contextlib.contextmanager
def progress_bar(unit: str) -> Iterator[Callable[[int, int], None] | None]:
    """Gives a function to call with the work done and the work in all; None unless standard error is a terminal."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield None
        return
    bar = _Bar(unit)
    try:
        yield bar.update
    finally:
        bar.close()


class _Bar:
    """Drawn by a thread of its own, so that neither a slow terminal nor loading rich holds up the work."""

    def __init__(self, unit: str) -> None:
        self._unit = unit
        self._state = (0, 0)
        self._closed = threading.Event()
        self._thread: threading.Thread | None = None

    def update(self, done: int, total: int) -> None:
        self._state = (done, total)
        if self._thread is None:
            self._thread = threading.Thread(target=self._draw, args=(done, total), daemon=True)
            self._thread.start()

    def close(self) -> None:
        self._closed.set()
        if self._thread:
            self._thread.join()

    def _draw(self, done: int, total: int) -> None:
        start = time.monotonic()
        if self._closed.wait(_DELAY_SECONDS):
            return
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TimeElapsedColumn, TimeRemainingColumn

        count = "{task.completed:,.0f} of {task.total:,.0f} " + self._unit
        columns = (BarColumn(), count, TimeElapsedColumn(), "elapsed,", TimeRemainingColumn(), "left")
        bar = Progress(
            *columns, console=Console(stderr=True), transient=True, auto_refresh=False, redirect_stdout=False
        )
        task = bar.add_task("", total=total, completed=done)
        bar.tasks[0].start_time = start
        with contextlib.suppress(OSError), bar:  # the terminal may close before the work ends
            while not self._closed.wait(_REDRAW_SECONDS):
                bar.update(task, completed=self._state[0], refresh=True)


@contextlib.contextmanager
def output_aside() -> Iterator[None]:
    """Sends what externs print to standard error, be it from Python, from C or from a program that they start."""
    import ctypes  # which the commands that call no extern need not load

    sys.stdout.flush()
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        sys.stdout.flush()
        ctypes.CDLL(None).fflush(None)
        os.dup2(kept, 1)
        os.close(kept)
