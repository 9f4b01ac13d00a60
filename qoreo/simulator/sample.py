"""Shots of a program, which a seed fixes, however many processes draw them."""

import contextlib
import functools
import math
from collections.abc import Iterator, Mapping
from random import Random

import numpy as np

from qoreo.errors import RunError
from qoreo.externs.supply import NO_FUNCTIONS, Functions
from qoreo.limits import room_to_recurse
from qoreo.physics.model import Physics
from qoreo.results.counts import Counts, Outcome
from qoreo.results.given import NO_CONDITION, Condition, matching
from qoreo.simulator import probes
from qoreo.simulator.budget import DEFAULT_BUDGET, OverBudget, TooLarge
from qoreo.simulator.clocks import NeedsDraws
from qoreo.simulator.engine.batches import Engine, Job
from qoreo.simulator.engine.runs import Run
from qoreo.simulator.engine.tallies import Tally
from qoreo.simulator.programs import PreparedProgram
from qoreo.simulator.shot_times import exact_times, times_like
from qoreo.simulator.simulate import Simulation
from qoreo.syntax.core import Choreography
from qoreo.syntax.types import Data

# The exact distribution gets a few steps at first, and then a share of the time that the engine would take.
_STEPS_PER_SHOT, _FIRST_STEPS, _SHARE = 300, 30_000, 0.05
_STEPS_FOR_TIMES = 2_000_000  # that the engine may spend on shots whose outcomes are already drawn
_FEWEST_TIMED = 3
_RARE = 1e-9


@room_to_recurse()
def sample(
    choreography: Choreography,
    inputs: Mapping[str, Data],
    shots: int,
    seed: int,
    physics: Physics | None = None,
    budget: int = DEFAULT_BUDGET,
    externs: Functions = NO_FUNCTIONS,
    given: Condition = NO_CONDITION,
    jobs: int = 1,
) -> Counts:
    """The shots that match `given`, with the times of all. All noise is drawn. `budget` is for each shot.

    Raises `RunError` if a shot fails, and its subclass `TooLarge` if one passes a limit.
    """
    sampler = _Sampler(Job(choreography, inputs, physics or Physics(), budget, externs, given, seed), shots, jobs)
    try:
        for steps in _allowances(sampler):
            if counts := sampler.from_distribution(steps):
                return counts
        return sampler.from_engine()
    except TooLarge:  # what no shot can do, such as to retry a million times, may be easy for all at once
        if counts := sampler.from_distribution(min(shots * _STEPS_PER_SHOT, DEFAULT_BUDGET)):
            return counts
        raise


class _Sampler:
    def __init__(self, job: Job, shots: int, jobs: int) -> None:
        self._job, self.shots, self._engine = job, shots, Engine(job)
        self._jobs = jobs
        self._hopeless = bool(job.externs)  # an extern may be random, which the exact distribution would miss
        self._steps_tried, self._too_large = 0, False

    @functools.cached_property
    def run(self) -> Run:
        self._too_large = True
        run = Run(self._engine, self.shots)
        self._too_large = False
        return run

    def from_engine(self) -> Counts:
        return _counts_of(self._engine.program, self.run.complete(self.shots, self._jobs), self._job.given)

    def from_distribution(self, steps: int) -> Counts | None:
        """None unless the exact distribution takes at most so many steps."""
        if self._hopeless or steps <= 2 * self._steps_tried:
            return None
        job, program, self._steps_tried = self._job, self._engine.program, steps
        simulation = Simulation(job.choreography, job.inputs, job.physics, job.externs, job.given)
        try:
            totals = simulation.exact(steps)
        except (RunError, NeedsDraws) as error:  # it may also fail in a branch that these shots do not take
            self._hopeless = not isinstance(error, OverBudget)
            return None
        if totals.drift * math.sqrt(self.shots) >= 0.01:  # not far below the spread of the frequencies
            self._hopeless = True
            return None
        tally = _draw(totals.outcomes, self.shots, job.seed)
        counts = _matching(program, tally, job.given)
        if timed := exact_times(program, job, tally, steps):
            counts.timing, counts.timed_shots = timed
        else:
            counts = self._timed_by_engine(counts)
        counts.probes = simulation.probed_states(totals, {}) if counts.shots else {}
        return counts

    def _timed_by_engine(self, counts: Counts) -> Counts:
        """If the engine can run as many shots, they take the place of these."""
        counts.timed_shots = 0
        with contextlib.suppress(TooLarge):
            if not self._too_large:
                if (affordable := max(int(_STEPS_FOR_TIMES / self.run.cost), _FEWEST_TIMED)) >= self.shots:
                    return self.from_engine()
                timing = self.run.complete(affordable).timing
                counts.timing, counts.timed_shots = times_like(timing, [counts.shots, counts.unmatched])
        return counts


def _allowances(sampler: _Sampler) -> Iterator[int]:
    """The steps for each try at the exact distribution."""
    yield min(sampler.shots * _STEPS_PER_SHOT, _FIRST_STEPS)
    yield int(min((sampler.shots - sampler.run.tally.shots) * sampler.run.cost * _SHARE, DEFAULT_BUDGET))


def _draw(probabilities: Mapping[Outcome, float], shots: int, seed: int) -> dict[Outcome, int]:
    """Uses numpy's old generator, whose stream is promised never to change."""
    outcomes = sorted(probabilities)
    generator = np.random.RandomState(Random(str(seed)).getrandbits(32))
    weights = np.array([float(f"{probabilities[outcome]:.12g}") for outcome in outcomes])
    # numpy takes each weight off a running total, whose rounding errors would swamp a rare outcome that came late.
    order = sorted(range(len(outcomes)), key=lambda index: weights[index] >= _RARE)
    counts = generator.multinomial(shots, weights[order] / weights.sum())[np.argsort(order)].tolist()
    return {outcome: n for outcome, n in zip(outcomes, counts, strict=True) if n}


def _matching(program: PreparedProgram, tally: Mapping[Outcome, int], given: Condition) -> Counts:
    matches = matching(given, program.names, tally)
    counts = Counts(program.names, {each: tally[each] for each, match in zip(tally, matches, strict=True) if match})
    counts.given, counts.unmatched = given, sum(tally.values()) - counts.shots
    return counts


def _counts_of(program: PreparedProgram, tally: Tally, given: Condition) -> Counts:
    counts = _matching(program, tally.outcomes, given)
    counts.timing, n = tally.timing, counts.shots
    for index, total in tally.seen.items():
        squares = max(moments.squares for (number, _), moments in tally.figures.items() if number == index)
        # Shots that all agree do not make a figure exact: an error that is rarer than one in n may not have come.
        error = max(math.sqrt(squares / (n - 1) / n), 0.5 / n) if n > 1 else math.nan
        foresees = program.foresees(probe := program.probes[index], given)
        counts.probes[probe.name] = probes.probed_state(probe, total / n, float(f"{error:.3g}"), foresees)
    return counts
