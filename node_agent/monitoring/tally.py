"""What an agent has counted since it started. They are plain numbers, so counting needs no library and no lock."""

import time
from bisect import bisect_left
from collections import Counter
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from qoreo.wire.listener import Refusal

Outcome: TypeAlias = Literal["completed", "failed", "cancelled", "stopped"]
Fault: TypeAlias = Literal[
    "process_error",
    "process_outage",
    "agent_error",
    "agent_outage",
    "orchestrator_lost",
    "bad_message",
    "version_mismatch",
]

WAIT_BOUNDS = (0.0, 1.0, 10.0, 60.0, 300.0, 1800.0, 3600.0, 4 * 3600.0, 24 * 3600.0, float("inf"))  # seconds


@dataclass(slots=True)
class RunTally:
    """A run that knows this agent by two names has two `sessions`, and counts once."""

    sessions: int = 0
    turns: int = 0
    waits_since: float | None = None
    outcome: Outcome | None = None
    finished: dict[str, int] = field(default_factory=dict)  # shots, by actor
    pair_halves: dict[str, int] = field(default_factory=dict)
    _shots: int = 0

    @property
    def shots(self) -> int:
        """As many as its slowest actor here has finished. An actor that is started late takes none back."""
        self._shots = max(self._shots, min(self.finished.values(), default=0))
        return self._shots

    @property
    def waited(self) -> float:
        return 0.0 if self.waits_since is None else time.monotonic() - self.waits_since


class Tally:
    def __init__(self) -> None:
        self.open: dict[str, RunTally] = {}
        self.ended = Counter[Outcome]()
        self.faults = Counter[Fault]()
        self.refusals = Counter[Refusal]()
        self.waits, self.seconds_waited = [0] * len(WAIT_BOUNDS), 0.0
        self._shots = self._pair_halves = 0  # of the runs that have ended

    @property
    def shots(self) -> int:
        return self._shots + sum(run.shots for run in self.open.values())

    @property
    def pair_halves(self) -> int:
        return self._pair_halves + sum(sum(run.pair_halves.values()) for run in self.open.values())

    def join(self, id_: str) -> RunTally:
        run = self.open.setdefault(id_, RunTally())
        run.sessions += 1
        return run

    def admit(self, run: RunTally) -> None:
        run.turns += 1
        if run.turns == run.sessions:
            seconds, run.waits_since = run.waited, None
            self.waits[bisect_left(WAIT_BOUNDS, seconds)] += 1
            self.seconds_waited += seconds

    def leave(self, id_: str) -> None:
        run = self.open[id_]
        run.sessions -= 1
        if not run.sessions:
            del self.open[id_]
            self.ended[run.outcome or "stopped"] += 1
            self._shots += run.shots
            self._pair_halves += sum(run.pair_halves.values())
