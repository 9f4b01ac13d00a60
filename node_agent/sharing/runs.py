"""An agent's open runs: whose they are, how far they have come, and who may end them."""

import time
from collections import OrderedDict
from dataclasses import dataclass, field

from node_agent.settings import AgentSettings
from node_agent.sharing.queue import Entry, Queue
from node_agent.sharing.users import User
from qoreo.errors import Cancelled, Outage, RunError
from qoreo.wire.messages import Claim, Listed, Open

_CANCELLATIONS_KEPT = 1000


@dataclass(eq=False, slots=True)
class OpenRun:
    order: Open
    key: str
    entry: Entry
    shots: int
    nodes: tuple[str, ...] = ()
    running: bool = False  # its turn has come at all its agents
    opened: float = field(default_factory=time.monotonic)

    @property
    def series(self) -> tuple[str, str]:
        """What all attempts of one run share."""
        return self.key, self.order.first or self.order.run

    def listed(self) -> Listed:
        order, entry, seconds = self.order, self.entry, time.monotonic() - self.opened
        who = order.run, self.running, entry.owner, self.key
        return Listed(*who, order.program, self.nodes, seconds, self.shots, order.planned, entry.ticket)


class Runs:
    def __init__(self, settings: AgentSettings) -> None:
        self.queue = Queue(settings.max_runs, settings.max_queue)
        self.open: list[OpenRun] = []
        # An orchestrator that was cut off has not heard that its run was cancelled, and may try again.
        self._cancelled: OrderedDict[tuple[str, str], str] = OrderedDict()

    def add(self, run: OpenRun) -> None:
        """Raises `RunError`. An earlier attempt, whose end may not have reached this agent, makes way at once."""
        if reason := self._cancelled.get(run.series):
            raise Cancelled(reason)
        if any(other.order.run == run.order.run and other.key != run.key for other in self.open):
            raise RunError(f"another user's run has the id {run.order.run}")
        for other in list(self.open):
            if other.series == run.series and other.order.run != run.order.run:
                other.entry.refuse(Outage(f"the run goes on as {run.order.run}"))
        self.open.append(run)

    def join(self, run: OpenRun, claims: tuple[Claim, ...]) -> int:
        """Returns its ticket. A run does not wait for itself, so it may ask for a node only once."""
        same = (other.entry for other in self.open if other.order.run == run.order.run)
        if twice := {claim.node for entry in same for claim in entry.claims} & {claim.node for claim in claims}:
            raise RunError(f"the run has asked for node {min(twice)} already")
        run.entry.claims = claims
        return self.queue.join(run.entry)

    def remove(self, run: OpenRun) -> None:
        self.open.remove(run)
        self.queue.leave(run.entry)

    def listed(self) -> tuple[Listed, ...]:
        return tuple(run.listed() for run in self.open)

    def find(self, id_: str) -> list[OpenRun]:
        """Anyone can say that a run continues another, so a run that has this very id goes first."""
        exact = [run for run in self.open if run.order.run == id_]
        return exact or [run for run in self.open if run.order.first == id_]

    def cancel(self, runs: list[OpenRun], user: User) -> list[OpenRun]:
        """Ends those that this user may end, and returns them."""
        allowed = [run for run in runs if user.operator or run.key == user.key]
        for run in allowed:
            by = "its owner" if run.key == user.key else f"the operator {user.title()}"
            reason = self._cancelled[run.series] = f"the run was cancelled by {by}"
            if len(self._cancelled) > _CANCELLATIONS_KEPT:
                self._cancelled.popitem(last=False)
            run.entry.refuse(Cancelled(reason))
        return allowed
