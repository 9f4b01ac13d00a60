"""Asks the agents of a network one thing each, without running anything."""

from collections.abc import Callable, Sequence
from contextlib import AsyncExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from msgspec.structs import replace

from orchestrator.run.agents import Lost, connect
from orchestrator.run.local import local_agent
from orchestrator.run.sites import AgentSite, find_sites, own_keys
from qoreo.network.model import Node
from qoreo.wire import messages as m
from qoreo.wire.timing import patience


@dataclass(slots=True)
class AgentStatus:
    """It has answered unless it has a `problem`. Without keys, nobody is `authenticated`."""

    site: AgentSite
    reachable: bool = False
    authenticated: bool = False
    version: str | None = None
    offer: m.Offer | None = None
    listing: m.Listing | None = None
    problem: str | None = None

    def hosting(self, node: str) -> m.Hosting:
        return (self.offer and self.offer.hosting.get(node)) or m.Hosting()

    def state(self, node: str) -> Literal["free", "busy", "full", "failed"]:
        if not self.offer or self.hosting(node).refusal:
            return "failed"
        return "busy" if self.hosting(node).taken_by else "full" if self.offer.full else "free"

    def runs(self, running: bool) -> list[str]:
        """The ids of those that run, or of those that wait."""
        return list(dict.fromkeys(run.run for run in (self.offer.runs if self.offer else ()) if run.running == running))


async def ask(
    nodes: Sequence[Node], keys: Path | None, timeout: float, question: Callable[[AgentSite], m.Order]
) -> list[AgentStatus]:
    """Raises `UsageError` if keys are missing. Local nodes get an agent for the occasion."""
    sites = find_sites(nodes)
    pair = own_keys(sites, keys)
    async with AsyncExitStack() as stack:
        local = None if all(site.address for site in sites) else await stack.enter_async_context(local_agent(Path()))
        agents, news, _ = await stack.enter_async_context(connect(sites, pair, local, patience(timeout)))
        statuses = {agent: AgentStatus(agent.site) for agent in agents}
        unanswered = set(agents)
        while unanswered:
            agent, report = await news.get()
            if agent not in unanswered:
                continue
            status = statuses[agent]
            status.reachable = agent.reached
            if agent.greeting:
                status.authenticated, status.version = bool(agent.site.public_key), agent.greeting.version
            match report:
                case m.Greeting():
                    agent.send(question(agent.site))
                case m.Offer():
                    status.offer = report
                case m.Listing():
                    status.listing = report
                case m.Failed():
                    status.problem = f"{agent.site}: {report.message}"
                case Lost():
                    status.problem = f"{agent.site} {report.reason}"
            if status.offer or status.listing or status.problem:
                unanswered.remove(agent)
        return list(statuses.values())


async def ask_agents(
    nodes: Sequence[Node], keys: Path | None, timeout: float, backend: str = "builtin"
) -> list[AgentStatus]:
    """For their back ends, and for who uses these nodes."""
    controllers = {node.name: node.controller or "" for node in nodes}

    def survey(site: AgentSite) -> m.Inspect:
        return m.Inspect(backend, hosted={node: controllers[node] for node in site.nodes}, survey=True)

    return await ask(nodes, keys, timeout, survey)


def merged_runs(statuses: Sequence[AgentStatus]) -> list[m.Listed]:
    """Each run once, though several agents have it: those that run, and then the others in their order."""
    runs: dict[str, m.Listed] = {}
    for run in (run for status in statuses if status.listing for run in status.listing.runs):
        known = runs.get(run.run, run)
        most = {field: max(getattr(run, field), getattr(known, field)) for field in ("running", "shots", "ticket")}
        runs[run.run] = replace(known, nodes=tuple(dict.fromkeys((*known.nodes, *run.nodes))), **most)
    return sorted(runs.values(), key=lambda run: (not run.running, not run.ticket, run.ticket, run.run))
