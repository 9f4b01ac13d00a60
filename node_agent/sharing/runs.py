"""An agent's open runs: whose they are, how far they have come, and who may end them."""

import time
from collections import OrderedDict
from dataclasses import dataclass, field

from node_agent.settings import AgentSettings
from node_agent.sharing.queue import Entry, Queue
from node_agent.sharing.users import User
from qoreo.errors import Cancelled, Outage, RunError
from qoreo.wire.messages import Listed, Open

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

    def remove(self, run: OpenRun) -> None:
        self.open.remove(run)
        self.queue.leave(run.entry)

    def listed(self) -> tuple[Listed, ...]:
        return tuple(run.listed() for run in self.open)

    def find(self, id_: str) -> list[OpenRun]:
        return [run for run in self.open if id_ in (run.order.run, run.order.first)]

    def cancel(self, runs: list[OpenRun], user: User) -> bool:
        """Whether this user may."""
        if not user.operator and any(run.key != user.key for run in runs):
            return False
        for run in runs:
            by = "its owner" if run.key == user.key else f"the operator {user.title()}"
            reason = self._cancelled[run.series] = f"the run was cancelled by {by}"
            if len(self._cancelled) > _CANCELLATIONS_KEPT:
                self._cancelled.popitem(last=False)
            run.entry.refuse(Cancelled(reason))
        return True
