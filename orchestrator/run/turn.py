"""A run's wait in its agents' queues, in words."""

from collections.abc import Mapping

from orchestrator.run.sites import AgentSite
from qoreo.errors import RunError
from qoreo.text import plural, some_of
from qoreo.wire.messages import Ahead, Waiting


def waiting_text(waits: Mapping[AgentSite, Waiting]) -> str:
    """Agents at which the same runs are ahead share a clause."""
    places: dict[str, list[str]] = {}
    for site, wait in waits.items():
        places.setdefault(_runs(wait), []).extend(f"node {node}" for node in _nodes(wait))
        if not _nodes(wait):
            places[_runs(wait)].append(f"room at {site}")
    return "waiting " + "; and ".join(f"for {some_of(names)}, behind {runs}" for runs, names in places.items())


def refusal_to_wait(site: AgentSite, wait: Waiting) -> RunError:
    advice = f"ahead of this run {'is' if wait.count == 1 else 'are'} {_runs(wait)}; try again later, or let it wait"
    if nodes := _nodes(wait):
        return RunError(f"it is in use, and busy for now: {advice}", node=nodes[0])
    return RunError(f"{site} is at its limit of {wait.max_runs} runs at once: {advice}", node=site.nodes[0])


def run_text(ahead: Ahead) -> str:
    return f"run {ahead.run} of {ahead.owner}"


def _nodes(wait: Waiting) -> list[str]:
    return list(dict.fromkeys(node for ahead in wait.ahead for node in ahead.nodes))


def _runs(wait: Waiting) -> str:
    more = wait.count - len(wait.ahead)
    return ", ".join(map(run_text, wait.ahead)) + (f" and {plural(more, 'more run')}" if more > 0 else "")
