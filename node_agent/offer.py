"""Finds out what this machine can run. It loads plugins and externs, and so runs in a process of its own."""

import socket
from importlib import metadata

from msgspec.structs import replace

from node_agent.backends.registry import available, find_backend
from node_agent.externs import load_externs
from node_agent.settings import AgentSettings
from node_agent.sharing.nodes import host_nodes
from qoreo.errors import RunError
from qoreo.externs.supply import fault_of
from qoreo.wire.messages import Inspect, Offer


def make_offer(question: Inspect, settings: AgentSettings) -> Offer:
    offer = replace(_backends(question, settings), hosting=host_nodes(question, settings))
    try:
        functions = load_externs(settings) if question.externs else {}
    except RunError as error:
        return replace(offer, externs_problem=error.message)
    faults = ((name, count, fault_of(functions, name, count)) for name, count in question.externs)
    return replace(offer, unfit_externs=tuple(each for each in faults if each[2]))


def _backends(question: Inspect, settings: AgentSettings) -> Offer:
    machine = socket.gethostname(), settings.advertised, metadata.version("netqasm")
    if question.survey:
        problems: list[str] = []
        backends = available(settings.plugins, problems.append)
        return Offer(*machine, backends, problem="; ".join(problems))
    try:
        backend = find_backend(question.backend, settings.plugins)
        abilities = backend.abilities()
        return Offer(
            *machine, {question.backend: abilities}, node_ids=backend.node_ids(question.nodes, question.network)
        )
    except RunError as error:
        return Offer(*machine, {}, problem=error.message)
