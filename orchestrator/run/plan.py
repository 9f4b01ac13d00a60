"""What each worker of a run is sent: worked out from the deployment, and from what the back end can do."""

import getpass
import json
import socket
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path

from qoreo.costs.analysis import costs
from qoreo.limits import room_to_recurse
from qoreo.network.deployment import Deployment
from qoreo.physics.model import Physics
from qoreo.projection.project import project
from qoreo.spans import NOWHERE, Span, Spanned
from qoreo.syntax.expressions import subexpressions
from qoreo.syntax.process import classical_peers, quantum_peers
from qoreo.syntax.traversal import walk
from qoreo.text import printable, shorten
from qoreo.wire.abilities import Abilities
from qoreo.wire.messages import CONTROLLER, BackendSetup, Inspect, Open, StartActor, StartController, WireSpan
from qoreo.wire.trees import pack_process


class RunPlan:
    """Making one takes time in proportion to the program, and needs no agent."""

    @room_to_recurse()
    def __init__(self, deployment: Deployment) -> None:
        self.deployment = deployment
        program = deployment.choreography
        self.costs = costs(program)
        self.nodes = {actor: deployment.nodes[actor].name for actor in program.actors}
        self.outputs = deployment.reported_outputs()
        processes = project(program)
        self._packed = {actor: pack_process(process) for actor, process in processes.items()}
        self.beginnings = {actor: process.body[0].span for actor, process in processes.items() if process.body}
        self._classical = {actor: classical_peers(process) for actor, process in processes.items()}
        self._quantum = {actor: quantum_peers(process) for actor, process in processes.items()}

    def peers(self, abilities: Abilities) -> dict[str, set[str]]:
        """Each worker, with those that it has a stream to."""
        peers = {actor: self._talks_to(actor, abilities) for actor in self.nodes}
        if not abilities.shared:
            return peers
        return {actor: {*others, CONTROLLER} for actor, others in peers.items()} | {CONTROLLER: set(self.nodes)}

    def open(self, run: str, first: str | None, done: int) -> Open:
        deployment = self.deployment
        path = Path(deployment.name)
        file = f"{path.absolute().parent.name}/{path.name}" if path.suffix == ".yaml" else path.name
        user, program = (shorten(printable(text), 200) for text in (_user(), file))
        return Open(run, deployment.timeout, first, user, program, deployment.shots, done)

    def inspect(self, nodes: Collection[str]) -> Inspect:
        """The question for the agent of these nodes."""
        deployment = self.deployment
        actors = [actor for actor, node in self.nodes.items() if node in nodes]
        called = (each for actor in actors for each in self.costs.actors[actor].externs)
        return Inspect(
            deployment.backend,
            self.nodes,
            tuple(node.name for node in deployment.network.nodes),
            tuple(dict.fromkeys((each.name, len(each.parameters)) for each in called)),
            {self.nodes[actor]: deployment.nodes[actor].controller or "" for actor in actors},
        )

    def start_controller(
        self, listens: bool, node_ids: Mapping[str, int], traced: int | None = None
    ) -> StartController:
        # Exact times would show which gates ran, and so the values that are to stay on their nodes.
        private = self.deployment.input_files or self.deployment.output_files
        return StartController(self.deployment.timeout, listens, self._backend(node_ids, None if private else traced))

    def start_actor(
        self, actor: str, run: str, listens: bool, abilities: Abilities, node_ids: Mapping[str, int], traced: int | None
    ) -> StartActor:
        deployment, physics = self.deployment, self.deployment.physics
        peers = self._talks_to(actor, abilities)
        return StartActor(
            worker=actor,
            run=run,
            timeout=deployment.timeout,
            listens=listens,
            process=self._packed[actor],
            peers=tuple(sorted(peers)),
            inputs={name: json.dumps(value) for name, value in deployment.inputs.items() if _owner(name) == actor},
            input_files={name: path for name, path in deployment.input_files.items() if _owner(name) == actor},
            output_files={name: path for name, path in deployment.output_files.items() if _owner(name) == actor},
            node_ids={each: node_ids[each] for each in (actor, *self._quantum[actor])},
            device=physics.device(actor),
            latencies={peer: physics.latency(actor, peer) for peer in peers},
            abilities=abilities,
            traced_shot=traced,
            quantum=None if abilities.shared else self._backend(node_ids),
            externs=tuple(each.signature for each in self.costs.actors[actor].externs),
        )

    def spans(self, places: Mapping[str, WireSpan]) -> dict[str, Span]:
        """Gives places their sources' text back, which no node gets."""
        program = self.deployment.choreography
        spanned: list[Spanned] = [*walk(program.body), *program.inputs]
        spanned += (expr for definition in program.definitions for expr in subexpressions(definition.function))
        sources = {each.span.source.name: each.span.source for each in spanned}
        return {name: place.span(sources.get(place.file)) for name, place in places.items()}

    def _talks_to(self, actor: str, abilities: Abilities) -> set[str]:
        return self._classical[actor] | (self._quantum[actor] if abilities.rendezvous else set())

    def _backend(self, node_ids: Mapping[str, int], traced: int | None = None) -> BackendSetup:
        deployment, physics = self.deployment, self.deployment.physics
        # A link's span would carry the whole text of network.yaml, with every actor's inputs.
        links = {ends: replace(link, span=NOWHERE) for ends, link in physics.links.items()}
        return BackendSetup(
            backend=deployment.backend,
            nodes=self.nodes,
            node_ids=dict(node_ids),
            physics=Physics(dict(physics.devices), links, dict(physics.latencies)),
            gates=frozenset(gate for actor in self.costs.actors.values() for gate in actor.gates),
            addresses={},
            traced_shot=traced,
        )


def _owner(name: str) -> str:
    return name.partition(".")[0]


def _user() -> str:
    try:
        return f"{getpass.getuser()}@{socket.gethostname()}"
    except (KeyError, OSError):  # as in a container whose user has no name
        return socket.gethostname()
