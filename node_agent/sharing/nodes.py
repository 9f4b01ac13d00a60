"""Which hardware a run would take, given what its network.yaml asks for and what the operator has declared.

It looks up host names, so an agent that is serving leaves that to a process of its own.
"""

import ipaddress
import socket
from contextlib import suppress

from msgspec.structs import replace

from node_agent.backends.registry import plugin_target
from node_agent.settings import AgentSettings, DeclaredNode
from qoreo.errors import Diagnostic, UsageError, did_you_mean
from qoreo.network.model import OWN_BACKENDS, SIMULATORS
from qoreo.wire.addresses import parse_address
from qoreo.wire.messages import Claim, Hosting, Inspect


def host_nodes(question: Inspect, settings: AgentSettings) -> dict[str, Hosting]:
    return {node: _host(node, controller, question, settings) for node, controller in question.hosted.items()}


def check_declared(settings: AgentSettings) -> None:
    """Raises `UsageError` for nodes that no run could use."""
    for index, node in enumerate(settings.nodes):
        problem = ""
        if node.backend not in OWN_BACKENDS and not plugin_target(node.backend, settings.plugins):
            advice = did_you_mean(node.backend, [*OWN_BACKENDS, *settings.plugins]) or "add it with --plugin"
            problem = f"there is no back end `{node.backend}`; {advice}"
        for other in settings.nodes[:index]:
            if other.name.casefold() == node.name.casefold():
                problem = "it is declared twice"
            elif endpoints(other.controller) & endpoints(node.controller):
                problem = f"`{other.name}` has the same controller"
        if problem:
            raise UsageError(Diagnostic("usage", f"--node {node.name}: {problem}"))


def endpoints(controller: str) -> set[tuple[str, int]]:
    """The IP addresses and the port behind HOST:PORT. A name that cannot be looked up stands for itself."""
    try:
        host, port = parse_address(controller)
    except ValueError:
        return set()
    try:
        found = [ipaddress.ip_address(each[4][0]) for each in socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)]
    except (OSError, ValueError):
        return {(host.lower(), port)}
    return {(str(getattr(each, "ipv4_mapped", None) or each), port) for each in found}


def _host(node: str, controller: str, question: Inspect, settings: AgentSettings) -> Hosting:
    backend = question.backend
    declared = next((each for each in settings.nodes if each.name.casefold() == node.casefold()), None)
    refusal = "" if backend in SIMULATORS or not settings.nodes else _refusal(node, backend, controller, settings)
    if declared is None:
        taken = not refusal and (question.survey or backend not in SIMULATORS)
        return Hosting(_claim(DeclaredNode(node, backend, controller), settings) if taken else None, refusal=refusal)
    # A simulation leaves the hardware alone.
    taken = question.survey or backend not in SIMULATORS or declared.backend in SIMULATORS
    claim = replace(_claim(declared, settings), node=node) if taken else None
    return Hosting(claim, declared.backend, declared.id, refusal)


def _refusal(node: str, backend: str, controller: str, settings: AgentSettings) -> str:
    nodes = {each.name: each for each in settings.nodes}
    if (declared := nodes.get(node)) is None:
        advice = did_you_mean(node, nodes) or "use its operator's names in network.yaml"
        return f"its agent has no node `{node}`, only {', '.join(nodes)}; {advice}"
    if declared.backend != backend:
        return f"its operator has given it the back end `{declared.backend}`, not `{backend}`; choose that `backend`"
    if controller and declared.controller and not _address_locks(controller) & _address_locks(declared.controller):
        return f"its operator has given it another controller than {controller}; leave out `controller`"
    return ""


def _claim(node: DeclaredNode, settings: AgentSettings) -> Claim:
    if node.backend == "netqasm":
        return Claim(node.name, node.backend, node.controller, _address_locks(node.controller))
    target = plugin_target(node.backend, settings.plugins)
    return Claim(node.name, node.backend, "", frozenset([f"{target} {node.name.casefold()}"] if target else []))


def _address_locks(controller: str) -> frozenset[str]:
    """A controller may listen on all of this machine's addresses, as SimulaQron's does, so those count as one."""
    return frozenset(f"{'this machine' if _is_own(ip) else ip} {port}" for ip, port in endpoints(controller))


def _is_own(ip: str) -> bool:
    with suppress(OSError, ValueError):
        family = socket.AF_INET6 if ipaddress.ip_address(ip).version == 6 else socket.AF_INET
        with socket.socket(family, socket.SOCK_DGRAM) as probe:
            probe.bind((ip, 0))
        return True
    return False
