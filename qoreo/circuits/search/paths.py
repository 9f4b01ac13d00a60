"""How many pairs it takes to get a qubit from some nodes to others."""

from functools import lru_cache
from operator import or_

from qoreo.circuits.cluster import Cluster

FAR = 100  # the distance where there is no path; a cluster has fewer nodes


class DoesNotFit(Exception):
    """A plan needs a pair between nodes that cannot have one, or more copies at a node than it has room for."""


class Paths:
    """A node passes a copy on only if it has room for two halves. Sets of nodes are masks of bits."""

    def __init__(self, cluster: Cluster) -> None:
        self.cluster, self.rooms, self.nodes = cluster, cluster.rooms, range(len(cluster.rooms))
        self.spare = [FAR if (room := each.for_copies(each.data)) is None else room for each in self.rooms]
        self.limited = any(room.for_copies(0) is not None for room in self.rooms)
        self.hops = [self._hops_from(node) for node in self.nodes]
        self.distance = [[len(row[node]) if node in row else FAR for node in self.nodes] for row in self.hops]
        longest = max(each for row in self.distance for each in row if each < FAR)
        self._complete = all(each <= 1 for row in self.distance for each in row)
        self._around = [
            [sum(1 << node for node in self.nodes if row[node] <= length) for length in range(longest + 1)]
            for row in self.distance
        ]
        self.tree = lru_cache(2**18)(self._tree)

    def _hops_from(self, start: int) -> dict[int, tuple[int, ...]]:
        """For each node in reach, those on a shortest way there, without the start."""
        found: dict[int, tuple[int, ...]] = {start: ()}
        for here in (queue := [start]):
            if self.spare[here] < (1 if here == start else 2):
                continue
            for there in self.nodes:
                if there not in found and self.spare[there] and self.cluster.linked(here, there):
                    found[there] = (*found[here], there)
                    queue.append(there)
        return found

    def _tree(self, mask: int) -> int:
        """The links of a tree that joins these nodes, grown by the nearest node at a time."""
        if self._complete:
            return max(mask.bit_count() - 1, 0)
        # The nodes that lie within some links of the tree are masks too, so that large networks stay quick.
        reached = mask & -mask
        if not (wanted := mask ^ reached):
            return 0
        total, around = 0, self._around[reached.bit_length() - 1]
        while wanted:
            length = next((length for length, nodes in enumerate(around) if nodes & wanted), FAR)
            if length == FAR:
                return total + FAR * wanted.bit_count()
            target = (around[length] & wanted).bit_length() - 1
            source = (self._around[target][length] & reached).bit_length() - 1
            for node in self.hops[source][target]:
                reached |= 1 << node
                around = list(map(or_, around, self._around[node]))
            total, wanted = total + length, wanted & ~reached
        return total
