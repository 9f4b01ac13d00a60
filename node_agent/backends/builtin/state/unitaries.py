"""NetQASM's gates, each as Qulacs and as Stim apply it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from qulacs import gate


@dataclass(frozen=True, slots=True, eq=False)
class Unitary:
    """`qulacs` makes the gate from its targets. `stim` names simulator methods, and is None for a non-Clifford gate.

    Within a two-qubit gate, a one-qubit method acts on the second qubit.
    """

    qulacs: Callable[..., Any]
    stim: tuple[str, ...] | None


_K = np.array([[1, -1j], [1j, -1]]) / math.sqrt(2)
X = Unitary(gate.X, ("x",))
Y = Unitary(gate.Y, ("y",))
Z = Unitary(gate.Z, ("z",))
H = Unitary(gate.H, ("h",))
S = Unitary(gate.S, ("s",))
K = Unitary(lambda target: gate.DenseMatrix(target, _K), ("h_yz",))
T = Unitary(gate.T, None)
CNOT = Unitary(gate.CNOT, ("cx",))
CZ = Unitary(gate.CZ, ("cz",))

_ROTATIONS = {"x": gate.RotX, "y": gate.RotY, "z": gate.RotZ}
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
    return Unitary(lambda target: _ROTATIONS[axis](target, angle), _as_clifford(axis, angle))


def controlled_rotation(axis: str, angle: float) -> Unitary:
    """exp(−i·angle·Z⊗A/2) about x or y: the target turns one way if the control is 0, and the other way if it is 1."""
    paulis = [3, "ixy".index(axis)]
    turn = _as_clifford(axis, angle)
    return Unitary(
        lambda *targets: gate.PauliRotation(list(targets), paulis, -angle),  # Qulacs turns this gate the other way
        None if turn is None else ("cz", *turn, "cz"),
    )
