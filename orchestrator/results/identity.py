"""What makes two runs the same experiment, so that their shots may be counted together.

Comments, layout, file names and the addresses of agents do not count. Everything that can change an outcome does.
"""

import dataclasses
import hashlib
import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from qoreo.externs.fingerprint import fingerprint
from qoreo.limits import room_to_recurse
from qoreo.network.deployment import Deployment
from qoreo.network.model import Routing
from qoreo.physics.model import Physics
from qoreo.projection.printer import print_process
from qoreo.projection.project import project
from qoreo.syntax.json_data import as_json

# What the first release left out of SquidASM's format, by the field of a link that now has it.
_CORRECTIONS = {
    "herald_time": "a heralded pair decays while it waits for its herald",
    "request_time": "each request for a pair costs a classical round trip",
}


def identity(deployment: Deployment) -> dict[str, Any]:
    """A part for each thing that may change, as JSON."""
    with room_to_recurse():
        processes = {actor: print_process(process) for actor, process in project(deployment.written).items()}
    placement = {actor: [node.name, node.controller] for actor, node in deployment.nodes.items()}
    routes = sorted(((path[0], path[-1]), path) for path in deployment.routes)
    routing = [deployment.network.routing] if routes and deployment.network.routing != Routing() else []

    def network(physics: Physics) -> str:
        return _digest([placement, physics, routes, deployment.output_files, *routing])

    physics = _without_idle_heralds(deployment.physics)
    parts: dict[str, Any] = {
        "params": {name: as_json(value) for name, value in deployment.params.items()},
        "program": _digest(processes),
        "inputs": _digest([deployment.inputs, deployment.input_files]),
        "network": network(physics),
        "backend": deployment.backend,
    }
    if deployment.externs and (names := deployment.local_externs()):
        parts["externs"] = _digest(fingerprint(deployment.externs, names))
    if deployment.has_stacks:
        felt = [key for key in _CORRECTIONS if any(getattr(link, key) for link in physics.links.values())]
        links = {ends: replace(link, herald_time=0.0, request_time=0.0) for ends, link in physics.links.items()}
        parts["uncorrected"] = {"network": network(replace(physics, links=links)), "lacks": felt}
    return parts


def _without_idle_heralds(physics: Physics) -> Physics:
    """The wait for a herald changes nothing where neither half decays."""
    links = {
        ends: link if any(physics.device(actor).decays for actor in ends) else replace(link, herald_time=0.0)
        for ends, link in physics.links.items()
    }
    return replace(physics, links=links)


def difference(stored: Any, current: Mapping[str, Any]) -> str | None:
    """In words, the first thing that has changed, or else the `correction`."""
    before = stored if isinstance(stored, dict) else {}
    if isinstance(params := before.get("params"), dict):
        for name in sorted({*params, *current["params"]}):
            old, new = (values.get(name, "its default") for values in (params, current["params"]))
            if old != new:
                return f"the param `{name}` has changed from {old} to {new}"
    changes = {
        "program": "the program, or a file that it imports, has changed",
        "inputs": "the inputs have changed",
        "backend": f"the back end has changed from {before.get('backend')} to {current['backend']}",
        "network": "the network has changed",
        "externs": "the Python of the externs has changed",
    }
    if corrected := correction(before, current):
        current = {**current, "network": current["uncorrected"]["network"]}
    return next((words for part, words in changes.items() if before.get(part) != current.get(part)), corrected)


def correction(stored: Any, current: Mapping[str, Any]) -> str | None:
    """In words, why stored shots cannot be counted with new ones, if Qoreo has since corrected their physics."""
    lacks = current.get("uncorrected", {}).get("lacks")
    if not lacks or not isinstance(stored, dict) or "uncorrected" in stored:
        return None
    now = " and ".join(_CORRECTIONS[key] for key in lacks)
    return f"its shots are from before a correction to the physics of SquidASM's format: now {now}"


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(_plain(value)).encode()).hexdigest()


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        # Without the defaults, a setting that a later version adds leaves the digests of stored runs as they are.
        fields = ((field, getattr(value, field.name)) for field in dataclasses.fields(value) if field.compare)
        return _plain({field.name: each for field, each in fields if each != field.default})
    if isinstance(value, Mapping):
        return [[key, _plain(value[key])] for key in sorted(value)]
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    return int(value) if isinstance(value, float) and value.is_integer() else value
