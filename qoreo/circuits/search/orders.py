"""Orders in which the tasks can run. They decide how long copies last, and when a node has room for a qubit."""

from bisect import bisect_left, insort
from collections import Counter, defaultdict
from collections.abc import Sequence
from heapq import heappop, heappush
from itertools import pairwise

from qoreo.circuits.search.stretches import Stretches

_CANDIDATES = 100  # of the tasks that are ready, how many of the earliest are compared

Copy = tuple[int, int]  # a stretch and a node


def in_layers(stretches: Stretches, lateness: float) -> list[int]:
    """Each task as early as those before it on its wires allow, or with a `lateness` of 1 as late, or in between."""
    tasks, last = stretches.tasks, dict[int, int]()
    before: list[list[int]] = []
    for index, task in enumerate(tasks):
        before.append([*task.reads, *(last[qubit] for qubit in task.qubits if qubit in last)])
        last.update(dict.fromkeys(task.qubits, index))
    early, late = [0] * len(tasks), [0] * len(tasks)
    for index, others in enumerate(before):
        early[index] = 1 + max((early[other] for other in others), default=0)
    for index in reversed(range(len(tasks))):
        for other in before[index]:
            late[other] = min(late[other], late[index] - 1)
    return sorted(range(len(tasks)), key=lambda task: (1 - lateness) * early[task] + lateness * late[task])


def by_copies(stretches: Stretches, order: Sequence[int], copies: Sequence[Sequence[Copy]]) -> list[int]:
    """Runs all that needs no new copy, and then makes the copy that can be given up soonest. Ties keep their order."""
    tasks, phases = stretches.tasks, stretches.phases
    rank = {task: place for place, task in enumerate(order)}
    following = {a: b for wire in stretches.wires for a, b in pairwise(wire)}
    left = [len(phase.tasks) for phase in phases]
    blockers = [len(task.phases) + len(task.reads) for task in tasks]
    readers: dict[int, list[int]] = defaultdict(list)
    for index, reader in enumerate(tasks):
        for measurement in reader.reads:
            readers[measurement].append(index)
    unready = Counter(copy for each in copies for copy in each)
    waiting: dict[Copy, list[int]] = defaultdict(list)
    made: set[Copy] = set()
    free: list[int] = []
    ready: list[int] = []
    result: list[int] = []

    def unblock(blocked: Sequence[int]) -> None:
        for task in blocked:
            blockers[task] -= 1
            if not blockers[task]:
                for copy in copies[task]:
                    unready[copy] -= 1
                    waiting[copy].append(task)
                (heappush(free, rank[task]) if made.issuperset(copies[task]) else insort(ready, rank[task]))

    for wire in stretches.wires:
        unblock(phases[wire[0]].tasks)
    while free or ready:
        if not free:
            best = min(ready[:_CANDIDATES], key=lambda each: any(unready[c] for c in set(copies[order[each]]) - made))
            for copy in sorted(set(copies[order[best]]) - made):
                made.add(copy)
                for task in waiting[copy]:
                    if made.issuperset(copies[task]):
                        heappush(free, ready.pop(bisect_left(ready, rank[task])))
        result.append(task := order[heappop(free)])
        unblock(readers[task])
        for phase in tasks[task].phases:
            left[phase] -= 1
            if not left[phase]:
                unblock(phases[following[phase]].tasks)
    return result
