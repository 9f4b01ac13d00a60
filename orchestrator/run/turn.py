"""A run's wait in its agents' queues."""

import asyncio
import time
from collections.abc import Mapping

from orchestrator.results.observer import Ending
from orchestrator.run.notices import notify
from orchestrator.run.reports import Reports
from orchestrator.run.sites import AgentSite
from qoreo.errors import Busy, QueueFull
from qoreo.text import plural, some_of
from qoreo.wire.messages import Ahead, Place, Turn, Waiting
from qoreo.wire.timing import TICK


async def wait_turn(reports: Reports, ticket: int, wait: bool, ending: Ending) -> None:
    """Returns once every agent has admitted the run, and says meanwhile whom it waits for."""
    for agent in reports.agents:
        agent.send(Place(ticket))
    due, waits, said, start = set(reports.agents), dict[AgentSite, Waiting](), "", time.monotonic()
    try:
        while due:
            agent, report = await reports.next()
            if isinstance(report, Turn):
                due.discard(agent)
                waits.pop(agent.site, None)
            elif isinstance(report, Waiting):
                if not wait:
                    raise _refusal(agent.site, report)
                waits[agent.site] = report
            if waits and reports.news.empty():
                await asyncio.sleep(TICK / 4)  # the other agents' news belongs in the same line
            if waits and reports.news.empty() and said != (said := _waiting_text(reports, waits)):
                notify(f"run {ending.run_id} is {said}")
    except QueueFull as full:
        if wait:
            raise
        raise Busy(full.message, full.actor, full.node) from None  # no outage, or a retry would wait for room
    finally:
        ending.queued_seconds = time.monotonic() - start if said or waits else 0.0
    if said:
        notify(f"run {ending.run_id} starts, after {ending.queued_seconds:.0f} s in the queue")


def _waiting_text(reports: Reports, waits: Mapping[AgentSite, Waiting]) -> str:
    """Agents at which the same runs are ahead share a clause."""
    places: dict[str, list[str]] = {}
    for site in (agent.site for agent in reports.agents if agent.site in waits):
        wait = waits[site]
        places.setdefault(_runs(wait), []).extend(f"node {node}" for node in _nodes(wait))
        if not _nodes(wait):
            places[_runs(wait)].append(f"room at {site}")
    return "waiting " + "; and ".join(f"for {some_of(names)}, behind {runs}" for runs, names in places.items())


def _refusal(site: AgentSite, wait: Waiting) -> Busy:
    advice = f"this run would be behind {_runs(wait)}; try again later, or let it wait"
    if nodes := _nodes(wait):
        return Busy(f"it is in use: {advice}", node=nodes[0])
    return Busy(f"{site} is at its limit of {wait.max_runs} runs at once: {advice}", node=site.nodes[0])


def run_text(ahead: Ahead) -> str:
    return f"run {ahead.run} of {ahead.owner}"


def _nodes(wait: Waiting) -> list[str]:
    return list(dict.fromkeys(node for ahead in wait.ahead for node in ahead.nodes))


def _runs(wait: Waiting) -> str:
    more = wait.count - len(wait.ahead)
    return ", ".join(map(run_text, wait.ahead)) + (f" and {plural(more, 'more run')}" if more > 0 else "")
