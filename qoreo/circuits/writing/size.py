"""Whether a program is too large to load. To load it and see would take minutes."""

import re
from typing import NamedTuple

from qoreo.circuits.writing.program import Written
from qoreo.errors import Diagnostic
from qoreo.limits import MAX_EXPRESSIONS, MAX_SOURCE_BYTES, MAX_STATEMENTS

_WORD = re.compile(r"\w[\w.]*|[-*/]")
# As measured, at most. Of the procs that send a message, `teleport` is the largest.
_EXPRESSIONS_PER_WORD, _EXPRESSIONS_PER_MESSAGE, _STATEMENTS_PER_MESSAGE = 2.6, 72, 9


class Size(NamedTuple):
    """The last two are a little more than the program has, once it is expanded."""

    bytes: int
    statements: int
    expressions: int


def size_of(written: Written) -> Size:
    text, messages = written.text, written.messages
    words = sum(1 for _ in _WORD.finditer(text))
    # The proc is expanded twice: on its own, and where it is called.
    statements = 2 * text.count(";") + _STATEMENTS_PER_MESSAGE * messages
    expressions = int(_EXPRESSIONS_PER_WORD * words) + _EXPRESSIONS_PER_MESSAGE * messages
    return Size(len(text.encode()), statements, expressions)


def excess(written: Written, subject: str = "the program") -> Diagnostic | None:
    limits = Size(MAX_SOURCE_BYTES, MAX_STATEMENTS, MAX_EXPRESSIONS)
    for what, count, limit in zip(Size._fields, size_of(written), limits, strict=True):
        if count > limit:
            message = f"{subject} would have about {count:,} {what}, and the limit is {limit:,}"
            return Diagnostic("limit", message, help="distribute the circuit in parts")
    return None
