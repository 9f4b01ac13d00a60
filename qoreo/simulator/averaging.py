"""Averages exact runs over drawn waits, until the results are known well enough."""

import contextlib
import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Generic, NamedTuple, TypeVar

from qoreo.results.distribution import TARGET_ERROR
from qoreo.simulator.budget import Budget, TooLarge
from qoreo.simulator.waits import Stratified, Waits, shortest

BUDGETS = 3  # for all runs together

# Runs within a series are not independent, so errors come from the spread between series, which are.
_SERIES = 12
_LEAST_RUNS, _LEAST_RUNS_WITH_READINGS = 8, 32  # in each
_MOST_RUNS_IN_VAIN = 512
_ROUNDING = 1e-9

_Sum = TypeVar("_Sum")


class Average(NamedTuple, Generic[_Sum]):
    total: _Sum
    errors: Mapping[Hashable, float]
    draws: int


def average(
    run: Callable[[Waits], _Sum],
    add: Callable[[Sequence[_Sum]], _Sum],
    figures: Callable[[_Sum], Mapping[Hashable, float]],
    budget: Budget,
    reads_clock: bool,
    steps: int,
    matching_runs: Callable[[_Sum], int] | None = None,
) -> Average[_Sum]:
    """`figures` turns any sum of runs into the numbers that are reported, where a missing one is 0.

    `run` spends from `budget`, which each run gets whole. After `steps` in all, the errors stay as they are.
    `matching_runs` counts the runs that figures rest on, if that may not be all.
    """
    spent = 0

    def one(waits: Waits) -> _Sum:
        nonlocal spent
        budget.left = budget.steps
        try:
            return run(waits)
        finally:
            spent += budget.steps - budget.left

    # A decay changes most between the shortest waits and the others. A program that reads its clock may do anything.
    extreme = None
    if not reads_clock:
        with contextlib.suppress(TooLarge):
            extreme = figures(one(shortest))
    series = [Stratified(seed, budget, reads_clock) for seed in range(_SERIES)]
    sums: list[list[_Sum]] = [[] for _ in series]
    runs, least = 0, _LEAST_RUNS_WITH_READINGS if reads_clock else _LEAST_RUNS
    while True:
        for waits, results in zip(series, sums, strict=True):
            waits.next_run()
            results.append(one(waits))
            if not runs and spent > steps:
                budget.spend(budget.left + 1)
        runs += 1
        out_of_steps = spent * (runs + 1) > steps * runs
        if out_of_steps or (runs >= least and runs % max(2 ** (runs.bit_length() - 3), 4) == 0):
            sums = [[add(results)] for results in sums]
            totals = [each for [each] in sums]
            counted = sum(map(matching_runs, totals)) if matching_runs else runs * _SERIES
            errors = _errors(totals, add, figures, extreme, max(counted, 1))
            may_yet_match = reads_clock and not counted and runs < _MOST_RUNS_IN_VAIN
            if out_of_steps or (max(errors.values(), default=0) <= TARGET_ERROR and not may_yet_match):
                return Average(add(totals), errors, runs * _SERIES)


def _errors(
    sums: list[_Sum],
    add: Callable[[Sequence[_Sum]], _Sum],
    figures: Callable[[_Sum], Mapping[Hashable, float]],
    extreme: Mapping[Hashable, float] | None,
    draws: int,
) -> dict[Hashable, float]:
    """By the jackknife, with an allowance for waits so rare that no run has met them."""
    total, count, errors = add(sums), len(sums), {}
    without_one = [figures(add(sums[:index] + sums[index + 1 :])) for index in range(count)]
    for key, value in figures(total).items():
        values = [each.get(key, 0.0) for each in without_one]
        mean = math.fsum(values) / count
        spread = math.sqrt(math.fsum((each - mean) ** 2 for each in values) * (count - 1) / count)
        unseen = min(abs(value), 0.5 / draws) if extreme is None else abs(extreme.get(key, 0.0) - value) / 2 / draws
        error = math.hypot(spread, unseen)
        errors[key] = float(f"{error:.3g}") if error > _ROUNDING * abs(value) + 1e-20 else 0.0
    return errors
