"""Shots of a program, which a seed fixes, however many processes draw them."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator, Mapping
from random import Random

import numpy as np

from qoreo.errors import RunError
from qoreo.externs.supply import NO_FUNCTIONS, Functions
from qoreo.limits import room_to_recurse
from qoreo.physics.model import Physics
from qoreo.results.counts import Counts, Outcome, interruption
from qoreo.results.given import NO_CONDITION, Condition, matching
from qoreo.simulator import probes
from qoreo.simulator.budget import DEFAULT_BUDGET, OverBudget, TooLarge
from qoreo.simulator.clocks import NeedsDraws
from qoreo.simulator.engine.batches import Engine, Job, NeedsExactClocks
from qoreo.simulator.engine.runs import Run
from qoreo.simulator.engine.tallies import Tally
from qoreo.simulator.programs import PreparedProgram
from qoreo.simulator.shot_times import exact_times, times_like
from qoreo.simulator.simulate import Simulation
from qoreo.syntax.core import Choreography
from qoreo.syntax.types import Data

# The exact distribution gets a few steps at first, and then a share of the time that the engine would take.
_STEPS_PER_SHOT, _FIRST_STEPS, _SHARE = 300, 30_000, 0.02
_STEPS_FOR_TIMES = 500_000  # that the engine may spend on shots whose outcomes are already drawn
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
    progress: Callable[[int, int], None] | None = None,
) -> Counts:
    """The shots that match `given`, with the times of all. All noise is drawn. `budget` is for each shot.

    Raises `RunError` if a shot fails, and its subclass `TooLarge` if one passes a limit. A `KeyboardInterrupt` gets
    the shots so far as its `result`. `progress` is called with the shots that have finished, and the shots in all.
    """
    start, report = time.perf_counter(), progress or (lambda *_: None)
    report(0, shots)
    job = Job(choreography, inputs, physics or Physics(), budget, externs, given, seed)

    def finished(counts: Counts) -> Counts:
        counts.externs, counts.run_seconds = tuple(externs), time.perf_counter() - start
        return counts

    def counts_of(job: Job) -> Counts:
        run = Run(Engine(job), shots, lambda done: report(done, shots))
        try:
            return finished(_Sampler(run, shots, jobs).counts())
        except KeyboardInterrupt as interrupt:
            vars(interrupt)["result"] = so_far = finished(_counts_of(run.engine, run.tally))
            interrupt.add_note(f"{interruption(so_far.all_shots, shots)}, which this exception holds as `result`")
            raise

    with contextlib.suppress(NeedsExactClocks):
        return counts_of(job)
    return counts_of(job._replace(exact_clocks=True))


class _Sampler:
    """Chooses between the engine and draws from the exact distribution, by steps and never by the clock."""

    def __init__(self, run: Run, shots: int, jobs: int) -> None:
        self.run, self.shots, self._jobs = run, shots, jobs
        # Only a try with more than these steps is worth making. An extern may be random, which any try would miss.
        self._too_few_steps = math.inf if run.engine.job.externs else 0

    def counts(self) -> Counts:
        try:
            for steps in _allowances(self):
                if counts := self._from_distribution(steps):
                    return self._timed(counts)
            return self._from_engine()
        except TooLarge:  # what no shot can do, such as to retry a million times, may be easy for all at once
            if counts := self._from_distribution(min(self.shots * _STEPS_PER_SHOT, DEFAULT_BUDGET)):
                return self._timed(counts) if self.run.planned else counts
            raise

    def _from_engine(self) -> Counts:
        return _counts_of(self.run.engine, self.run.complete(self.shots, self._jobs))

    def _from_distribution(self, steps: int) -> Counts | None:
        """None unless the exact distribution takes at most so many steps. Its times may take more, and be missing."""
        if steps <= self._too_few_steps:
            return None
        job, program = self.run.engine.job, self.run.engine.program
        simulation = Simulation(job.choreography, job.inputs, job.physics, job.externs, job.given)
        self._too_few_steps = math.inf
        try:
            totals = simulation.exact(steps)
        except OverBudget:
            self._too_few_steps = 2 * steps
            return None
        except (RunError, NeedsDraws):  # it may also fail in a branch that these shots do not take
            return None
        if totals.drift * math.sqrt(self.shots) >= 0.01:  # not far below the spread of the frequencies
            return None
        tally = _draw(totals.outcomes, self.shots, job.seed)
        counts = _matching(program, tally, job.given)
        counts.timing, counts.timed_shots = exact_times(program, job, tally, steps) or (None, 0)
        counts.probes = simulation.probed_states(totals, {}) if counts.shots else {}
        return counts

    def _timed(self, counts: Counts) -> Counts:
        """By the engine, if no shot has a time yet. If it can run as many shots, they take the place of these."""
        if counts.timed_shots != 0:
            return counts
        with contextlib.suppress(TooLarge):
            if (affordable := max(int(_STEPS_FOR_TIMES / self.run.plan.cost), _FEWEST_TIMED)) >= self.shots:
                return self._from_engine()
            timing = self.run.complete(affordable, self._jobs).timing
            counts.timing, counts.timed_shots = times_like(timing, [counts.shots, counts.unmatched])
        return counts


def _allowances(sampler: _Sampler) -> Iterator[int]:
    """The steps for each try at the exact distribution."""
    yield min(sampler.shots * _STEPS_PER_SHOT, _FIRST_STEPS)
    trials, _, cost = sampler.run.plan
    yield int(min((sampler.shots - trials.shots) * cost * _SHARE, DEFAULT_BUDGET))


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


def _counts_of(engine: Engine, tally: Tally) -> Counts:
    program, given = engine.program, engine.job.given
    counts = _matching(program, tally.outcomes, given)
    counts.timing, n = tally.timing, counts.shots
    for index, total in tally.seen.items():
        squares = max(moments.squares for (number, _), moments in tally.figures.items() if number == index)
        # Shots that all agree do not make a figure exact: an error that is rarer than one in n may not have come.
        error = max(math.sqrt(squares / (n - 1) / n), 0.5 / n) if n > 1 else math.nan
        foresees = program.foresees(probe := program.probes[index], given)
        mean = (total / n).round(10)  # later digits depend on which of two equal kets a process met first
        counts.probes[probe.name] = probes.probed_state(probe, mean, float(f"{error:.3g}"), foresees)
    return counts
