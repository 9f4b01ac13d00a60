"""Where the attempts of a run put their shots."""

from collections.abc import Sequence

from orchestrator.results.attempt import Attempt
from orchestrator.results.observer import FinishedShot
from orchestrator.results.shots import ShotNumbers


class Store:
    """This one keeps only the shots' numbers. A run's folder keeps all."""

    def __init__(self) -> None:
        self.numbers = ShotNumbers()  # of the shots that need not run. The attempts add to them

    def note(self, attempt: Attempt) -> None:
        """The attempt has begun, or has ended."""

    def started(self, attempt: Attempt) -> None:
        """All its actors run. A `RunError` ends the run."""

    def keep(self, attempt: Attempt, shots: Sequence[FinishedShot]) -> tuple[Sequence[FinishedShot], str | None]:
        """Returns the shots that are now stored, and why the others are not, which ends the run."""
        return shots, None
