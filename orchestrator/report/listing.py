"""The program's text in a report, and links to its lines."""

from collections import defaultdict
from collections.abc import Iterator

from orchestrator.results.setup import PythonLines
from qoreo.display.markup import Content, Markup, element
from qoreo.network.deployment import Deployment
from qoreo.syntax.core import Output
from qoreo.syntax.traversal import walk
from qoreo.text import shorten

_MAX_LINES = 1000
_MAX_WIDTH = 400
_LONGEST_SCRIPT = 1_000_000  # lines


class Listing:
    """Shows a `.qor` file whole, unless it is long or an output stays on its node; then only the lines linked to."""

    def __init__(self, deployment: Deployment, python: PythonLines | None = None) -> None:
        program = deployment.choreography
        body = list(walk(program.body))
        sources = {part.span.source.name: part.span.source for part in (*body, *program.definitions)}
        self._texts = {name: source.text.rstrip().split("\n") for name, source in sources.items() if source.text}
        self._withheld = {
            (each.span.source.name, each.span.line)
            for each in body
            if isinstance(each, Output) and each.name in deployment.output_files
        }
        # The first statement that is no part of a proc or a def is in the user's own file.
        self._main = body[0].span.source.name if body else None
        if python:  # the program was built in Python, and read back from its printed copy
            self._withheld.update(python.withheld)
            self._texts |= {file: _spread(lines) for file, lines in python.texts.items()}
            self._main = next(iter(python.texts), self._main)
        self._is_private = bool(deployment.output_files)
        self._linked: defaultdict[str, set[int]] = defaultdict(set)
        self._stops: set[tuple[str, int]] = set()

    def is_withheld(self, file: str, line: int) -> bool:
        return (file, line) in self._withheld

    def number(self, file: str, line: int) -> str:
        """A line's number, in brackets if it is a line of another file than the program's own."""
        return str(line) if file == self._main else f"({line})"

    def text(self, file: str, line: int) -> str:
        lines = self._texts.get(file, ())
        known = 0 < line <= len(lines) and not self.is_withheld(file, line)
        return shorten(lines[line - 1].expandtabs(4), _MAX_WIDTH) if known else ""

    def cite(self, file: str, line: int) -> str:
        return f"{file}:{line}  {self.text(file, line).strip()}"

    def link(self, file: str, line: int, stopped: bool = False) -> str | None:
        """The address of a line, which the listing will then hold; None if its text is not known."""
        if not self.text(file, line):
            return None
        self._linked[file].add(line)
        if stopped:
            self._stops.add((file, line))
        return f"#{self._anchor(file, line)}"

    def section(self) -> list[Content]:
        return [
            [element("h3", file), element("pre", self._lines(file, numbers), class_="source")]
            for file in self._texts
            if (numbers := self._shown(file))
        ]

    def _shown(self, file: str) -> list[int]:
        length = len(self._texts[file])
        if file == self._main and not self._is_private and file.endswith(".qor") and length <= _MAX_LINES:
            return list(range(1, length + 1))
        return sorted(self._linked[file])

    def _lines(self, file: str, numbers: list[int]) -> Iterator[Markup]:
        for previous, number in zip([numbers[0] - 1, *numbers], numbers, strict=False):
            if number > previous + 1:
                yield element("span", element("i", "⋮"))
            style = "stopped" if (file, number) in self._stops else None
            content = element("i", str(number)), self.text(file, number)
            yield element("span", content, id=self._anchor(file, number), class_=style)

    def _anchor(self, file: str, line: int) -> str:
        return f"file{list(self._texts).index(file)}-line{line}"


def _spread(lines: dict[int, str]) -> list[str]:
    return [lines.get(number, "") for number in range(1, min(max(lines, default=0), _LONGEST_SCRIPT) + 1)]
