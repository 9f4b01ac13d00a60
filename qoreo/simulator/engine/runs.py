"""Divides shots into batches. How depends on the first shots alone, so a seed gives the same counts on any machine."""

from contextlib import closing

from qoreo.simulator.engine.batches import Engine, fewest_lanes
from qoreo.simulator.engine.cores import tallies
from qoreo.simulator.engine.tallies import Tally

_TRIALS, _TRIAL_STEPS = 8, 50_000  # shots that run first, unless they take that long
_MOST_LANES = 2**14  # whose columns fit in a processor's cache
_STEPS_SIDE_BY_SIDE, _STEPS_ALONE = 2**24, 2**19  # in a batch. The first bounds the lists that it can hold
_STEPS_PER_PROCESS = 500_000  # about as long as one takes to start


class Run:
    """It starts with a few shots, one at a time. Raises as `Engine.run` does."""

    def __init__(self, engine: Engine, shots: int) -> None:
        self.engine, self.tally = engine, Tally()
        while self.tally.shots < min(shots, _TRIALS) and self.tally.steps < _TRIAL_STEPS:
            self.tally.merge(engine.run(self.tally.shots, 1))
        self._trials, steps = self.tally, self.tally.steps / self.tally.shots
        self._size = int(min(_STEPS_SIDE_BY_SIDE / steps, _MOST_LANES, most := self.tally.lanes))
        self.cost = steps  # of a further shot, in steps of about a microsecond
        if (lanes := min(self._size, shots)) < fewest_lanes(most):
            self._size = int(min(_STEPS_ALONE / steps + 1, _MOST_LANES))
        else:  # the work on each lane, that for each call of numpy, and that on kets
            self.cost *= min(0.02 + 100 / lanes + 500 / most, 1)

    def complete(self, shots: int, jobs: int = 1) -> Tally:
        """Runs batches until there are so many shots, in up to `jobs` processes."""
        self.tally = Tally()
        self.tally.merge(self._trials)
        first, left = self.tally.shots, shots - self.tally.shots
        count = -(-left // self._size)
        batches = ((first + index, (left + index) // count) for index in range(count))
        processes = 1 if self.engine.job.externs else min(jobs, count, int(left * self.cost / _STEPS_PER_PROCESS))
        with closing(tallies(self.engine, batches, max(count, 0), max(processes, 1))) as each:
            for tally in each:
                self.tally.merge(tally)
        return self.tally
