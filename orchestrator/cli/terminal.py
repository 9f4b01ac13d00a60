"""What commands show on a terminal or in a log: progress, and text that it can encode."""

import codecs
import contextlib
import io
import logging
import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from datetime import timedelta
from typing import Any

import click

_PLAIN = str.maketrans("█▉▊▋▌▍▎▏│─═┌┐└┘├┤╞╡▶◀●⟨⟩…µ", "#####||||-=++++++[]><o<>_u") | {ord("±"): "+-"}

_DELAY_SECONDS = 0.2
_REDRAW_SECONDS = 0.1
_FIRST_LINE_SECONDS = 10.0  # each later pause is twice as long as the one before
_LONGEST_PAUSE_SECONDS = 600.0
_PARTING_SECONDS = 1.0  # for which finished work waits for a log that takes nothing


class _Lossy(io.FileIO):
    """Drops what it cannot write, as to a full disk or a pipe without a reader."""

    def write(self, data: Any) -> int:
        with contextlib.suppress(OSError):
            return super().write(data) or len(data)
        return len(data)


def prepare_streams() -> None:
    """No result is lost for want of a standard error, or of `⟩` and `█`: a terminal shows what comes nearest."""

    def substitute(error: UnicodeError) -> tuple[bytes, int]:
        assert isinstance(error, UnicodeEncodeError)
        return error.object[error.start : error.end].translate(_PLAIN).encode("ascii", "replace"), error.end

    codecs.register_error("plainly", substitute)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="plainly")
    if not sys.stderr:  # the next file to be opened would take its number, and get what child processes print
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
        os.set_inheritable(2, True)
    lossy, encoding = io.BufferedWriter(_Lossy(2, "w", closefd=False)), getattr(sys.stderr, "encoding", None)
    sys.stderr = io.TextIOWrapper(lossy, encoding, "plainly", line_buffering=True)


def show(text: str, err: bool = False) -> None:
    """Prints text, if there is any."""
    if text:
        click.echo(text, sys.stderr if err else sys.stdout)  # click's own choice would write UTF-8 in place of ASCII


@contextlib.contextmanager
def progress_bar(unit: str) -> Iterator[Callable[..., None]]:
    """Gives a function to call with the work done, the work in all, and perhaps other words for the two.

    A terminal gets a bar, and anything else a line now and then. Both also show what `notify` says meanwhile.
    """
    display, logger = _Display(unit), logging.getLogger("qoreo")
    logger.addHandler(display)
    try:
        yield display.update
    finally:
        logger.removeHandler(display)
        display.finish()


class _Display(logging.Handler):
    """Written by a thread of its own, so that neither a full pipe, a slow terminal nor loading rich holds up work."""

    def __init__(self, unit: str) -> None:
        super().__init__()
        self._unit, self._on_terminal = unit, sys.stderr.isatty()
        self._state, self._notices = (0, 0, ""), deque[str](maxlen=1000)
        self._first: tuple[float, int] | None = None  # when the work began, and how much was done before
        self._advanced, self._over = 0.0, threading.Event()
        self._thread = threading.Thread(target=self._draw if self._on_terminal else self._log, daemon=True)
        self._thread.start()

    def update(self, done: int, total: int, words: str = "") -> None:
        if done != self._state[0] or not self._first:
            self._advanced = time.monotonic()
        self._state = (done, total, words)
        self._first = self._first or (self._advanced, done)

    def emit(self, record: logging.LogRecord) -> None:
        self._notices.append(record.getMessage() if self._on_terminal else _dated(record.getMessage()))

    def finish(self) -> None:
        self._over.set()
        self._thread.join(None if self._on_terminal else _PARTING_SECONDS)

    def _ticks(self, write: Callable[[str], object]) -> Iterator[tuple[float, int]]:
        """Writes the notices until the work is over. Between them it gives `_first`, once there is one."""
        over = False
        while not over:
            over = self._over.wait(_REDRAW_SECONDS)
            while self._notices:
                write(self._notices.popleft())
            if self._first and not over:
                yield self._first

    def _count(self) -> str:
        done, total, words = self._state
        return words or f"{done:,} of {total:,} {self._unit}"

    def _draw(self) -> None:
        first = next((each for each in self._ticks(_write) if time.monotonic() > each[0] + _DELAY_SECONDS), None)
        if not first:
            return
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TimeElapsedColumn, TimeRemainingColumn
        from rich.table import Column

        whole = Column(no_wrap=True)  # on a narrow terminal, only the bar shrinks
        elapsed, left = TimeElapsedColumn(whole), TimeRemainingColumn(table_column=whole)
        columns = (BarColumn(), "{task.description}", elapsed, "elapsed,", left, "left")
        console = Console(stderr=True)
        bar = Progress(*columns, console=console, transient=True, auto_refresh=False, redirect_stdout=False)
        task = bar.add_task(self._count(), total=self._state[1], completed=first[1])
        bar.tasks[0].start_time = first[0]
        with bar:
            for _ in self._ticks(lambda notice: console.out(notice, highlight=False)):
                done, total, _words = self._state
                bar.update(task, description=self._count(), completed=done, total=total, refresh=True)

    def _log(self) -> None:
        pause, earlier = _FIRST_LINE_SECONDS, deque[tuple[float, int]](maxlen=4)  # the time left follows their pace
        for first in self._ticks(_write):
            if not earlier:
                earlier.append(first)
            now, (done, total, _) = time.monotonic(), self._state
            if now < earlier[-1][0] + pause:
                continue
            parts, (then, before) = [self._count(), f"{_clock(now - first[0])} elapsed"], earlier[0]
            if done > max(before, earlier[-1][1]):
                parts.append(f"about {_clock((total - done) * (now - then) / (done - before))} left")
            if (idle := now - self._advanced) >= _FIRST_LINE_SECONDS:
                parts.append(f"nothing has finished for {_clock(idle)}")
            _write(_dated(", ".join(parts)))
            earlier.append((now, done))
            pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)


def _write(line: str) -> None:
    """Not through `sys.stderr`, whose lock a thread that is stuck here would keep from all others."""
    data = f"{line}\n".encode(sys.stderr.encoding or "utf-8", sys.stderr.errors or "replace")
    with contextlib.suppress(OSError):
        os.write(2, data)


def _dated(text: str) -> str:
    return f"{time.strftime('%Y-%m-%d %H:%M:%S')}  {text}"


def _clock(seconds: float) -> str:
    return str(timedelta(seconds=round(seconds))) if seconds < 1e8 else f"{seconds / 31_557_600:,.0f} years"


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
