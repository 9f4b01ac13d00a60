"""Where tasks run while qubits stay at home: at one of their homes, or at a third node where copies meet."""

import math
from collections import Counter
from collections.abc import Iterable
from random import Random
from statistics import mode

from qoreo.circuits.search.partition import hosting_stretches
from qoreo.circuits.search.paths import FAR, Paths
from qoreo.circuits.search.plan import Homes
from qoreo.circuits.search.stretches import Stretches

_HUBS = 4  # the most that are tried
_IDLE_SWEEPS = 8


class Siting:
    """A site for each task, and the pairs that it costs if every copy lasts for its whole stretch."""

    def __init__(self, stretches: Stretches, paths: Paths, homes: Homes, sites: Iterable[int]) -> None:
        self._stretches, self._paths, self.homes, self.sites = stretches, paths, list(homes), list(sites)
        self._masks = [1 << homes[owner] for owner in stretches.owner]
        self._uses = [{homes[owner]: 1} for owner in stretches.owner]  # of each node; the home counts as one
        self.pairs = self._work = 0
        self._harm = 0.0  # that a change may do
        for index, task in enumerate(stretches.tasks):
            if paths.limited and not _fits(paths, self._homes_of(index), self.sites[index]):
                self.sites[index] = mode(self._homes_of(index))
            self._count(task.stretches, self.sites[index], 1)

    def copies(self) -> list[list[tuple[int, int]]]:
        """For each task, the stretches whose copies it needs, each with its site."""
        owner = self._stretches.owner
        return [
            [(stretch, site) for stretch in task.stretches if self.homes[owner[stretch]] != site]
            for task, site in zip(self._stretches.tasks, self.sites, strict=True)
        ]

    def improve(self, random: Random, work: float, heat: float = 0.0) -> float:
        """Anneals from a `heat` in pairs, for about this much work at most. Gives the work that it took."""
        wires = [self._stretches.along(qubit) for qubit in range(len(self.homes))]
        order, idle, self._work = list(range(len(wires))), 0, 0
        while idle < _IDLE_SWEEPS:
            before = self.pairs
            random.shuffle(order)
            for qubit in order:
                if self._work > work:
                    return self._work
                self._harm = -heat * max(1 - 1.25 * self._work / work, 0) * math.log(1 - random.random())
                for stretch in wires[qubit]:
                    self._try_copies(stretch, random)
                if nodes := {node for stretch in wires[qubit] for node in self._uses[stretch]} - {self.homes[qubit]}:
                    self._try_home(qubit, random.choice(sorted(nodes)), wires, random)
            idle = idle + 1 if self.pairs == before and not self._harm else 0
        return self._work

    def _try_copies(self, stretch: int, random: Random) -> None:
        """Tries to do without each of its copies, and to make more of one."""
        members, home = self._stretches.members[stretch], self.homes[self._stretches.owner[stretch]]
        self._work += 2 * len(members)
        for node in [each for each in self._uses[stretch] if each != home]:
            self._try_sites((task, self._cheapest(task, node)) for task in members if self.sites[task] == node)
        if cut := [task for task in members if len(set(self._homes_of(task))) > 1]:
            node = random.choice(self._holders(random.choice(cut)))
            self._try_sites((task, node) for task in cut if not self._added(task, node, stretch))

    def _try_sites(self, changes: Iterable[tuple[int, int]]) -> None:
        before, undo = self.pairs, []
        for task, site in changes:
            undo.append((task, self.sites[task]))
            self._resite(task, site)
        if self.pairs > before + self._harm:
            for task, site in undo:
                self._resite(task, site)

    def _try_home(self, qubit: int, node: int, wires: list[list[int]], random: Random) -> None:
        """If the node is full, one of its qubits goes the other way."""
        moves, residents = {qubit: node}, [each for each, home in enumerate(self.homes) if home == node]
        if len(residents) >= self._paths.rooms[node].data:
            if not residents:
                return
            moves[random.choice(residents)] = self.homes[qubit]
        tasks, members = self._stretches.tasks, self._stretches.members
        before, homes = self.pairs, {each: self.homes[each] for each in moves}
        sites = {task: self.sites[task] for each in moves for stretch in wires[each] for task in members[stretch]}
        for task, site in sites.items():
            self._count(tasks[task].stretches, site, -1)
        self._rehome(moves, wires)
        for task in sites:
            self.sites[task] = self._cheapest(task)
            self._count(tasks[task].stretches, self.sites[task], 1)
        if self.pairs > before + self._harm or not all(
            _fits(self._paths, self._homes_of(t), self.sites[t]) for t in sites
        ):
            self._rehome(homes, wires)
            for task, site in sites.items():
                self._resite(task, site)

    def _homes_of(self, task: int) -> list[int]:
        return [self.homes[qubit] for qubit in self._stretches.tasks[task].qubits]

    def _holders(self, task: int) -> list[int]:
        return [node for stretch in self._stretches.tasks[task].stretches for node in self._uses[stretch]]

    def _cheapest(self, task: int, avoided: int = -1) -> int:
        nodes = dict.fromkeys([self.sites[task], *self._holders(task)])
        return min((node for node in nodes if node != avoided), key=lambda node: self._added(task, node))

    def _added(self, task: int, node: int, but: int = -1) -> int:
        self._work += 2
        if self._paths.limited and not _fits(self._paths, self._homes_of(task), node):
            return FAR * FAR
        tree, masks, total = self._paths.tree, self._masks, 0
        for stretch in self._stretches.tasks[task].stretches:
            if stretch != but:
                total += tree(masks[stretch] | 1 << node) - tree(masks[stretch])
        return total

    def _rehome(self, homes: dict[int, int], wires: list[list[int]]) -> None:
        for qubit, node in homes.items():
            self._count(wires[qubit], node, 1)
            self._count(wires[qubit], self.homes[qubit], -1)
            self.homes[qubit] = node

    def _resite(self, task: int, site: int) -> None:
        if site != self.sites[task]:
            self._count(self._stretches.tasks[task].stretches, self.sites[task], -1)
            self._count(self._stretches.tasks[task].stretches, site, 1)
            self.sites[task] = site

    def _count(self, stretches: Iterable[int], node: int, change: int) -> None:
        for stretch in stretches:
            self._work += 1
            uses = self._uses[stretch]
            before = uses.pop(node, 0)
            if after := before + change:
                uses[node] = after
            if not (before and after):
                self.pairs -= self._paths.tree(self._masks[stretch])
                self._masks[stretch] ^= 1 << node
                self.pairs += self._paths.tree(self._masks[stretch])


def sitings(stretches: Stretches, paths: Paths, homes: Homes) -> list[Siting]:
    """Where to start from: copies of the longer stretches, or copies that all go one way."""
    spread = [[homes[qubit] for qubit in task.qubits] for task in stretches.tasks]
    hosts = [homes[stretches.owner[host]] for host in hosting_stretches(stretches)]
    return [Siting(stretches, paths, homes, sites) for sites in (hosts, map(min, spread), map(max, spread))]


def sitings_at_hubs(stretches: Stretches, paths: Paths, homes: Homes) -> list[Siting]:
    """In each, all tasks whose qubits live apart run at one node, so that no stretch needs a second copy."""
    spread = [[homes[qubit] for qubit in task.qubits] for task in stretches.tasks]
    busy = Counter(node for nodes in spread if min(nodes) != max(nodes) for node in nodes)
    hubs = sorted(paths.nodes, key=lambda hub: sum(paths.distance[hub][node] * times for node, times in busy.items()))
    return [
        Siting(stretches, paths, homes, (hub if min(nodes) != max(nodes) else nodes[0] for nodes in spread))
        for hub in hubs[: _HUBS * (len(hubs) > 2)]
    ]


def _fits(paths: Paths, homes: list[int], site: int) -> bool:
    return len(homes) - homes.count(site) <= paths.spare[site]
