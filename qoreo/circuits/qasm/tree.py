"""The syntax tree of OpenQASM, whose kinds of node are the rules and tokens of `grammar.lark`."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NoReturn

from qoreo.errors import refuse
from qoreo.spans import Source, Span


class File:
    def __init__(self, source: Source, version: int) -> None:
        self.source, self.version = source, version
        self._starts = [0, *(each.end() for each in re.finditer("\n", source.text))]

    def span(self, start: int, end: int) -> Span:
        first, last = bisect_right(self._starts, start), bisect_right(self._starts, end)
        return Span(self.source, first, start - self._starts[first - 1] + 1, last, end - self._starts[last - 1] + 1)


@dataclass(slots=True, eq=False)  # not frozen, which would double the time to make one
class Node:
    """`size` counts its nodes, and the characters of very long tokens. A rule that matched nothing starts at -1."""

    type: str
    parts: Sequence[Node]
    file: File
    start: int
    end: int
    size: int = 1
    depth: int = 0

    @property
    def text(self) -> str:
        return self.file.source.text[self.start : self.end]

    @property
    def span(self) -> Span:
        return self.file.span(self.start, self.end)

    def find(self, kind: str) -> Iterator[Node]:
        pending = [self]
        while pending:
            if (node := pending.pop()).type == kind:
                yield node
            pending += reversed(node.parts)

    def refuse(self, code: str, message: str, help: str) -> NoReturn:
        refuse(code, self.span, message, help=help)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
