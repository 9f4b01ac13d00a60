"""When pairs come: the attempts at one, and the drops and restarts of several under a cutoff.

Each wait is drawn whole, so a poor link costs no more than a good one.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, reduce
from random import Random
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from qoreo.physics.links import Link, pair
from qoreo.physics.maths import FLOATS, Maths
from qoreo.units import duration

if TYPE_CHECKING:
    from numpy.random import Generator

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


def wait_for_pair(link: Link, draw: Draw, within: float | None = None, maths: Maths = FLOATS) -> Wait:
    """From when both ends have asked, until the pair is heralded or the last attempt has failed."""
    p, most = link.success_probability, most_attempts(link, within)
    attempts = 1 + maths.floor(maths.log1p(-draw()) / math.log1p(-p)) if p < 1 else 1
    return Wait(link.request_time + maths.min(attempts, most) * link.attempt_time, attempts <= most)


def births_under_cutoff(
    links: Sequence[Link], cutoff: float, ready: Mapping[str, float], turns: Mapping[str, float], draw: Draw
) -> list[float]:
    """When each pair that is kept was heralded. The block ends at the last of these times.

    `links` has the link of each pair, between actors. `ready` is when each actor asks. `turns` has the actors whose
    links take turns, in the order of `links`, with the time that each needs between two of them. Raises `Endless`.
    """
    (block := Block(links, cutoff, ready, turns, draw)).finish()
    return block.births()


@lru_cache(maxsize=256)
def is_endless(links: tuple[Link, ...], cutoff: float, turns: tuple[tuple[str, float], ...]) -> bool:
    """Whether a few trials, always the same, need more than `MOST_DROPS` on average."""
    draw, left = Random(0).random, _TRIALS * MOST_DROPS
    ready = {actor: 0.0 for link in links for actor in link.ends}
    try:
        for _ in range(_TRIALS):
            (block := Block(links, cutoff, ready, dict(turns), draw, left)).finish()
            left = block.drops_left
    except Endless:
        return True
    return False


Time: TypeAlias = Any  # a float, or in `cutoffs` an array with an entry for each shot


class Block:
    """Parts of a block that share neither a link nor a turn go their own ways, until all are full at one time.

    `cutoffs` applies the rules to arrays, by replacing `maths` and `wait`. So what takes a `Time` must neither
    branch on it nor change it in place.
    """

    maths = FLOATS

    def __init__(
        self,
        links: Sequence[Link],
        cutoff: float,
        ready: Mapping[str, Time],
        turns: Mapping[str, float],
        draw: Draw,
        drops: int | None = None,
    ) -> None:
        self.links, self.cutoff, self.draw = links, cutoff, draw
        self.drops_left = _UNLUCKY if drops is None else drops
        self.origin = reduce(self.maths.min, [ready[actor] for link in links for actor in link.ends] or [0.0])
        starts = [self.maths.max(ready[link.ends[0]], ready[link.ends[1]]) - self.origin for link in links]
        # A pair that is exactly as old as the cutoff still counts, however the sums of times were rounded.
        self.lifetime = cutoff + 1e-5 * min([link.attempt_time for link in links if link.attempt_time] or [1.0])
        on_link: dict[tuple[str, str], list[int]] = {}
        in_turn: list[int] = []
        for index, link in enumerate(links):
            free = turns.keys().isdisjoint(link.ends)
            (on_link.setdefault(pair(*link.ends), []) if free else in_turn).append(index)
        self.parts: list[OneLink | InTurn] = [OneLink(self, each, starts[each[0]]) for each in on_link.values()]
        if in_turn:
            self.parts.append(InTurn(self, in_turn, [starts[index] for index in in_turn], turns))

    def wait(self, link: Link) -> Time:
        return wait_for_pair(link, self.draw).duration

    def finish(self) -> None:
        """Goes on from the births that the parts hold."""
        time, before = 0.0, -1.0
        while time > before:
            before = time
            for part in self.parts:
                time = part.next_full(time)

    def births(self) -> list[Time]:
        found = [0.0] * len(self.links)
        for part in self.parts:
            for place, index in enumerate(part.indices):
                found[index] = self.origin + part.births[place]
        return found

    def count_drops(self, drops: int) -> None:
        self.drops_left -= drops
        if self.drops_left < 0:
            raise Endless(self.cutoff, len(self.links))


class OneLink:
    """A link makes its pairs one after another, and goes on whenever it holds too few."""

    def __init__(self, block: Block, indices: list[int], start: Time) -> None:
        self._block, self.indices, self._link = block, indices, block.links[indices[0]]
        self.births = [start := start + block.wait(self._link) for _ in indices]
        self._cycle = block.cutoff + self._link.mean_time  # on average, from one birth to the next
        self.far = _WORTH_SKIPPING * self._cycle if self._cycle and len(indices) == 1 else math.inf

    def next_full(self, time: float) -> float:
        block, births = self._block, self.births
        while (end := births[0] + block.lifetime) < time or end < births[-1]:
            block.count_drops(1)
            if time - births[0] >= self.far and (cycles := self.cycles_within(time - births[0])):
                from numpy.random import default_rng

                births[0] = float(self.skip(births[0], cycles, default_rng(int(block.draw() * 2**53))))
            else:
                self.drop(births, time)
        return max(time, births[-1])

    def drop(self, births: list[Time], time: Time) -> None:
        """Replaces the oldest pair. A link whose cycle takes no time has a new one at `time`, as at any other."""
        block = self._block
        restart = block.maths.max(births[0] + block.cutoff, births[-1])
        births.append(restart + block.wait(self._link) if self._cycle else time)
        del births[0]

    def cycles_within(self, span: Time) -> Time:
        """As many as end within `span` by nine standard deviations, or 0 if those are too few to skip."""
        block, p = self._block, self._link.success_probability
        spread = self._link.attempt_time * math.sqrt(1 - p) / p
        cycles = (span - spread * (9 * block.maths.sqrt(span / self._cycle) + 40)) / self._cycle // 1 - 1
        most = float(int(1e17 * p) + 1)  # so that the count of failures fits an int
        return block.maths.min(cycles, most) * (cycles >= _WORTH_SKIPPING / 2)

    def skip(self, birth: Time, cycles: Time, generator: "Generator") -> Time:
        """The birth so many cycles later, with their sum drawn at once."""
        link = self._link
        fixed = self._block.cutoff + link.request_time + link.attempt_time
        failures = generator.negative_binomial(cycles, link.success_probability)
        return birth + cycles * fixed + failures * float(link.attempt_time)


class InTurn:
    """A pair waits for those before it at a node with one communication qubit, and is dropped along with them."""

    def __init__(self, block: Block, indices: list[int], starts: list[Time], turns: Mapping[str, float]) -> None:
        self._block, self.indices, self.starts = block, indices, starts
        self._links = [block.links[index] for index in indices]
        self._after: list[list[tuple[int, float]]] = []
        self._lost_with: dict[int, list[int]] = {}
        self.births: list[Time] = []
        latest: dict[str, int] = {}
        for place, link in enumerate(self._links):
            ends = [actor for actor in link.ends if actor in turns]
            self._after.append([(latest[actor], turns[actor]) for actor in ends if actor in latest])
            latest.update(dict.fromkeys(ends, place))
            self.births.append(self._attempt(self.births, place, starts[place]))

    def next_full(self, time: float) -> float:
        block, births = self._block, self.births
        while (oldest := min(births)) + block.lifetime < (full := max(time, *births)):
            block.count_drops(len(self.drop(births, self.starts, births.index(oldest))))
        return full

    def drop(self, births: list[Time], starts: list[Time], oldest: int) -> list[int]:
        """Replaces the pair at the place `oldest` and all that wait for it, and gives their places."""
        if (lost := self._lost_with.get(oldest)) is None:
            lost = self._lost_with[oldest] = [oldest]
            for place in range(oldest + 1, len(births)):
                if any(earlier in lost for earlier, _ in self._after[place]):
                    lost.append(place)
        now = births[oldest] + self._block.cutoff
        for place in lost:
            births[place] = self._attempt(births, place, self._block.maths.max(now, starts[place]))
        return lost

    def _attempt(self, births: list[Time], place: int, start: Time) -> Time:
        for earlier, turn in self._after[place]:
            start = self._block.maths.max(start, births[earlier] + turn)
        return start + self._block.wait(self._links[place])
