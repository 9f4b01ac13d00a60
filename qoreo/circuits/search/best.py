"""The schedule with the fewest pairs that the search can find, and of those the one with the fewest copies at once.

Each form of the circuit gets a plan without moves, and a beam search. The best forms then get further rounds.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import count
from random import Random

import networkx

from qoreo.circuits.circuit import Operation
from qoreo.circuits.cluster import Cluster, Room
from qoreo.circuits.rewriting.opening import WIDEST
from qoreo.circuits.schedule import Schedule
from qoreo.circuits.search.paths import Paths
from qoreo.circuits.search.plan import Homes
from qoreo.circuits.search.rounds import Effort, Rounds
from qoreo.circuits.search.steps import Steps
from qoreo.circuits.search.stretches import Stretches
from qoreo.errors import Diagnostic, UsageError

_WORK, _WORK_PER_TASK, _MOST_WORK = 0.8e6, 12e3, 36e6
_FOR_PAIRS = 0.7  # the rest of the work is for fewer copies
_PASSES = 50  # of a beam, that the work should suffice for
_IDLE_ROUNDS, _CONFIRMATIONS = 9, 3
_NO_FIT = Diagnostic(
    "no-route",
    "found no way to join the nodes that this circuit needs",
    help="a node needs one communication qubit to make a pair, and two to pass it on; add qubits, or links",
)


def gate_widths(cluster: Cluster) -> list[int]:
    """The most qubits of a gate that can run at one node wherever they live, and 3 too if that is only 2."""
    spare = [room for room, each in zip(Paths(cluster).spare, cluster.rooms, strict=True) if each.data] or [0]
    widest = max(2, *(n for n in range(WIDEST + 1) if n - math.ceil(n / len(spare)) <= min(spare)))
    return sorted({widest, max(widest, 3)})


def best_schedule(
    choices: Sequence[tuple[Operation, ...]],
    qubits: int,
    cluster: Cluster,
    seed: int,
    progress: Callable[[float], None],
) -> tuple[int, Schedule]:
    """Gives the index of the chosen operations too. The cluster has places for all the qubits."""
    forms = [Stretches(operations, qubits) for operations in choices]
    total = min(_WORK + _WORK_PER_TASK * min(len(form.tasks) for form in forms), _MOST_WORK)
    unlimited = replace(cluster, rooms=tuple(Room(room.data) for room in cluster.rooms))
    # What is best without limits on copies may fit after all, or be a good guide. A large circuit has no time for it.
    stages = [unlimited, cluster] if unlimited != cluster and total < _MOST_WORK / 2 else [cluster]

    def report(stage: int, share: float) -> None:
        progress((stage + share) / len(stages))

    best = None
    for number, stage in enumerate(stages):
        effort = Effort(total, partial(report, number), limit=total)
        best = _Search(forms, stage, Random(seed), effort).run(best)
    if best is None:
        raise UsageError(_NO_FIT)
    progress(1.0)
    return forms.index(best.stretches), best.schedule


class _Search:
    def __init__(self, forms: list[Stretches], cluster: Cluster, random: Random, effort: Effort) -> None:
        self._forms, self._cluster, self._random, self._effort = forms, cluster, random, effort

    def run(self, guide: Steps | None) -> Steps | None:
        """`guide` is the best that was found with more room."""
        searches = [self._rounds(form, self._cluster) for form in self._forms]
        if guide:
            guided = searches[self._forms.index(guide.stretches)]
            if found := _as_good_as(guide, guided, thorough=False):
                return found
            guided.descend(guided.best)
        self._effort.limit = _FOR_PAIRS * self._effort.total
        leader = self._with_fewest_pairs(searches)
        self._effort.limit = self._effort.total
        return leader.best and self._with_fewest_copies(leader.best, leader.starts)

    def _with_fewest_pairs(self, searches: list[Rounds]) -> Rounds:
        effort = self._effort
        for search in searches:
            if effort.total < _MOST_WORK or effort.spent < effort.total / 8 or not any(each.best for each in searches):
                search.begin()
        searches = [search for search in searches if search.starts]
        floor = min(_fewest_conceivable(form, self._cluster) for form in self._forms)
        fewest, improved = math.inf, 0
        for number in count():
            searches.sort(key=_rank)
            if (pairs := _rank(searches[0])[0]) < fewest:
                fewest, improved = pairs, number
            if fewest <= floor or number - improved > _IDLE_ROUNDS or searches[0].confirmed >= _CONFIRMATIONS:
                break
            for search in searches:
                if search is searches[0] or number == 0 or (number < 3 and _rank(search)[0] <= 1.05 * fewest + 1):
                    search.explore(number)
            if number % 2 == 0:
                min(searches, key=_rank).anneal(number // 2)
        return searches[0]

    def _with_fewest_copies(self, best: Steps, starts: list[Homes]) -> Steps:
        """Bisects for the least room for copies that costs no more pairs."""
        too_few = 0
        while (most := max(best.peaks)) > too_few + 1 and self._effort.spent < 1.25 * self._effort.total:
            limit = (too_few + most) // 2
            rooms = [replace(r, comm=limit if r.comm is None else min(r.comm, limit)) for r in self._cluster.rooms]
            tighter = self._rounds(best.stretches, replace(self._cluster, rooms=tuple(rooms)))
            tighter.starts = starts
            if found := _as_good_as(best, tighter, thorough=limit == most - 1):
                best, too_few = found, max(0, min(too_few, max(found.peaks) - 2))
            else:
                too_few = limit
        return best

    def _rounds(self, form: Stretches, cluster: Cluster) -> Rounds:
        return Rounds(form, Paths(cluster), self._random, self._effort, self._effort.total / _PASSES)


def _rank(search: Rounds) -> tuple[float, ...]:
    """Of two forms that need as many pairs, the one with fewer gates on several qubits meets less noise."""
    return (search.best.pairs, len(search.stretches.tasks)) if search.best else (math.inf,)


def _as_good_as(best: Steps, search: Rounds, thorough: bool) -> Steps | None:
    """A schedule with no more pairs, from a search that has less room."""
    search.consider(best.plan)
    for number in range(5 if thorough else 2):
        if _rank(search)[0] <= best.pairs:
            break
        if number < 2:
            search.follow(best, number == 0, 0.0)
        elif _rank(search)[0] <= 1.1 * best.pairs + 1:
            search.explore(number - 2)
    return search.best if _rank(search)[0] <= best.pairs else None


def _fewest_conceivable(stretches: Stretches, cluster: Cluster) -> int:
    """Qubits that gates join, and that need so many nodes, need one pair fewer than that."""
    graph = networkx.Graph((task.qubits[0], qubit) for task in stretches.tasks for qubit in task.qubits)
    largest = max(1, *(room.data for room in cluster.rooms))
    return sum(math.ceil(len(group) / largest) - 1 for group in networkx.connected_components(graph))
