"""What an actor did in one shot, for the timeline of a report. It holds no values."""

from typing import Annotated, Literal, NamedTuple

from msgspec import Meta

MAX_EVENTS = 500  # per actor; later ones are not recorded


class Event(NamedTuple):
    """`start` and `end` are the node's Unix time in seconds. A `quantum` event is a wait for the controller."""

    kind: Literal["send", "receive", "tell", "learn", "entangle", "quantum", "wait", "output"]
    peer: str  # empty if there is none
    file: str
    line: int
    start: float
    end: float


class Interval(NamedTuple):
    """What an actor's simulated clock was spent on, in ns. A `send` takes it none: that lasts until the arrival."""

    kind: Literal["operations", "pairs", "receive", "wait", "send"]
    peer: str
    file: str
    line: int
    start: float
    end: float


class Attempts(NamedTuple):
    """How a half of a pair came. `number` is 0 where it is not known."""

    peer: str
    start: float
    heralded: float
    number: float
    succeeded: bool  # otherwise the qubit is a fresh |0⟩
    under_cutoff: bool  # then earlier pairs may have been dropped since `start`


class Storage(NamedTuple):
    """In simulated ns: from a qubit's initialisation, or for a half from `herald_time` before its herald."""

    start: float
    end: float  # when its measurement begins
    made: tuple[str, int]  # the file and the line
    measured: tuple[str, int] | None  # None if the trace ends first
    attempts: Attempts | None  # None for `new`


class SimulatedTrace(NamedTuple):
    """Qubits are in program order. If the shot was too long to record, `cut` is the time up to which it is whole."""

    intervals: Annotated[tuple[Interval, ...], Meta(max_length=4 * MAX_EVENTS)]
    qubits: Annotated[tuple[Storage, ...], Meta(max_length=2 * MAX_EVENTS)]
    cut: float | None = None
