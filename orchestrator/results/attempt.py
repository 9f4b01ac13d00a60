"""One attempt at a run: its id, its times, its shots and counters, and why it ended."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import Literal, TypeAlias

from orchestrator.results.observer import ActorState

# An attempt is `unfinished` while it runs, and for ever if its orchestrator is killed. One that is `unrecorded` stands
# for shots that came without a record, as those of the first release did.
End: TypeAlias = Literal[
    "finished", "outage", "failed", "refused", "cancelled", "interrupted", "unfinished", "unrecorded"
]


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")


@dataclass(slots=True)
class Attempt:
    """`actors` has its own counters alone."""

    run: str | None = None
    number: int = 0  # in its folder, from 1; 0 without one
    setup: str | None = None  # the folder's copy of what it ran
    began: str | None = None
    started: str | None = None  # when all its actors ran, if they ever did
    updated: str | None = None  # when it ended, or else was last known to run
    queued_seconds: float = 0.0
    shots: int = 0
    end: End = "unfinished"
    reason: str | None = None
    # Whether its counters miss nothing. An actor that is lost or ended takes with it those since its last report.
    counted_all: bool = False
    actors: Mapping[str, ActorState] = field(default_factory=dict)
    agents: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # by node: its host, and its versions


def total_actors(attempts: Iterable[Attempt]) -> dict[str, ActorState]:
    """Each actor's latest process, with its counters over all attempts."""
    totals: dict[str, ActorState] = {}
    for attempt in attempts:
        for name, state in attempt.actors.items():
            total = replace(state)
            if before := totals.get(name):
                total.epr_pairs += before.epr_pairs
                total.messages_sent += before.messages_sent
                total.messages_received += before.messages_received
            totals[name] = total
    return totals
