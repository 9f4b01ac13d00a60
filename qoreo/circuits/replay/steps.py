"""Checks that the steps of a schedule do what its operations do, and fit the cluster."""

from typing import assert_never

from qoreo.circuits.circuit import Gate
from qoreo.circuits.cluster import Cluster, Room
from qoreo.circuits.replay.failure import ReplayError, checking, require
from qoreo.circuits.replay.frames import Frames
from qoreo.circuits.replay.order import Order
from qoreo.circuits.schedule import Release, Run, Schedule, Settle, Share, Step, Teleport, Turn


def check_steps(schedule: Schedule, cluster: Cluster) -> tuple[Room, ...]:
    """Gives the most that each node held."""
    with checking("at the start of the schedule"):
        nodes = _Nodes(schedule, cluster)
    for number, step in enumerate(schedule.steps):
        with checking(f"step {number} of the schedule", step):
            nodes.take(step)
    with checking("at the end of the schedule"):
        nodes.order.finish()
        require(tuple(frames.home for frames in nodes.qubits) == schedule.end, "the qubits have other homes")
    for qubit, frames in enumerate(nodes.qubits):
        with checking("at the end of the schedule", f"qubit {qubit}"):
            frames.require_whole()
    return tuple(Room(*peak) for peak in nodes.peaks)


class _Nodes:
    def __init__(self, schedule: Schedule, cluster: Cluster) -> None:
        self.order = Order(schedule.operations)
        self.qubits = [Frames(home) for home in schedule.start]
        self.peaks = [(0, 0, 0)] * len(cluster.rooms)
        self._cluster = cluster
        self._numbers = range(len(cluster.rooms))
        require(all(home in self._numbers for home in schedule.start), "there is no such node")
        self._living = [schedule.start.count(node) for node in self._numbers]
        self._copies = [0] * len(cluster.rooms)
        for node in self._numbers:
            self._count(node)

    def take(self, step: Step) -> None:
        match step:
            case Run(index, node):
                self._run(index, node)
            case Share(qubit, source, target, axis):
                self._pair(qubit, source, target).share(source, target, axis)
                self._copies[target] += 1
            case Release(qubit, source, target, axis):
                frames = self._held(qubit, source, target)
                require(source not in (frames.home, target), "only a copy can be released, and to another node")
                frames.release(source, target, axis)
                self._copies[source] -= 1
            case Teleport(qubit, source, target):
                frames = self._pair(qubit, source, target)
                frames.holders[target] = frames.holders.pop(source)
                counts = self._copies
                if frames.home == source:
                    frames.home, counts = target, self._living
                counts[source] -= 1
                counts[target] += 1
                self._count(target)
            case Turn(qubit, node, gates):
                own = all(gate.qubits == (qubit,) and gate.condition is None for gate in gates)
                require(own, "a gate has a condition, or acts on another qubit")
                self._held(qubit, node).turn(node, gates, qubit)
            case Settle(homes):
                for qubit, node in homes:
                    frames = self._held(qubit, node)
                    for where, change in (frames.home, -1), (node, 1):
                        self._living[where] += change
                        self._copies[where] -= change
                    frames.home = node
                for node in self._numbers:
                    self._count(node)
            case _:
                assert_never(step)

    def _run(self, index: int, node: int) -> None:
        operation = self.order.take(index)
        for qubit in operation.qubits:
            frames = self._held(qubit, node)
            if isinstance(operation, Gate) and len(operation.qubits) == 1 and operation.condition is None:
                frames.apply(node, operation)
            elif isinstance(operation, Gate) and len(frames.holders) > 1:
                frames.require_stand_in(node, self.order.spin(index, qubit))
            else:
                frames.require_whole()

    def _held(self, qubit: int, *nodes: int) -> Frames:
        require(0 <= qubit < len(self.qubits), "there is no such qubit")
        for node in nodes:
            require(node in self.qubits[qubit].holders, f"node {node} does not hold qubit {qubit}")
        return self.qubits[qubit]

    def _pair(self, qubit: int, source: int, target: int) -> Frames:
        frames = self._held(qubit, source)
        require(target in self._numbers and self._cluster.linked(source, target), "the nodes have no link")
        require(target not in frames.holders, "the target already holds the qubit")
        self._count(source, halves=1)
        self._count(target, halves=1)
        return frames

    def _count(self, node: int, halves: int = 0) -> None:
        room, (data, comm, total) = self._cluster.rooms[node], self.peaks[node]
        living, copies = self._living[node], self._copies[node] + halves
        for held, limit in (living, room.data), (copies, room.comm), (living + copies, room.total):
            if limit is not None and held > limit:
                raise ReplayError(f"node {node} holds {living} qubits and {copies} copies or halves, but has {room}")
        self.peaks[node] = max(data, living), max(comm, copies), max(total, living + copies)
