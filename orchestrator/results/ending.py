"""ending.json, beside a setup: how its last command ended and one shot's trace, which shots.jsonl cannot tell."""

from dataclasses import dataclass, field
from typing import Any

from orchestrator.results.result import Result
from qoreo.wire.trace import Event, SimulatedTrace

ENDING = "ending.json"


@dataclass(frozen=True, slots=True)
class KeptEnding:
    """`result` is result.json without what the shots and the attempts give, as it was after this `attempt`."""

    attempt: int
    result: dict[str, Any]
    trace: dict[str, tuple[Event, ...]] = field(default_factory=dict)
    simulated_trace: dict[str, SimulatedTrace] = field(default_factory=dict)


def ending_of(result: Result, fields: dict[str, Any]) -> KeptEnding:
    """`fields` are the result's JSON."""
    own = {key: value for key, value in fields.items() if key not in ("counts", "attempts")}
    return KeptEnding(result.attempts[-1].number, own, result.trace, result.simulated_trace)
