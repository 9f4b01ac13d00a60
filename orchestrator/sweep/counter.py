"""How far a sweep is, and a line of that for a caller in Python, which a notebook can rewrite as a terminal can."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeAlias

from orchestrator.sweep.points import Point
from orchestrator.sweep.result import Sweep

SweepProgress: TypeAlias = Callable[[int, int, str], None]  # the work done, the work in all, and words for them

_PAUSE_SECONDS = 1.0


class Tally:
    """The work is counted in shots, or in points if those are exact. What a failed point lacks is no longer due."""

    def __init__(self, sweep: Sweep, has_shots: bool, progress: SweepProgress) -> None:
        self._has_shots, self._progress = has_shots, progress
        self._points, self._finished, self._failed = len(sweep.points), len(sweep.finished), len(sweep.failed)
        self._counted = {id(point): point.kept for point, _ in sweep.due}
        before = sum(point.shots or 0 for point in sweep.finished)
        self._done = before + sum(self._counted.values())
        self._total = before + sum(deployment.shots for _, deployment in sweep.due)
        self._show()

    def count(self, point: Point, shots: int, _planned: int = 0) -> None:
        self._done += shots - self._counted[id(point)]
        self._counted[id(point)] = shots
        self._show()

    def end(self, point: Point, planned: int) -> None:
        if point.error:
            self._failed += 1
            self._total -= planned - point.kept
        self._finished += point.estimates is not None
        self.count(point, point.kept if point.estimates is None else planned)

    def _show(self) -> None:
        words = f"{self._finished:,} of {self._points:,} points" + f" ({self._failed:,} failed)" * bool(self._failed)
        if self._has_shots:
            self._progress(self._done, self._total, f"{words}, {self._done:,} of {self._total:,} shots")
        else:
            self._progress(self._finished, self._points - self._failed, words)


@contextmanager
def counter() -> Iterator[SweepProgress]:
    """It writes nothing to a file or a pipe, nor for a short sweep, and leaves nothing behind."""
    watched = sys.stderr and (sys.stderr.isatty() or "ipykernel" in sys.modules)
    line, shown = "", time.monotonic()

    def write(text: str) -> None:
        with suppress(OSError):  # the terminal may close before the work ends
            print(f"\r{text}", end="", file=sys.stderr, flush=True)

    def count(_done: int, _total: int, words: str) -> None:
        nonlocal line, shown
        if watched and time.monotonic() > shown + _PAUSE_SECONDS:
            line, shown = words.ljust(len(line)), time.monotonic()
            write(line)

    def erase(_: object = None) -> bool:
        nonlocal line
        if line:
            write(" " * len(line) + "\r")
        line = ""
        return True

    logging.getLogger("qoreo").addFilter(erase)  # so that a notice has its line to itself
    try:
        yield count
    finally:
        logging.getLogger("qoreo").removeFilter(erase)
        erase()
