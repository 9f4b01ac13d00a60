"""Which node each actor runs on."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

from qoreo.errors import Diagnostic, Note, nearest
from qoreo.network.config.settings import Given, NetworkSettings, find_name, refuse, suggest, unknown_node
from qoreo.network.model import Network, Node
from qoreo.physics.links import Link
from qoreo.text import plural


def assign_nodes(actors: Sequence[str], settings: NetworkSettings) -> tuple[dict[str, Node], list[Diagnostic]]:
    """Each actor's node, which it has to itself, and warnings. Raises `UsageError`."""
    roles, warnings = _roles(actors, settings)
    listed = None if settings.nodes is None else {node.name: node for node in settings.nodes}
    nodes: dict[str, Node] = {}
    residents: dict[str, str] = {}
    mistakes = []
    for actor in actors:
        role = roles.get(actor)
        wanted = role.value if role else actor
        if listed is None:
            node = Node(wanted, settings.every_device)
        elif name := find_name(wanted, listed):
            node = listed[name]
        else:
            mistakes.append(unknown_node(wanted, role.span, listed) if role else _without_node(actor, actors, settings))
            continue
        nodes[actor] = node
        if (first := residents.setdefault(node.name, actor)) != actor:
            mistakes.append(_shared_node(node, first, actor, roles))
    refuse(mistakes)
    return nodes, warnings


def network_of(settings: NetworkSettings, assigned: Sequence[Node]) -> Network:
    """The whole network, given the actors' nodes. Raises `UsageError` for a link to a node that is not there."""
    nodes = tuple(assigned) if settings.nodes is None else settings.nodes
    names = dict.fromkeys(node.name for node in nodes)
    mistakes = []

    def resolved(link: Link) -> Link:
        one, other = (find_name(end, names) or end for end in link.ends)
        for end in {one, other} - names.keys():
            unknown = unknown_node(end, link.span, names)
            mistakes.append(replace(unknown, label="without `nodes:`, there is just a node for each actor"))
        return replace(link, ends=(one, other))

    links = None if settings.links is None else tuple(map(resolved, settings.links))
    classical_links = tuple(map(resolved, settings.classical_links))
    refuse(mistakes)
    if settings.every_link is not None:
        links = tuple(replace(settings.every_link, ends=ends) for ends in combinations(names, 2))
    return Network(nodes, links, classical_links, settings.routing)


def _roles(actors: Sequence[str], settings: NetworkSettings) -> tuple[dict[str, Given[str]], list[Diagnostic]]:
    roles: dict[str, Given[str]] = {}
    spare: dict[str, Given[str]] = {}
    warnings, mistakes = [], []
    for name, role in settings.roles.items():
        if (actor := find_name(name, actors)) is None:
            spare[name] = role
        elif (first := roles.setdefault(actor, role)) is not role:
            notes = (Note(first.key_span, "first given here"),) if first.key_span else ()
            mistakes.append(Diagnostic("duplicate", f"`{actor}` is given two roles", role.key_span, notes=notes))
    for name, role in spare.items():
        if (meant := nearest(name, set(actors) - roles.keys())) and _is_slip(name, meant):
            message = f"the program has no actor `{name}`"
            mistakes.append(Diagnostic("unknown-actor", message, role.key_span, help=f"did you mean `{meant}`?"))
        else:
            message = f"the role `{name}` has no effect, since the program has no such actor"
            warnings.append(Diagnostic("no-effect", message, role.key_span, help=suggest("", actors, "its actors")))
    refuse(mistakes)
    return roles, warnings


def _is_slip(role: str, actor: str) -> bool:
    """Whether a role is this actor's, mistyped in one letter or in their order. `Eve` is no slip for `Dave`."""
    if role.rstrip("]")[-1:].isdigit():  # rather the role of a member that a smaller family lacks
        return False
    written, meant = Counter(role.casefold()), Counter(actor.casefold())
    return max((written - meant).total(), (meant - written).total()) <= 1


def _without_node(actor: str, actors: Sequence[str], settings: NetworkSettings) -> Diagnostic:
    message = f"the actor `{actor}` has no node: it has no role, and no node has its name"
    spare = {name: role for name, role in settings.roles.items() if find_name(name, actors) is None}
    nodes = {node.name: node for node in settings.nodes or ()}
    if len(actors) > len(nodes):
        advice = (
            f"each actor needs a node to itself, and there are {len(actors)} actors for {plural(len(nodes), 'node')}: "
            f"add `- name: {actor}` under `nodes:`" + (", and a link to it under `links:`" if settings.links else "")
        )
        return Diagnostic("no-node", message, list(nodes.values())[-1].span, help=advice)
    near = nearest(actor, [*spare, *nodes])
    if spare and near not in nodes:
        role = spare[near or list(spare)[actors.index(actor) % len(spare)]]
        advice = f"name it after a role ({', '.join(spare)}), or add the role `{actor}: {role.value}`"
        return Diagnostic("no-node", message, role.key_span, help=advice)
    taken = {find_name(name, nodes) for name in (*actors, *(role.value for role in settings.roles.values()))}
    free = [name for name in nodes if name not in taken] or list(nodes)
    example = near if near in free else free[actors.index(actor) % len(free)]
    advice = (
        f"name it after a node, or write `{actor}: {example}` under `roles:` or in a roles.yaml beside this file; "
        f"{suggest('', nodes, 'the nodes')}"
    )
    return Diagnostic("no-node", message, nodes[example].span, help=advice)


def _shared_node(node: Node, first: str, second: str, roles: dict[str, Given[str]]) -> Diagnostic:
    spans = [span for actor in (second, first) if actor in roles and (span := roles[actor].span)]
    return Diagnostic(
        "shared-node",
        f"`{first}` and `{second}` are both on node `{node.name}`",
        spans[0] if spans else node.span,
        notes=tuple(Note(span, "and here") for span in spans[1:]),
        help="each actor needs a node to itself, so add one under `nodes:` if none is free; "
        "two nodes can share a machine by naming the same `agent`",
    )
