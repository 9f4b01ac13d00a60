"""Shots of a program, drawn in this process. A seed fixes them."""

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
from qoreo.results.timing import Moments, Timing
from qoreo.simulator import probes
from qoreo.simulator.budget import DEFAULT_BUDGET, OverBudget
from qoreo.simulator.clocks import TICKS_PER_NS, NeedsDraws
from qoreo.simulator.shot_times import times_of
from qoreo.simulator.shots import ShotRunner
from qoreo.simulator.simulate import Simulation
from qoreo.simulator.tensors import Array
from qoreo.syntax.core import Choreography
from qoreo.syntax.types import Data

# The exact distribution is tried for about as long as the shots of a small program would take one by one. For a long
# program it is tried again, for a fraction of the time that its first shot foretells.
_STEPS_PER_SHOT = 300
_FRACTION = 10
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
) -> Counts:
    """The shots that match `given`, with the times of all. All noise is drawn. `budget` is for each shot.

    Raises `RunError` if a shot fails, and its subclass `TooLarge` if one passes a limit.
    """
    physics = physics or Physics()
    runner = ShotRunner(choreography, inputs, physics, budget, externs)
    # An extern may be random, which the exact distribution would miss.
    for steps in () if externs else _allowances(runner, shots, seed):
        simulation = Simulation(choreography, inputs, physics, externs, given)
        try:
            totals = simulation.exact(steps)
        except OverBudget:
            continue
        except (RunError, NeedsDraws):  # it is too large, or fails in a branch that these shots may not take
            break
        if totals.drift * math.sqrt(shots) < 0.01:  # far below the spread of the frequencies
            tally = _draw(totals.outcomes, shots, seed)
            counts = _matching(runner, tally, given)
            counts.timing, counts.timed_shots = times_of(runner, tally, given, seed, steps)
            counts.probes = simulation.probed_states(totals, {}) if counts.shots else {}
            return counts
    return _one_by_one(runner, shots, seed, given)


def _allowances(runner: ShotRunner, shots: int, seed: int) -> Iterator[int]:
    """The steps for each try at the exact distribution."""
    yield (first := min(shots * _STEPS_PER_SHOT, DEFAULT_BUDGET))
    runner.run_shot(f"{seed} 0")
    if (second := min(shots * runner.steps_taken // _FRACTION, DEFAULT_BUDGET)) > 2 * first:
        yield second


def _draw(probabilities: Mapping[Outcome, float], shots: int, seed: int) -> dict[Outcome, int]:
    """Uses numpy's old generator, whose stream is promised never to change."""
    outcomes = sorted(probabilities)
    generator = np.random.RandomState(Random(str(seed)).getrandbits(32))
    weights = np.array([float(f"{probabilities[outcome]:.12g}") for outcome in outcomes])
    # numpy takes each weight off a running total, whose rounding errors would swamp a rare outcome that came late.
    order = sorted(range(len(outcomes)), key=lambda index: weights[index] >= _RARE)
    counts = generator.multinomial(shots, weights[order] / weights.sum())[np.argsort(order)].tolist()
    return {outcome: n for outcome, n in zip(outcomes, counts, strict=True) if n}


def _matching(runner: ShotRunner, tally: Mapping[Outcome, int], given: Condition) -> Counts:
    matches = matching(given, runner.program.names, tally)
    counts = Counts(
        runner.program.names, {each: tally[each] for each, match in zip(tally, matches, strict=True) if match}
    )
    counts.given, counts.unmatched = given, sum(tally.values()) - counts.shots
    return counts


def _one_by_one(runner: ShotRunner, shots: int, seed: int, given: Condition) -> Counts:
    program, timing = runner.program, Timing(Moments(), Moments())
    tally: dict[Outcome, int] = {}
    seen: dict[int, Array] = {}
    figures: dict[int, dict[int, Moments]] = {index: {} for index in range(len(program.probes))}
    for shot in range(shots):
        outcome, _, sightings, time = runner.run_shot(f"{seed} {shot}")
        assert time
        tally[outcome] = tally.get(outcome, 0) + 1
        match = not given or matching(given, program.names, [outcome])[0]
        (timing.matching if match else timing.others).add(time.ticks / TICKS_PER_NS)
        for index, sighting in enumerate(sightings * match):
            seen[index] = seen.get(index, 0) + (array := sighting.array)
            for number, figure in enumerate(probes.figures(program.probes[index], array)):
                figures[index].setdefault(number, Moments()).add(figure)
    counts = _matching(runner, tally, given)
    counts.timing, n = timing, counts.shots
    for index, total in seen.items():
        squares, probe = max(each.squares for each in figures[index].values()), program.probes[index]
        # Shots that all agree do not make a figure exact: an error that is rarer than one in n may not have come.
        error = max(math.sqrt(squares / (n - 1) / n), 0.5 / n) if n > 1 else math.nan
        foresees = program.foresees(probe, given)
        counts.probes[probe.name] = probes.probed_state(probe, total / n, float(f"{error:.3g}"), foresees)
    return counts
