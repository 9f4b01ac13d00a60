"""What a run's agents report, checked for who may say it, and each fault with the node or the machine to blame."""

import asyncio
from collections.abc import Sequence

from orchestrator.run.absence import Absence
from orchestrator.run.agents import Agent, Lost, News
from orchestrator.run.plan import RunPlan
from qoreo.errors import Cancelled, Outage, RunError
from qoreo.spans import Span
from qoreo.text import some_of
from qoreo.wire import messages as m


class Reports:
    """`simulator` is the node whose agent hosts a shared back end."""

    def __init__(
        self, plan: RunPlan, simulator: str, agents: Sequence[Agent], news: "asyncio.Queue[News]", absence: Absence
    ) -> None:
        self.simulator, self.agents, self.news = simulator, agents, news
        self._plan, self._absence = plan, absence
        self.by_node = {node: agent for agent in agents for node in agent.site.nodes}
        self._nodes = {**plan.nodes, m.CONTROLLER: simulator}  # of each worker
        self.actors_run = False
        self.in_outage = False  # whether the first fault was one

    async def next(self) -> tuple[Agent, m.Report]:
        """Raises a fault as a `RunError`."""
        agent, report = await self.news.get()
        if isinstance(report, Lost):
            fault, gave_up = self._agent_fault(agent, f"{agent.site} {report.reason}", report.kind), report.gave_up
        elif not self.speaks_for(agent, report):
            raise self._agent_fault(agent, f"{agent.site} spoke for an actor that it does not run", RunError)
        elif isinstance(report, m.Failed):
            fault, gave_up = self.fault(agent, report), report.cause == "silence"
        else:
            if isinstance(report, m.Offer):
                self._absence.tolerated = min(self._absence.tolerated, report.max_silence)
            return agent, report
        self.in_outage = isinstance(fault, Outage)
        if self.in_outage and (ours := self._absence.explain(gave_up)):
            raise Outage(ours)
        raise fault

    def agent(self, worker: str) -> Agent:
        return self.by_node[self._nodes[worker]]

    def speaks_for(self, agent: Agent, report: m.Report) -> bool:
        worker = getattr(report, "worker", None)
        return worker is None or (worker in self._nodes and self.agent(worker) is agent)

    def span(self, place: m.WireSpan | None) -> Span | None:
        return self._plan.spans({"": place})[""] if place else None

    def fault(self, agent: Agent, failed: m.Failed) -> RunError:
        kind, span = failed.kind, self.span(failed.place)
        if failed.worker is None:
            if failed.cause in ("cancelled", "silence"):  # which is no node's doing
                return kind(failed.message if kind is Cancelled else f"{agent.site} gave the run up: {failed.message}")
            if failed.cause == "busy":  # nor any actor's
                return kind(f"{agent.site}: {failed.message}", node=agent.site.nodes[0])
            return self._agent_fault(agent, f"{agent.site}: {failed.message}", kind)
        if failed.worker != m.CONTROLLER:
            return kind(failed.message, failed.worker, self._nodes[failed.worker], span)
        actor = failed.actor if failed.actor in self._plan.nodes else None
        return kind(f"the controller: {failed.message}", actor, self._nodes[actor or m.CONTROLLER], span)

    def _agent_fault(self, agent: Agent, message: str, kind: type[RunError]) -> RunError:
        actors = [actor for actor in self._plan.nodes if self.agent(actor) is agent]
        if len(actors) > 1 and self.actors_run:
            message += f" (it ran {some_of(actors)})"
        actor = actors[0] if actors else None
        return kind(message, actor, self._nodes[actor] if actor else agent.site.nodes[0])
