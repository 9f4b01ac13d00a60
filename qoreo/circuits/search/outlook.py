"""What the tasks still to come are likely to cost, for the beam search to compare its states by."""

from collections.abc import Sequence
from itertools import combinations, pairwise
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from qoreo.circuits.search.plan import Plan, moves_of
from qoreo.circuits.search.stretches import Stretches

Floats: TypeAlias = NDArray[np.float32]

# What one pair counts. All estimates are whole numbers, so their sums are exact, and the same on every machine.
PAIR = 512
_LOOK_AHEAD, _LOOK_AHEAD_PER_QUBIT = 400, 8  # meetings of two qubits
_DEPTH = 64  # stretches


class Style(NamedTuple):
    """How to judge the future: by which qubits meet soon, or by what it takes to rejoin a `guide`, or by both."""

    attraction: float = 1.0
    decay: float = 0.7  # for each stretch that lies between now and a task
    guide: Plan | None = None  # it gets the weight that `attraction` leaves of 1
    restless: bool = False  # whether a qubit may move after any task, and not just at the end of a stretch


class Outlook:
    """It follows the tasks in one order, or in its reverse."""

    def __init__(self, stretches: Stretches, order: Sequence[int], nodes: int, style: Style) -> None:
        self._stretches, self._style, self._done = stretches, style, 0
        tasks, count = stretches.tasks, stretches.qubits
        wires: list[dict[int, None]] = [{} for _ in range(count)]
        times: list[list[int]] = [[] for _ in range(count)]
        for time, task in enumerate(order):
            for qubit, stretch in zip(tasks[task].qubits, tasks[task].stretches, strict=True):
                wires[qubit][stretch] = None
                times[qubit].append(time)
        self._times, self._never = list(map(iter, times)), 2 * len(order)
        self._next = np.array([next(each, self._never) for each in self._times])  # when each qubit's next task is
        chains = [[*wire, stretches.along(qubit)[-1]] for qubit, wire in enumerate(wires)]
        self._following = {a: b for chain in chains for a, b in pairwise(chain)}
        self.stretch = [chain[0] for chain in chains]  # that each qubit is in
        self.left = np.array([len(each) for each in stretches.members])  # tasks
        self._position = np.zeros(len(stretches.owner), int)
        for chain in chains:
            self._position[chain] = range(len(chain))
        self._reached = np.zeros(count, int)  # the position of each qubit's next task

        meetings = [list(combinations(tasks[task].stretches, 2)) for task in order]
        self._starts = np.cumsum([0, *map(len, meetings)])
        self._meetings = np.array([pair for each in meetings for pair in each], int).reshape(-1, 2).T.copy()
        self._qubits = np.array(stretches.owner)[self._meetings]
        self._positions = self._position[self._meetings]
        self._shares = np.array(
            [1 / (len(tasks[t].qubits) - 1) for t, m in zip(order, meetings, strict=True) for _ in m]
        )
        self._discounts = style.attraction * PAIR * np.cumprod([1, *[style.decay] * _DEPTH])
        self._weights: tuple[Floats, Floats] | None = None

        self._sites = style.guide.sites if style.guide else {}
        self._needs = np.zeros((len(stretches.owner), nodes), int)
        if style.guide:
            for task, site in self._sites.items():
                self._needs[list(tasks[task].stretches), site] += 1
            for stretch, home in _last_homes(stretches, style.guide).items():
                self._needs[stretch, home] += 1

    def run(self, task: int) -> None:
        self._done, self._weights = self._done + 1, None
        for stretch in self._stretches.tasks[task].stretches:
            self.left[stretch] -= 1
            qubit = self._stretches.owner[stretch]
            self._next[qubit] = next(self._times[qubit], self._never)
            self._reached[qubit] += not self.left[stretch]
            if self._sites:
                self._needs[stretch, self._sites[task]] -= 1

    def end_stretch(self, qubit: int) -> None:
        self.stretch[qubit] = self._following[self.stretch[qubit]]

    def site(self, task: int) -> int:
        """Where the guide runs a task, or -1."""
        return self._sites.get(task, -1)

    def urgency(self, in_use: Sequence[int]) -> Floats:
        """What a qubit's copies count beside their worth: more the sooner its next task is, and most if `in_use`."""
        found: Floats = (PAIR // (4 + self._next - self._done)).astype(np.float32)
        found[list(in_use)] = 100 * PAIR
        return found

    def needs(self) -> Floats:
        """For each qubit and node, what it counts that the guide has the qubit there in the rest of its stretch."""
        return (self._needs[self.stretch] > 0) * np.float32(round((1 - self._style.attraction) * PAIR))

    def attractions(self) -> tuple[Floats, Floats]:
        """For two qubits, what it counts that they are apart; and the part of that in the first one's stretch.

        The tasks of a stretch can share a copy, so they share its cost.
        """
        if self._weights is None:
            count, start = self._stretches.qubits, self._starts[self._done]
            window = slice(start, start + _LOOK_AHEAD + _LOOK_AHEAD_PER_QUBIT * count)
            (one, other), left = (qubits := self._qubits[:, window]), self.left[self._meetings[:, window]]
            ahead = self._positions[:, window] - self._reached[qubits]
            discounts = self._discounts[np.minimum(np.maximum(*ahead), _DEPTH)]
            weights = np.rint(discounts * self._shares[window] / np.maximum(*left))
            cells = np.concatenate([one * count + other, other * count + one])
            both = np.concatenate([weights, weights])
            every, current = (
                np.bincount(cells, each, count * count).reshape(count, count).astype(np.float32)
                for each in (both, both * (ahead.ravel() == 0))
            )
            self._weights = every, current
        return self._weights


def _last_homes(stretches: Stretches, plan: Plan) -> dict[int, int]:
    """Where a plan has the qubit of each stretch at its end, but for those after the last tasks."""
    moved = {move.stretch: move.node for event in plan.events for move in moves_of(event)}
    homes = {}
    for qubit, home in enumerate(plan.start):
        for stretch in stretches.along(qubit)[:-2]:
            homes[stretch] = home = moved.get(stretch, home)
    return homes
