"""Divides shots into batches. How depends on the first shots alone, so a seed gives the same counts on any machine."""

from collections.abc import Iterator

from qoreo.simulator.engine.batches import FEWEST_LANES, Engine
from qoreo.simulator.engine.tallies import Tally

_TRIALS, _TRIAL_STEPS = 8, 50_000  # shots that run first, unless they take that long
_MOST_LANES = 2**14  # whose columns fit in a processor's cache
_STEPS_SIDE_BY_SIDE, _STEPS_ALONE = 2**24, 2**19  # in a batch. The first bounds the lists that it can hold


class Run:
    """It starts with a few shots, one at a time. Raises as `Engine.run` does."""

    def __init__(self, engine: Engine, shots: int) -> None:
        self.engine, self.tally = engine, Tally()
        while self.tally.shots < min(shots, _TRIALS) and self.tally.steps < _TRIAL_STEPS:
            self.tally.merge(engine.run(self.tally.shots, 1))
        self._trials, steps = self.tally.shots, self.tally.steps / self.tally.shots
        self._size = int(min(_STEPS_SIDE_BY_SIDE / steps, _MOST_LANES))
        lanes = min(self._size, self.tally.lanes, shots)
        if lanes < FEWEST_LANES:
            self._size = int(min(_STEPS_ALONE / steps + 1, _MOST_LANES))
        self.cost = steps * min(0.02 + FEWEST_LANES / lanes, 1)  # of a further shot, in steps of about a microsecond

    def batches(self, shots: int) -> Iterator[tuple[int, int]]:
        """The number and the size of each that is needed, after the first shots, to have so many."""
        left = shots - self._trials
        count = -(-left // self._size)
        for index in range(count):
            yield self._trials + index, (left + index) // count

    def complete(self, shots: int) -> Tally:
        for number, size in self.batches(shots):
            self.tally.merge(self.engine.run(number, size))
        return self.tally
