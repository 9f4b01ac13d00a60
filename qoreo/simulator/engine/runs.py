"""Divides shots into batches. How depends on the first shots alone, so a seed gives the same counts on any machine."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

from qoreo.interrupts import uninterrupted
from qoreo.simulator.engine.batches import Engine, fewest_lanes
from qoreo.simulator.engine.cores import Cores
from qoreo.simulator.engine.tallies import Tally

_TRIALS, _TRIAL_STEPS = 8, 50_000  # shots that run first, unless they take that long
_MOST_LANES = 2**15  # past which columns gain little, and outgrow a processor's cache
_MOST_WITH_EXTERNS = 2**7  # which may take any time for a step, while progress and Ctrl-C go by whole batches
_STEPS_SIDE_BY_SIDE, _STEPS_ALONE = 2**24, 2**19  # in a batch. The first bounds the lists that it can hold


class Plan(NamedTuple):
    trials: Tally
    size: int  # of a batch
    cost: float  # of a further shot, in steps of about a microsecond


class Run:
    """It starts with a few shots, one at a time, once it is asked for anything. Raises as `Engine.run` does.

    `tally` holds whole batches, without a gap, even after Ctrl-C. `progress` is told how many shots these are.
    """

    def __init__(self, engine: Engine, shots: int, progress: Callable[[int], None] = lambda _: None) -> None:
        self.engine, self._shots, self._progress, self.tally = engine, shots, progress, Tally()

    @cached_property
    def plan(self) -> Plan:
        trials = self.tally = Tally()
        while trials.shots < min(self._shots, _TRIALS) and trials.steps < _TRIAL_STEPS:
            self._add(self.engine.run(trials.shots, 1))
        steps, most = trials.steps / trials.shots, _MOST_WITH_EXTERNS if self.engine.job.externs else _MOST_LANES
        size = int(min(_STEPS_SIDE_BY_SIDE / steps + 1, most, trials.lanes))
        if (lanes := min(size, self._shots)) < fewest_lanes(trials.lanes):
            return Plan(trials, int(min(_STEPS_ALONE / steps + 1, most)), steps)
        # The work on each lane, that for each call of numpy, and that on kets.
        return Plan(trials, size, steps * min(0.02 + 100 / lanes + 500 / trials.lanes, 1))

    @property
    def planned(self) -> bool:
        """Whether the first shots have ended."""
        return "plan" in vars(self)

    def complete(self, shots: int, jobs: int = 1) -> Tally:
        """The first shots, and as many more as it takes to have so many, in up to `jobs` processes."""
        trials, size, cost = self.plan
        left = max(shots - trials.shots, 0)
        count = -(-left // size)
        batches = ((trials.shots + index, (left + index) // count) for index in range(count))
        with uninterrupted():
            self.tally = Tally()
            self.tally.merge(trials)
        with Cores(self.engine, batches, count) as cores:
            for tally in cores.tallies(1 if self.engine.job.externs else jobs, size * cost * 1e-6):
                self._add(tally)
        return self.tally

    def _add(self, tally: Tally) -> None:
        with uninterrupted():
            self.tally.merge(tally)
        self._progress(self.tally.shots)
