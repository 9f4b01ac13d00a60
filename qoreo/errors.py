"""Users' mistakes, as data and as exceptions. Any other exception is a bug of ours."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass

from qoreo.syntax.spans import Span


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
        from qoreo.rendering import render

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


def nearest(word: str, candidates: Iterable[str]) -> str | None:
    """The candidate that `word` is most likely a misspelling of."""
    folded = {candidate.casefold(): candidate for candidate in candidates if candidate != word}
    matches = difflib.get_close_matches(word.casefold(), folded, n=1, cutoff=0.55)
    return folded[matches[0]] if matches else None


def did_you_mean(word: str, candidates: Iterable[str]) -> str:
    """Help that names the nearest spelling; empty if nothing is near."""
    match = nearest(word, candidates)
    return f"did you mean `{match}`?" if match else ""
