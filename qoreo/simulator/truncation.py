"""What an exact simulation gives up: the last rounds of a loop, and differences that look like rounding errors."""

from collections.abc import Callable, Hashable
from contextlib import suppress
from typing import NamedTuple, TypeVar

from qoreo.errors import RunError
from qoreo.simulator.budget import TooLarge
from qoreo.spans import Span

_Result = TypeVar("_Result")

CLOSE = 1e-12  # states that differ by less count as one. Rounding errors stay far below this
ROUNDING = 2e-15  # a difference below this cannot be told from the rounding errors of a few gates
HARMLESS_DRIFT = 1e-10
NOTABLE_DRIFT = 1e-9

# No budget lets a round be used so often that cuts of this share of the tolerance could add up to it.
_SHARE_IF_REUSED = 1e-9


class Loss(NamedTuple):
    probability: float
    drift: float


class Truncation:
    """Gives up on unlikely branches, and keeps their total `probability` below `tolerance` however often it does.

    It also neglects differences below `close`. Over many rounds they can add up, and `drift` is their sum.
    """

    def __init__(self, tolerance: float, close: float = CLOSE) -> None:
        self.close = close
        self._reused = False
        self.restart(tolerance)

    def restart(self, tolerance: float) -> None:
        self.probability = self.drift = 0.0
        self._tolerance = tolerance
        self._cuts = 0

    def cuts(self, left: float, entered: float) -> bool:
        """Whether to give up on what is `left` of the probability that `entered` a loop. If so, that is counted."""
        share = _SHARE_IF_REUSED if self._reused else 1 / ((self._cuts + 1) * (self._cuts + 2))
        if left > entered * self._tolerance * share:
            return False
        self._cuts += not self._reused
        self.probability += left
        return True

    def neglects(self, difference: float, strictness: float = 1) -> bool:
        """Whether to take a difference for a rounding error. If so, and it may be more than that, it is counted."""
        if difference >= self.close / strictness:
            return False
        if difference > ROUNDING:
            self.drift += difference
        return True

    def may_lose(self, change: float) -> None:
        """Counts a rotation or a noise that is too slight to be told from a rounding error afterwards."""
        if change < 3 * ROUNDING:
            self.drift += change

    def for_reuse(self, compute: Callable[[], _Result]) -> tuple[_Result, Loss]:
        """A result that starts from probability 1, and what it lost. The caller is to `count` that at each use."""
        before = self.probability, self.drift, self._reused
        self.probability, self.drift, self._reused = 0.0, 0.0, True
        try:
            return compute(), Loss(self.probability, self.drift)
        finally:
            self.probability, self.drift, self._reused = before

    def count(self, loss: Loss, weight: float) -> None:
        self.probability += weight * loss.probability
        self.drift += weight * loss.drift


def with_least_drift(run: Callable[[float], tuple[_Result, float]]) -> tuple[_Result, float]:
    """`run` takes a value for `close`, and gives a result and its drift. A small one is slow, so comes second."""
    best = run(CLOSE)
    if best[1] > HARMLESS_DRIFT:
        with suppress(TooLarge):
            best = min(best, run(ROUNDING), key=lambda each: each[1])
    return best


class CycleDetector:
    """Finds branches that come back to the very states that they were in, with none leaving, by Brent's method."""

    def __init__(self, what: str, actor: str) -> None:
        self._what, self._actor = what, actor
        self._seen: Hashable = None
        self._rounds = 0

    def some_left(self) -> None:
        self._seen, self._rounds = None, 0

    def visit(self, states: Hashable, place: Span | None) -> None:
        if states == self._seen:
            message = f"this {self._what} can go on for ever: it comes back to the same state, and nothing leaves it"
            raise RunError(message, self._actor, span=place)
        self._rounds += 1
        if self._rounds.bit_count() == 1:
            self._seen = states
