"""Refuses, before any actor starts, a program that its back end cannot run."""

from collections.abc import Iterator, Mapping

from orchestrator.run.timekeeping import deadline_faults
from qoreo.costs.model import Costs
from qoreo.costs.peaks import peaks
from qoreo.display.noise import describe_noise, noise_text
from qoreo.errors import Diagnostic, ProgramError, RunError, UsageError
from qoreo.externs.supply import HOW_TO_SUPPLY
from qoreo.limits import MAX_DIAGNOSTICS
from qoreo.network.deployment import Deployment
from qoreo.network.model import SIMULATORS, Node
from qoreo.physics.devices import Device
from qoreo.physics.links import Link
from qoreo.physics.settings import noise_of
from qoreo.spans import NOWHERE, Span
from qoreo.wire.abilities import Abilities
from qoreo.wire.messages import Hosting, Offer

_REMOTE_EXTERNS = "Python is never sent to a remote node; start its agent with `qoreo agent --externs FILE.py`"


def admit(deployment: Deployment, costs: Costs, offers: Mapping[str, Offer], simulator: str) -> dict[str, Abilities]:
    """What the back end can do for each actor, given each node's offer and the node that hosts a shared back end."""
    if refusals := list(_refusals(deployment, offers)):
        raise UsageError(*refusals[:MAX_DIAGNOSTICS])
    hosted = _abilities(deployment.backend, simulator, offers)
    abilities = {}
    for actor, node in deployment.nodes.items():
        own = hosted if hosted.shared else _abilities(deployment.backend, node.name, offers)
        if offers[node.name].netqasm != own.netqasm:
            raise RunError(
                f"this node has netqasm {offers[node.name].netqasm}, but the back end `{deployment.backend}`"
                f"{f' on node {simulator}' if own.shared else ''} speaks netqasm {own.netqasm}, and versions differ on "
                "the wire; install the same one on both",
                actor,
                node.name,
            )
        if any(getattr(own, each) != getattr(hosted, each) for each in ("shared", "rendezvous", "fresh_sockets")):
            raise RunError(f"`{deployment.backend}` is another back end here than on node {simulator}", node=node.name)
        abilities[actor] = own
    for refusal, found in (
        (UsageError, _network_faults(deployment, abilities, offers)),
        (UsageError, _extern_faults(deployment, costs, offers)),
        (ProgramError, _program_faults(deployment, costs, abilities)),
    ):
        if faults := list(dict.fromkeys(found)):
            faults.sort(key=lambda fault: fault.span[1:3] if fault.span else ())
            raise refusal(*faults[:MAX_DIAGNOSTICS])
    return abilities


def unsent_externs(deployment: Deployment, costs: Costs) -> list[Diagnostic]:
    """A warning for each remote node whose externs the user may believe to have supplied."""
    remote = (node for actor, node in deployment.nodes.items() if node.agent and costs.actors[actor].externs)
    message = "node {} uses the externs of its own agent, and not those that were passed here"
    return [
        Diagnostic("extern", message.format(name))
        for name in dict.fromkeys(node.name for node in remote)
        if deployment.externs
    ]


def unused_hardware(deployment: Deployment, offers: Mapping[str, Offer]) -> list[Diagnostic]:
    """A warning, lest a simulation pass for a run on hardware."""
    for node in deployment.nodes.values() if deployment.backend in SIMULATORS else ():
        if (declared := _hosting(node, offers).declared) and declared not in SIMULATORS:
            message = f"this run is simulated by `{deployment.backend}`, and does not use the hardware of `{node.name}`"
            return [Diagnostic("simulated", message, _known(node.span), help=f"to use it, write `backend: {declared}`")]
    return []


def node_ids_of(deployment: Deployment, offers: Mapping[str, Offer], simulator: str) -> dict[str, int]:
    """Each actor's NetQASM node id. On hardware, an operator's word goes before the order of network.yaml."""
    ids = dict(offers[simulator].node_ids)
    if deployment.backend in SIMULATORS:
        return ids
    names: dict[int, str] = {}
    for actor, node in deployment.nodes.items():
        if (declared := _hosting(node, offers).id) is not None:
            ids[actor] = declared
        if (other := names.setdefault(ids[actor], node.name)) != node.name:
            message = f"the nodes `{other}` and `{node.name}` both have the NetQASM id {ids[actor]}"
            advice = "list all nodes of the hardware's network in network.yaml, or have their operators declare each id"
            raise UsageError(Diagnostic("bad-value", message, _known(node.span), help=advice))
    return ids


def _hosting(node: Node, offers: Mapping[str, Offer]) -> Hosting:
    return offers[node.name].hosting.get(node.name, Hosting())


def _refusals(deployment: Deployment, offers: Mapping[str, Offer]) -> Iterator[Diagnostic]:
    for node in deployment.nodes.values():
        if refusal := _hosting(node, offers).refusal:
            yield Diagnostic("declared-node", f"node `{node.name}`: {refusal}", _known(node.span))


def _extern_faults(deployment: Deployment, costs: Costs, offers: Mapping[str, Offer]) -> Iterator[Diagnostic]:
    for actor, node in deployment.nodes.items():
        offer, externs = offers[node.name], costs.actors[actor].externs
        if externs and offer.externs_problem:
            yield Diagnostic("extern", f"on node {node.name}: " * bool(node.agent) + offer.externs_problem)
        unfit = {(name, count): fault for name, count, fault in offer.unfit_externs}
        for each in externs:
            if fault := unfit.get((each.name, len(each.parameters))):
                message = f"{actor} on node {node.name} calls the extern `{each.name}`, but {fault}"
                yield Diagnostic("extern", message, each.span, help=_REMOTE_EXTERNS if node.agent else HOW_TO_SUPPLY)


def _abilities(backend: str, node: str, offers: Mapping[str, Offer]) -> Abilities:
    if backend not in offers[node].backends:
        raise RunError(offers[node].problem, node=node)
    return offers[node].backends[backend]


def _network_faults(
    deployment: Deployment, abilities: Mapping[str, Abilities], offers: Mapping[str, Offer]
) -> Iterator[Diagnostic]:
    backend = deployment.backend
    for actor, node in deployment.nodes.items():
        if (hardware := node.device.hardware) not in abilities[actor].hardware:
            message = f"the back end `{backend}` cannot run node `{node.name}`, which has `hardware: {hardware}`"
            advice = f"it runs {' and '.join(sorted(abilities[actor].hardware))}; `builtin` runs all"
            yield Diagnostic("unsupported", message, _known(node.span), help=advice)
        if backend == "netqasm" and not node.controller and not _hosting(node, offers).declared:
            message = f"the back end `netqasm` needs the address of the controller of node `{node.name}`"
            advice = "give that node `controller: HOST:PORT` in network.yaml"
            yield Diagnostic("bad-value", message, _known(node.span), help=advice)
    if all(each.noise for each in abilities.values()):
        return
    used = describe_noise(deployment)
    parts: list[tuple[str, Device | Link, Span]] = [(f"node {n.name}", n.device, n.span) for n in used.nodes]
    parts += [(f"link {'-'.join(link.ends)}", link, link.span) for link in used.links]
    for name, part, span in parts:
        if noise := noise_of(part):
            message = f"the back end `{backend}` cannot apply the noise of {name}: {noise_text(part)}"
            advice = f"remove {', '.join(f'`{key}`' for key in noise)}, or use `builtin`"
            yield Diagnostic("unsupported", message, _known(span), help=advice)


def _program_faults(deployment: Deployment, costs: Costs, abilities: Mapping[str, Abilities]) -> Iterator[Diagnostic]:
    backend = deployment.backend
    yield from deadline_faults(deployment, abilities)
    for actor, own in abilities.items():
        for gate, span in costs.actors[actor].gates.items():
            if gate not in own.gates:
                advice = f"it has {', '.join(sorted(own.gates))}"
                yield Diagnostic(
                    "unsupported", f"the back end `{backend}` cannot run the gate `{gate}`", span, help=advice
                )
    # Finding the place takes another pass over the program, so it is left until one is needed.
    if all((peak := costs.actors[a].peak_qubits) is not None and peak <= own.qubits for a, own in abilities.items()):
        return
    for actor, holding in peaks(deployment.choreography).items():
        limit = abilities[actor].qubits
        if step := holding.first_above(limit):
            span, notes = step.place.blame()
            message = (
                f"`{actor}` needs {step.qubits} qubits at once, but the back end `{backend}` has {limit} on a node"
            )
            yield Diagnostic("capacity", message, span, f"`{actor}` holds {step.qubits} here", notes)


def _known(span: Span) -> Span | None:
    return None if span == NOWHERE else span
