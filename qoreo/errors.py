"""Users' mistakes, as data, as exceptions and as text. Any other exception is a bug of ours."""

import difflib
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import NoReturn

from qoreo.spans import Span
from qoreo.text import printable


@dataclass(frozen=True, slots=True)
class Note:
    """A second place that explains a diagnostic."""

    span: Span
    label: str


@dataclass(frozen=True, slots=True)
class Diagnostic:
    """One mistake. `label` is written under `span`, and `help` says what to do."""

    code: str
    message: str
    span: Span | None = None
    label: str = ""
    notes: tuple[Note, ...] = ()
    help: str = ""

    def to_json(self) -> dict[str, object]:
        span = self.span
        return {
            "code": self.code,
            "message": f"{self.message}; {self.help}" if self.help else self.message,
            "file": span.source.name if span else None,
            "line": span.line if span else None,
            "column": span.column if span else None,
        }


class QoreoError(Exception):
    """Something that the user can put right. Its text is ready to show."""


class DiagnosedError(QoreoError):
    """A refusal, before anything ran, with one or more diagnostics."""

    def __init__(self, *diagnostics: Diagnostic) -> None:
        super().__init__(*diagnostics)
        self.diagnostics = diagnostics

    def __str__(self) -> str:
        return "\n\n".join(map(render, self.diagnostics))


class ProgramError(DiagnosedError):
    """The program is rejected."""


class UsageError(DiagnosedError):
    """An option, an input, a missing file or a `network.yaml` is wrong."""


class RunError(QoreoError):
    """A program failed while it ran or was simulated."""

    def __init__(
        self, message: str, actor: str | None = None, node: str | None = None, span: Span | None = None
    ) -> None:
        super().__init__(message, actor, node, span)
        self.message, self.actor, self.node, self.span = message, actor, node, span

    def __str__(self) -> str:
        parts = (("actor", self.actor), ("on node" if self.actor else "node", self.node), ("at", self.span))
        where = " ".join(f"{word} {value}" for word, value in parts if value)
        return f"{where}: {self.message}" if where else self.message

    def to_json(self) -> dict[str, object]:
        place = {"file": self.span.source.name, "line": self.span.line} if self.span else {}
        return {"node": self.node, "actor": self.actor, "message": str(self), **place}


class Outage(RunError):
    """A process, an agent, a controller or the network failed, and not the program. Another attempt may succeed."""


class Busy(RunError):
    """Nothing is broken, but other runs are in the way, and this one does not wait."""


class QueueFull(Busy, Outage):
    """There may be room later."""


class Cancelled(RunError):
    """Somebody ended the run with `qoreo cancel`."""


def is_in_program(error: RunError | None) -> bool:
    """To run its shots again would keep only those that escape it."""
    return bool(error and error.span) and not isinstance(error, Outage)


def nearest(word: str, candidates: Iterable[str]) -> str | None:
    """The candidate that `word` is most likely a misspelling of."""
    folded = {candidate.casefold(): candidate for candidate in candidates if candidate != word}
    matches = difflib.get_close_matches(word.casefold(), folded, n=1, cutoff=0.55)
    return folded[matches[0]] if matches else None


def did_you_mean(word: str, candidates: Iterable[str]) -> str:
    """Help that names the nearest spelling; empty if nothing is near."""
    match = nearest(word, candidates)
    return f"did you mean `{match}`?" if match else ""


_WIDEST = 160


def render(diagnostic: Diagnostic, severity: str = "error") -> str:
    lines = [f"{severity}[{diagnostic.code}]: {diagnostic.message}"]
    if (span := diagnostic.span) is not None:
        marks = [(span, "^", diagnostic.label), *((note.span, "-", note.label) for note in diagnostic.notes)]
        marks.sort(key=lambda mark: (mark[0].source != span.source, mark[0].line, mark[0].column))
        gutter = max(len(str(place.line)) for place, _, _ in marks)
        lines.append(f"{'':{gutter}}--> {span}")
        source, previous = span.source, ""
        for place, symbol, label in marks:
            if place.source != source:
                source = place.source
                lines.append(f"{'':{gutter}}--> {place}")
            if not place.source.text:
                continue
            text, underline = _excerpt(place, symbol)
            if (numbered := f"{place.line:>{gutter}} | {text}") != previous:
                lines.append(previous := numbered)
            lines.append(f"{'':{gutter}} | {underline} {label}")
    if diagnostic.help:
        lines.append(f"help: {diagnostic.help}")
    return "\n".join(printable(line).rstrip() for line in lines)


def _excerpt(span: Span, symbol: str) -> tuple[str, str]:
    """The first line of a span, cut to a window if it is long, and its underline."""
    text = span.source.line(span.line)
    start = max(span.column - 1, 0)
    end = span.end_column - 1 if span.end_line == span.line else len(text.rstrip())
    if len(text) > _WIDEST:
        left = max(start - _WIDEST // 2, 0)
        text, start, end = text[left : left + _WIDEST], start - left, end - left
    return text, " " * _width(text[:start]) + symbol * max(_width(text[start:end]), 1)


def _width(text: str) -> int:
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in text)


def refuse(code: str, span: Span, message: str, *notes: Note, help: str = "") -> NoReturn:
    """For a mistake that leaves nothing sensible to go on with."""
    raise ProgramError(Diagnostic(code, message, span, notes=notes, help=help))


@contextmanager
def on_behalf_of(span: Span) -> Iterator[None]:
    """Moves a refusal from inside the library to the user's own `span`."""
    try:
        yield
    except ProgramError as error:
        if span.in_library:
            raise
        moved = (
            replace(each, span=span, notes=(Note(each.span, "at this step of it"),))
            if each.span and each.span.in_library
            else each
            for each in error.diagnostics
        )
        raise ProgramError(*moved) from None
