"""What some shots gave, in a form that does not grow with their number."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from qoreo.results.counts import Outcome
from qoreo.results.given import Condition, matching
from qoreo.results.timing import Moments, Timing
from qoreo.simulator import probes
from qoreo.simulator.engine.columns import Column, Palette, distinct, stacked
from qoreo.simulator.engine.kets import Tensors
from qoreo.simulator.programs import PreparedProgram
from qoreo.simulator.tensors import Array


@dataclass(slots=True)
class Tally:
    """`seen` has the sum of what each probe saw in the matching shots, and `figures` the spread of its figures."""

    outcomes: Counter[Outcome] = field(default_factory=Counter)
    timing: Timing = field(default_factory=lambda: Timing(Moments(), Moments()))
    seen: dict[int, Array] = field(default_factory=dict)
    figures: dict[tuple[int, int], Moments] = field(default_factory=dict)
    steps: int = 0
    lanes: float = np.inf  # how many such shots may run side by side

    @property
    def shots(self) -> int:
        return self.timing.matching.count + self.timing.others.count

    def merge(self, other: "Tally") -> None:
        self.outcomes.update(other.outcomes)
        self.timing.matching.merge(other.timing.matching)
        self.timing.others.merge(other.timing.others)
        for index, seen in other.seen.items():
            self.seen[index] = self.seen.get(index, 0) + seen
        for key, moments in other.figures.items():
            self.figures.setdefault(key, Moments()).merge(moments)
        self.steps, self.lanes = self.steps + other.steps, min(self.lanes, other.lanes)


def tally_of(program: PreparedProgram, given: Condition, columns: Sequence[Column], lanes: int) -> Tally:
    """From the operands with which these shots have ended."""
    steps, times, *rest = columns
    outcomes, index = distinct(rest[: len(program.names)], lanes)
    matches = np.array(matching(given, program.names, outcomes)).take(index) if given else slice(None)
    times = np.broadcast_to(np.asarray(times, float), lanes)
    timing = Timing(_moments(times[matches]), Moments() if isinstance(matches, slice) else _moments(times[~matches]))
    tally = Tally(timing=timing, steps=steps * lanes if type(steps) is int else int(steps.sum()))
    for outcome, count in zip(outcomes, np.bincount(index).tolist(), strict=True):
        tally.outcomes[outcome] += count
    for number, column in enumerate(rest[len(program.names) :] if timing.matching.count else ()):
        if type(column) is Palette:
            seen = np.concatenate([each.array for each in column.values], axis=-1)
            weights = np.bincount(column.index[matches], minlength=len(column.values))
        else:
            seen = stacked(column)[..., matches if type(column) is Tensors else slice(None)]
            weights = np.full(seen.shape[-1], timing.matching.count // seen.shape[-1])
        tally.seen[number] = (seen * weights).sum(axis=-1)
        for place, figure in enumerate(probes.figures(program.probes[number], seen)):
            tally.figures[number, place] = _moments(figure, weights)
    return tally


def _moments(values: Array, weights: Array | None = None) -> Moments:
    """Equal values have exactly their mean, and no spread."""
    if not len(values):
        return Moments()
    count = len(values) if weights is None else int(weights.sum())
    first = values[0 if weights is None else weights.argmax()]
    offsets = values - first
    weighted = offsets if weights is None else offsets * weights
    mean = float(weighted.sum()) / count
    return Moments(
        count, float(first) + mean, max(float(np.einsum("i,i", weighted, offsets)) - mean * mean * count, 0.0)
    )
