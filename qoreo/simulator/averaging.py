"""Averages exact runs over drawn waits, until the results are known well enough."""

import contextlib
import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Generic, NamedTuple, TypeVar

from qoreo.results.distribution import TARGET_ERROR
from qoreo.simulator.budget import Budget, TooLarge
from qoreo.simulator.waits import Stratified, Waits, always

BUDGETS = 3  # for all runs together

# Runs within a series are not independent, so errors come from the spread between series, which are.
_SERIES = 12
_LEAST_RUNS, _LEAST_RUNS_WITH_READINGS = 8, 32  # in each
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
) -> Average[_Sum]:
    """`figures` turns any sum of runs into the numbers that are reported, where a missing one is 0.

    `run` spends from `budget`, which each run gets whole. After `steps` in all, the errors stay as they are.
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
            extreme = figures(one(always(0.0)))
    series = [Stratified(seed, budget) for seed in range(_SERIES)]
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
            found = _estimate([each for [each] in sums], add, figures, extreme, runs * _SERIES)
            if out_of_steps or max(found.errors.values(), default=0) <= TARGET_ERROR:
                return found


def _estimate(
    sums: list[_Sum],
    add: Callable[[Sequence[_Sum]], _Sum],
    figures: Callable[[_Sum], Mapping[Hashable, float]],
    extreme: Mapping[Hashable, float] | None,
    draws: int,
) -> Average[_Sum]:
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
    return Average(total, errors, draws)
