"""From a plan to a schedule. A copy is made when it is needed, and given up once it is of no use or in the way."""

from collections import defaultdict, deque
from collections.abc import Container
from itertools import pairwise

from qoreo.circuits.axes import Axis, basis, same, undone, upper
from qoreo.circuits.schedule import Release, Run, Schedule, Settle, Share, Step, Teleport, Turn
from qoreo.circuits.search.paths import FAR, DoesNotFit, Paths
from qoreo.circuits.search.plan import Move, Place, Plan, moves_of
from qoreo.circuits.search.stretches import Stretches


class Steps:
    """`peaks` has the most halves and copies that each node holds at once."""

    def __init__(self, stretches: Stretches, paths: Paths, plan: Plan) -> None:
        self.stretches, self._paths, self.plan = stretches, paths, plan
        self._homes = list(plan.start)
        self._living = [plan.start.count(node) for node in paths.nodes]
        self._phases = [-1] * stretches.qubits
        self._copies: list[dict[int, Axis]] = [{} for _ in plan.start]  # of each qubit: where, and along which axis
        self._guests: list[dict[int, None]] = [{} for _ in paths.nodes]  # at each node: of which qubits
        self._needs: dict[int, dict[int, deque[int]]] = defaultdict(lambda: defaultdict(deque))  # stretch, node: when
        self._steps: list[Step] = []
        self.copies_used: list[list[tuple[int, int]]] = [[] for _ in stretches.tasks]  # stretches and nodes
        self.peaks = [0] * len(paths.nodes)
        needs = list(map(self._needed, plan.events))
        for time, needed in enumerate(needs):
            for stretch, node in needed:
                self._needs[stretch][node].append(time)
        for event, needed in zip(plan.events, needs, strict=True):
            if isinstance(event, Place):
                self._run(event)
            else:
                self._move(event)
            for stretch, node in needed:
                self._needs[stretch][node].popleft()
            for stretch, _ in needed:
                self._tidy(stretches.owner[stretch])
        for qubit, wire in enumerate(stretches.wires):
            self._enter(qubit, wire[-1])
        self.schedule = Schedule(stretches.operations, plan.start, tuple(self._steps), tuple(self._homes))
        self.pairs = self.schedule.pairs
        self.rank = self.pairs, max(self.peaks), sum(self.peaks)

    def _needed(self, event: Place | Move) -> list[tuple[int, int]]:
        if isinstance(event, Move):
            return [(move.stretch, move.node) for move in moves_of(event)]
        stretches = self.stretches.tasks[event.task].stretches
        return [(stretch, event.node) for stretch in stretches if len(stretches) > 1]

    def _run(self, place: Place) -> None:
        task = self.stretches.tasks[place.task]
        for qubit, phase in zip(task.qubits, task.phases, strict=True):
            self._enter(qubit, phase)
        for index in task.before:
            self._steps.append(Run(index, self._homes[self.stretches.operations[index].qubits[0]]))
        node = place.node if len(task.qubits) > 1 else self._homes[task.qubits[0]]
        for qubit in task.qubits:
            self._bring(qubit, node, {(each, node) for each in task.qubits})
        self._steps.append(Run(task.operation, node))
        away = (each for each, qubit in zip(task.stretches, task.qubits, strict=True) if self._homes[qubit] != node)
        self.copies_used[place.task] = [(stretch, node) for stretch in away]

    def _enter(self, qubit: int, number: int) -> None:
        if number == self._phases[qubit]:
            return
        phases = self.stretches.phases
        assert not self._copies[qubit] or phases[number].stretch == self._stretch(qubit), "no copy outlasts its stretch"
        self._phases[qubit] = number
        if (opening := phases[number].opening) is not None:
            self._steps.append(Run(opening, self._homes[qubit]))

    def _move(self, event: Move) -> None:
        homes = {self.stretches.owner[move.stretch]: move.node for move in moves_of(event)}
        for qubit, move in zip(homes, moves_of(event), strict=True):
            if self._phases[qubit] < 0 or self._stretch(qubit) != move.stretch:
                self._enter(qubit, self.stretches.first_phase[move.stretch])
        kept = set(homes.items())
        first = moves_of(event)[0].node
        if self._living[first] == self._paths.rooms[first].data:
            for qubit, node in reversed(homes.items()):
                self._bring(qubit, node, kept)
            return self._settle(homes)
        for qubit, node in homes.items():
            self._bring(qubit, node, kept, moving=True)
            if (old := self._homes[qubit]) != node:
                self._make_room(old, kept)
                self._settle({qubit: node})

    def _settle(self, homes: dict[int, int]) -> None:
        self._steps.append(Settle(tuple(homes.items())))
        for qubit, node in homes.items():
            self._remove_copy(qubit, node)
        left = [(qubit, self._rehome(qubit, node)) for qubit, node in homes.items()]
        for qubit, node in left:
            self._add_copy(qubit, node)

    def _rehome(self, qubit: int, node: int) -> int:
        old, self._homes[qubit] = self._homes[qubit], node
        self._living[old] -= 1
        self._living[node] += 1
        return old

    def _bring(self, qubit: int, node: int, kept: set[tuple[int, int]], moving: bool = False) -> None:
        """Sees that a node holds a qubit, in line with its home. On the way, what is of no further use is not left."""
        holders = [self._homes[qubit], *(c for c in self._copies[qubit] if c == node or self._paths.spare[c] > 1)]
        source = min(holders, key=lambda each: self._paths.distance[each][node])
        if self._paths.distance[source][node] == FAR:
            raise DoesNotFit
        self._align(qubit, source)
        for near, far in pairwise([source, *self._paths.hops[source][node]]):
            if far == self._homes[qubit] or far in self._copies[qubit]:
                self._align(qubit, far)
                continue
            self._make_room(near, kept | {(qubit, near)})
            self._make_room(far, kept)
            self.peaks[near] = max(self.peaks[near], len(self._guests[near]) + 1)
            self._add_copy(qubit, far)
            is_home = near == self._homes[qubit]
            if (is_home and not (moving and far == node)) or self._next_use(qubit, near) is not None:
                self._steps.append(Share(qubit, near, far, upper(self._axis(qubit))))
                continue
            self._steps.append(Teleport(qubit, near, far))
            self._remove_copy(qubit, far if is_home else near)
            if is_home:
                self._rehome(qubit, far)

    def _make_room(self, node: int, kept: Container[tuple[int, int]]) -> None:
        """For one more half or copy, at the cost of the copy that is needed last."""
        room = self._paths.rooms[node].for_copies(self._living[node])
        while room is not None and len(self._guests[node]) >= room:
            uses = {qubit: self._next_use(qubit, node) for qubit in self._guests[node] if (qubit, node) not in kept}
            if not uses:
                raise DoesNotFit
            self._release(max(uses, key=lambda qubit: (uses[qubit] is None, uses[qubit])), node)

    def _next_use(self, qubit: int, node: int) -> int | None:
        """When the qubit is next needed somewhere that this holder is nearer to than any other."""
        distance, needs = self._paths.distance, self._needs[self._stretch(qubit)]
        passes_on = self._paths.spare[node] > 1
        others = [each for each in (self._homes[qubit], *self._copies[qubit]) if each != node]
        return min(
            (
                times[0]
                for there, times in needs.items()
                if times and (there == node or passes_on)
                if all(distance[node][there] < distance[other][there] for other in others)
            ),
            default=None,
        )

    def _tidy(self, qubit: int) -> None:
        for node in list(self._copies[qubit]):
            if self._next_use(qubit, node) is None:
                self._release(qubit, node)

    def _release(self, qubit: int, node: int) -> None:
        self._align(qubit, node)
        self._steps.append(Release(qubit, node, self._homes[qubit], upper(self._axis(qubit))))
        self._remove_copy(qubit, node)

    def _align(self, qubit: int, node: int) -> None:
        axis = self._axis(qubit)
        if not same(old := self._copies[qubit].get(node, axis), axis):
            self._steps.append(Turn(qubit, node, (*undone(basis(old, qubit)), *basis(axis, qubit))))
            self._copies[qubit][node] = axis

    def _add_copy(self, qubit: int, node: int) -> None:
        self._copies[qubit][node] = self._axis(qubit)
        self._guests[node][qubit] = None
        self.peaks[node] = max(self.peaks[node], len(self._guests[node]))

    def _remove_copy(self, qubit: int, node: int) -> None:
        del self._copies[qubit][node], self._guests[node][qubit]

    def _axis(self, qubit: int) -> Axis:
        return self.stretches.phases[self._phases[qubit]].axis

    def _stretch(self, qubit: int) -> int:
        return self.stretches.phases[self._phases[qubit]].stretch
