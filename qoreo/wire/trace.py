"""What an actor did in one shot, for the timeline of a report. It holds no values."""

from typing import Literal, NamedTuple

MAX_EVENTS = 500  # per actor; later ones are not recorded


class Event(NamedTuple):
    """`start` and `end` are the node's Unix time in seconds. A `quantum` event is a wait for the controller."""

    kind: Literal["send", "receive", "tell", "learn", "entangle", "quantum", "output"]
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
    """How a half of a pair came. `count` is 0 where it is not known, as under a cutoff, which may have dropped pairs."""

    peer: str
    start: float
    heralded: float
    count: float
    succeeded: bool  # otherwise the qubit is a fresh |0⟩


class Storage(NamedTuple):
    """The life of a qubit, in simulated ns. A half of a pair may be stored from before its herald."""

    start: float
    end: float  # of its measurement
    made: tuple[str, int]  # the file and the line
    measured: tuple[str, int] | None  # None if the trace ends first
    attempts: Attempts | None  # None for `new`


class SimulatedTrace(NamedTuple):
    """Each part is in program order. If the shot was too long to record, `cut` is the time up to which it is whole."""

    intervals: tuple[Interval, ...]
    qubits: tuple[Storage, ...]
    cut: float | None = None
