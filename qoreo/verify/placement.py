"""A proc on the nodes of the actors that call it, so that it can be verified on a network."""

from dataclasses import replace

from qoreo.checker.program import recheck
from qoreo.limits import room_to_recurse
from qoreo.network.deployment import Deployment
from qoreo.network.layout import lay_out
from qoreo.physics.links import pair
from qoreo.physics.model import Physics
from qoreo.syntax.core import Choreography, Entangle, Procedure
from qoreo.syntax.traversal import map_actors


@room_to_recurse()
def place_procedure(deployment: Deployment, procedure: Procedure, call: tuple[str, ...]) -> tuple[Procedure, Physics]:
    """The proc over the actors of one of its `calls` and the repeaters between them, and the physics that they meet."""
    names = dict(zip(procedure.actors, call, strict=True))
    body = tuple(map_actors(each, names.__getitem__) for each in procedure.body)
    taken = {pair(path[0], path[-1]): path for path in reversed(deployment.routes)}

    def off_the_route(statement: Entangle) -> frozenset[str]:
        """The program may have gone around a busy node, which the proc on its own would not."""
        path = taken.get(pair(statement.left, statement.right), ())
        others = {node.name for node in deployment.network.nodes} - {deployment.nodes[actor].name for actor in path}
        return frozenset(others if path else ())

    layout = lay_out(body, deployment.nodes, deployment.network, off_the_route)
    actors = tuple(dict.fromkeys((*call, *(actor for path in layout.routes for actor in path))))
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
