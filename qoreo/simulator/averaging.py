"""Averages exact runs over drawn waits, until the results are known well enough."""

import contextlib
import functools
import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Generic, NamedTuple, TypeVar

from qoreo.errors import RunError
from qoreo.results.distribution import TARGET_ERROR
from qoreo.simulator.budget import Budget
from qoreo.simulator.waits import Extreme, Stratified, Waits

BUDGETS = 3  # for all runs together
MATCH = "match"

# Runs within a series are not independent, so errors come from the spread between series, which are.
_SERIES = 12
_LEAST_RUNS, _LEAST_RUNS_WITH_READINGS = 8, 32  # in each
_MOST_RUNS_IN_VAIN = 512
_ROUNDING = 1e-9
_GROUPS = 3  # of pairs, that are late in turn
_MANY_PAIRS = 8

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
    `matching_runs` counts the runs that figures rest on, if that may not be all. The figure `MATCH` rests on all.
    """
    spent = 0

    def one(waits: Waits) -> _Sum:
        nonlocal spent
        budget.left = budget.steps
        try:
            return run(waits)
        finally:
            spent += budget.steps - budget.left

    extremes = None  # a program that reads its clock may do anything
    if not reads_clock:
        with contextlib.suppress(RunError):
            extremes = _Extremes(lambda waits: figures(one(waits)))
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
            errors = _errors(totals, add, figures, extremes, runs * _SERIES, max(counted, 1))
            may_yet_match = reads_clock and not counted and runs < _MOST_RUNS_IN_VAIN
            if out_of_steps or (max(errors.values(), default=0) <= TARGET_ERROR and not may_yet_match):
                return Average(add(totals), errors, runs * _SERIES)


class _Extremes:
    """How far waits that no run has met could move a figure."""

    def __init__(self, figures: Callable[[Waits], Mapping[Hashable, float]]) -> None:
        self._figures, self._shortest = figures, figures(waits := Extreme())
        self._groups = min(waits.pairs, _GROUPS)
        # Many waits are never all extreme at once. Each misses its own rare values, and those errors add in quadrature.
        self._share = math.sqrt(_MANY_PAIRS / max(waits.pairs, _MANY_PAIRS))
        self._second = [figures(Extreme(late, self._groups, second=True)) for late in range(self._groups)]

    def reach(self, key: Hashable, value: float) -> float:
        """Decay changes most over the shortest waits. On a link that seldom fails, even a second attempt is rare."""
        shortest = self._shortest.get(key, 0.0)
        seconds = (abs(each.get(key, 0.0) - shortest) for each in self._second)
        return self._share * max([abs(value - shortest) / 2, *seconds])

    def furthest_reach(self, key: Hashable, value: float) -> float:
        return max((abs(each.get(key, 0.0) - value) for each in self._longest), default=0.0)

    @functools.cached_property
    def _longest(self) -> list[Mapping[Hashable, float]]:
        try:
            return [self._figures(Extreme(late, self._groups)) for late in range(self._groups)]
        except RunError:
            return [{}]


def _errors(
    sums: list[_Sum],
    add: Callable[[Sequence[_Sum]], _Sum],
    figures: Callable[[_Sum], Mapping[Hashable, float]],
    extremes: _Extremes | None,
    runs: int,
    matching_runs: int,
) -> dict[Hashable, float]:
    """By the jackknife, with an allowance for waits so rare that no run has met them."""
    total, count, errors = add(sums), len(sums), {}
    without_one = [figures(add(sums[:index] + sums[index + 1 :])) for index in range(count)]
    for key, value in figures(total).items():
        values = [each.get(key, 0.0) for each in without_one]
        mean = math.fsum(values) / count
        spread = math.sqrt(math.fsum((each - mean) ** 2 for each in values) * (count - 1) / count)
        spread *= math.sqrt((count - 1) / (count - 3))  # Student's, since it comes from few series
        draws, rounding = runs if key == MATCH else matching_runs, _ROUNDING * abs(value) + 1e-20
        error = math.hypot(spread, extremes.reach(key, value) / draws if extremes else min(abs(value), 1 / draws))
        if extremes and error <= rounding:  # it is exact only if the longest waits leave it alone too
            error = extremes.furthest_reach(key, value) / 2 / draws
        errors[key] = float(f"{error:.3g}") if error > rounding else 0.0
    return errors
