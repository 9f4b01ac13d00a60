"""What one shot of a program costs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from qoreo.spans import Span
from qoreo.syntax.expressions import Extern


class Amount(NamedTuple):
    """A number that lies between two bounds. `most` is None if only a run can tell how large it gets."""

    least: int = 0
    most: int | None = 0

    def __str__(self) -> str:
        if self.most is None:
            return "depends on the run"
        return f"{self.least:,}" if self.least == self.most else f"{self.least:,} to {self.most:,}"

    def to_json(self) -> dict[str, int | None]:
        return {"least": self.least, "most": self.most}


@dataclass(frozen=True, slots=True)
class ActorCosts:
    """Messages include choices. `peak_qubits` is the most that the actor holds at once, over all branches."""

    epr_pairs: Amount
    messages_sent: Amount
    messages_received: Amount
    peak_qubits: int | None  # None: it depends on the run
    gates: Mapping[str, Span] = field(repr=False)  # those that it may run, sent code included, each with one place
    externs: tuple[Extern, ...] = field(default=(), repr=False)  # those that it may call, likewise


@dataclass(frozen=True, slots=True)
class Choice:
    """An `if` or a `while`: who decides it, and who is told."""

    span: Span
    actor: str
    told: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Costs:
    epr_pairs: Amount
    messages: Amount
    actors: Mapping[str, ActorCosts]
    choices: tuple[Choice, ...]
    clifford: bool  # every gate that may run is a Clifford gate

    @property
    def live_qubits(self) -> int | None:
        """A bound on the qubits of all actors together, however they interleave; None if it depends on the run."""
        peaks = [actor.peak_qubits for actor in self.actors.values()]
        return None if None in peaks else sum(peak or 0 for peak in peaks)
