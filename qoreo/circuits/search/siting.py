"""Where tasks run while qubits stay at home: at one of their homes, or at a third node where copies meet."""

from collections import Counter
from collections.abc import Iterable, Iterator
from random import Random
from statistics import mode

from qoreo.circuits.search.partition import hosting_stretches
from qoreo.circuits.search.paths import Paths
from qoreo.circuits.search.plan import Homes
from qoreo.circuits.search.stretches import Stretches

_HUBS = 8  # the most that are tried


class Siting:
    """A site for each task, and the pairs that it costs if every copy lasts for its whole stretch."""

    def __init__(self, stretches: Stretches, paths: Paths, homes: Homes, sites: list[int]) -> None:
        self._stretches, self._paths, self.homes, self.sites = stretches, paths, homes, sites
        self._masks = [1 << homes[owner] for owner in stretches.owner]
        self._uses = [{homes[owner]: 1} for owner in stretches.owner]
        self.pairs = 0
        for task, site in enumerate(sites):
            self._count(task, site, 1)

    def copies(self) -> list[list[tuple[int, int]]]:
        """For each task, the stretches whose copies it needs, each with its site."""
        owner = self._stretches.owner
        return [
            [(stretch, site) for stretch in task.stretches if self.homes[owner[stretch]] != site]
            for task, site in zip(self._stretches.tasks, self.sites, strict=True)
        ]

    def improve(self, random: Random, work: int) -> None:
        """Tries to do without each copy, and to make more of one in each stretch, while that does no harm."""
        tasks, members = self._stretches.tasks, self._stretches.members
        cut = [len({self.homes[qubit] for qubit in task.qubits}) > 1 for task in tasks]
        shared = {index: found for index, each in enumerate(members) if (found := [t for t in each if cut[t]])}
        order, idle = list(shared), 0
        while work > 0 and idle < 4:
            before = self.pairs
            random.shuffle(order)
            for stretch in order:
                work -= len(shared[stretch]) * len(self._paths.nodes)
                for node in [
                    each for each in self._uses[stretch] if each != self.homes[self._stretches.owner[stretch]]
                ]:
                    self._try((t, self._cheapest(t, node)) for t in shared[stretch] if self.sites[t] == node)
                others = {node for t in shared[stretch] for each in tasks[t].stretches for node in self._uses[each]}
                node = random.choice(sorted(others))
                self._try((t, node) for t in shared[stretch] if self._added(t, node, stretch) == 0)
            idle = idle + 1 if self.pairs == before else 0

    def _try(self, changes: Iterable[tuple[int, int]]) -> None:
        before, undo = self.pairs, []
        for task, site in changes:
            undo.append((task, self.sites[task]))
            self._move(task, site)
        if self.pairs > before:
            for task, site in undo:
                self._move(task, site)

    def _cheapest(self, task: int, avoided: int) -> int:
        nodes = {node for stretch in self._stretches.tasks[task].stretches for node in self._uses[stretch]}
        return min(sorted(nodes - {avoided}), key=lambda node: self._added(task, node))

    def _added(self, task: int, node: int, but: int = -1) -> int:
        tree, masks, (_, qubits, stretches, *_) = self._paths.tree, self._masks, self._stretches.tasks[task]
        if not _fits(self._paths, [self.homes[qubit] for qubit in qubits], node):
            return 10**6
        return sum(tree(masks[each] | 1 << node) - tree(masks[each]) for each in stretches if each != but)

    def _move(self, task: int, site: int) -> None:
        self._count(task, self.sites[task], -1)
        self._count(task, site, 1)
        self.sites[task] = site

    def _count(self, task: int, node: int, change: int) -> None:
        for stretch in self._stretches.tasks[task].stretches:
            uses = self._uses[stretch]
            before = uses.pop(node, 0)
            if after := before + change:
                uses[node] = after
            if not (before and after):
                self.pairs -= self._paths.tree(self._masks[stretch])
                self._masks[stretch] ^= 1 << node
                self.pairs += self._paths.tree(self._masks[stretch])


def sitings(stretches: Stretches, paths: Paths, homes: Homes) -> Iterator[Siting]:
    """Where to start from: copies of the longer stretches, copies that all go one way, or a hub where all meet."""
    spread = [[homes[qubit] for qubit in task.qubits] for task in stretches.tasks]
    busy = Counter(node for nodes in spread if min(nodes) != max(nodes) for node in nodes)
    hubs = sorted(paths.nodes, key=lambda hub: sum(paths.distance[hub][node] * times for node, times in busy.items()))
    for sites in (
        [homes[stretches.owner[host]] for host in hosting_stretches(stretches)],
        list(map(min, spread)),
        list(map(max, spread)),
        *(
            [hub if min(nodes) != max(nodes) else nodes[0] for nodes in spread]
            for hub in hubs[: _HUBS * (len(hubs) > 2)]
        ),
    ):
        fitting = (s if _fits(paths, nodes, s) else mode(nodes) for nodes, s in zip(spread, sites, strict=True))
        yield Siting(stretches, paths, homes, list(fitting))


def _fits(paths: Paths, homes: list[int], site: int) -> bool:
    return len(homes) - homes.count(site) <= paths.spare[site]
