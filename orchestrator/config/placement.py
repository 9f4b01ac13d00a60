"""A proc on the nodes of the actors that call it, so that it can be verified on a network."""

from collections.abc import Mapping
from dataclasses import replace

from orchestrator.deployment import Deployment
from qoreo.checker.program import recheck
from qoreo.limits import room_to_recurse
from qoreo.network.layout import lay_out
from qoreo.network.model import Physics
from qoreo.syntax.core import Block, Call, Choreography, Entangle, If, Procedure, Repeat, Send, Statement, While


@room_to_recurse()
def place_procedure(deployment: Deployment, procedure: Procedure, call: tuple[str, ...]) -> tuple[Procedure, Physics]:
    """The proc over the actors of one of its `calls` and the repeaters between them, and the physics that they meet."""
    names = dict(zip(procedure.actors, call, strict=True))
    layout = lay_out(_renamed(procedure.body, names), deployment.nodes, deployment.network)
    actors = tuple(dict.fromkeys((*call, *(actor for path in layout.routes.values() for actor in path))))
    placed = replace(
        procedure,
        actors=actors,
        parameters=tuple(replace(port, actor=names[port.actor]) for port in procedure.parameters),
        body=layout.body,
        results=tuple(replace(port, actor=names[port.actor]) for port in procedure.results),
        calls=(actors,),
    )
    alone = Choreography(actors, (), deployment.written.definitions, (placed,), ())
    return recheck(alone).procedures[0], layout.physics


def _renamed(block: Block, names: Mapping[str, str]) -> Block:
    def rename(statement: Statement) -> Statement:
        match statement:
            case Send(sender, _, receiver):
                return replace(statement, sender=names[sender], receiver=names[receiver])
            case Entangle(left, _, right):
                return replace(statement, left=names[left], right=names[right])
            case If(actor, _, then, otherwise):
                then, otherwise = _renamed(then, names), _renamed(otherwise, names)
                return replace(statement, actor=names[actor], then=then, otherwise=otherwise)
            case While(actor, _, body):
                return replace(statement, actor=names[actor], body=_renamed(body, names))
            case Repeat(body=body) | Call(body=body):
                return replace(statement, body=_renamed(body, names))
        return replace(statement, actor=names[statement.actor])

    return tuple(map(rename, block))
