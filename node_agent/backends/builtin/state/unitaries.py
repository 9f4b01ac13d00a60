"""NetQASM's gates: each one's matrix, and what Stim and Qulacs call it."""

import cmath
import math
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.complex128]


@dataclass(frozen=True, slots=True, eq=False)
class Unitary:
    """The first qubit is the highest bit of the matrix's indices.

    `stim` names simulator methods, and is None for a non-Clifford gate. Within a two-qubit gate, a one-qubit method
    acts on the second qubit. `qulacs` is the name and angles of a gate that Qulacs applies faster than a matrix.
    """

    matrix: Array
    stim: tuple[str, ...] | None
    qulacs: tuple[str, *tuple[float, ...]] | None = None


def _matrix(*rows: list[complex]) -> Array:
    return np.array(rows, dtype=complex)


def _by_control(if_zero: Array, if_one: Array) -> Array:
    matrix = np.zeros((4, 4), dtype=complex)
    matrix[:2, :2], matrix[2:, 2:] = if_zero, if_one
    return matrix


_IDENTITY = _matrix([1, 0], [0, 1])
X = Unitary(_matrix([0, 1], [1, 0]), ("x",), ("X",))
Y = Unitary(_matrix([0, -1j], [1j, 0]), ("y",), ("Y",))
Z = Unitary(_matrix([1, 0], [0, -1]), ("z",), ("Z",))
H = Unitary((X.matrix + Z.matrix) / math.sqrt(2), ("h",), ("H",))
K = Unitary((Y.matrix + Z.matrix) / math.sqrt(2), ("h_yz",))
S = Unitary(_matrix([1, 0], [0, 1j]), ("s",), ("S",))
T = Unitary(_matrix([1, 0], [0, cmath.exp(1j * math.pi / 4)]), None, ("T",))
CNOT = Unitary(_by_control(_IDENTITY, X.matrix), ("cx",), ("CNOT",))
CZ = Unitary(_by_control(_IDENTITY, Z.matrix), ("cz",), ("CZ",))

_PAULIS = {"x": X, "y": Y, "z": Z}
_QUARTER_TURNS = {
    "x": ((), ("sqrt_x",), ("x",), ("sqrt_x_dag",)),
    "y": ((), ("sqrt_y",), ("y",), ("sqrt_y_dag",)),
    "z": ((), ("s",), ("z",), ("s_dag",)),
}


def _as_clifford(axis: str, angle: float) -> tuple[str, ...] | None:
    quarters = angle / (math.pi / 2)
    return _QUARTER_TURNS[axis][round(quarters) % 4] if abs(quarters - round(quarters)) < 1e-12 else None


def rotation(axis: str, angle: float) -> Unitary:
    """exp(−i·angle·A/2), where A is the axis's Pauli matrix."""
    matrix = math.cos(angle / 2) * _IDENTITY - 1j * math.sin(angle / 2) * _PAULIS[axis].matrix
    return Unitary(matrix, _as_clifford(axis, angle), (f"Rot{axis.upper()}", angle))


def controlled_rotation(axis: str, angle: float) -> Unitary:
    """exp(−i·angle·Z⊗A/2) about x or y: the target turns one way if the control is 0, and the other way if it is 1."""
    turn = rotation(axis, angle)
    matrix = _by_control(turn.matrix, turn.matrix.conj().T)
    return Unitary(matrix, None if turn.stim is None else ("cz", *turn.stim, "cz"))


@lru_cache(maxsize=1024)  # known states remember a gate by its identity
def damping_operator(gamma: float, one: float, decayed: bool) -> Unitary:
    """A Kraus operator, which is not unitary, but keeps the norm of a state whose qubit is 1 with the chance `one`."""
    if decayed:
        return Unitary(_matrix([0, 1 / math.sqrt(one)], [0, 0]), None)
    return Unitary(_matrix([1, 0], [0, math.sqrt(1 - gamma)]) / math.sqrt(1 - gamma * one), None)
