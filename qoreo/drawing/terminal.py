"""A diagram as lines of text. What an actor does is written to the right of its line."""

from qoreo.drawing.diagram import Action, Arrow, Box, Diagram, Row, flattened, nesting
from qoreo.drawing.lettering import cells, width, wrap

_NARROWEST = 16
_PADDING = 3  # a lane's own line, and a space on each side of its text
_ASCII = str.maketrans("│─┌┐└┘├┤▶◀●…", "|-++++++><o_")


def as_text(diagram: Diagram, columns: int = 100) -> str:
    """Fits in `columns` unless there are too many lanes for that."""
    page = _Page(diagram, columns)
    if diagram.lanes:
        header = [" "] * page.width
        for x, name in zip(page.x, diagram.lanes, strict=False):
            _write(header, x, name)
        page.lines += [header, page.blank(0)]
        page.draw(diagram.rows, 0)
        page.lines.append(page.blank(0))
    lines = ["".join(line).rstrip() for line in page.lines]
    return "\n".join(filter(None, [*lines, diagram.footnote, "●~~● entangled pair   ──▶ classical message"])) + "\n"


def in_ascii(text: str) -> str:
    """For a terminal that has no box-drawing characters."""
    return text.translate(_ASCII).encode("ascii", "replace").decode()


def _lane_widths(diagram: Diagram, room: int) -> list[int]:
    least = [width(name) + 2 for name in diagram.lanes]
    wanted = [max(each, _NARROWEST // 2) for each in least]
    for row in flattened(diagram.rows):
        if isinstance(row, Action):
            wanted[row.lane] = max(wanted[row.lane], *(width(line) + _PADDING for line in row.lines))
        elif isinstance(row, Arrow):
            left, crossed = min(row.source, row.target), abs(row.source - row.target)
            wanted[left] = max(wanted[left], width(row.label) // crossed + _PADDING + 4 * row.is_pair)
    widest = max(wanted, default=0)
    while widest > _NARROWEST and sum(min(each, widest) for each in wanted) > room:
        widest -= 1
    return [max(min(each, widest), name) for each, name in zip(wanted, least, strict=True)]


def _write(line: list[str], x: int, text: str) -> None:
    letters = cells(text)
    line[x : x + len(letters)] = letters


class _Page:
    def __init__(self, diagram: Diagram, columns: int) -> None:
        margin = 2 * nesting(diagram.rows)
        self.x = [margin]  # of each lane's line, and at last of the right margin
        for each in _lane_widths(diagram, columns - 2 * margin):
            self.x.append(self.x[-1] + each)
        self.width = max(self.x[-1], margin + _NARROWEST) + margin
        self.lines: list[list[str]] = []

    def blank(self, depth: int) -> list[str]:
        line = [" "] * self.width
        for x in [*self.x[:-1], *range(0, 2 * depth, 2), *range(self.width - 1, self.width - 1 - 2 * depth, -2)]:
            line[x] = "│"
        return line

    def text(self, text: str, first: int, last: int, depth: int) -> None:
        """Writes between the lines of two lanes."""
        for part in wrap(text, self.x[last] - self.x[first] - _PADDING):
            self.lines.append(line := self.blank(depth))
            _write(line, self.x[first] + 2, part)

    def draw(self, rows: tuple[Row, ...], depth: int) -> None:
        for row in rows:
            match row:
                case Action(lane, lines):
                    for text in lines:
                        self.text(text, lane, lane + 1, depth)
                case Arrow():
                    self.arrow(row, depth)
                case Box(sections=sections):
                    for section in sections:
                        self.rule("┌┐" if section is sections[0] else "├┤", section.title, depth)
                        self.draw(section.rows, depth + 1)
                    self.rule("└┘", "", depth)

    def arrow(self, arrow: Arrow, depth: int) -> None:
        first, last = sorted((arrow.source, arrow.target))
        length = self.x[last] - self.x[first] - 1
        label = f" {arrow.label} "
        if width(label) + 4 > length:
            self.text(arrow.label, first, last, depth)
            label = ""
        stroke = "~" if arrow.is_pair else "─"
        shaft = stroke * 2 + label + stroke * (length - width(label) - 4)
        ends = ("●~", "~●") if arrow.is_pair else ("├─", "▶│") if arrow.source == first else ("│◀", "─┤")
        self.lines.append(line := self.blank(depth))
        _write(line, self.x[first], shaft.join(ends))

    def rule(self, corners: str, title: str, depth: int) -> None:
        length = self.width - 4 * depth - 2
        if title:
            start, *rest = wrap(title, length - 4)
            title = f"─ {start}{'…' * bool(rest)} "
        self.lines.append(line := self.blank(depth))
        _write(line, 2 * depth, corners[0] + title + "─" * (length - width(title)) + corners[1])
