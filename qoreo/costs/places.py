"""Where a user should look for a statement that may lie inside inlined procs."""

from collections.abc import Iterator
from typing import NamedTuple, TypeVar

from qoreo.errors import Note
from qoreo.spans import Span
from qoreo.syntax.core import Block, Call
from qoreo.syntax.traversal import blocks

_Kind = TypeVar("_Kind")


class Place(NamedTuple):
    """A statement, and the calls that led to it, outermost first."""

    statement: Span
    calls: tuple[Span, ...] = ()

    def blame(self) -> tuple[Span, tuple[Note, ...]]:
        """The innermost place in the program's own file, with notes on what lies around and inside it."""
        outermost, *_ = chain = (*self.calls, self.statement)
        own = [span for span in chain if span.source == outermost.source][-1]
        notes = (Note(outermost, "in this call"), Note(self.statement, "at this step of it"))
        return own, tuple(note for note in notes if note.span[:2] != own[:2])


def placed(block: Block, kind: type[_Kind], calls: tuple[Span, ...] = ()) -> Iterator[tuple[_Kind, Place]]:
    """Each statement of one kind, nested ones too."""
    for statement in block:
        if isinstance(statement, kind):
            yield statement, Place(statement.span, calls)
        for inner in blocks(statement):
            yield from placed(inner, kind, (*calls, statement.span) if isinstance(statement, Call) else calls)
