"""One run as the orchestrator conducts it, step by step, over its connections to the agents."""

import asyncio
import secrets
import time
from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import Any, TypeVar

from orchestrator.results.observer import ActorState, Ending, Forewarn, Observer
from orchestrator.run.admission import admit, node_ids_of, unsent_externs, unused_hardware
from orchestrator.run.agents import Agent, Lost
from orchestrator.run.ledger import Ledger
from orchestrator.run.plan import RunPlan
from orchestrator.run.reports import Reports
from orchestrator.run.timekeeping import timing_warnings
from orchestrator.run.turn import wait_turn
from orchestrator.run.window import Window, most_in_flight
from orchestrator.run.wiring import Wiring
from qoreo import __version__
from qoreo.errors import Cancelled, Diagnostic, RunError, is_in_program
from qoreo.spans import Span
from qoreo.wire import messages as m
from qoreo.wire.timing import GRACE_AFTER_FAULT, GRACE_AFTER_SUCCESS, TICK

_Step = TypeVar("_Step", m.Greeting, m.Offer, m.Ready, m.Connected)
_Sender = TypeVar("_Sender")

_PROGRESS_SECONDS = 0.25
_LONGEST_STEP = 600.0  # seconds for a step of starting: a simulator is slow to open, but a plugin may hang for ever


class Run:
    """`conduct` raises the first fault. However it ends, `stop` must follow, and completes `ending`."""

    def __init__(
        self, plan: RunPlan, shots: Sequence[int], observer: Observer, reports: Reports, first: str | None = None
    ) -> None:
        self._plan, self._shots, self._observer = plan, shots, observer
        self._reports, self._agents, self._agent = reports, reports.agents, reports.agent
        self._id, self._first = secrets.token_hex(6), first
        self._ledger = Ledger(shots, list(plan.nodes), plan.outputs)
        self._opened: set[Agent] = set()
        self._stopped: dict[str, m.WireSpan | None] = {}
        self._started = self._observing = False
        self._left = len(shots)
        self.ending = Ending(self._id)

    @property
    def complete(self) -> bool:
        return self._started and not self._left

    @property
    def _done(self) -> int:
        """With the shots of earlier attempts."""
        return max(0, self._plan.deployment.shots - self._left)

    async def conduct(self, forewarn: Forewarn | None = None) -> None:
        most = await self._start(forewarn)
        self._observer.started(self._id, self.ending.actors)
        self._started = self._observing = True
        window, told = Window(most), 0.0
        while self._left:
            for grant in self._ledger.grant(window.take()):
                for agent in self._agents:
                    agent.send(grant)
            left = self._left
            self._note(*await self._reports.next())
            window.finish(left - self._left)
            if left > self._left and time.monotonic() - told > _PROGRESS_SECONDS:
                told = time.monotonic()
                for agent in self._agents:
                    agent.send(m.Progress(self._done))

    async def stop(self) -> None:
        """Ends the run's processes under every agent that still answers, and hears their last words."""
        grace = GRACE_AFTER_FAULT if self._left else GRACE_AFTER_SUCCESS
        running = {agent for agent in self._opened if not agent.lost}
        for agent in running:
            agent.send(m.Stop(grace, self.complete))
        with suppress(TimeoutError):
            async with asyncio.timeout(grace + 2 * TICK):
                while running:
                    agent, report = await self._reports.news.get()
                    if isinstance(report, m.Ended | Lost):
                        running.discard(agent)
                    elif isinstance(report, m.Failed) and self._reports.speaks_for(agent, report):
                        self._reconsider(self._reports.fault(agent, report))
                    with suppress(RunError):  # the run has its cause already
                        self._note(agent, report)
        if self._left and self._stopped:
            self.ending.waiting = self._waiting()

    def _reconsider(self, later: RunError) -> None:
        """An outage must not hide a cancellation or an error in the program, or they would be retried."""
        if self._reports.in_outage and (isinstance(later, Cancelled) or is_in_program(later)):
            self.ending.error, self._reports.in_outage = later, False

    def _waiting(self) -> dict[str, Span]:
        """An actor that is ahead of the others has no shot under way, and waits at its first line for the next."""
        spans = self._plan.spans({actor: place for actor, place in self._stopped.items() if place})
        for actor, beginning in self._plan.beginnings.items():
            if self._started and actor in self._stopped and self._ledger.reported_ahead(actor) < self._left:
                spans.setdefault(actor, beginning)
        return {actor: spans[actor] for actor in self._plan.nodes if actor in spans}

    async def _start(self, forewarn: Forewarn | None) -> int:
        """Returns how many shots may be in flight."""
        plan, deployment, simulator = self._plan, self._plan.deployment, self._reports.simulator
        await self._gather(m.Greeting, self._agents)
        for agent in self._agents:
            self._opened.add(agent)
            agent.send(plan.open(self._id, self._first, self._done))
            agent.send(plan.inspect(agent.site.nodes))
        offers = {agent.site: offer for agent, offer in (await self._gather(m.Offer, self._agents)).items()}
        by_node = {node: offers[agent.site] for node, agent in self._reports.by_node.items()}
        self.ending.agents = {
            node: {"host": offer.host, "qoreo": __version__, "netqasm": offer.netqasm}
            for node, offer in by_node.items()
        }
        # It may take another pass over the whole program, and the agents must hear from us meanwhile.
        abilities = await asyncio.to_thread(admit, deployment, plan.costs, by_node, simulator)
        self.ending.warnings += unsent_externs(deployment, plan.costs) + unused_hardware(deployment, by_node)
        self.ending.warnings += await asyncio.to_thread(timing_warnings, deployment, abilities)
        if forewarn:
            forewarn(self.ending.warnings)
        node_ids = node_ids_of(deployment, by_node, simulator)
        await wait_turn(self._reports, max(offer.ticket for offer in offers.values()), deployment.wait, self.ending)

        peers = plan.peers(by_node[simulator].backends[deployment.backend])
        wiring = Wiring(peers, {worker: self._agent(worker).site for worker in peers}, offers)
        traced = self._shots[0] if self._left else None
        if m.CONTROLLER in peers:
            self._agent(m.CONTROLLER).send(plan.start_controller(wiring.listens(m.CONTROLLER), node_ids, traced))
        for actor, own in abilities.items():
            self._agent(actor).send(plan.start_actor(actor, self._id, wiring.listens(actor), own, node_ids, traced))
        ready = await self._gather(m.Ready, peers)
        for actor, node in plan.nodes.items():
            self.ending.actors[actor] = ActorState(node, by_node[node].host, ready[actor].pid)
        self._reports.actors_run = True
        for worker in peers:
            self._agent(worker).send(wiring.connect(worker, ready))
        await self._gather(m.Connected, peers)
        return most_in_flight(plan.costs, abilities.values())

    async def _gather(self, kind: type[_Step], senders: Collection[_Sender]) -> dict[_Sender, _Step]:
        """Waits for one report of a kind from each agent, or from each worker."""
        found: dict[_Sender, _Step] = {}
        seconds = max(_LONGEST_STEP, self._plan.deployment.timeout)
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while len(found) < len(senders):
                    agent, report = await self._reports.next()
                    sender: Any = getattr(report, "worker", agent)
                    if isinstance(report, kind) and sender in senders:
                        found[sender] = report
                    else:
                        self._note(agent, report)
        for late in (sender for sender in senders if sender not in found):
            message = f"the run has not started after {seconds:g} s"
            if isinstance(late, Agent):
                raise self._reports.fault(late, m.Failed(None, message, cause="outage"))
            raise self._reports.fault(self._agent(str(late)), m.Failed(str(late), message, cause="outage"))
        return found

    def _note(self, agent: Agent, report: m.Report | Lost) -> None:
        if not isinstance(report, m.Finished | m.Stopped | m.Traced | m.Warned) or not self._reports.speaks_for(
            agent, report
        ):
            return
        if isinstance(report, m.Stopped):
            self._stopped[report.worker] = report.waiting
        if not (state := self.ending.actors.get(report.worker)):
            return
        if isinstance(report, m.Traced):
            self.ending.trace[report.worker] = report.events
            if report.simulated:
                self.ending.simulated_trace[report.worker] = report.simulated
            return
        if isinstance(report, m.Warned):
            message = f"actor {report.worker} on node {state.node}: {report.message}"
            self.ending.warnings.append(Diagnostic(report.code, message, self._reports.span(report.place)))
            return
        state.epr_pairs, state.messages_sent, state.messages_received = report.counters
        if isinstance(report, m.Finished) and self._observing:
            self._observing = False  # and so it stays if the ledger or the observer fails
            if whole := self._ledger.record(report.worker, report.shots):
                self._observer.finished(whole)
            self._observing = True
            self._left -= len(whole)
