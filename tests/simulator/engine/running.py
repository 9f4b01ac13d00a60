"""Shots from the engine alone, never from the exact distribution, and how to compare them with that."""

import math

import pytest

from qoreo.physics.model import Physics
from qoreo.simulator.budget import DEFAULT_BUDGET
from qoreo.simulator.engine.batches import Engine, Job, fewest_lanes
from qoreo.simulator.engine.tallies import Tally
from tests.simulator.running import checked

EITHER_WAY = pytest.mark.parametrize("side_by_side", [True, False], ids=["lanes", "alone"])


def engine_of(program, physics=None, budget=DEFAULT_BUDGET, given=None, externs=None, seed=1):
    program = checked(program) if isinstance(program, str) else program
    return Engine(Job(program, {}, physics or Physics(), budget, externs or {}, given or {}, seed))


def tally_of(engine, shots, side_by_side=True):
    """Of about so many shots."""
    size, tally = shots if side_by_side else min(shots, fewest_lanes(1) - 1), Tally()
    for number in range(shots // size):
        tally.merge(engine.run(number, size))
    return tally


def outcomes(program, shots, side_by_side=True, **options):
    """The count of each value of a program's one output, or of each tuple of several."""
    tally = tally_of(engine_of(program, **options), shots, side_by_side)
    return {outcome[0] if len(outcome) == 1 else outcome: n for outcome, n in tally.outcomes.items()}


def assert_agrees(tally, exact):
    """Within five standard errors, of the shots and of an average over drawn waits together."""
    shots, probabilities = tally.shots, dict(exact.items())
    for outcome in tally.outcomes.keys() | probabilities.keys():
        p, error = probabilities.get(outcome, 0.0), exact.errors.get(outcome, 0.002 * bool(exact.draws))
        slack = 5 * math.sqrt(shots * p * abs(1 - p) + (shots * error) ** 2) + (4 if p or exact.draws else 0)
        assert abs(tally.outcomes[outcome] - shots * p) <= slack, outcome
    for index, state in enumerate(exact.probes.values()):
        expected = (
            [entry for row in state.density_matrix for entry in row] if state.density_matrix else [state.fidelity]
        )
        seen = tally.seen[index][-len(expected) :] / shots
        assert list(seen) == pytest.approx(expected, abs=2.5 / math.sqrt(shots) + 0.01 * bool(exact.draws))
