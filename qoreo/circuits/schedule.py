"""What the nodes do, step by step. A node holds at most one copy of a qubit, and one holder is the qubit's home."""

from dataclasses import dataclass
from typing import TypeAlias

from qoreo.circuits.axes import Axis
from qoreo.circuits.circuit import Gate, Operation


@dataclass(frozen=True, slots=True)
class Run:
    """The operation of this index, on the qubits or copies that a node holds."""

    index: int
    node: int


@dataclass(frozen=True, slots=True)
class Share:
    """One pair: the source undoes `basis(axis)`, does `share_control`, and both nodes apply that basis."""

    qubit: int
    source: int
    target: int
    axis: Axis


@dataclass(frozen=True, slots=True)
class Release:
    """The source gives up its copy: both nodes undo `basis(axis)`, do `release_control`, and the target applies it."""

    qubit: int
    source: int
    target: int
    axis: Axis


@dataclass(frozen=True, slots=True)
class Teleport:
    """One pair: what the source holds of a qubit goes to the target. If that was its home, the target is now."""

    qubit: int
    source: int
    target: int


@dataclass(frozen=True, slots=True)
class Turn:
    """Gates that bring a copy into line with its qubit, whose axis the circuit has turned meanwhile."""

    qubit: int
    node: int
    gates: tuple[Gate, ...]


@dataclass(frozen=True, slots=True)
class Settle:
    """Some qubits, all at once, make their homes at nodes that hold copies of them. Nothing is done to any qubit."""

    homes: tuple[tuple[int, int], ...]  # a qubit and its node


Step: TypeAlias = Run | Share | Release | Teleport | Turn | Settle


@dataclass(frozen=True, slots=True)
class Schedule:
    """`start` and `end` have each qubit's home. A pair needs a link, and a free communication qubit at both ends."""

    operations: tuple[Operation, ...]
    start: tuple[int, ...]
    steps: tuple[Step, ...]
    end: tuple[int, ...]

    @property
    def pairs(self) -> int:
        return sum(isinstance(step, Share | Teleport) for step in self.steps)
