"""`qoreo.plot`: panels of points with their intervals, and lines to compare them with, as SVG."""

import itertools
import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from orchestrator.report.colours import FAINT, PALETTE
from orchestrator.report.figures import drawn
from orchestrator.sweep.scales import above_zero, drawable, set_ticks, spans_decades
from qoreo.display.markup import Markup, element
from qoreo.results.estimates import Estimate
from qoreo.text import printable, shorten

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_WIDTH, _HEIGHT = 560, 360  # of a panel
_MARGIN, _TITLE, _ROW, _LETTER = 16, 37, 19, 7
_DASHES = ("-", "--", ":")
_SAMPLES = 200  # of a function

MAX_SERIES = len(PALETTE) * len(_DASHES)

_Coordinate: TypeAlias = float | Estimate | str | None
_Marks: TypeAlias = list[tuple[Estimate, Estimate]]


@dataclass(frozen=True)
class Panel:
    """`x` and `y` label the axes. One that ends in "(ns)" gets ticks such as "2 ms".

    `points` has pairs (x, y) by their label, each a number or an estimate; x may also be a word. `lines` has functions
    of x, or pairs of numbers. A line with the label of some points takes their colour. `log` names the logarithmic
    axes, which by default are those whose points span decades.
    """

    x: str
    y: str
    points: Mapping[str, Iterable[tuple[_Coordinate, _Coordinate]]] = field(default_factory=dict)
    lines: Mapping[str, Callable[[float], float] | Iterable[tuple[float, float]]] = field(default_factory=dict)
    log: Literal["", "x", "y", "xy"] | None = None


class Plot(str):
    """The text of an SVG file, which a notebook shows as a picture."""

    def _repr_html_(self) -> str:
        return element("div", Markup(self), style="overflow: auto")


def plot(*panels: Panel, title: str = "", caption: str = "", path: str | os.PathLike[str] | None = None) -> Plot:
    """The panels, two to a row, with one legend. It is also written to `path` if one is given."""
    labels = list(dict.fromkeys(label for panel in panels for label in (*panel.points, *panel.lines)))
    columns = 2 if len(panels) > 1 else 1
    width, rows, captions = columns * _WIDTH, math.ceil(len(panels) / columns), caption.splitlines()
    legend = {label: _fitted(label, 64 * columns) for label in labels if label}
    across = max((width - 2 * _MARGIN) // (60 + _LETTER * max(map(len, legend.values()), default=0)), 1)
    heading = (_TITLE if title else _MARGIN // 2) + _ROW * len(captions)
    height = heading + _ROW * math.ceil(len(legend) / across) + rows * _HEIGHT

    def draw(figure: "Figure") -> None:
        left, handles = _MARGIN / width, dict[str, tuple[Any, ...]]()
        figure.text(left, 1 - 24 / height, _fitted(title, 56 * columns), size=15, weight="bold")
        for above, line in enumerate(reversed(captions)):
            figure.text(left, 1 - (heading - 12 - _ROW * above) / height, _fitted(line, 90 * columns), color=FAINT)
        for index, panel in enumerate(panels):
            handles |= _draw(figure.add_subplot(rows, columns, index + 1), panel, labels)
        if panels:
            area = (0, 0, 1, rows * _HEIGHT / height)
            figure.set_layout_engine("constrained", rect=area, w_pad=_MARGIN / 72, h_pad=0.1)
        if legend:
            corner = (left, 1 - heading / height)
            place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": corner, "borderpad": 0, "borderaxespad": 0}
            # The space keeps a key that starts with an underscore, which matplotlib would hide.
            texts = [f" {text}" for text in legend.values()]
            keys: list[Any] = [handles[label] for label in legend]
            figure.legend(keys, texts, ncols=across, frameon=False, **place)

    namespaces = {"xmlns": "http://www.w3.org/2000/svg", "xmlns:xlink": "http://www.w3.org/1999/xlink"}
    text = Plot(f"{drawn(draw, width, height, **namespaces)}\n")
    if path is not None:
        Path(path).write_text(text, encoding="utf-8")
    return text


def _draw(axes: "Axes", panel: Panel, labels: Sequence[str]) -> dict[str, tuple[Any, ...]]:
    """Returns what stands for each label in the legend."""
    pairs = {label: list(series) for label, series in panel.points.items()}
    words = list(dict.fromkeys(x for series in pairs.values() for x, _ in series if isinstance(x, str)))
    placed = {
        label: [(_estimate(words.index(x) if isinstance(x, str) else x), _estimate(y)) for x, y in series]
        for label, series in pairs.items()
    }
    marks = {label: [(x, y) for x, y in s if drawable(x.value) and drawable(y.value)] for label, s in placed.items()}
    lines = {label: list(line) for label, line in panel.lines.items() if not callable(line)}
    xs = [x.value for series in placed.values() for x, _ in series if drawable(x.value)]  # those without a y too
    xs = xs or [x for line in lines.values() for x, _ in line]
    samples = _scale_x(axes, xs, words, None if panel.log is None else "x" in panel.log)
    lines |= {label: [(x, _at(f, x)) for x in samples] for label, f in panel.lines.items() if callable(f)}
    floor = _scale_y(axes, [y for series in marks.values() for _, y in series], lines.values(), panel.log)

    handles: dict[str, tuple[Any, ...]] = {}
    for label in {**marks, **lines}:
        index = labels.index(label)
        colour, dashes = PALETTE[index % len(PALETTE)], _DASHES[index // len(PALETTE) % len(_DASHES)]
        handles[label] = ()
        if label in lines:
            across, up = [x for x, _ in lines[label]], [y for _, y in lines[label]]
            handles[label] += (*axes.plot(across, up, dashes if label in marks else "--", color=colour, lw=1.3),)
        if label in marks:
            # Points are joined only where no line could be taken for theirs.
            style, name = "o" if words or lines else f"o{dashes}", f"{len(axes.figure.axes)}-{index}"
            handles[label] += (_draw_marks(axes, marks[label], style, colour, floor, name),)
    for axis, text, room in (axes.xaxis, panel.x, 56), (axes.yaxis, panel.y, 44):
        axis.set_label_text(_fitted(text.removesuffix(" (ns)"), room), size=14)
        if not (words and axis is axes.xaxis):
            set_ticks(axis, text.endswith(" (ns)"))
    return handles


def _draw_marks(axes: "Axes", marks: _Marks, style: str, colour: str, floor: float, name: str) -> Any:
    """What lies below `floor` is a triangle on the lower edge, with its interval above it."""
    if not any(x.low < x.high for x, _ in marks):  # a measured x keeps the order of its sweep
        marks = sorted(marks, key=lambda mark: mark[0].value)
    heights = [y.value if y.value >= floor else math.nan for _, y in marks]
    [line] = axes.plot([x.value for x, _ in marks], heights, style, color=colour, lw=1, ms=5)
    if zeros := [x.value for x, y in marks if y.value < floor]:
        axes.plot(zeros, [floor] * len(zeros), "v", color=colour, mfc="white", ms=7, clip_on=False, gid=f"zeros-{name}")
    if bars := [(x.value, max(y.low, floor), y.high) for x, y in marks if _has_bar(y) and y.high >= floor]:
        xs, lows, highs = zip(*bars, strict=True)
        axes.vlines(xs, lows, highs, color=colour, lw=1.3, gid=f"intervals-{name}")
        axes.scatter(xs + xs, lows + highs, marker="_", color=colour, lw=1.3)
    if bars := [(max(y.value, floor), x.low, x.high) for x, y in marks if _has_bar(x) and x.low < x.high]:
        ys, lows, highs = zip(*bars, strict=True)
        axes.hlines(ys, lows, highs, color=colour, lw=1.3, gid=f"widths-{name}")
    return line


def _scale_x(axes: "Axes", xs: Sequence[float], words: Sequence[str], log: bool | None) -> list[float]:
    """Returns where to evaluate a function."""
    if not xs:
        return []
    axes.update_datalim([(float(x), 0) for x in xs], updatey=False)
    shares, positive = [index / _SAMPLES for index in range(_SAMPLES + 1)], above_zero(xs)
    if words:
        marked = list(enumerate(words))[:: math.ceil(len(words) / 8)]
        axes.set_xticks([at for at, _ in marked], [_fitted(word, 60 // len(marked)) for _, word in marked])
        axes.set_xlim(-0.5, len(words) - 0.5)
    elif positive and (spans_decades(xs, 1 / 5) if log is None else log):
        least, most = min(positive), max(positive)
        if len(positive) == len(xs):
            axes.set_xscale("log")
        else:  # 0 stands a decade's width before the others
            axes.set_xscale("symlog", linthresh=(first := 10.0 ** math.floor(math.log10(least))))
            powers = range(round(math.log10(first)), math.floor(math.log10(most)) + 1)
            axes.set_xticks([0, *(10.0**power for power in powers[:: math.ceil(len(powers) / 7)])])
            axes.set_xlim(min(*xs, -first / 5), most * 1.5)
        return [*sorted({*xs} - {*positive}), *(least * (most / least) ** share for share in shares)]
    elif all(type(x) is int for x in xs):
        axes.locator_params("x", integer=True, min_n_ticks=1)
    return [min(xs) + (max(xs) - min(xs)) * share for share in shares]


def _scale_y(
    axes: "Axes", ys: Sequence[Estimate], lines: Iterable[Sequence[tuple[float, float]]], log: str | None
) -> float:
    """Returns the lower edge of a logarithmic axis, and else minus infinity."""
    on_lines = [y for line in lines for _, y in line if drawable(y)]
    values = [y.value for y in ys] or on_lines
    if not (above_zero(values) and (spans_decades(values, 1 / 2) if log is None else "y" in log)):
        return -math.inf
    seen = above_zero([*values, *(y.high for y in ys if drawable(y.high))])
    # A line or a bar that falls to 0 would otherwise take all the room.
    ends = [end for end in itertools.chain(on_lines, (y.low for y in ys)) if end > min(seen) / 30]
    low, high = min(seen + ends), max(seen + ends)
    margin = max((high / low) ** 0.05, 1.05)
    floor: float = low / margin / (2 if len(above_zero(values)) < len(values) else 1)
    axes.set_yscale("log")
    axes.set_ylim(floor, high * margin)
    return floor


def _estimate(given: _Coordinate) -> Estimate:
    if isinstance(given, str):
        raise TypeError(f"a point's y must be a number or an estimate, not {given!r}")
    if isinstance(given, tuple):
        return Estimate(*given)
    return Estimate(math.nan if given is None else given, math.nan, math.nan)


def _at(function: Callable[[float], float], x: float) -> float:
    """A line has a gap where its function has no value."""
    try:
        return y if drawable(y := float(function(x))) else math.nan
    except (ArithmeticError, ValueError):
        return math.nan


def _has_bar(estimate: Estimate) -> bool:
    return drawable(estimate.low) and drawable(estimate.high)


def _fitted(text: str, width: int) -> str:
    return shorten(printable(text), width)
