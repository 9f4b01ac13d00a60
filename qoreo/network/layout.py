"""A program laid out on a network: its routes, its repeaters and the physics that its actors meet."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import count, pairwise

from qoreo.costs.places import Place, placed
from qoreo.errors import Diagnostic, ProgramError
from qoreo.limits import MAX_DIAGNOSTICS, room_to_recurse
from qoreo.network.cutoffs import check_cutoffs
from qoreo.network.model import Network, Node, Routing
from qoreo.network.routing import route
from qoreo.network.topology import Topology
from qoreo.physics.devices import Device
from qoreo.physics.links import Link, pair
from qoreo.physics.model import Physics
from qoreo.projection.project import audiences
from qoreo.spans import Span
from qoreo.syntax.core import Block, Entangle, If, Send, While
from qoreo.syntax.parser import KEYWORDS
from qoreo.syntax.traversal import walk


@dataclass(frozen=True, slots=True)
class Layout:
    body: Block  # routed, and not yet checked again
    nodes: Mapping[str, Node]  # of the program's actors, and then of the repeaters that were added
    routes: tuple[tuple[str, ...], ...]
    physics: Physics


@room_to_recurse()
def lay_out(
    body: Block,
    nodes: Mapping[str, Node],
    network: Network,
    busy: Callable[[Entangle], frozenset[str]] = lambda _: frozenset(),
) -> Layout:
    """Routes a body whose actors are on `nodes`, around those that are `busy` at a `<~>` where there is a way.

    Raises `no-route` for each pair that no path joins, and `endless` for a cutoff that is too short.
    """
    topology, nodes = Topology(network), dict(nodes)
    residents = {node.name: actor for actor, node in nodes.items()}
    routes: dict[int, tuple[str, ...]] = {}
    paths: dict[tuple[str, ...], None] = {}
    links: dict[tuple[str, str], Link] = {}
    unreachable: dict[tuple[str, str], Diagnostic] = {}

    def resident(name: str) -> str:
        if name not in residents:
            residents[name] = _repeater_name(name, nodes)
            nodes[residents[name]] = topology.nodes[name]
        return residents[name]

    for statement, place in placed(body, Entangle):
        ends = _corrector_last(statement, network.routing)
        start, end = (nodes[actor].name for actor in ends)
        if topology.link(start, end):
            paths[start, end] = None
        elif statement.within:
            unreachable.setdefault(pair(*ends), _no_link(ends, place, nodes))
        elif path := topology.best_path(start, end, busy(statement)):
            paths[path] = None
            routes[id(statement)] = tuple(map(resident, path))
        elif pair(*ends) not in unreachable:
            unreachable[pair(*ends)] = _no_route(ends, place, nodes, topology)
    if unreachable:
        found: dict[Span | None, Diagnostic] = {}
        for diagnostic in unreachable.values():
            found.setdefault(diagnostic.span, diagnostic)
        raise ProgramError(*list(found.values())[:MAX_DIAGNOSTICS])
    for near, far in (hop for path in paths for hop in pairwise(path)):
        if network.links is not None and (link := topology.link(near, far)):
            link = replace(link, ends=(resident(link.ends[0]), resident(link.ends[1])))
            links[pair(*link.ends)] = link if link.ends == pair(*link.ends) else link.reversed()

    if routes:
        in_turn = {actor for actor, node in nodes.items() if node.device.turn_time is not None}
        body = route(body, routes, network.routing, in_turn)
    latencies = {}
    if any(link.latency for link in (*(network.links or ()), *network.classical_links)):
        latencies = {(a, b): topology.latency(nodes[a].name, nodes[b].name) for a, b in sorted(_talking(body))}
    devices = {actor: node.device for actor, node in nodes.items() if node.device != Device()}
    physics = Physics(devices, links, {ends: t for ends, t in latencies.items() if t})
    check_cutoffs(body, physics, network.routing)
    return Layout(body, nodes, tuple(dict.fromkeys(routes.values())), physics)


def _corrector_last(statement: Entangle, routing: Routing) -> tuple[str, str]:
    left, right = statement.left, statement.right
    return {"left": (right, left), "right": (left, right), "last_by_name": pair(left, right)}[routing.corrects]


def _talking(body: Block) -> set[tuple[str, str]]:
    """The pairs of actors between whom a message or a choice passes."""
    told = audiences(body)
    pairs: set[tuple[str, str]] = set()
    for statement in walk(body):
        if isinstance(statement, Send):
            pairs.add(pair(statement.sender, statement.receiver))
        elif isinstance(statement, If | While):
            pairs.update(pair(statement.actor, other) for other in told[id(statement)])
    return pairs


def _repeater_name(node: str, actors: Mapping[str, Node]) -> str:
    """The node's name, made an identifier that differs from each actor's in more than letter case."""
    stem = re.sub(r"\W+", "_", node).strip("_")
    if not stem.isidentifier() or stem in KEYWORDS:
        stem = f"repeater_{re.sub(r'[^0-9A-Za-z_]', '', stem)}".rstrip("_")
    taken = {actor.casefold() for actor in actors}
    return next(name for name in _numbered(stem) if name.casefold() not in taken)


def _numbered(stem: str) -> Iterator[str]:
    yield stem
    yield from (f"{stem}_{number}" for number in count(2))


def _no_link(actors: tuple[str, str], place: Place, nodes: Mapping[str, Node]) -> Diagnostic:
    start, end = (nodes[actor].name for actor in actors)
    span, notes = place.blame()
    return Diagnostic(
        "no-route",
        f"`within` needs a direct link, and `{actors[0]}` on node `{start}` has none to `{actors[1]}` on node `{end}`",
        span,
        "both ends must learn from one herald whether this pair came",
        notes,
        f"add `- between: [{start}, {end}]` to `links:`, or write the repeater's part, with a `within` on each link",
    )


def _no_route(actors: tuple[str, str], place: Place, nodes: Mapping[str, Node], topology: Topology) -> Diagnostic:
    start, end = (nodes[actor].name for actor in actors)
    span, notes = place.blame()
    lonely = "".join(f"`{name}` has no link at all; " for name in (start, end) if not topology.neighbours(name))
    return Diagnostic(
        "no-route",
        f"no path of links joins `{actors[0]}` on node `{start}` and `{actors[1]}` on node `{end}`",
        span,
        "they need a pair here",
        notes,
        f"{lonely}add `- between: [{start}, {end}]` to `links:`, or links to a repeater between them",
    )
