"""The births under a cutoff of many shots at once. The rules are those of `waiting`; this only picks their shots."""

from collections.abc import Mapping, Sequence
from functools import partial, reduce
from itertools import count
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from qoreo.physics.links import Link
from qoreo.physics.maths import Maths
from qoreo.physics.waiting import Block, InTurn, OneLink, wait_for_pair

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]

_FEW = 24  # shots, which are quicker one by one
_FIRST_SCOUT = 256  # rounds


def births_of_many(
    links: Sequence[Link],
    cutoff: float,
    ready: Mapping[str, float | Array],
    turns: Mapping[str, float],
    generator: np.random.Generator,
    shots: int,
) -> list[Array]:
    """`waiting.births_under_cutoff` for independent shots. A clock in `ready` is that of all shots, or one for each."""
    if not links:
        return []
    block = _Shots(links, cutoff, ready, turns, generator, shots)
    block.finish_all(Block(links, cutoff, dict.fromkeys(ready, 0.0), turns, generator.random))
    return block.births()


class _Shots(Block):
    """In each round, each part drops its oldest pair in all the shots where that cannot last until the block ends."""

    maths = Maths(np.exp, np.expm1, np.log1p, np.sqrt, np.floor, np.minimum, np.maximum)

    def __init__(
        self,
        links: Sequence[Link],
        cutoff: float,
        ready: Mapping[str, float | Array],
        turns: Mapping[str, float],
        generator: np.random.Generator,
        shots: int,
    ) -> None:
        self._generator, self._size = generator, shots  # `_size` is the number of shots that a rule is applied to
        super().__init__(links, cutoff, ready, turns, generator.random)

    def wait(self, link: Link) -> Array:
        draw: Any = partial(self._generator.random, self._size)
        return np.full(self._size, wait_for_pair(link, draw, maths=self.maths).duration)

    def finish_all(self, alone: Block) -> None:
        """`alone` is a like block of one shot, to which single shots are handed."""
        shots, time = np.arange(self._size), np.zeros(self._size)  # no shot ends before its `time`
        held, drops = [part.births for part in self.parts], alone.drops_left  # `held` has only the columns of `shots`
        for rounds in count():
            stale = self._stale(held, time)
            going = reduce(np.logical_or, stale)
            if (left := np.count_nonzero(going)) <= _FEW:
                for at in going.nonzero()[0].tolist():
                    self._hand_over(alone, held, shots[at], at, drops - rounds)
                return self._store(held, shots)
            if rounds >= _FIRST_SCOUT and rounds.bit_count() == 1:
                # The shot that lags most goes ahead, so that an endless block costs the work of one shot, not of all.
                at = int(np.argmax(np.ptp([row for births in held for row in births], axis=0) * going))
                self._hand_over(alone, held, shots[at], at, drops - rounds)
                continue
            for part, births, mask in zip(self.parts, held, stale, strict=True):
                self._drop(part, births, mask.nonzero()[0], shots, time)
            if left < 0.7 * len(shots):
                self._store(held, shots)
                keep = going.nonzero()[0]
                shots, time, held = shots[keep], time[keep], [[row[keep] for row in births] for births in held]

    def _stale(self, held: list[list[Array]], time: Array) -> list[NDArray[np.bool_]]:
        """Where each part must drop a pair. First `time` moves on, and links that are far behind it catch up."""
        newest = [reduce(np.maximum, births) for births in held]
        ends = [reduce(np.minimum, births) + self.lifetime for births in held]
        for births, last, end in zip(held, newest, ends, strict=True):
            np.maximum(time, last if len(births) == 1 else last * (last <= end), out=time)  # only a full part counts
        for part, births, end in zip(self.parts, held, ends, strict=True):
            if isinstance(part, OneLink) and len(at := (time - births[0] >= part.far).nonzero()[0]):
                cycles = part.cycles_within(time[at] - births[0][at])
                at, cycles = at[cycles > 0], cycles[cycles > 0]
                births[0][at] = part.skip(births[0][at], cycles, self._generator)
                end[at] = births[0][at] + self.lifetime
        return [end < np.maximum(time, last) for end, last in zip(ends, newest, strict=True)]

    def _drop(self, part: OneLink | InTurn, births: list[Array], at: Indices, shots: Indices, time: Array) -> None:
        if not len(at):
            return
        if isinstance(part, OneLink):
            some, self._size = [row[at] for row in births], len(at)
            part.drop(some, time[at])
            for row, new in zip(births, some, strict=True):
                row[at] = new
            return
        oldest = np.argmin([row[at] for row in births], axis=0)
        for place in np.bincount(oldest).nonzero()[0].tolist():
            alike = at[(oldest == place).nonzero()[0]]
            some, self._size = [row[alike] for row in births], len(alike)
            for lost in part.drop(some, _starts(part, shots[alike]), place):
                births[lost][alike] = some[lost]

    def _hand_over(self, alone: Block, held: list[list[Array]], shot: int, at: int, drops: int) -> None:
        """Ends one shot from where it stands."""
        for own, part, births in zip(alone.parts, self.parts, held, strict=True):
            own.births = [row.item(at) for row in births]
            if isinstance(own, InTurn) and isinstance(part, InTurn):
                own.starts = [float(start) for start in _starts(part, shot)]
        alone.drops_left = drops
        alone.finish()
        for own, births in zip(alone.parts, held, strict=True):
            for row, birth in zip(births, own.births, strict=True):
                row[at] = birth

    def _store(self, held: list[list[Array]], shots: Indices) -> None:
        for part, births in zip(self.parts, held, strict=True):
            if births is not part.births:
                for whole, row in zip(part.births, births, strict=True):
                    whole[shots] = row


def _starts(part: InTurn, shots: Indices | int) -> list[float | Array]:
    return [start[shots] if start.ndim else start for start in part.starts]
