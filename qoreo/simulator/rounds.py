"""Takes branches through the rounds of a loop.

A loop is a Markov chain over the branches at its head. While the same ones keep coming back, what a round makes of
each is worked out once, and a further round is only arithmetic on probabilities.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from qoreo.simulator.branches import Branch, merge_branches
from qoreo.simulator.budget import Budget
from qoreo.simulator.truncation import Loss, Truncation
from qoreo.simulator.worlds import total_probability

# One round: from the branches at the head to those that are back there, and those that have left the loop.
Round: TypeAlias = Callable[[list[Branch]], tuple[list[Branch], list[Branch]]]

_TRIAL = 300  # rounds that are worked out before a chain must have saved some
_MOST_REMEMBERED = 2**22  # in amplitudes, a variable counting as a few
_FEW = 200  # branches. Among more than these, the far tails of a counter's distribution are cut off
_NEGLIGIBLE = 1e-22
_PATIENCE = 5_000  # visits to branches, after which the rest of a steady loop is summed as a geometric series


class Rounds:
    """Works out each round afresh."""

    def __init__(self, one_round: Round, running: list[Branch], left: list[Branch]) -> None:
        self._round, self._running, self._left = one_round, running, left

    def __len__(self) -> int:
        return len(self._running)

    def probability(self) -> float:
        return total_probability(self._running)

    def advance(self) -> bool:
        """Takes a round, and says whether any branch left."""
        self._running, left = self._round(self._running)
        self._left += left
        return bool(left)

    def branches(self) -> tuple[list[Branch], list[Branch]]:
        """Those that are still in the loop, and those that have left."""
        return self._running, self._left


class _Moves(NamedTuple):
    staying: list[tuple[_Vertex, float]]
    leaving: list[tuple[_Vertex, float]]
    lost: Loss


@dataclass(slots=True, eq=False)
class _Vertex:
    """A branch that is never changed, and whose own probability is ignored."""

    branch: Branch
    classical: Hashable
    moves: _Moves | None = None


class Chain:
    """Like `Rounds`, but remembers what a round makes of each branch."""

    def __init__(self, one_round: Round, running: list[Branch], budget: Budget, truncation: Truncation) -> None:
        self._round, self._budget, self._truncation = one_round, budget, truncation
        self._vertices: dict[Hashable, _Vertex] = {}
        self._size = self._worked_out = self._visited = 0
        self._has_qubits = False
        self._running = self._weights(running)
        self._left: dict[_Vertex, float] = {}

    def __len__(self) -> int:
        return len(self._running)

    def probability(self) -> float:
        return sum(self._running.values())

    def states(self) -> Hashable:
        return frozenset(self._running)

    def pays(self) -> bool:
        return self._size < _MOST_REMEMBERED and (self._worked_out < _TRIAL or self._visited > 1.5 * self._worked_out)

    def advance(self) -> bool:
        after: dict[_Vertex, float] = {}
        negligible = _NEGLIGIBLE if len(self._running) > _FEW else 0.0
        any_left, cut, drift, moved = False, 0.0, 0.0, 0
        for vertex, weight in self._running.items():
            if weight < negligible:
                cut += weight
                continue
            staying, leaving, lost = vertex.moves or self._work_out(vertex)
            for successor, share in staying:
                after[successor] = after.get(successor, 0.0) + weight * share
            for successor, share in leaving:
                self._left[successor] = self._left.get(successor, 0.0) + weight * share
                any_left = True
            cut += weight * lost.probability
            drift += weight * lost.drift
            moved += len(staying) + len(leaving)
        self._truncation.probability += cut
        self._truncation.drift += drift
        self._visited += len(self._running)
        self._budget.spend(2 + moved // 3)
        self._budget.check_branches(max(len(after), len(self._left)))
        drift = self._truncation.drift
        before, self._running = self._running, self._mixed(after) if self._has_qubits else after
        if any_left and self._visited > _PATIENCE and (spread := self._unsteadiness(before)) < 1e-15:
            self._finish(spread * self.probability() + self._truncation.drift - drift)
        return any_left

    def _unsteadiness(self, before: dict[_Vertex, float]) -> float:
        """0 if the last round has shrunk all weights alike, as every later one then will."""
        if not before or before.keys() != self._running.keys() or not all(before.values()):
            return 1.0
        ratios = [weight / before[vertex] for vertex, weight in self._running.items()]
        return max(ratios) - min(ratios)

    def _finish(self, drift_per_round: float) -> None:
        moves = [(weight, vertex.moves or self._work_out(vertex)) for vertex, weight in self._running.items()]
        ending = sum(weight * (sum(p for _, p in each.leaving) + each.lost.probability) for weight, each in moves)
        if not ending:
            return
        rounds, self._running = self.probability() / ending, {}
        self._truncation.drift += drift_per_round * rounds
        for weight, (_, leaving, lost) in moves:
            self._truncation.count(lost, weight * rounds)
            for successor, share in leaving:
                self._left[successor] = self._left.get(successor, 0.0) + weight * rounds * share

    def branches(self) -> tuple[list[Branch], list[Branch]]:
        for vertex in self._vertices.values():
            vertex.moves = None  # their cycles would keep states alive until the next garbage collection
        return _copies(self._running), _copies(self._left)

    def _work_out(self, vertex: _Vertex) -> _Moves:
        (staying, leaving), lost = self._truncation.for_reuse(lambda: self._round([vertex.branch.copy(1.0)]))
        vertex.moves = _Moves(list(self._weights(staying).items()), list(self._weights(leaving).items()), lost)
        self._worked_out += 1
        return vertex.moves

    def _mixed(self, weights: dict[_Vertex, float]) -> dict[_Vertex, float]:
        """Merges the vertices that differ only in their qubits."""
        self._budget.spend(len(weights))
        if len({vertex.classical for vertex in weights}) == len(weights):
            return weights
        return self._weights(merge_branches(_copies(weights), self._budget))

    def _weights(self, branches: list[Branch]) -> dict[_Vertex, float]:
        weights: dict[_Vertex, float] = {}
        for branch in branches:
            classical, groups = (branch.store, branch.world.timing()), branch.world.qubits.groups()
            if (vertex := self._vertices.get((classical, groups))) is None:
                vertex = self._vertices[classical, groups] = _Vertex(branch, classical)
                self._size += 40 + 4 * len(branch.store.values) + sum([group.state.array.size for group in groups])
                self._has_qubits |= bool(groups)
            weights[vertex] = weights.get(vertex, 0.0) + branch.world.probability
            self._budget.spend(12 + len(groups) + len(branch.store.values) // 16)
        return weights


def _copies(weights: dict[_Vertex, float]) -> list[Branch]:
    return [vertex.branch.copy(weight) for vertex, weight in weights.items()]
