"""The replay's own tests of matrices."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from qoreo.circuits.axes import Matrix, matrix
from qoreo.circuits.circuit import Gate, Measure, Operation

TOLERANCE = 2e-11  # for each entry in each step; some rewrites in a row may each round by 1e-12

Vector: TypeAlias = tuple[float, float, float]


def product(gates: Sequence[Gate], qubits: tuple[int, ...]) -> Matrix:
    return matrix(Gate("", qubits, parts=tuple(gates))) if gates else np.eye(2 ** len(qubits), dtype=complex)


def proportional(one: Matrix, other: Matrix, tolerance: float = TOLERANCE) -> bool:
    """Of two unitaries, whether they differ only by a global phase."""
    return bool(np.abs(one - other * (np.vdot(other, one) / len(one))).max() < tolerance)


def spin(operation: Operation, qubit: int) -> Vector | None:
    """The one spin of a qubit that an operation depends on, longer the more it does so. None if there are several."""
    if isinstance(operation, Gate):
        return _spins(matrix(operation).tobytes(), len(operation.qubits))[operation.qubits.index(qubit)]
    return (0.0, 0.0, 1.0) if isinstance(operation, Measure) else None


def aligned(one: Vector | None, other: Vector | None, tolerance: float = TOLERANCE) -> bool:
    """Whether the shorter lies along the longer. Operations whose spins do so on all common qubits commute."""
    if one is None or other is None:
        return False
    (a, b, c), (x, y, z) = one, other
    across = math.hypot(b * z - c * y, c * x - a * z, a * y - b * x)
    return across <= tolerance * max(math.hypot(*one), math.hypot(*other))


@lru_cache(4096)
def _spins(entries: bytes, width: int) -> list[Vector | None]:
    """A unitary is I⊗A + X⊗B + Y⊗C + Z⊗D. It commutes with a spin if all entries of (B, C, D) point along that."""
    found: list[Vector | None] = []
    for place in range(width):
        blocks = np.frombuffer(entries, complex).reshape((2**place, 2, 2 ** (width - place - 1)) * 2)
        (a, b), (c, d) = blocks.transpose(1, 4, 0, 2, 3, 5).reshape(2, 2, -1)
        vectors = np.array([b + c, 1j * (b - c), a - d]).view(float) / 2
        squares = (vectors * vectors).sum(axis=0)
        longest = vectors[:, squares.argmax()]
        across = vectors - longest[:, None] * (longest @ vectors / (squares.max() or 1))
        x, y, z = longest.tolist()
        found.append((x, y, z) if np.abs(across).max() < TOLERANCE else None)
    return found
