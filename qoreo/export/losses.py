"""Everything about a deployment that its exported application changes or leaves out."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import fields

from qoreo.costs.model import Costs
from qoreo.errors import Diagnostic
from qoreo.export.naming import node_names, role_names
from qoreo.export.plan import Plan, has_noisy_rotations
from qoreo.export.time_losses import time_losses
from qoreo.limits import room_to_recurse
from qoreo.network.deployment import Deployment
from qoreo.physics.devices import Device
from qoreo.physics.links import Link
from qoreo.physics.netqasm import to_netqasm
from qoreo.physics.settings import noise_of
from qoreo.primitives.gates import GATES
from qoreo.spans import NOWHERE
from qoreo.text import some_of

_OF_THE_RUN = ("shots", "backend", "keys", "timeout", "simulator")
_OF_A_NODE = ("agent", "public_key", "controller")


@room_to_recurse()
def losses(deployment: Deployment, plan: Plan) -> list[Diagnostic]:
    found = (
        *_physics(deployment, plan),
        *_actors(plan),
        *_externs(deployment, plan.cost),
        *_run(deployment),
        *_renames(deployment),
    )
    return [*time_losses(plan, deployment.network.routing), *(Diagnostic("export", message) for message in found)]


def _physics(deployment: Deployment, plan: Plan) -> Iterator[str]:
    physics, nodes = deployment.physics, {actor: node.name for actor, node in deployment.nodes.items()}
    places = defaultdict(list)
    for loss in to_netqasm(physics, nodes, plan.qubits, plan.linked)[1]:
        places[loss.setting, loss.instead].append(loss.where)
    for (setting, instead), where in places.items():
        yield f"`{setting}` {some_of(where)} is not exported: {instead}"
    parts: list[Device | Link] = [*physics.devices.values(), *physics.links.values()]
    if noise := sorted({f"`{key}`" for part in parts for key in noise_of(part)}):
        yield f"SimulaQron applies no noise, so it ignores {', '.join(noise)}"


def _actors(plan: Plan) -> Iterator[str]:
    rounded, slow, unbounded = [], [], []
    for actor, each in plan.cost.actors.items():
        device = plan.physics.device(actor)
        if any(GATES[gate].takes_angle for gate in each.gates):
            if has_noisy_rotations(device):
                rounded.append(actor)
            elif device.decays:
                slow.append(actor)
        if each.peak_qubits is None and device.qubits is None:
            unbounded.append(actor)
    if rounded:
        yield (
            f"on SquidASM the angles of {_quoted(rounded)} are rounded to multiples of π/128, by up to 0.012 rad, "
            "so that a rotation gets the noise of one gate"
        )
    if slow:
        yield f"on SquidASM a rotation of {_quoted(slow)} takes as long as up to four gates, while other qubits decay"
    if unbounded:
        count = plan.qubits[unbounded[0]]
        yield f"{_quoted(unbounded)} may need any number of qubits: there is room for {count}, unless `qubits` is set"


def _run(deployment: Deployment) -> Iterator[str]:
    defaults = {field.name: field.default for field in fields(deployment)}
    keys = [key for key in _OF_THE_RUN if getattr(deployment, key) != defaults[key]]
    keys += [key for key in _OF_A_NODE if any(getattr(node, key) for node in deployment.nodes.values())]
    if keys:
        yield f"the application runs once, on one machine's simulator, so it leaves out {_quoted(keys)}"
    used = {node.name for node in deployment.nodes.values()}
    if idle := [node.name for node in deployment.network.nodes if node.name not in used]:
        yield f"nodes that the program does not use are left out: {_quoted(idle)}"


def _externs(deployment: Deployment, cost: Costs) -> Iterator[str]:
    names = list(dict.fromkeys(extern.name for each in cost.actors.values() for extern in each.externs))
    if names and not deployment.externs:
        yield f"the application needs {_quoted(names)} in a file externs.py; add it, or export with --externs FILE.py"


def _renames(deployment: Deployment) -> Iterator[str]:
    roles = role_names(deployment.choreography.actors)
    if renamed := [f"`{actor}` is `{role}`" for actor, role in roles.items() if actor != role]:
        yield f"actors are renamed for their files: {some_of(renamed)}"
    written = node_names({actor: node.name for actor, node in deployment.nodes.items()})
    # A node that nobody named only borrows its actor's name.
    named = {actor: node.name for actor, node in deployment.nodes.items() if node.span != NOWHERE or node.name != actor}
    if renamed := [f"`{name}` is `{written[actor]}`" for actor, name in named.items() if name != written[actor]]:
        yield f"nodes are renamed, since SquidASM needs lower case: {some_of(renamed)}"


def _quoted(names: list[str]) -> str:
    return some_of([f"`{name}`" for name in names])
