"""A circuit as the search sees it: tasks that need a node, and the stretches of wire over which a copy lasts."""

from dataclasses import dataclass, field
from typing import NamedTuple

from qoreo.circuits.axes import Axis, Z, axes, opposite, same, turned, upper
from qoreo.circuits.circuit import Gate, Measure, Operation, outcomes_read


@dataclass(slots=True)
class Phase:
    """Tasks that follow one another on a wire, and commute. A stretch is phases that differ by turns of its axis."""

    stretch: int
    axis: Axis
    opening: int | None  # the index of the one-qubit gate before them
    tasks: list[int] = field(default_factory=list)


class Task(NamedTuple):
    """Any operation but an unconditional one-qubit gate. The tuples have an item for each of its qubits."""

    operation: int
    qubits: tuple[int, ...]
    stretches: tuple[int, ...]
    phases: tuple[int, ...]
    before: tuple[int, ...]  # the indices of one-qubit gates that commute with it, and go with it
    reads: tuple[int, ...]  # the tasks that measure what it depends on


class Stretches:
    """Each wire ends with a stretch that has no tasks, whose one phase opens with the wire's last gate."""

    def __init__(self, operations: tuple[Operation, ...], qubits: int) -> None:
        self.operations, self.qubits = operations, qubits
        self.tasks: list[Task] = []
        self.phases: list[Phase] = []
        self.wires: list[list[int]] = [[] for _ in range(qubits)]  # the phases of each
        self.owner: list[int] = []  # of each stretch, its qubit
        self.first_phase: list[int] = []
        self.members: list[list[int]] = []  # of each stretch, its tasks
        self._waiting: dict[int, tuple[int, Gate]] = {}
        self._closed = set(range(qubits))
        measured: dict[int, int] = {}
        for index, operation in enumerate(operations):
            if isinstance(operation, Gate) and len(operation.qubits) == 1 and operation.condition is None:
                assert operation.qubits[0] not in self._waiting, "runs of one-qubit gates come as one"
                self._waiting[operation.qubits[0]] = index, operation
                continue
            self._add(index, operation, tuple(measured[each] for each in sorted(outcomes_read(operation))))
            if isinstance(operation, Measure):
                measured[operation.outcome] = len(self.tasks) - 1
        for qubit in range(qubits):
            self._meet(qubit, None)

    def _add(self, index: int, operation: Operation, reads: tuple[int, ...]) -> None:
        found = axes(operation) if isinstance(operation, Gate) else (None,)
        assert found, "every gate has axes"
        passed = [self._meet(qubit, axis) for qubit, axis in zip(operation.qubits, found, strict=True)]
        phases = tuple(self.wires[qubit][-1] for qubit in operation.qubits)
        stretches = tuple(self.phases[phase].stretch for phase in phases)
        for phase, stretch in zip(phases, stretches, strict=True):
            self.phases[phase].tasks.append(len(self.tasks))
            self.members[stretch].append(len(self.tasks))
        before = tuple(each for each in passed if each is not None)
        self.tasks.append(Task(index, operation.qubits, stretches, phases, before, reads))

    def _meet(self, qubit: int, axis: Axis | None) -> int | None:
        """Takes a wire to a task with this axis. Gives the one-qubit gate on the way, unless that opens a phase."""
        wire, (index, gate) = self.wires[qubit], self._waiting.pop(qubit, (None, None))
        phase = None
        if axis and qubit not in self._closed:
            last = self.phases[wire[-1]]
            reached = turned(last.axis, gate) if gate else last.axis
            if signed := next((each for each in (axis, opposite(axis)) if same(each, reached)), None):
                if same(signed, last.axis):
                    return index
                phase = Phase(last.stretch, signed, index)
        if phase is None:
            phase = Phase(len(self.owner), upper(axis or Z), index)
            self.owner.append(qubit)
            self.first_phase.append(len(self.phases))
            self.members.append([])
        (self._closed.discard if axis else self._closed.add)(qubit)
        wire.append(len(self.phases))
        self.phases.append(phase)
        return None

    def along(self, qubit: int) -> list[int]:
        """A wire's stretches, in order."""
        return list(dict.fromkeys(self.phases[phase].stretch for phase in self.wires[qubit]))
