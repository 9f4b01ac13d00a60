"""Logs and counts what happens in one session."""

import time

from node_agent.logs import Level, log
from node_agent.monitoring.tally import Fault, Outcome, RunTally, Tally
from node_agent.sharing.runs import OpenRun
from qoreo.wire import messages as m


class Journal:
    """The first thing that ends a run is its outcome. Faults that follow from it are logged, and not counted."""

    def __init__(self, tally: Tally) -> None:
        self._tally, self._counts = tally, RunTally()
        self._run: OpenRun | None = None

    def mismatched(self, theirs: m.Greeting) -> None:
        self._log("version mismatch", "warning", version=theirs.version, protocol=theirs.protocol)
        self._settle("failed", "version_mismatch")

    def broken(self, reason: str | None) -> None:
        if reason:
            self._log("bad message", "warning", reason=reason)
            self._settle("failed", "bad_message")
        elif self._run:
            self._settle("failed", "orchestrator_lost")

    def opened(self, run: OpenRun) -> None:
        self._run, self._counts = run, self._tally.join(run.order.run)
        self._log("run opened", orchestrator=run.key or None, owner=run.entry.owner, first=run.order.first)

    def waiting(self, news: m.Waiting) -> None:
        self._log("run waiting", behind=news.ahead[0].run, ahead=news.count)
        self._counts.waits_since = self._counts.waits_since or time.monotonic()

    def admitted(self, claims: tuple[m.Claim, ...]) -> None:
        self._log("run admitted", nodes=[claim.node for claim in claims] or None)
        self._tally.admit(self._counts)

    def reported(self, name: str, report: m.Report) -> None:
        counts = self._counts
        match report:
            case m.Finished():
                counts.finished[name] = counts.finished.get(name, 0) + _length(report.shots)
                counts.pair_halves[name] = report.counters.epr_pairs
            case m.Ready():
                self._log("process ready", party=name, pid=report.pid, port=report.port or None)
                if name != m.CONTROLLER:
                    counts.finished.setdefault(name, 0)
            case m.Failed():
                self._log("process failed", "error", party=name, reason=report.message, at=_text(report.place))
                self._settle("failed", "process_error" if report.cause == "error" else "process_outage")
            case m.Stopped():
                counts.pair_halves[name] = report.counters.epr_pairs
                if report.waiting:
                    self._log("process stopped", party=name, at=_text(report.waiting))

    def failed(self, why: m.Failed) -> None:
        """It is the agent that ends the session."""
        if why.cause == "cancelled":
            self._log("run cancelled", "warning", reason=why.message)
            self._settle("cancelled")
            return
        self._log("run failed" if self._run else "refused", "error", reason=why.message)
        if why.cause == "silence":
            self._settle("failed", "orchestrator_lost")
        else:
            self._settle("failed", "agent_error" if why.cause == "error" else "agent_outage")

    def stopped(self, order: m.Stop) -> None:
        self._settle("completed" if order.complete else "stopped")

    def ended(self) -> None:
        if run := self._run:
            seconds = round(time.monotonic() - run.opened, 1)
            self._log("run ended", outcome=self._counts.outcome, shots=self._counts.shots, seconds=seconds)
            self._tally.leave(run.order.run)

    def _settle(self, outcome: Outcome, fault: Fault | None = None) -> None:
        if not self._counts.outcome:
            self._counts.outcome = outcome
            if fault:
                self._tally.faults[fault] += 1

    def _log(self, event: str, level: Level = "info", **fields: object) -> None:
        log(event, level, run=self._run and self._run.order.run, **fields)


def _length(packed: bytes) -> int:
    """Of a msgpack array, from its header, so that the shots stay packed."""
    size = {b"\xdc": 2, b"\xdd": 4}.get(packed[:1])
    return int.from_bytes(packed[1 : 1 + size]) if size else int.from_bytes(packed[:1]) & 0x0F


def _text(place: m.WireSpan | None) -> str | None:
    return str(place.span()) if place else None
