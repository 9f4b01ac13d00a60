"""Paths through a network: of the best estimated fidelity for pairs, and of the least latency for messages."""

import heapq
from functools import cached_property
from typing import Any

from qoreo.network.fidelity import Correlations, delivered, swapping
from qoreo.network.model import Network
from qoreo.physics.links import Link, pair

_DIGITS = 12  # fidelities that differ by less count as equal, so that rounding does not pick a path
_WAYS_KEPT = 64  # to one node; a large grid with several kinds of noise has thousands, which take minutes to compare


class Topology:
    """A network by the names of its nodes."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.nodes = {node.name: node for node in network.nodes}
        self._links: dict[str, dict[str, Link]] = {name: {} for name in self.nodes}
        self._paths: dict[tuple[str, str, frozenset[str]], tuple[str, ...] | None] = {}
        for link in network.links or ():
            one, other = link.ends
            self._links[one][other] = self._links[other][one] = link

    def link(self, one: str, other: str) -> Link | None:
        return Link(pair(one, other)) if self.network.links is None else self._links[one].get(other)

    def neighbours(self, name: str) -> list[str]:
        return list(self._links[name])

    def best_path(self, start: str, end: str, busy: frozenset[str] = frozenset()) -> tuple[str, ...] | None:
        """The nodes from one end to the other. A repeater that is `busy`, or has one qubit, is a last resort."""
        if (key := (start, end, busy)) not in self._paths:
            cramped = {name for name, node in self.nodes.items() if (node.device.qubits or 2) < 2}
            if not busy:
                path = self._search(start, end, avoiding=cramped - {end}) or self._search(start, end, avoiding=set())
            elif (path := self.best_path(start, end)) and not busy.isdisjoint(path[1:-1]):
                path = self._search(start, end, avoiding=(cramped | busy) - {end}) or path
            self._paths[key] = path
        return self._paths[key]

    def latency(self, one: str, other: str) -> float:
        """That of the link between two nodes, or else of the quickest path; 0 if there is none."""
        if (direct := self._latencies.get(pair(one, other))) is not None:
            return direct
        if not any(self._latencies.values()):
            return 0.0
        import networkx

        try:
            return float(networkx.bidirectional_dijkstra(self._graph, one, other)[0])
        except networkx.NetworkXNoPath:
            return 0.0

    @cached_property
    def _latencies(self) -> dict[tuple[str, str], float]:
        return {pair(*link.ends): link.latency for link in (*(self.network.links or ()), *self.network.classical_links)}

    @cached_property
    def _graph(self) -> Any:
        import networkx

        graph = networkx.Graph()
        graph.add_nodes_from(self.nodes)
        graph.add_weighted_edges_from((*ends, latency) for ends, latency in self._latencies.items())
        return graph

    def _search(self, start: str, end: str, avoiding: set[str]) -> tuple[str, ...] | None:
        """Best first; of equal paths the shortest, then the quickest.

        Fidelity is no sum of weights: a path that is behind halfway may win, if its errors are of the kind that comes
        later anyway. So a node keeps the ways of reaching it that no other beats in all three correlations.
        """
        queue: list[tuple[float, int, float, tuple[str, ...], Correlations]] = [
            (-1.0, 0, 0.0, (start,), Correlations())
        ]
        kept: dict[str, list[Correlations]] = {name: [] for name in self.nodes}
        while queue:
            _, hops, latency, path, so_far = heapq.heappop(queue)
            here = path[-1]
            if here == end:
                return path
            if len(kept[here]) == _WAYS_KEPT or any(_at_least(earlier, so_far) for earlier in kept[here]):
                continue
            kept[here].append(so_far)
            for there, link in self._links[here].items():
                if there in avoiding or there in path:
                    continue
                reached = so_far.times(delivered(link))
                if hops:
                    reached = reached.times(swapping(self.nodes[here].device, link))
                # Later errors shrink the correlations, and at best turn their signs.
                hope = reached.fidelity if there == end else Correlations(*map(abs, reached)).fidelity
                heapq.heappush(
                    queue, (-round(hope, _DIGITS), hops + 1, latency + link.latency, (*path, there), reached)
                )
        return None


def _at_least(one: Correlations, other: Correlations) -> bool:
    return all(a * b >= 0 and abs(a) >= abs(b) - 10**-_DIGITS for a, b in zip(one, other, strict=True))
