"""Homes for qubits that never move, by simulated annealing on a hypergraph."""

import math
from collections import Counter
from collections.abc import Iterable
from random import Random

from qoreo.circuits.search.paths import FAR, Paths
from qoreo.circuits.search.plan import Homes
from qoreo.circuits.search.stretches import Stretches

_HOT, _COLD = 0.7, 0.12  # in pairs


class Partitioner:
    """Each task is taken to run where its qubit with the shortest stretch lives, so that the others are copied.

    A stretch is then an edge of its own qubit and the hosts of its tasks, and costs the tree that joins their homes.
    """

    def __init__(self, stretches: Stretches, paths: Paths, random: Random) -> None:
        self._paths, self._random, self._qubits = paths, random, range(stretches.qubits)
        hosts = [stretches.owner[host] for host in hosting_stretches(stretches)]
        edges = Counter(
            tuple(sorted({owner, *(hosts[task] for task in tasks)}))
            for owner, tasks in zip(stretches.owner, stretches.members, strict=True)
        )
        self._edges = [edge for edge in edges if len(edge) > 1]
        self._weights = [edges[edge] for edge in self._edges]
        self._incident: list[list[int]] = [[] for _ in self._qubits]
        for index, edge in enumerate(self._edges):
            for qubit in edge:
                self._incident[qubit].append(index)
        used = [qubit for task in stretches.tasks if len(task.qubits) > 1 for qubit in task.qubits]
        self._by_first_use = list(dict.fromkeys([*used, *self._qubits]))
        self._scale = max(math.sqrt(sum(self._weights) / max(len(self._qubits), 1)) / 2, 1)

    def partitions(self, work: int) -> list[Homes]:
        """The best first. `work` is about the number of looks at an edge."""
        degree = 8 + sum(map(len, self._incident)) // max(len(self._qubits), 1)
        steps = work // (3 * degree)
        each = min(150 * len(self._qubits), steps // 2)
        rounds = min(steps // max(each, 1), 12)
        starts = [*self.in_order(even=False), *self.in_order(even=True)]
        starts += [self._filled(self._grown(), index % 2 == 0) for index in range(2 * rounds)]
        found = {start: self._cost(start) for start in starts}
        for index, start in enumerate(sorted(found, key=found.__getitem__)[:rounds]):
            homes = self._annealed(start, each, _HOT * self._scale * (1.0 if index % 2 else 0.5))
            found[homes] = self._cost(homes)
        return sorted(found, key=found.__getitem__)

    def in_order(self, even: bool) -> list[Homes]:
        """Neighbours in the circuit's own order, or in that of first use, often belong together."""
        return [self._filled(order, even) for order in (self._qubits, self._by_first_use)]

    def _cost(self, homes: Homes) -> int:
        masks = (sum({1 << homes[qubit] for qubit in edge}) for edge in self._edges)
        return sum(weight * self._paths.tree(mask) for weight, mask in zip(self._weights, masks, strict=True))

    def _filled(self, order: Iterable[int], even: bool) -> Homes:
        """Fills one node after another, from an end of the largest part of the network, and each time the nearest."""
        places = [min(room.data, len(self._qubits)) for room in self._paths.rooms]
        while even and sum(places) > len(self._qubits):
            places[places.index(max(places))] -= 1
        distance, homes = self._paths.distance, [0] * len(self._qubits)
        in_reach = [sum(room for room, far in zip(places, row, strict=True) if far < FAR) for row in distance]
        node = max(
            self._paths.nodes, key=lambda each: (places[each] and in_reach[each], places[each], sum(distance[each]))
        )
        for qubit in order:
            if not places[node]:
                node = min((each for each in self._paths.nodes if places[each]), key=distance[node].__getitem__)
            homes[qubit] = node
            places[node] -= 1
        return tuple(homes)

    def _grown(self) -> list[int]:
        """An order in which each qubit is the one most bound to those before it, and above all to the latest."""
        pull = {qubit: self._random.random() * 1e-3 for qubit in self._qubits}
        order: list[int] = []
        while pull:
            order.append(qubit := max(pull, key=pull.__getitem__))
            del pull[qubit]
            recency = (1 + 4 / len(self._qubits)) ** len(order)
            for index in self._incident[qubit]:
                share = recency * self._weights[index] / len(edge := self._edges[index])
                for other in pull.keys() & edge:
                    pull[other] += share
        return order

    def _annealed(self, start: Homes, steps: int, hot: float) -> Homes:
        homes, tree, weights, incident = list(start), self._paths.tree, self._weights, self._incident
        random, rooms = self._random.random, self._paths.rooms
        counts = [[0] * len(self._edges) for _ in rooms]
        masks = [0] * len(self._edges)
        residents: list[list[int]] = [[] for _ in rooms]
        for qubit, node in enumerate(homes):
            residents[node].append(qubit)
            for edge in incident[qubit]:
                counts[node][edge] += 1
                masks[edge] |= 1 << node

        def change(qubit: int, node: int) -> int:
            count, leaving, coming, total = counts[homes[qubit]], 1 << homes[qubit], 1 << node, 0
            for edge in incident[qubit]:
                old = masks[edge]
                if (new := (old ^ leaving if count[edge] == 1 else old) | coming) != old:
                    total += weights[edge] * (tree(new) - tree(old))
            return total

        def move(qubit: int, node: int) -> None:
            old, homes[qubit] = homes[qubit], node
            residents[old].remove(qubit)
            residents[node].append(qubit)
            leaving, coming = counts[old], counts[node]
            for edge in incident[qubit]:
                leaving[edge] -= 1
                coming[edge] += 1
                masks[edge] = (masks[edge] if leaving[edge] else masks[edge] ^ 1 << old) | 1 << node

        nodes = [node for node, room in enumerate(rooms) if room.data]
        cost, least, best = 0, 0, start
        for step in range(steps):
            qubit, node = int(random() * len(homes)), nodes[int(random() * len(nodes))]
            if node == (old := homes[qubit]):
                continue
            allowed = -hot * (_COLD / hot) ** (step / steps) * math.log(1 - random())
            delta = change(qubit, node)
            if len(residents[node]) < rooms[node].data:
                if delta > allowed:
                    continue
                move(qubit, node)
            else:
                other = residents[node][int(random() * len(residents[node]))]
                if delta + change(other, old) > allowed + 1:  # what they share can hardly make an exchange cheaper
                    continue
                move(qubit, node)
                if (delta := delta + change(other, old)) > allowed:
                    move(qubit, old)
                    continue
                move(other, old)
            if (cost := cost + delta) < least:
                least, best = cost, tuple(homes)
        return best


def hosting_stretches(stretches: Stretches) -> list[int]:
    """For each task, the shortest of its stretches."""
    return [min(task.stretches, key=lambda each: (len(stretches.members[each]), -each)) for task in stretches.tasks]
