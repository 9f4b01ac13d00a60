"""The limits of a simulation. Work is counted in steps, not seconds, so that every machine gives the same answer."""

from typing import NamedTuple

from qoreo.errors import RunError
from qoreo.spans import Span

DEFAULT_BUDGET = 20_000_000  # a step takes about a microsecond
MAX_BRANCHES = 20_000
MAX_GROWING_BRANCHES = 2_048  # in a loop that is on course to pass MAX_BRANCHES
MAX_PURE_QUBITS = 22  # entangled with one another
MAX_MIXED_QUBITS = 11
MAX_AMPLITUDES = 2**26  # in all branches together: a gigabyte


class TooLarge(RunError):
    """A simulation would pass one of its limits."""


class OverBudget(TooLarge):
    """A simulation has used up its steps."""


class Advice(NamedTuple):
    """What to do at a limit. `deploy` has one on states too, so it is no way out of a state that is too large."""

    usual: str
    large_state: str
    large_stabilizer_state: str = ""  # if that differs


class Budget:
    """The steps that are left. `place` is the statement that they are being spent on."""

    def __init__(self, steps: int, advice: Advice) -> None:
        self.steps = self.left = steps
        self.advice = advice
        self.place: Span | None = None

    def spend(self, steps: int) -> None:
        self.left -= steps
        if self.left < 0:
            raise OverBudget(
                f"the simulation has not ended after {self.steps:,} steps. If the program does end, "
                f"raise the budget with `--budget`, or {self.advice.usual}",
                span=self.place,
            )

    def check_branches(self, branches: int) -> None:
        if branches > MAX_BRANCHES:
            raise self.refusal(f"more than {MAX_BRANCHES:,} different branches at once")

    def check_unmerged(self, branches: int) -> None:
        """Merging may still bring their number down, but they must fit in memory until then."""
        self.check_branches(branches // 4)

    def refusal(self, size: str, advice: str = "") -> TooLarge:
        return too_large(size, advice or self.advice.usual, self.place)


def too_large(size: str, advice: str, place: Span | None = None) -> TooLarge:
    return TooLarge(f"too large to simulate, with {size}; {advice}", span=place)
