"""A diagnostic as text, with the source lines that it points to."""

import unicodedata

from qoreo.errors import Diagnostic
from qoreo.syntax.spans import Span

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


def printable(text: str) -> str:
    """Users' text without the control characters that a terminal would obey."""
    return "".join(c if c.isprintable() or c == "\n" else " " if c.isspace() else "\ufffd" for c in text)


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
