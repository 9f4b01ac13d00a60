"""The network in a report: a drawing of its nodes, links and routes, and tables of their fidelities."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise

from orchestrator.report.colours import FAINT, INK, PALETTE, swatch
from qoreo.display.markup import Content, element, svg, table
from qoreo.display.noise import Noise, Route
from qoreo.network.deployment import Deployment
from qoreo.network.model import Routing
from qoreo.physics.links import Link
from qoreo.syntax.core import Entangle
from qoreo.syntax.traversal import walk
from qoreo.text import plural, shorten
from qoreo.units import duration

_Places = Mapping[str, tuple[float, float]]

_WIDTH = 1000
_ACROSS = 9
_MAX_NODES = 200
_MAX_LABELLED_LINKS = 24
_MAX_ROWS = 500
_UNUSED = "#cbd2d9"
_LINK_COLUMNS: dict[str, Callable[[Link], str]] = {
    "link": lambda link: " – ".join(link.ends),
    "model": lambda link: link.fibre.model if link.fibre else "",
    "length": lambda link: f"{link.fibre.length:g} km" if link.fibre else "",
    "true fidelity": lambda link: f"{link.fidelity:.4f}",
    "success per attempt": lambda link: f"{link.success_probability:g}",
    "attempt time": lambda link: duration(link.attempt_time),
    "latency": lambda link: duration(link.latency),
}


def network_section(deployment: Deployment, noise: Noise) -> Content:
    actors = {node.name: actor for actor, node in deployment.nodes.items()}
    used = {
        frozenset((deployment.nodes[each.left].name, deployment.nodes[each.right].name)): None
        for each in walk(deployment.choreography.body)
        if isinstance(each, Entangle)
    }
    links = deployment.network.links
    notes = []
    if links is None:
        links = tuple(Link((min(ends), max(ends))) for ends in used)
        notes.append("Every two nodes have an ideal link. Only those that the program uses are shown.")
    if deployment.backend != "builtin":
        notes.append(f"The figures are those of the network's description, not measured on {deployment.backend}.")
    nodes = list(dict.fromkeys([*actors, *(node.name for node in deployment.network.nodes)]))
    if len(nodes) > len(actors) or len(links) > len(used):
        notes.append("What is grey takes no part in this program.")
    drawing = _drawing(nodes, links, noise, actors, used) if 0 < len(nodes) <= _MAX_NODES else None
    route_rows: list[list[Content]] = [
        [
            [swatch(_colour(i)), f"{route.actors[0]} – {route.actors[-1]}"],
            " – ".join(route.nodes),
            _route_fidelity(route),
        ]
        for i, route in enumerate(noise.routes)
    ]
    return [
        drawing,
        element("p", " ".join(notes), class_="note"),
        element("p", _routing_text(deployment.network.routing)) if noise.routes else None,
        _table("route", ["route", "over the nodes", "fidelity"], route_rows),
        _link_table(links),
        _table("line", ["noise in force"], [[line] for line in noise.lines()]),
    ]


def _routing_text(routing: Routing) -> str:
    if routing.swapping == "sequential":
        return "Swapping is sequential: a route makes its pairs one after another."
    cutoff = "no cutoff" if routing.cutoff is None else f"a cutoff of {duration(routing.cutoff)}"
    return f"Swapping is parallel: a route attempts its links at once, with {cutoff}."


def _route_fidelity(route: Route) -> str:
    if route.fidelity is None:
        return "a probe gives it"
    return f"{route.fidelity:.4f}" + ", without decay at its ends or waits for busy nodes" * route.decays


def _link_table(links: Sequence[Link]) -> Content:
    columns = {name: cell for name, cell in _LINK_COLUMNS.items() if any(map(cell, links))}
    return _table("link", list(columns), [[cell(link) for cell in columns.values()] for link in links])


def _table(noun: str, header: list[str], rows: Sequence[Sequence[Content]]) -> Content:
    if len(rows) <= 10:
        return table(header, rows) if rows else None
    title = plural(len(rows), noun) if len(header) > 1 else header[0]
    cut = f": the first {_MAX_ROWS}" if len(rows) > _MAX_ROWS else ""
    return element("details", element("summary", title, cut), table(header, rows[:_MAX_ROWS]))


def _drawing(
    nodes: list[str],
    links: Sequence[Link],
    noise: Noise,
    actors: Mapping[str, str],
    used: Mapping[frozenset[str], None],
) -> Content:
    order = _walk(nodes, links)
    neighbours = set(map(frozenset, pairwise(order)))
    is_chain = all(frozenset(link.ends) in neighbours for link in links)
    places, height = _rows(order) if is_chain else _ring(order)
    parts: list[Content] = []
    for index, route in enumerate(noise.routes):
        path = "M" + "L".join("{:.1f} {:.1f}".format(*places[node]) for node in route.nodes)
        stroke = {"stroke_linejoin": "round", "stroke_linecap": "round", "stroke": _colour(index)}
        parts.append(element("path", d=path, fill="none", stroke_width=18 - index % 3 * 5, opacity=0.3, **stroke))
    labelled = is_chain or len(links) <= _MAX_LABELLED_LINKS
    parts += (_link(link, places, frozenset(link.ends) in used, labelled) for link in links)
    parts += (_label(link, places, frozenset(link.ends) in used, is_chain) for link in links if labelled)
    centre = None if is_chain else (_WIDTH / 2, height / 2)
    parts += (_node(name, actors.get(name), places, centre) for name in order)
    return element("div", svg(_WIDTH, height, parts, class_="fitted", fill=INK), class_="network")


def _walk(nodes: list[str], links: Sequence[Link]) -> list[str]:
    """The nodes depth first from the loose ends, which lays a chain or a ring out without crossings."""
    neighbours: dict[str, list[str]] = {node: [] for node in nodes}
    for one, other in (link.ends for link in links):
        neighbours[one].append(other)
        neighbours[other].append(one)
    pending = sorted(nodes, key=lambda node: len(neighbours[node]) > 1)[::-1]
    seen: dict[str, None] = {}
    while pending:
        if (node := pending.pop()) not in seen:
            seen[node] = None
            pending += reversed(neighbours[node])
    return list(seen)


def _rows(order: Sequence[str]) -> tuple[_Places, float]:
    """Left to right, and back again on the next row."""
    across = min(len(order), _ACROSS)
    step = min((_WIDTH - 150) / max(across - 1, 1), 240)
    places = {}
    for index, node in enumerate(order):
        row, column = divmod(index, across)
        places[node] = (75 + step * (across - 1 - column if row % 2 else column), 52.0 + 96 * row)
    return places, 96 * math.ceil(len(order) / across) + 4


def _ring(order: Sequence[str]) -> tuple[_Places, float]:
    radius = min(max(24.0 * len(order), 130), 320)
    height = 2 * radius + (110 if len(order) <= 12 else 260)
    angles = (2 * math.pi * index / len(order) for index in range(len(order)))
    return {
        node: (_WIDTH / 2 - radius * math.cos(angle), height / 2 - radius * math.sin(angle))
        for node, angle in zip(order, angles, strict=True)
    }, height


def _link(link: Link, places: _Places, is_used: bool, labelled: bool) -> Content:
    (x1, y1), (x2, y2) = (places[end] for end in link.ends)
    tip = element("title", "\n".join(f"{name}: {text}" for name, cell in _LINK_COLUMNS.items() if (text := cell(link))))
    width = 1.6 if labelled else 0.6
    return element("line", tip, x1=x1, y1=y1, x2=x2, y2=y2, stroke=INK if is_used else _UNUSED, stroke_width=width)


def _label(link: Link, places: _Places, is_used: bool, is_chain: bool) -> Iterator[Content]:
    (x1, y1), (x2, y2) = (places[end] for end in link.ends)
    share = 0.5 if is_chain else 0.42  # the diagonals of a ring cross at their middles
    x, y, text = x1 + (x2 - x1) * share, y1 + (y2 - y1) * share, f"F = {link.fidelity:.4g}"
    fibre = f"{link.fibre.length:.4g} km, {link.fibre.model}" if link.fibre else ""
    colour = INK if is_used else FAINT
    if is_chain:  # above a link, or beside one that leads to the next row
        x, y = (x, y - 17) if y1 == y2 else (x + math.copysign(40, x - _WIDTH / 2), y + 6)
        if fibre:
            roomy = abs(x2 - x1) > 6 * len(fibre)
            words = fibre if roomy else fibre.partition(",")[0]
            yield element("text", words, x=x, y=y - 11, text_anchor="middle", fill=colour, font_size=11)
    else:  # on the link, since beside it there may be another
        text = f"{fibre.partition(',')[0]}, {text}" if fibre else text
        width = 7 * len(text) + 4
        yield element("rect", x=x - width / 2, y=y - 9, width=width, height=18, rx=9, fill="white", stroke=_UNUSED)
    yield element("text", text, x=x, y=y + 4, text_anchor="middle", fill=colour)


def _node(name: str, actor: str | None, places: _Places, centre: tuple[float, float] | None) -> Iterator[Content]:
    x, y = places[name]
    crowded = centre is not None and len(places) > 12
    tip = element("title", f"node {name}", f", actor {actor}" if actor else None)
    radius = min(1000 / len(places), 6.0) if crowded else 10
    yield element("circle", tip, cx=x, cy=y, r=radius, fill=PALETTE[0] if actor else _UNUSED, stroke="white")
    lines = list(dict.fromkeys(filter(None, (actor, name))))
    if centre is None:
        for text, offset, weight in zip(lines, (26, 40), ("600", None), strict=False):
            label = shorten(text, 15 if len(places) > 5 else 20)
            yield element("text", label, x=x, y=y + offset, text_anchor="middle", font_weight=weight, class_="halo")
        return
    angle = math.atan2(y - centre[1], x - centre[0])
    leftwards = math.cos(angle) < 0
    turn = math.degrees(angle) + 180 * leftwards if crowded else 0
    anchor = "middle" if abs(math.cos(angle)) < 0.3 and not crowded else "end" if leftwards else "start"
    gap = 11 if crowded else 21
    transform = f"translate({x + gap * math.cos(angle):.1f} {y + gap * math.sin(angle):.1f}) rotate({turn:.1f})"
    label = shorten(" on ".join(lines), 18 if crowded else 40)
    yield element("text", label, y=4, text_anchor=anchor, transform=transform, font_weight=None if crowded else "600")


def _colour(route: int) -> str:
    return PALETTE[(route + 1) % len(PALETTE)]
