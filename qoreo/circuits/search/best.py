"""The schedule with the fewest pairs that the search can find, and of those the one with the fewest copies at once.

Each form of the circuit gets a plan without moves, and a beam search. The best forms then get further rounds.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count
from random import Random

import networkx

from qoreo.circuits.circuit import Operation
from qoreo.circuits.cluster import Cluster
from qoreo.circuits.schedule import Schedule
from qoreo.circuits.search.paths import Paths
from qoreo.circuits.search.rounds import Effort, Rounds
from qoreo.circuits.search.steps import Steps
from qoreo.circuits.search.stretches import Stretches
from qoreo.errors import Diagnostic, UsageError

_WORK, _WORK_PER_TASK, _MOST_WORK = 0.8e6, 12e3, 36e6
_FOR_PAIRS = 0.7  # the rest of the work is for fewer copies
_PASSES = 50  # of a beam, that the work should suffice for
_IDLE_ROUNDS = 9
_WIDEST_GATE = 5
_NO_FIT = Diagnostic(
    "no-route",
    "found no way to join the nodes that this circuit needs",
    help="a node needs one communication qubit to make a pair, and two to pass it on; add qubits, or links",
)


def gate_widths(cluster: Cluster) -> list[int]:
    """The most qubits of a gate that can run at one node wherever they live, and 3 too if that is only 2."""
    spare = [room for room, each in zip(Paths(cluster).spare, cluster.rooms, strict=True) if each.data] or [0]
    widest = max(2, *(n for n in range(_WIDEST_GATE + 1) if n - math.ceil(n / len(spare)) <= min(spare)))
    return sorted({widest, max(widest, 3)})


def best_schedule(
    choices: Sequence[tuple[Operation, ...]],
    qubits: int,
    cluster: Cluster,
    seed: int,
    progress: Callable[[float], None],
) -> tuple[int, Schedule]:
    """Gives the index of the chosen operations too. The cluster has places for all the qubits."""
    forms, random = [Stretches(operations, qubits) for operations in choices], Random(seed)
    tasks = min(len(form.tasks) for form in forms)
    total = min(_WORK + _WORK_PER_TASK * tasks, _MOST_WORK)
    effort = Effort(total, progress, _FOR_PAIRS * total)

    def search(form: Stretches, cluster: Cluster) -> Rounds:
        return Rounds(form, Paths(cluster), random, effort, total / _PASSES)

    floor = min(_fewest_conceivable(form, cluster) for form in forms)
    leader = _with_fewest_pairs([search(form, cluster) for form in forms], floor, effort)
    if leader.best is None:
        raise UsageError(_NO_FIT)
    effort.limit, best, too_few = total, leader.best, 0
    while (most := max(best.peaks)) > too_few + 1 and effort.spent < 1.25 * total:
        limit = (too_few + most) // 2
        tighter = search(leader.stretches, _with_comm(cluster, limit))
        tighter.starts = leader.starts
        if found := _as_good_as(best, tighter, thorough=limit == most - 1):
            best, too_few = found, max(0, min(too_few, max(found.peaks) - 2))
        else:
            too_few = limit
    progress(1.0)
    return forms.index(leader.stretches), best.schedule


def _with_fewest_pairs(searches: list[Rounds], floor: int, effort: Effort) -> Rounds:
    for search in searches:
        if effort.total < _MOST_WORK or effort.spent < effort.total / 8 or not any(each.best for each in searches):
            search.begin()
    searches = [search for search in searches if search.starts]
    fewest, improved = math.inf, 0
    for number in count():
        searches.sort(key=_rank)
        if (pairs := _rank(searches[0])[0]) < fewest:
            fewest, improved = pairs, number
        if fewest <= floor or number - improved > _IDLE_ROUNDS:
            break
        for search in searches:
            if search is searches[0] or number == 0 or (number < 3 and _rank(search)[0] <= 1.05 * fewest + 1):
                search.explore(number)
        if number % 2 == 0:
            min(searches, key=_rank).anneal(number // 2)
    return searches[0]


def _rank(search: Rounds) -> tuple[float, ...]:
    return search.best.rank if search.best else (math.inf,)


def _with_comm(cluster: Cluster, limit: int) -> Cluster:
    rooms = (replace(room, comm=limit if room.comm is None else min(room.comm, limit)) for room in cluster.rooms)
    return replace(cluster, rooms=tuple(rooms))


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
