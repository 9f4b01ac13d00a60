"""How many pairs it takes to get a qubit from some nodes to others."""

from functools import cache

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
        self.tree = cache(self._tree)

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
        wanted = [node for node in self.nodes if mask >> node & 1]
        reached, total = wanted[:1], 0
        while wanted := [node for node in wanted if node not in reached]:
            length, source, target = min((self.distance[a][b], a, b) for a in reached for b in wanted)
            reached += self.hops[source].get(target, (target,))
            total += length
        return total
