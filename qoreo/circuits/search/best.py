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

_WORK, _WORK_PER_TASK, _MOST_WORK = 0.8e6, 12e3, 30e6
_FOR_PAIRS = 0.75  # the rest of the work is for fewer copies
_PASSES = 30  # of a beam, that the work should suffice for
_IDLE_ROUNDS = 9
_WIDEST_GATE = 5
_NO_FIT = Diagnostic(
    "no-route",
    "found no way to join the nodes that this circuit needs",
    help="a node needs one communication qubit to make a pair, and two to pass it on; add qubits, or links",
)


def widest(cluster: Cluster) -> int:
    """The most qubits of a gate that can run at one node, wherever they live."""
    spare = [room for room, each in zip(Paths(cluster).spare, cluster.rooms, strict=True) if each.data] or [0]
    fitting = (n for n in range(_WIDEST_GATE + 1) if n - math.ceil(n / len(spare)) <= min(spare))
    return max(2, *fitting)


def best_schedule(
    choices: Sequence[tuple[Operation, ...]],
    qubits: int,
    cluster: Cluster,
    seed: int,
    progress: Callable[[float], None],
) -> tuple[int, Schedule]:
    """Gives the index of the chosen operations too. The cluster has places for all the qubits."""
    forms, paths, random = [Stretches(operations, qubits) for operations in choices], Paths(cluster), Random(seed)
    tasks = min(len(form.tasks) for form in forms)
    effort = Effort(min(_WORK + _WORK_PER_TASK * tasks, _MOST_WORK), progress)
    work = effort.total / _PASSES
    searches = [Rounds(form, paths, random, effort) for form in forms]
    floor = min(_fewest_conceivable(form, cluster) for form in forms)

    def rank(search: Rounds) -> tuple[float, ...]:
        return search.best.rank if search.best else (math.inf,)

    for search in searches:
        search.without_moves(2 * work)
    fewest, improved = math.inf, 0
    for number in count():
        searches.sort(key=rank)
        if (pairs := rank(searches[0])[0]) < fewest:
            fewest, improved = pairs, number
        if fewest <= floor or number - improved > _IDLE_ROUNDS:
            break
        rivals = [each for each in searches[1:] if number == 0 or (number < 3 and rank(each)[0] <= 1.1 * fewest + 1)]
        for search in searches[0], *rivals:
            if effort.spent < _FOR_PAIRS * effort.total:
                search.explore(number, work)
        if (leader := min(searches, key=rank)).best and effort.spent < _FOR_PAIRS * effort.total:
            leader.polish(leader.best, number, work)
    if (leader := min(searches, key=rank)).best is None:
        raise UsageError(_NO_FIT)
    steps = _with_fewer_copies(leader, leader.best, random, effort, work)
    progress(1.0)
    return forms.index(leader.stretches), steps.schedule


def _with_fewer_copies(leader: Rounds, best: Steps, random: Random, effort: Effort, work: float) -> Steps:
    """Bisects for the least room for copies in which a plan near the best needs no more pairs."""
    cluster, too_few = leader.paths.cluster, 0
    while (most := max(best.peaks)) > too_few + 1:
        limit = (too_few + most) // 2
        rooms = (replace(room, comm=min(limit, limit if room.comm is None else room.comm)) for room in cluster.rooms)
        search = Rounds(leader.stretches, Paths(replace(cluster, rooms=tuple(rooms))), random, effort)
        search.starts = leader.starts
        search.tag = "limit"
        search.consider(best.plan)
        for number in range(6):
            if effort.spent > effort.total or (search.best and search.best.pairs <= best.pairs):
                break
            if number < 2:
                search.polish(best, 1 - number, work)
            elif search.best and search.best.pairs <= 1.1 * best.pairs + 2:
                search.explore(number - 2, work / 2)
        if search.best and search.best.pairs <= best.pairs:
            best = search.best
        else:
            too_few = limit
    return best


def _fewest_conceivable(stretches: Stretches, cluster: Cluster) -> int:
    """Qubits that gates join, and that need so many nodes, need one pair fewer than that."""
    graph = networkx.Graph((task.qubits[0], qubit) for task in stretches.tasks for qubit in task.qubits)
    largest = max(1, *(room.data for room in cluster.rooms))
    return sum(math.ceil(len(group) / largest) - 1 for group in networkx.connected_components(graph))
