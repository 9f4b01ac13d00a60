"""Where the random numbers behind the waits for pairs come from."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from random import Random
from typing import TypeAlias

import numpy as np

from qoreo.physics.links import Link
from qoreo.physics.model import Physics
from qoreo.physics.waiting import Draw, births_under_cutoff, most_attempts, success_within
from qoreo.simulator.budget import Budget
from qoreo.simulator.quantiles import Quantiles
from qoreo.simulator.tensors import Array
from qoreo.syntax import core

_STRATIFIED = 512  # numbers in a run. Any later ones are drawn plainly
_FEW_PAIRS = 4  # in a block
_CANDIDATES = 1024
_CANDIDATES_UNDER_CUTOFF, _DRAWS_UNDER_CUTOFF = 48, 1000


def is_random(link: Link, within: float | None) -> bool:
    """Whether the time at which a pair comes is, if it comes."""
    return 0 < link.success_probability < 1 and link.attempt_time > 0 and most_attempts(link, within) > 1


@dataclass(frozen=True, eq=False)
class Request:
    """The pairs of one `<~>` or `together`, each with its link and its deadline."""

    pairs: tuple[core.Entangle, ...]
    cutoff: float | None
    physics: Physics

    @functools.cached_property
    def links(self) -> list[Link]:
        return [self.physics.link(each.left, each.right) for each in self.pairs]

    @functools.cached_property
    def deadlines(self) -> list[float | None]:
        return [each.within.time if each.within else None for each in self.pairs]

    @functools.cached_property
    def actors(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(actor for each in self.pairs for actor in (each.left, each.right)))

    @functools.cached_property
    def random(self) -> list[bool]:
        return list(map(is_random, self.links, self.deadlines))

    @functools.cached_property
    def turns(self) -> dict[str, float]:
        return self.physics.turns(self.actors)


# Each call starts the same numbers again, so all branches that make a request get the same waits, and can still merge.
Numbers: TypeAlias = Callable[[], Draw]
Waits: TypeAlias = Callable[[Request], Numbers]


class Tape:
    """`Numbers` that begin with some, and go on with more as they are asked for."""

    def __init__(self, first: list[float], more: Draw) -> None:
        self.numbers, self._more = first, more

    def __call__(self) -> Draw:
        return self._read().__next__

    def _read(self) -> Iterator[float]:
        for index in itertools.count():
            if index == len(self.numbers):
                self.numbers.append(self._more())
            yield self.numbers[index]


class Extreme:
    """Every pair comes at its first attempt, unless it follows a drop, or is one of the `late` ones.

    Those count the pairs that have a random wait, in as many `groups`. They come very late, or else at their `second`.
    """

    def __init__(self, late: int | None = None, groups: int = 1, second: bool = False) -> None:
        self._late, self._groups, self._second = late, groups, second
        self.pairs = 0  # so far

    def __call__(self, request: Request) -> Numbers:
        return Tape(list(map(self._number, request.links, request.deadlines)), Random(0).random)

    def _number(self, link: Link, within: float | None) -> float:
        if not is_random(link, within):
            return 0.0
        self.pairs += 1
        if (self.pairs - 1) % self._groups != self._late:
            return 0.0
        p = link.success_probability
        return min(p * (1 + (1 - p) / 2) / success_within(link, within) if self._second else 1, 1 - 1e-15)


class Replay:
    """Gives the same waits again after each `rewind`."""

    def __init__(self, waits: Waits) -> None:
        self._waits, self._next = waits, 0
        self._given: list[Numbers] = []

    def rewind(self) -> None:
        self._next = 0

    def __call__(self, request: Request) -> Numbers:
        if self._next == len(self._given):
            self._given.append(self._waits(request))
        self._next += 1
        return self._given[self._next - 1]


class Stratified:
    """Waits for a series of runs. Each run's are a fair draw, but together they cover the quantiles evenly.

    A single pair gets the quantile of its wait. For a block, one quantile picks among many fair candidates, which are
    ranked by how much decay they would cause, or else `by_time` of their last birth. That ranking says little where a
    clock is read or links take turns, so a few pairs then get a quantile each.
    """

    def __init__(self, seed: int, budget: Budget, by_time: bool) -> None:
        self._by_time = by_time
        self._rng, self._arrays, self._budget = Random(seed), np.random.RandomState(seed), budget
        self._quantiles, self._others = Quantiles(self._rng), Quantiles(self._rng)
        self._run = self._dimension = self._other = -1

    def next_run(self) -> None:
        self._run, self._dimension, self._other = self._run + 1, -1, -1

    def other_number(self) -> float:
        """For a choice that is not a wait."""
        self._other += 1
        return self._others.at(self._run, self._other) if self._other < _STRATIFIED else self._rng.random()

    def __call__(self, request: Request) -> Numbers:
        if self._dimension >= _STRATIFIED:
            return Tape([], self._rng.random)
        if request.cutoff is None and sum(request.random) <= (_FEW_PAIRS if self._by_time or request.turns else 1):
            return Tape([self._quantile() if random else 0.0 for random in request.random], self._rng.random)
        quantile = self._quantile()
        if request.cutoff is not None:
            return self._ranked_under_cutoff(request, request.cutoff, quantile)
        self._budget.spend(60 * len(request.pairs))
        numbers = self._arrays.random_sample((len(request.pairs), _CANDIDATES))
        latest: dict[tuple[str, str], Array] = {}
        births = []
        for link, within, row in zip(request.links, request.deadlines, numbers, strict=True):
            latest[link.ends] = latest.get(link.ends, 0) + link.attempt_time + failed_attempts(link, within, row)
            births.append(latest[link.ends])
        return Tape(numbers[:, _ranked(request, np.array(births), quantile, self._by_time)].tolist(), self._rng.random)

    def _quantile(self) -> float:
        self._dimension += 1
        return self._quantiles.at(self._run, self._dimension)

    def _ranked_under_cutoff(self, request: Request, cutoff: float, quantile: float) -> Numbers:
        def births(tape: Tape) -> list[float]:
            found = births_under_cutoff(request.links, cutoff, dict.fromkeys(request.actors, 0), request.turns, tape())
            self._budget.spend(20 + 3 * len(tape.numbers))
            return found

        births(trial := Tape([], self._rng.random))  # no candidate, since it decides how many there are
        count = min(_CANDIDATES_UNDER_CUTOFF, 1 + _DRAWS_UNDER_CUTOFF // len(trial.numbers))
        tapes = [Tape([], self._rng.random) for _ in range(count)]
        return tapes[_ranked(request, np.array(list(map(births, tapes))).T, quantile, self._by_time)]


def failed_attempts(link: Link, within: float | None, numbers: Array) -> Array:
    """The time that they take before a pair that does come, at these quantiles."""
    if not is_random(link, within):
        return np.zeros_like(numbers)
    failures = np.log1p(-numbers * success_within(link, within)) / math.log1p(-link.success_probability)
    return np.asarray(np.floor(failures) * link.attempt_time)


def _ranked(request: Request, births: Array, quantile: float, by_time: bool) -> int:
    """The candidate at a quantile of decay, as in a chain: repeaters swap when they can, and the ends wait for all."""
    end = births.max(axis=0)
    decay = np.zeros_like(end)
    for actor in request.actors:
        own = births[[index for index, each in enumerate(request.pairs) if actor in (each.left, each.right)]]
        memory = request.physics.device(actor).every_memory[-1]
        until = own.max(axis=0) if len(own) > 1 and request.cutoff is None else end
        decay += (until - own).sum(axis=0) * sum(1 / time for time in (memory.t1, memory.t2) if time)
    return int(np.lexsort((decay, end) if by_time else (end, decay))[int(quantile * len(end))])
