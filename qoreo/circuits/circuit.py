"""A circuit, as every part of this package sees it. Qubits and the outcomes of measurements go by number."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias

from qoreo.spans import Spanned

CPHASE = "cphase"  # of `std`: the only gate without parts that is not in the table of gates


@dataclass(frozen=True, slots=True)
class Logic:
    """`not` has one operand. Of no operands, `and` is true, and `or` and `xor` are false."""

    operator: Literal["not", "and", "or", "xor"]
    operands: tuple[Condition, ...]


# A number stands for that outcome. An outcome is written once, so a condition means the same wherever it is worked out.
Condition: TypeAlias = int | Logic


@dataclass(frozen=True, slots=True)
class Gate(Spanned):
    """One of Qoreo's gates, or else made of `parts`, under the name that the circuit gave it if it had one.

    Parts number their qubits as the whole circuit does, and have no conditions of their own.
    """

    name: str
    qubits: tuple[int, ...]
    angle: float = 0.0
    parts: tuple[Gate, ...] = ()
    condition: Condition | None = None

    def leaves(self) -> Iterator[Gate]:
        if not self.parts:
            yield self
        for part in self.parts:
            yield from part.leaves()


@dataclass(frozen=True, slots=True)
class Measure(Spanned):
    """The qubit stays, in the state found. If the condition fails, the outcome repeats `otherwise`, or is 0."""

    qubits: tuple[int]
    outcome: int
    condition: Condition | None = None
    otherwise: int | None = None


@dataclass(frozen=True, slots=True)
class Reset(Spanned):
    qubits: tuple[int]
    condition: Condition | None = None


Operation: TypeAlias = Gate | Measure | Reset


@dataclass(frozen=True, slots=True)
class Circuit:
    """`qubits` has their names, such as `a[0]`. `registers` has the outcome that each of their bits ends with."""

    name: str
    qubits: tuple[str, ...]
    operations: tuple[Operation, ...]
    registers: Mapping[str, tuple[int | None, ...]]


def outcomes_read(operation: Operation) -> set[int]:
    pending = [operation.condition, operation.otherwise if isinstance(operation, Measure) else None]
    found = set()
    while pending:
        if isinstance(condition := pending.pop(), Logic):
            pending += condition.operands
        elif condition is not None:
            found.add(condition)
    return found
