"""When pairs come: the attempts at one, and the drops and restarts of several under a cutoff.

Each wait is drawn whole, so a poor link costs no more than a good one.
"""

import math
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from random import Random
from typing import NamedTuple, TypeAlias

from qoreo.physics.links import Link, pair
from qoreo.units import duration

Draw: TypeAlias = Callable[[], float]  # uniform from 0 up to 1

MOST_DROPS = 50_000  # that a block may need on average
_TRIALS = 5
_UNLUCKY = 40 * MOST_DROPS  # in one shot, where the clocks that a block starts from keep its links out of step
_WORTH_SKIPPING = 30  # drops


class Endless(Exception):
    """The links of a block do not get to hold their pairs at one time."""

    def __init__(self, cutoff: float, pairs: int) -> None:
        self.cause = f"with a cutoff of {duration(cutoff)}, these {pairs} pairs practically never exist at once"
        super().__init__(f"{self.cause}; raise the cutoff")


class Wait(NamedTuple):
    duration: float
    succeeded: bool


def most_attempts(link: Link, within: float | None) -> float:
    """Infinite without a deadline, and for attempts that take no time."""
    if within is None or not link.attempt_time or math.isinf(fitting := within / link.attempt_time * (1 + 1e-12)):
        return math.inf
    return max(1.0, fitting // 1)


def success_within(link: Link, within: float | None) -> float:
    """The probability that the pair comes."""
    p = link.success_probability
    return -math.expm1(most_attempts(link, within) * math.log1p(-p)) if 0 < p < 1 else p


def wait_for_pair(link: Link, draw: Draw, within: float | None = None) -> Wait:
    """From when both ends have asked, until the pair is heralded or the last attempt has failed."""
    p, most = link.success_probability, most_attempts(link, within)
    attempts = 1 + math.log1p(-draw()) // math.log1p(-p) if p < 1 else 1
    return Wait(link.request_time + min(attempts, most) * link.attempt_time, attempts <= most)


def births_under_cutoff(
    links: Sequence[Link], cutoff: float, ready: Mapping[str, float], turns: Mapping[str, float], draw: Draw
) -> list[float]:
    """When each pair that is kept was heralded. The block ends at the last of these times.

    `links` has the link of each pair, between actors. `ready` is when each actor asks. `turns` has the actors whose
    links take turns, in the order of `links`, with the time that each needs between two of them. Raises `Endless`.
    """
    return _Block(links, cutoff, ready, turns, draw, _UNLUCKY).births()


@lru_cache(maxsize=256)
def is_endless(links: tuple[Link, ...], cutoff: float, turns: tuple[tuple[str, float], ...]) -> bool:
    """Whether a few trials, always the same, need more than `MOST_DROPS` on average."""
    draw, left = Random(0).random, _TRIALS * MOST_DROPS
    ready = {actor: 0.0 for link in links for actor in link.ends}
    try:
        for _ in range(_TRIALS):
            (block := _Block(links, cutoff, ready, dict(turns), draw, left)).births()
            left = block.drops_left
    except Endless:
        return True
    return False


class _Block:
    """Parts of a block that share neither a link nor a turn go their own ways, until all are full at one time."""

    def __init__(
        self,
        links: Sequence[Link],
        cutoff: float,
        ready: Mapping[str, float],
        turns: Mapping[str, float],
        draw: Draw,
        drops: int,
    ) -> None:
        self.links, self.cutoff, self.draw, self.drops_left = links, cutoff, draw, drops
        self._origin = min((ready[actor] for link in links for actor in link.ends), default=0.0)
        self.starts = [max(ready[actor] for actor in link.ends) - self._origin for link in links]
        # A pair that is exactly as old as the cutoff still counts, however the sums of times were rounded.
        self.lifetime = cutoff + 1e-5 * min((link.attempt_time for link in links if link.attempt_time), default=1.0)
        on_link: dict[tuple[str, str], list[int]] = {}
        in_turn: list[int] = []
        for index, link in enumerate(links):
            free = turns.keys().isdisjoint(link.ends)
            (on_link.setdefault(pair(*link.ends), []) if free else in_turn).append(index)
        self._parts: list[_OneLink | _InTurn] = [_OneLink(self, indices) for indices in on_link.values()]
        if in_turn:
            self._parts.append(_InTurn(self, in_turn, turns))

    def births(self) -> list[float]:
        time, before = 0.0, -1.0
        while time > before:
            before = time
            for part in self._parts:
                time = part.next_full(time)
        found = {index: birth for part in self._parts for index, birth in part.births()}
        return [self._origin + found[index] for index in range(len(self.links))]

    def count_drop(self) -> None:
        self.drops_left -= 1
        if self.drops_left < 0:
            raise Endless(self.cutoff, len(self.links))


class _OneLink:
    """A link makes its pairs one after another, and goes on whenever it holds too few."""

    def __init__(self, block: _Block, indices: list[int]) -> None:
        self._block, self._indices, self._link = block, indices, block.links[indices[0]]
        self._births: deque[float] = deque()
        time = block.starts[indices[0]]
        for _ in indices:
            self._births.append(time := time + wait_for_pair(self._link, block.draw).duration)
        p, attempt = self._link.success_probability, self._link.attempt_time
        self._cycle = block.cutoff + self._link.mean_time  # on average, from one birth to the next
        self._spread = attempt * math.sqrt(1 - p) / p

    def births(self) -> list[tuple[int, float]]:
        return list(zip(self._indices, self._births, strict=True))

    def next_full(self, time: float) -> float:
        block, births = self._block, self._births
        while births[0] + block.lifetime < max(time, births[-1]):
            block.count_drop()
            if not self._cycle:
                births.append(time)
            elif len(births) > 1 or time - births[0] < _WORTH_SKIPPING * self._cycle or not self._skip(time):
                restart = max(births[0] + block.cutoff, births[-1])
                births.append(restart + wait_for_pair(self._link, block.draw).duration)
            births.popleft()
        return max(time, births[-1])

    def _skip(self, time: float) -> bool:
        """Draws the sum of many cycles at once: as many as end before `time`, by nine standard deviations."""
        link, span = self._link, time - self._births[0]
        cycles = int((span - self._spread * (9 * math.sqrt(span / self._cycle) + 40)) / self._cycle) - 1
        if cycles < _WORTH_SKIPPING / 2:
            return False
        from numpy.random import default_rng

        cycles = min(cycles, int(1e17 * link.success_probability) + 1)  # so that the count of failures fits an int
        failures = default_rng(int(self._block.draw() * 2**53)).negative_binomial(cycles, link.success_probability)
        fixed = self._block.cutoff + link.request_time + link.attempt_time
        self._births.append(self._births[0] + cycles * fixed + int(failures) * link.attempt_time)
        return True


class _InTurn:
    """A pair waits for those before it at a node with one communication qubit, and is dropped along with them."""

    def __init__(self, block: _Block, indices: list[int], turns: Mapping[str, float]) -> None:
        self._block = block
        self._after: dict[int, list[tuple[int, float]]] = {}
        latest: dict[str, int] = {}
        for index in indices:
            ends = [actor for actor in block.links[index].ends if actor in turns]
            self._after[index] = [(latest[actor], turns[actor]) for actor in ends if actor in latest]
            latest.update(dict.fromkeys(ends, index))
        self._births: dict[int, float] = {}
        for index in indices:
            self._attempt(index, block.starts[index])

    def births(self) -> list[tuple[int, float]]:
        return list(self._births.items())

    def next_full(self, time: float) -> float:
        block, births = self._block, self._births
        while births[oldest := min(births, key=births.__getitem__)] + block.lifetime < max(time, *births.values()):
            dropped, now = {oldest}, births[oldest] + block.cutoff
            for index, after in self._after.items():
                if index == oldest or any(earlier in dropped for earlier, _ in after):
                    dropped.add(index)
                    block.count_drop()
                    self._attempt(index, max(now, block.starts[index]))
        return max(time, *births.values())

    def _attempt(self, index: int, start: float) -> None:
        start = max([start, *(self._births[earlier] + turn for earlier, turn in self._after[index])])
        self._births[index] = start + wait_for_pair(self._block.links[index], self._block.draw).duration
