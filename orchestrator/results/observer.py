"""What a supervised run reports while it goes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, TypeAlias

from qoreo.errors import Diagnostic, RunError
from qoreo.spans import Span
from qoreo.syntax.types import Data
from qoreo.wire.trace import Event, SimulatedTrace

# Hears the warnings that are known before any actor starts. The run's `Ending` has them too.
Forewarn: TypeAlias = Callable[[Sequence[Diagnostic]], None]


@dataclass(slots=True)
class ActorState:
    """The counters count the program's own pairs, messages and choices, over the whole run."""

    node: str
    host: str
    pid: int
    epr_pairs: int = 0
    messages_sent: int = 0
    messages_received: int = 0


class FinishedShot(NamedTuple):
    number: int
    outputs: tuple[Data, ...]  # in the order of `Deployment.reported_outputs`
    time: float  # simulated nanoseconds until its last actor finished; 0 on a back end without a clock


@dataclass(slots=True)
class Ending:
    """How a run ended. No process of it is left."""

    run_id: str | None = None  # None if it ended before it had one
    queued_seconds: float = 0.0  # for which it waited its turn
    actors: dict[str, ActorState] = field(default_factory=dict)
    error: RunError | None = None
    interrupted: bool = False
    waiting: dict[str, Span] = field(default_factory=dict)  # after a fault: where each actor stopped, if known
    trace: dict[str, tuple[Event, ...]] = field(default_factory=dict)  # of the first shot
    simulated_trace: dict[str, SimulatedTrace] = field(default_factory=dict)  # likewise
    warnings: list[Diagnostic] = field(default_factory=list)
    agents: dict[str, dict[str, str]] = field(default_factory=dict)  # each node's `host`, `qoreo` and `netqasm`


class Observer(Protocol):
    """A `RunError` from a method ends the run with that error."""

    def started(self, run_id: str, actors: Mapping[str, ActorState]) -> None:
        """All actors run."""

    def finished(self, shots: Sequence[FinishedShot]) -> None:
        """Every actor has finished these shots. Each is reported once, in no fixed order."""
