"""The gate table, which feeds the checker, the reference semantics, NetQASM lowering and the docs."""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from qoreo.syntax.types import QUBIT, REAL, FunctionType, tuple_of

# Rows of a unitary. The first qubit is the most significant.
Matrix: TypeAlias = tuple[tuple[complex, ...], ...]


@dataclass(frozen=True, slots=True)
class Instruction:
    """A vanilla NetQASM gate on some of a gate's qubits. A rotation's `angle` is None if it is the gate's own."""

    mnemonic: str
    qubits: tuple[int, ...] = (0,)
    angle: float | None = None


@dataclass(frozen=True, slots=True)
class Gate:
    """`matrix` takes the angle, which only a rotation uses. `lowering` equals it up to a global phase."""

    name: str
    help: str
    matrix: Callable[[float], Matrix]
    lowering: tuple[Instruction, ...]
    qubits: int = 1
    takes_angle: bool = False
    clifford: bool = True

    @property
    def type(self) -> FunctionType:
        operands = (QUBIT,) * self.qubits
        return FunctionType(tuple_of((REAL,) * self.takes_angle + operands), tuple_of(operands))


def _fixed(name: str, help: str, matrix: Matrix, *lowering: Instruction, clifford: bool = True) -> Gate:
    return Gate(name, help, lambda _: matrix, lowering, qubits=len(matrix) // 2, clifford=clifford)


def _rotation(axis: str, pauli: Matrix) -> Gate:
    def matrix(angle: float) -> Matrix:
        cos, sin = math.cos(angle / 2), math.sin(angle / 2)
        return tuple(tuple(cos * (i == j) - 1j * sin * pauli[i][j] for j in (0, 1)) for i in (0, 1))

    lowering = (Instruction(f"rot_{axis.lower()}"),)
    return Gate(f"R{axis}", f"exp(-i·angle·{axis}/2)", matrix, lowering, takes_angle=True, clifford=False)


def _phase(angle: float) -> Matrix:
    return (1, 0), (0, cmath.exp(1j * angle))


_X: Matrix = (0, 1), (1, 0)
_Y: Matrix = (0, -1j), (1j, 0)
_Z: Matrix = (1, 0), (0, -1)
_HALF = math.sqrt(0.5)
_CNOT = Instruction("cnot", (0, 1))

# NetQASM has no S† or T†, and its simulators do not run `swp`.
GATES: dict[str, Gate] = {
    gate.name: gate
    for gate in (
        _fixed("X", "bit flip", _X, Instruction("x")),
        _fixed("Y", "bit and phase flip", _Y, Instruction("y")),
        _fixed("Z", "phase flip", _Z, Instruction("z")),
        _fixed("H", "Hadamard", ((_HALF, _HALF), (_HALF, -_HALF)), Instruction("h")),
        _fixed("S", "phase i on 1", ((1, 0), (0, 1j)), Instruction("s")),
        _fixed("Sdag", "the inverse of S", ((1, 0), (0, -1j)), Instruction("rot_z", angle=3 * math.pi / 2)),
        _fixed("T", "phase exp(iπ/4) on 1", _phase(math.pi / 4), Instruction("t"), clifford=False),
        _fixed(
            "Tdag",
            "the inverse of T",
            _phase(-math.pi / 4),
            Instruction("rot_z", angle=7 * math.pi / 4),
            clifford=False,
        ),
        _rotation("X", _X),
        _rotation("Y", _Y),
        _rotation("Z", _Z),
        _fixed(
            "CNOT",
            "flips the second qubit if the first is 1",
            ((1, 0, 0, 0), (0, 1, 0, 0), (0, 0, 0, 1), (0, 0, 1, 0)),
            _CNOT,
        ),
        _fixed(
            "CZ",
            "phase -1 if both are 1",
            ((1, 0, 0, 0), (0, 1, 0, 0), (0, 0, 1, 0), (0, 0, 0, -1)),
            Instruction("cphase", (0, 1)),
        ),
        _fixed(
            "SWAP",
            "exchanges two qubits' states",
            ((1, 0, 0, 0), (0, 0, 1, 0), (0, 1, 0, 0), (0, 0, 0, 1)),
            _CNOT,
            Instruction("cnot", (1, 0)),
            _CNOT,
        ),
    )
}
