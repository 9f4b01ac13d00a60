"""`qoreo status`: whether each node can take a run now. Also what the other questions to agents share."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from orchestrator.cli.failures import Status, print_json, print_warnings
from orchestrator.cli.options import file_argument, json_option
from qoreo.text import aligned, plural, printable

if TYPE_CHECKING:
    from orchestrator.run.status import AgentStatus
    from qoreo.network.config.settings import NetworkSettings
    from qoreo.wire.messages import Order

_HEADINGS = ("node", "state", "agent", "reachable", "authenticated", "qoreo", "netqasm", "back ends", "runs", "waiting")


@click.command("status")
@file_argument
@json_option
def command(file: Path, as_json: bool) -> Status:
    """Ask each node's agent whether it is reachable and accepts us, whether the node is free, and for its versions.

    FILE is a network.yaml, or a .qor file for this machine alone. The exit status is 3 if any node cannot take a run
    now: it has failed, another run has it, or its agent is full.

    \b
    Example:
      qoreo status network.yaml
    """
    import asyncio

    from orchestrator.run.status import ask_agents
    from qoreo.network.model import Node, spelt_backend

    settings = _settings(file)
    nodes, backend = settings.nodes or (Node("local"),), spelt_backend(settings.backend.value)
    agents = asyncio.run(ask_agents(nodes, settings.keys, settings.timeout, backend))
    by_node = {name: status for status in agents for name in status.site.nodes}
    ok = all(status.state(name) == "free" for name, status in by_node.items())
    if as_json:
        print_json({"ok": ok, "nodes": [_fields(node.name, by_node[node.name]) for node in nodes]})
    else:
        for line in aligned([_HEADINGS, *(_row(node.name, by_node[node.name]) for node in nodes)]):
            click.echo(printable(line.rstrip()))
        print_problems(agents)
        for remark in (remark for status in agents for remark in _remarks(status)):
            click.echo(printable(remark), err=True)
    return Status.OK if ok else Status.RUN_FAILED


def ask_testbed(file: Path, question: "Order") -> list["AgentStatus"]:
    """Asks the agents that a network.yaml names."""
    import asyncio

    from orchestrator.run.status import ask

    settings = _settings(file)
    remote = [node for node in settings.nodes or () if node.agent]
    return asyncio.run(ask(remote, settings.keys, settings.timeout, lambda _: question))


def print_problems(agents: Sequence["AgentStatus"], level: str = "error") -> None:
    for status in agents:
        if status.problem:
            click.echo(printable(f"{level}: node {', '.join(status.site.nodes)}: {status.problem}"), err=True)


def problems_json(agents: Sequence["AgentStatus"]) -> dict[str, object]:
    """The `error` that every command gives, for the first agent that did not answer."""
    silent = next((each for each in agents if each.problem), None)
    return {"error": {"node": silent.site.nodes[0], "actor": None, "message": silent.problem}} if silent else {}


def _settings(file: Path) -> "NetworkSettings":
    from qoreo.network.config.settings import NetworkSettings
    from qoreo.network.load import load_network

    settings = NetworkSettings() if file.suffix.lower() == ".qor" and file.is_file() else load_network(file)
    print_warnings(settings.warnings)
    return settings


def _remarks(status: "AgentStatus") -> Iterator[str]:
    from orchestrator.run.turn import run_text

    if not (offer := status.offer):
        return
    fate = "is refused, since the queue is full" if offer.queue_full else "waits its turn"
    if offer.problem:
        yield f"warning: node {', '.join(status.site.nodes)}: {offer.problem}"
    for node, hosting in offer.hosting.items():
        if hosting.refusal:
            yield f"error: node {node}: {hosting.refusal}"
        elif hosting.taken_by:
            behind = f", with {plural(hosting.wanted_by - 1, 'run')} behind it" if hosting.wanted_by > 1 else ""
            yield f"note: node {node} is taken by {run_text(hosting.taken_by)}{behind}; a new run {fate}"
    if offer.full:
        yield f"note: {status.site} is at its limit of {plural(offer.max_runs, 'run')}; a new run {fate}"


def _row(node: str, status: "AgentStatus") -> tuple[str, ...]:
    site, offer = status.site, status.offer
    authenticated = "yes" if status.authenticated else "no keys" if status.version else "no"
    reached = str(site.address or "local"), "yes" if status.reachable else "no", authenticated, status.version or "-"
    if not offer:
        return (node, status.state(node), *reached, *"----")
    declared, runs = status.hosting(node).declared, f"{len(status.runs(True))} of {offer.max_runs}"
    backends = f"{declared} (declared)" if declared else ", ".join(offer.backends)
    return (node, status.state(node), *reached, offer.netqasm, backends, runs, str(len(status.runs(False))))


def _fields(node: str, status: "AgentStatus") -> dict[str, object]:
    offer, hosting = status.offer, status.hosting(node)
    return {
        "name": node,
        "state": status.state(node),
        "busy": status.state(node) in ("busy", "full"),
        "taken_by": hosting.taken_by.run if hosting.taken_by else None,
        "agent": str(status.site.address) if status.site.address else None,
        "reachable": status.reachable,
        "authenticated": status.authenticated,
        "host": offer and offer.host,
        "versions": {"qoreo": status.version, "netqasm": offer and offer.netqasm},
        "backends": list(offer.backends) if offer else [],
        "declared": hosting.declared,
        "runs": status.runs(True),
        "waiting": status.runs(False),
        "max_runs": offer and offer.max_runs,
        "queue_full": offer and offer.queue_full,
        "error": status.problem or hosting.refusal or None,
        "warning": (offer and offer.problem) or None,
    }
