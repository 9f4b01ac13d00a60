"""Warnings of defaults that would mislead, for the nodes, links and routes that a program uses."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from qoreo.costs.peaks import peaks
from qoreo.costs.places import placed
from qoreo.errors import Diagnostic, Note
from qoreo.network.config.settings import OVERRIDE, NetworkSettings
from qoreo.network.deployment import Deployment
from qoreo.physics.links import Link, pair
from qoreo.syntax.core import Entangle, Together
from qoreo.text import plural


def pitfalls(deployment: Deployment, settings: NetworkSettings) -> list[Diagnostic]:
    """One warning of each kind, at its first place."""
    kinds: dict[str, dict[Diagnostic, None]] = {}
    for warning in (*_of_nodes(deployment, settings), *_of_links(deployment, settings), *_of_routes(deployment)):
        # Each point of a sweep has its own override, and would repeat the warning.
        overridden = warning.span is not None and warning.span.source.name == OVERRIDE
        kinds.setdefault(warning.message, {})[replace(warning, span=None) if overridden else warning] = None
    return [
        replace(first, label=f"and at {plural(len(others), 'more place')}") if others else first
        for first, *others in kinds.values()
    ]


def _of_nodes(deployment: Deployment, settings: NetworkSettings) -> Iterator[Diagnostic]:
    if not settings.node_pitfalls:
        return
    for actor, peak in peaks(deployment.choreography).items():
        name = deployment.nodes[actor].name
        for node, position, warning in settings.node_pitfalls:
            if node in (None, name) and (not peak.bounded or position < peak.known):
                yield warning


def _of_links(deployment: Deployment, settings: NetworkSettings) -> Iterator[Diagnostic]:
    if not settings.untimed_links:
        return
    classical = {pair(*link.ends): link.latency for link in deployment.network.classical_links}
    for actors, link in deployment.physics.links.items():
        latency = classical.get(pair(*(deployment.nodes[actor].name for actor in actors)), link.latency)
        if link.span in settings.untimed_links and latency > link.attempt_time == Link(actors).attempt_time:
            yield Diagnostic(
                "misleading",
                "an attempt at a pair takes the default 1 µs, which is less than this link's latency",
                settings.untimed_links[link.span],
                help="no herald travels faster than a message: set `attempt_time`, or derive it with a `model`",
            )


def _of_routes(deployment: Deployment) -> Iterator[Diagnostic]:
    if not deployment.routes:
        return
    routing, body = deployment.network.routing, deployment.written.body
    routed = {pair(route[0], route[-1]) for route in deployment.routes}
    failing = {
        pair(route[0], route[-1]): link
        for route in deployment.routes
        for ends in reversed(list(pairwise(route)))
        if (link := deployment.physics.link(*ends)).success_probability < 1
    }
    in_blocks = {id(each) for block, _ in placed(body, Together) for each in block.pairs}
    for statement, place in placed(body, Entangle):
        ends = pair(statement.left, statement.right)
        if id(statement) in in_blocks:
            if ends in routed and routing.cutoff is not None:
                yield Diagnostic(
                    "no-effect",
                    "the `cutoff` of `routing` does not apply to a routed pair in a `together`",
                    place.blame()[0],
                    notes=(Note(routing.span, "this cutoff"),),
                    help="the route's links join that block, so only a `together cutoff TIME { ... }` drops them",
                )
        elif ends in failing and not routing.swapping_is_chosen:
            yield Diagnostic(
                "misleading",
                "a route attempts its links one after another, so with links that can fail, "
                "its pairs are slower and wait longer than in the usual repeater protocol",
                place.blame()[0],
                notes=(Note(failing[ends].span, "this link can fail"),),
                help="add `routing: {swapping: parallel}` to the network, or `{swapping: sequential}` if you mean this",
            )
