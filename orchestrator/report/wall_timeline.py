"""One shot in wall-clock time, as a lane per actor, each step linked to its source line."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from orchestrator.report.colours import FAINT, GRID, INK, PAIR, legend
from orchestrator.report.listing import Listing
from qoreo.display.markup import Content, element, svg
from qoreo.text import shorten
from qoreo.units import duration
from qoreo.wire.trace import MAX_EVENTS, Event

# For each kind of event: its words, its colour, and what leads to its peer.
_KINDS = {
    "quantum": ("wait for the controller", "#d9c8f0", ""),
    "entangle": ("entangle", "#f7c27b", "with"),
    "send": ("send", "#8fbfe8", "to"),
    "receive": ("receive", "#d6e7f7", "from"),
    "tell": ("tell a choice", "#7fd1b0", "to"),
    "learn": ("learn a choice", "#d2efe2", "from"),
    "wait": ("wait(t)", "#f3e9a8", ""),
    "output": ("output", "#cbd2d9", ""),
}
_MAX_STEPS = 1500
_LANE, _AXIS, _BOX = 36, 26, 18
_LINEAR_WIDTH, _PAGE_WIDTH = 420, 1040


@dataclass(slots=True)
class _PlacedEvent:
    actor: str
    event: Event
    label: str
    y: float
    left: float = 0.0
    right: float = 0.0


def wall_timeline(trace: Mapping[str, Sequence[Event]], listing: Listing) -> Content:
    lanes = {actor: _AXIS + (index + 0.5) * _LANE for index, actor in enumerate(trace)}
    steps = [
        _PlacedEvent(actor, event, listing.number(event.file, event.line), lanes[actor])
        for actor, events in trace.items()
        for event in events
        if not (event.kind == "output" and listing.is_withheld(event.file, event.line))
    ]
    if not steps:
        return None
    cut = len(steps) > _MAX_STEPS or any(len(events) >= MAX_EVENTS for events in trace.values())
    steps = sorted(steps, key=lambda step: step.event.start)[:_MAX_STEPS]
    moments = _place(steps)
    width, height = moments[-1][0] + 70, _AXIS + len(lanes) * _LANE
    names = {shorten(actor, 24): y for actor, y in lanes.items()}
    margin = 8 * max(map(len, names)) + 12
    labels = (element("text", name, x=margin - 8, y=y + 4, text_anchor="end") for name, y in names.items())
    rules = element("path", d="".join(f"M0 {y}H{width:.0f}" for y in lanes.values()), stroke=GRID)
    drawing = svg(width, height, rules, _axis(moments, height), _connections(steps), (_box(s, listing) for s in steps))
    kinds = {step.event.kind for step in steps}
    note = (
        f"{'The first steps of one' if cut else 'One'} shot, by the clocks of the nodes' machines. Time runs to the "
        "right, and is stretched where steps crowd. Each step shows its source line, and links to it; "
        "a line in brackets is in an imported file. Arrows are messages, and dashed lines are pairs."
    )
    return [
        legend((words, colour) for kind, (words, colour, _) in _KINDS.items() if kind in kinds),
        _overview(steps, width, height) if margin + width > _PAGE_WIDTH else None,
        element("div", svg(margin, height, labels), drawing, class_="timeline"),
        element("p", note, class_="note"),
    ]


def _place(steps: Sequence[_PlacedEvent]) -> list[tuple[float, float]]:
    """Gives each step room for its label, keeping the order of all moments. Returns their places and times."""
    clocks: dict[str, float] = {}
    edges = []
    for step in steps:
        start = max(step.event.start, clocks.get(step.actor, step.event.start))
        clocks[step.actor] = max(step.event.end, start)
        edges += [(start, False, step), (clocks[step.actor], True, step)]
    edges.sort(key=lambda edge: edge[0])
    origin = previous = edges[0][0]
    pixels_per_second = _LINEAR_WIDTH / (edges[-1][0] - origin or 1)
    free: defaultdict[str, float] = defaultdict(float)
    x, moments = 4.0, []
    for time, is_end, step in edges:
        x = max(x + (time - previous) * pixels_per_second, free[step.actor])
        if is_end:
            step.right, free[step.actor] = x, x + 3
        else:
            step.left, free[step.actor] = x, x + 10 + 7 * len(step.label)
        moments.append((x, time - origin))
        previous = time
    return moments


def _overview(steps: Sequence[_PlacedEvent], width: float, height: float) -> Content:
    """The whole of a timeline that has to be scrolled, squeezed to the width of the page."""
    across, down = _PAGE_WIDTH / width, min(0.4, 240 / height)
    strokes: defaultdict[str, str] = defaultdict(str)
    for step in steps:
        strokes[_KINDS[step.event.kind][1]] += (
            f"M{step.left * across:.1f} {step.y * down:.1f}H{step.right * across:.1f}"
        )
    paths = (
        element("path", d=path, stroke=colour, stroke_width=0.7 * _LANE * down) for colour, path in strokes.items()
    )
    caption = element("p", "All of it above; scroll below for the details.", class_="note")
    return [svg(_PAGE_WIDTH, height * down, paths, class_="fitted"), caption]


def _axis(moments: Sequence[tuple[float, float]], height: float) -> Iterator[Content]:
    free = 0.0
    for x, seconds in moments:
        if x >= free:
            yield element("path", d=f"M{x:.1f} 4V{height}", stroke=GRID)
            yield element("text", duration(seconds * 1e9) if seconds else "0", x=x + 4, y=14, fill=FAINT, font_size=11)
            free = x + 90


def _connections(steps: Sequence[_PlacedEvent]) -> Iterator[Content]:
    """Between two actors, the nth message that leaves is the nth that arrives, and likewise for pairs."""
    queues: defaultdict[tuple[str, str, str], list[_PlacedEvent]] = defaultdict(list)
    for step in steps:
        queues[step.event.kind, step.actor, step.event.peer].append(step)
    partners = {"send": "receive", "tell": "learn", "entangle": "entangle"}
    for (kind, actor, peer), sources in queues.items():
        if kind not in partners or (kind == "entangle" and actor > peer):
            continue
        for source, target in zip(sources, queues.get((partners[kind], peer, actor), ()), strict=False):
            inset = _BOX / 2 if target.y > source.y else -_BOX / 2
            x, y = target.right - 6, target.y - inset
            path = f"M{source.right - 6:.1f} {source.y + inset}L{x:.1f} {y}"
            if kind == "entangle":
                yield element("path", d=path, stroke=PAIR, stroke_width=1.4, stroke_dasharray="4 3")
            else:
                yield element("path", d=path, stroke=FAINT, marker_end="url(#arrow)")
    head = element("path", d="M0 0L7 3L0 6z", fill=FAINT)
    yield element("marker", head, id="arrow", markerWidth=7, markerHeight=6, refX=7, refY=3, orient="auto")


def _box(step: _PlacedEvent, listing: Listing) -> Content:
    event = step.event
    words, colour, towards = _KINDS[event.kind]
    action = f"{words} {towards} {event.peer}" if event.peer else words
    took = duration(max(event.end - event.start, 0) * 1e9)
    tip = f"{step.actor}: {action}, {took}\n{listing.cite(event.file, event.line)}"
    return element(
        "a",
        element("title", tip),
        element("rect", x=step.left, y=step.y - _BOX / 2, width=step.right - step.left, height=_BOX, rx=3, fill=colour),
        element("text", step.label, x=step.left + 5, y=step.y + 4, fill=INK, font_size=11),
        href=listing.link(event.file, event.line),
    )
