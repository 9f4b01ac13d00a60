"""Another way to write a circuit, and the stages that lead to it. `rewriting` makes them, and `replay` checks them."""

from dataclasses import dataclass
from typing import TypeAlias

from qoreo.circuits.circuit import Gate, Operation


@dataclass(frozen=True, slots=True)
class Rewrite:
    """The gates of these indices, in this order, do the same as the new ones."""

    old: tuple[int, ...]
    new: tuple[Gate, ...]


@dataclass(frozen=True, slots=True)
class Regrouping:
    """Every operation once, in an order that means the same. An index alone is an operation that stays as it is.

    Each SWAP without a condition then leaves the result, and exchanges the names of its wires from there on.
    """

    pieces: tuple[int | Rewrite, ...]


@dataclass(frozen=True, slots=True)
class Cancellation:
    """Pairs of indices, in turn. The later gate commutes with what is left between the two, and undoes the earlier."""

    pairs: tuple[tuple[int, int], ...]


Stage: TypeAlias = Regrouping | Cancellation


@dataclass(frozen=True, slots=True)
class Variant:
    """Qubit i starts on wire i, and ends on wire `ends[i]`. A stage's indices count in the result of the one before."""

    operations: tuple[Operation, ...]
    ends: tuple[int, ...]
    stages: tuple[Stage, ...] = ()
