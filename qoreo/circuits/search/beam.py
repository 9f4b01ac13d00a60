"""A beam search through the tasks, over where each runs and where qubits move. Its states are columns of arrays."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from qoreo.circuits.search.outlook import PAIR, Floats, Outlook, Style
from qoreo.circuits.search.paths import FAR, DoesNotFit, Paths
from qoreo.circuits.search.plan import Homes, Move, Place, Plan
from qoreo.circuits.search.stretches import Stretches

Ints: TypeAlias = NDArray[Any]

_MARGIN = 4 * PAIR  # a state that is further behind the best is dropped
_NEVER = 1e9


class _Ran(NamedTuple):
    task: int
    sites: Ints


class _Moved(NamedTuple):
    """Each array has -1 where there is nothing to say."""

    stretch: int
    nodes: Ints
    displaced: Ints  # stretches
    refuges: Ints


class Beam:
    """A state has each qubit's home, and its `near`: how many pairs away from each node its nearest holder is.

    It only estimates what a limit on copies costs. `Steps` has the last word.
    """

    def __init__(self, stretches: Stretches, paths: Paths, order: Sequence[int], style: Style, width: int) -> None:
        self._stretches, self._paths, self._order, self._style, self._width = stretches, paths, order, style, width
        self._outlook = Outlook(stretches, order, len(paths.nodes), style)
        self._distance = distance = np.array(paths.distance, np.uint8)
        self._nodes = np.arange(len(distance), dtype=np.uint8)[:, None]
        # How near a copy that goes from one node to another comes to each node.
        self._passing = np.array(
            [[distance[[a, *hops.get(b, (b,))]].min(axis=0) for b in paths.nodes] for a, hops in enumerate(paths.hops)]
        )
        self._data, self._comm, self._total = np.array(
            [[10**6 if each is None else each for each in (room.data, room.comm, room.total)] for room in paths.rooms]
        ).T[:, :, None]
        self._spare = np.array(paths.spare)[:, None]
        self._salt = np.random.default_rng(0).integers(2**32, size=(stretches.qubits, len(distance) + 1)).astype(float)
        self._history: list[tuple[Ints | None, _Ran | _Moved]] = []

    def search(self, starts: Sequence[Homes], spend: Callable[[float], None]) -> tuple[Plan, list[Homes]]:
        """The best plan from any of these homes; and the homes at the end, the best first."""
        self._spend = spend
        spend(50 * len(self._order))
        self._homes: Ints = np.array(starts, np.uint8).T.copy()
        self._near: Ints = self._from(self._homes)
        self._pairs: Ints = np.zeros(len(starts), int)
        self._scores: Ints = self._pairs + self._judge()
        outlook, restless = self._outlook, self._style.restless or self._paths.limited
        for task in self._order:
            qubits = list(self._stretches.tasks[task].qubits)
            outlook.run(task)
            self._run(task, qubits)
            for qubit in qubits:
                ends = not outlook.left[outlook.stretch[qubit]]
                if (ends or restless) and np.count_nonzero(self._near[qubit] == 0) > len(self._pairs):
                    self._move(qubit, ends)
                elif ends:
                    outlook.end_stretch(qubit)
        ranking = np.argsort(self._pairs, kind="stable")
        return self._plan(starts, ranking[0]), list(dict.fromkeys(map(tuple, self._homes.T[ranking].tolist())))

    def _run(self, task: int, qubits: list[int]) -> None:
        added = self._near[qubits].sum(axis=0, dtype=int)
        away = (self._homes[qubits, None] != self._nodes).sum(axis=0)
        added[away > self._spare] = FAR * len(qubits)
        least, plainest = added.min(axis=0), (added * 8 + away).argmin(axis=0)
        if not least.any():
            self._history.append((None, _Ran(task, plainest)))
            return
        wanted = self._nodes == self._outlook.site(task)
        chosen = np.where(least == 0, plainest == self._nodes, (added <= least + 1) | wanted) & (away <= self._spare)
        sites, parents = np.nonzero(chosen)
        if not len(sites):
            raise DoesNotFit
        guesses = self._scores[parents] + np.where(wanted[sites, 0], 0, (added - least)[sites, parents] * PAIR // 2)
        best = np.argsort(guesses, kind="stable")[: 3 * self._width]
        sites, parents = sites[best], parents[best]
        self._take(parents)
        halves = np.zeros(self._near.shape[1:], bool)
        for qubit in qubits:
            self._copy(np.full(len(sites), qubit), sites, np.arange(len(sites)), halves)
        kept = self._keep_best(halves, qubits, 2 * self._width)
        self._history.append((parents[kept], _Ran(task, sites[kept])))

    def _move(self, qubit: int, ends: bool) -> None:
        """Lets a qubit stay, or make its home where it has a copy. If that is full, any qubit there may leave."""
        outlook, distance, homes, near = self._outlook, self._distance.astype(np.float32), self._homes, self._near
        stretch = outlook.stretch[qubit]
        if ends:
            outlook.end_stretch(qubit)
        lives, needs = homes[:, None] == self._nodes, outlook.needs()
        attraction = outlook.attractions()[0]
        pulls = self._sums(attraction, self._from(homes))  # what a qubit counts at each node, if no other moves
        pulls[qubit] += (distance @ needs[qubit] * ends)[:, None]
        columns = np.arange(homes.shape[1])
        guesses = self._scores + pulls[qubit] - pulls[qubit, homes[qubit], columns]
        free = (self._data - lives.sum(axis=0) + lives[qubit]) > 0
        held = near[qubit] == 0
        nodes, parents = np.nonzero(held & free)
        found = [(guesses[nodes, parents], parents, nodes, np.full(len(nodes), -1), np.full(len(nodes), -1))]

        nodes, parents = np.nonzero(held & ~free & (self._spare > 1) & (self._data > 0))
        if len(nodes):
            cases, others = np.nonzero(nodes[:, None] == homes[:, parents].T)
            nodes, parents = nodes[cases], parents[cases]
            old = homes[qubit, parents]
            leaving = (
                near[others, :, parents] * (PAIR - needs[others])
                + pulls[others, :, parents]
                + attraction[qubit, others, None] * (distance[nodes] - distance[old] + distance[old, nodes, None])
                + (guesses[nodes, parents] - pulls[others, nodes, parents])[:, None]
            )
            cases, refuges = np.nonzero(free.T[parents] & (leaving < self._scores.min() + _MARGIN))
            found.append((leaving[cases, refuges], parents[cases], nodes[cases], others[cases], refuges))

        guesses, *columns_ = map(np.concatenate, zip(*found, strict=True))
        best = np.argsort(guesses, kind="stable")[: 2 * self._width]
        parents, nodes, others, refuges = (each[best] for each in columns_)
        self._take(parents)
        halves, (crowded,) = np.zeros(self._near.shape[1:], bool), np.nonzero(others >= 0)
        self._copy(others[crowded], refuges[crowded], crowded, halves)
        self._homes[others[crowded], crowded] = refuges[crowded]
        moved = np.where(nodes == self._homes[qubit], -1, nodes)
        self._homes[qubit] = nodes
        if ends:
            self._near[qubit] = self._distance[:, nodes]
        kept = self._keep_best(halves, [], self._width)
        displaced = np.array([*outlook.stretch, -1])[others[kept]]
        self._history.append((parents[kept], _Moved(stretch, moved[kept], displaced, refuges[kept])))

    def _copy(self, qubits: Ints, nodes: Ints, states: Ints, halves: Ints) -> None:
        """Marks in `halves` the nodes that need room for one."""
        near = self._near[qubits, :, states]
        lengths = near[np.arange(len(near)), nodes]
        sources = np.where(near == 0, self._distance[nodes], 255).argmin(axis=1)
        self._pairs[states] += lengths
        self._near[qubits, :, states] = np.minimum(near, self._passing[sources, nodes])
        halves[sources, states] |= lengths > 0

    def _keep_best(self, halves: Ints, in_use: list[int], width: int) -> Ints:
        self._spend(step_work(self._stretches.qubits, len(self._nodes), len(self._pairs)))
        self._scores = self._pairs * PAIR + self._judge(halves, in_use)
        marks = self._salt[:, 1:].ravel() @ self._near.reshape(-1, len(self._pairs)) + self._salt[:, 0] @ self._homes
        ranking = np.argsort(self._scores, kind="stable")
        ranking = ranking[self._scores[ranking] <= self._scores[ranking[0]] + _MARGIN]
        kept: Ints = ranking[np.sort(np.unique(marks[ranking], return_index=True)[1])[:width]]
        self._take(kept)
        return kept

    def _judge(self, halves: Ints | None = None, in_use: Sequence[int] = ()) -> Ints:
        """What each state is likely to cost from here on, once it has dropped the copies that do not fit."""
        outlook, lives = self._outlook, self._homes[:, None] == self._nodes
        worth, total = outlook.needs()[:, :, None], np.zeros(len(self._pairs), int)
        if self._style.attraction:
            every, current = outlook.attractions()
            ending = outlook.left[outlook.stretch] == 0
            apart, partners = self._from(self._homes), self._sums(np.where(ending[:, None], 0, current), lives)
            total += _inner(self._sums(every, lives) / np.float32(2) - partners, apart)
            worth = worth + partners
        if halves is not None and self._paths.limited:
            self._evict(lives, worth, halves, in_use)
        return total + _inner(np.broadcast_to(worth, lives.shape), self._near)

    def _evict(self, lives: Ints, worth: Floats, halves: Ints, in_use: Sequence[int]) -> None:
        room = np.minimum(self._comm, self._total - lives.sum(axis=0)) - halves
        copies = (self._near == 0) & ~lives
        worth = worth + self._outlook.urgency(in_use)[:, None, None]
        while len((over := np.nonzero(copies.sum(axis=0) > np.maximum(room, 0)))[0]):
            nodes, states = over
            values = np.broadcast_to(worth, copies.shape)[:, nodes, states]
            qubits = np.where(copies[:, nodes, states], values, _NEVER).argmin(axis=0)
            copies[qubits, nodes, states] = False
            holders = (copies | lives)[qubits, :, states]
            self._near[qubits, :, states] = np.where(holders[:, :, None], self._distance, 255).min(axis=1)

    def _take(self, states: Ints) -> None:
        self._homes, self._near = self._homes.take(states, axis=1), self._near.take(states, axis=2)
        self._pairs, self._scores = self._pairs[states], self._scores[states]

    def _from(self, homes: Ints) -> Ints:
        return np.ascontiguousarray(self._distance.take(homes, axis=1).transpose(1, 0, 2))

    @staticmethod
    def _sums(weights: Floats, values: Ints) -> Floats:
        return (weights @ values.reshape(len(values), -1).astype(np.float32)).reshape(values.shape)

    def _plan(self, starts: Sequence[Homes], state: int) -> Plan:
        events: list[Place | Move] = []
        for parents, step in reversed(self._history):
            if isinstance(step, _Ran):
                events.append(Place(step.task, int(step.sites[state])))
            elif step.nodes[state] >= 0:
                displaced = Move(int(step.displaced[state]), int(step.refuges[state]))
                events.append(Move(step.stretch, int(step.nodes[state]), displaced if displaced.node >= 0 else None))
            state = state if parents is None else parents[state]
        return Plan(starts[state], tuple(reversed(events)))


def step_work(qubits: int, nodes: int, states: int) -> float:
    return 180 + qubits * (qubits / 200 + 0.5) + states * (0.3 + qubits * nodes * (0.007 + qubits / 25_000))


def _inner(weights: Floats, values: Ints) -> Ints:
    return np.asarray(np.einsum("qns,qns->s", weights, values.astype(np.float32)), int)
