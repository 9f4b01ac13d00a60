"""One shot in simulated time, to scale: what each actor waited for, and how long each of its qubits was stored."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import count, takewhile

from orchestrator.report.colours import FAINT, GRID, INK, PAIR, legend
from orchestrator.report.listing import Listing
from qoreo.display.markup import Content, element, svg, table
from qoreo.text import plural, shorten
from qoreo.units import duration
from qoreo.wire.trace import Interval, SimulatedTrace, Storage

# For each kind of bar: its words and its colour.
_KINDS = {
    "operations": ("gates and measurements", "#9aa5b1"),
    "pairs": ("wait for pairs", "#fbe3c0"),
    "receive": ("wait for a message", "#d6e7f7"),
    "wait": ("wait(t)", "#e3d7f4"),
    "attempts": ("attempts at a pair", PAIR),
    "failed": ("attempts that all failed", "#c81e25"),
    "herald": ("stored until the herald", "#2f9e77"),
    "stored": ("stored qubit", "#a5dfc6"),
}
_THIN = ("attempts", "failed")
_MAX_ITEMS, _MAX_ROWS, _MAX_LISTED = 600, 12, 100
_AXIS, _ROW, _BAR, _GAP = 26, 19, 15, 12
_PAGE_WIDTH, _PAD, _WIDTH_PER_ITEM = 1040, 6, 12


def simulated_timeline(traces: Mapping[str, SimulatedTrace], listing: Listing) -> Content:
    """None if no simulated time passed."""
    end, whole = _horizon(traces)
    if not 1e-9 < end < math.inf:
        return None
    if not whole:
        traces = {actor: _before(trace, end) for actor, trace in traces.items()}
    margin = max(8 * max(len(shorten(actor, 24)) for actor in traces), 40) + 12
    busiest = max(len(trace.intervals) + len(trace.qubits) for trace in traces.values())
    chart = _Chart(end, max(_PAGE_WIDTH - margin, _WIDTH_PER_ITEM * busiest), listing)
    for actor, trace in traces.items():
        chart.add_actor(actor, trace, margin)
    labels = svg(margin, chart.height, chart.labels)
    drawing = svg(chart.width, chart.height, chart.axis(), chart.bars, chart.pair_lines(), chart.arrows(traces))
    shown = "One shot" if whole else f"The first {duration(end)} of one shot"
    note = (
        f"{shown} in simulated time, to scale. An actor's first row is what it did, and below that each qubit has a "
        "bar up to its measurement. Dashed lines join the halves of a pair at its herald, and arrows are messages, "
        "from departure to arrival. Each bar links to its source line."
    ) + f" Only {_MAX_ROWS} rows of an actor's qubits are drawn." * chart.crowded
    return [
        legend(words_and_colour for kind, words_and_colour in _KINDS.items() if kind in chart.kinds),
        element("div", labels, drawing, class_="timeline"),
        element("p", note, class_="note"),
        _storage_table(traces, listing),
    ]


def _horizon(traces: Mapping[str, SimulatedTrace]) -> tuple[float, bool]:
    """The time up to which to draw, and whether that is the whole shot."""
    parts: list[Interval | Storage] = [each for trace in traces.values() for each in trace.intervals]
    parts += (each for trace in traces.values() for each in trace.qubits)
    starts = sorted(each.start for each in parts)
    cuts = [trace.cut for trace in traces.values() if trace.cut is not None] + starts[_MAX_ITEMS : _MAX_ITEMS + 1]
    return (min(cuts), False) if cuts else (max((each.end for each in parts), default=0.0), True)


def _before(trace: SimulatedTrace, end: float) -> SimulatedTrace:
    intervals = tuple(each for each in trace.intervals if each.start < end)
    return SimulatedTrace(intervals, tuple(each for each in trace.qubits if _begin(each) < end))


def _begin(qubit: Storage) -> float:
    return min(qubit.start, qubit.attempts.start) if qubit.attempts else qubit.start


class _Chart:
    """Grows downwards, an actor at a time."""

    def __init__(self, end: float, width: float, listing: Listing) -> None:
        self._end, self.width, self._listing = end, width, listing
        self.height = float(_AXIS)
        self.labels: list[Content] = []
        self.bars: list[Content] = []
        self.kinds: set[str] = set()
        self.crowded = False
        self._clock_rows: dict[str, float] = {}
        self._heralds: defaultdict[tuple[str, str], list[tuple[float, float] | None]] = defaultdict(list)

    def add_actor(self, actor: str, trace: SimulatedTrace, margin: float) -> None:
        self.bars.append(element("path", d=f"M0 {self.height}H{self.width}", stroke=GRID))
        y = self._clock_rows[actor] = self.height + (_GAP + _ROW) / 2
        self.labels.append(element("text", shorten(actor, 24), x=margin - 8, y=y + 4, text_anchor="end"))
        for each in trace.intervals:
            if each.kind != "send":
                what = f"{_KINDS[each.kind][0]}{f' from {each.peer}' * bool(each.peer)}"
                self._bar(each.kind, each.start, each.end, y, f"{actor}: {what}", (each.file, each.line))
        rows = _rows(trace.qubits)
        for qubit, row in zip(trace.qubits, rows, strict=True):
            own = y + _ROW * (row + 1)
            if row < _MAX_ROWS:
                self._qubit(actor, qubit, own)
            if attempts := qubit.attempts:
                drawn = row < _MAX_ROWS and attempts.succeeded and attempts.heralded <= self._end
                self._heralds[actor, attempts.peer].append((self._x(attempts.heralded), own) if drawn else None)
        if used := max(rows, default=-1) + 1:
            style = {"text_anchor": "end", "fill": FAINT}
            self.labels.append(element("text", "qubits", x=margin - 8, y=y + _ROW + 4, font_size=11, **style))
        self.crowded |= used > _MAX_ROWS
        self.height += _GAP + _ROW * (min(used, _MAX_ROWS) + 1)

    def axis(self) -> Iterator[Content]:
        least = self._end * 90 / self.width
        step = next(step for factor in (1, 2, 5, 10) if (step := factor * 10 ** math.floor(math.log10(least))) >= least)
        for time in takewhile(lambda time: time <= self._end, (i * step for i in count())):
            yield element("path", d=f"M{(x := self._x(time)):.1f} 4V{self.height}", stroke=GRID)
            if x + 55 < self.width:
                yield element("text", duration(time) if time else "0", x=x + 4, y=14, fill=FAINT, font_size=11)

    def pair_lines(self) -> Iterator[Content]:
        """Between two actors, the nth half of one belongs to the nth of the other."""
        for (actor, peer), heralds in self._heralds.items():
            for one, other in zip(heralds, self._heralds.get((peer, actor), ()), strict=False):
                if one and other and actor < peer:
                    path = "M{:.1f} {}L{:.1f} {}".format(*one, *other)
                    yield element("path", d=path, stroke=PAIR, stroke_width=1.4, stroke_dasharray="4 3")

    def arrows(self, traces: Mapping[str, SimulatedTrace]) -> Iterator[Content]:
        for actor, trace in traces.items():
            for each in trace.intervals:
                if each.kind == "send" and each.peer in traces and each.end <= self._end:
                    start, end = self._clock_rows[actor], self._clock_rows[each.peer]
                    inset = math.copysign(_BAR / 2, end - start)
                    path = f"M{self._x(each.start):.1f} {start + inset}L{self._x(each.end):.1f} {end - inset}"
                    arrow = element("path", d=path, stroke=INK, marker_end="url(#arrival)")
                    words = f"{actor}: message to {each.peer}, with a latency of {_times(each.start, each.end)}"
                    yield self._linked(words, (each.file, each.line), arrow)
        head = element("path", d="M0 0L7 3L0 6z", fill=INK)
        yield element("marker", head, id="arrival", markerWidth=7, markerHeight=6, refX=7, refY=3, orient="auto")

    def _qubit(self, actor: str, qubit: Storage, y: float) -> None:
        what, attempts = f"{actor}: {_origin(qubit)}", qubit.attempts
        if attempts:
            kind, words = "attempts" if attempts.succeeded else "failed", _attempts_text(qubit)
            self._bar(kind, attempts.start, attempts.heralded, y, f"{actor}: {words} with {attempts.peer}", qubit.made)
        measured = f" until line {self._listing.number(*qubit.measured)}" if qubit.measured else ", at least"
        self._bar("stored", qubit.start, qubit.end, y, f"{what}, stored{measured}", qubit.made)
        if attempts and qubit.start < attempts.heralded:
            self._bar("herald", qubit.start, attempts.heralded, y, f"{what}, stored until its herald", qubit.made)
        left = self._x(attempts.heralded if attempts else qubit.start)
        texts = (f"{_origin(qubit)}, {_stored(qubit)}", _stored(qubit))
        if text := next((text for text in texts if 6.5 * len(text) + 8 < self._x(qubit.end) - left), None):
            self.bars.append(element("text", text, x=left + 5, y=y + 4, fill=INK, font_size=11, class_="caption"))

    def _bar(self, kind: str, start: float, end: float, y: float, words: str, place: tuple[str, int]) -> None:
        if start <= self._end:
            self.kinds.add(kind)
            left, height = self._x(start), 3 if kind in _THIN else _BAR
            width = max(self._x(end) - left, 1.0)
            bar = element("rect", x=left, y=y - height / 2, width=width, height=height, fill=_KINDS[kind][1])
            self.bars.append(self._linked(f"{words}: {_times(start, end)}", place, bar))

    def _linked(self, words: str, place: tuple[str, int], shape: Content) -> Content:
        tip = element("title", f"{words}\n{self._listing.cite(*place)}")
        return element("a", tip, shape, href=self._listing.link(*place))

    def _x(self, time: float) -> float:
        return _PAD + min(max(time, 0.0), self._end) / self._end * (self.width - 2 * _PAD)


def _rows(qubits: Sequence[Storage]) -> list[int]:
    """Each qubit takes the first row that is free by the time its attempts begin."""
    ends: list[float] = []
    rows = [0] * len(qubits)
    for index, qubit in sorted(enumerate(qubits), key=lambda each: _begin(each[1])):
        row = rows[index] = next((row for row, end in enumerate(ends) if end <= _begin(qubit)), len(ends))
        ends[row : row + 1] = [qubit.end]
    return rows


def _storage_table(traces: Mapping[str, SimulatedTrace], listing: Listing) -> Content:
    def line(place: tuple[str, int] | None) -> Content:
        return element("a", listing.number(*place), href=listing.link(*place)) if place else None

    qubits = [(actor, qubit) for actor, trace in traces.items() for qubit in trace.qubits]
    longest = sorted(qubits, key=lambda each: each[1].start - each[1].end)[:_MAX_LISTED]
    rows: list[list[Content]] = [
        [actor, _origin(q), _stored(q), duration(q.start), line(q.made), line(q.measured), _attempts_text(q)]
        for actor, q in longest
    ]
    header = ["actor", "qubit", "stored for", "from", "made on line", "measured on line", "after"]
    title = (
        f"{plural(len(rows), 'qubit')}{f' of {len(qubits):,}' * (len(qubits) > len(rows))}, the longest stored first"
    )
    return element("details", element("summary", title), table(header, rows, "storage")) if rows else None


def _origin(qubit: Storage) -> str:
    if qubit.attempts is None:
        return "new qubit"
    return f"half with {qubit.attempts.peer}" if qubit.attempts.succeeded else "|0⟩ in place of a half"


def _stored(qubit: Storage) -> str:
    return f"{'' if qubit.measured else '≥ '}{duration(qubit.end - qubit.start)}"


def _attempts_text(qubit: Storage) -> str:
    if (attempts := qubit.attempts) is None:
        return ""
    if not 0 < attempts.number < math.inf:
        return "attempts" + " and any dropped pairs" * attempts.under_cutoff
    return plural(round(attempts.number), "attempt" if attempts.succeeded else "failed attempt")


def _times(start: float, end: float) -> str:
    return f"{duration(end - start)}, from {duration(start, 6)} to {duration(end, 6)}"
