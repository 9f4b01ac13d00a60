"""The KAK decomposition: a gate on two qubits is exp(i(x·XX + y·YY + z·ZZ)) between gates on one qubit.

Each of x, y and z that is not a multiple of π/2 costs one controlled phase. A SWAP adds π/4 to all three, and is free.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from qoreo.circuits.axes import PAULIS, ROUNDING, Axis, Matrix, X, Y, Z, basis, matrix, undone, upper
from qoreo.circuits.circuit import CPHASE, Gate
from qoreo.circuits.rewriting.one_qubit import NOISE, equal, factor, separated

# In this basis, products of gates on one qubit are real, and XX, YY and ZZ are diagonal.
_MAGIC = np.array([[1, 1j, 0, 0], [0, 0, 1j, 1], [0, 0, 1j, -1], [1, -1j, 0, 0]]) / math.sqrt(2)
_SIGNS = np.array([np.diag(_MAGIC.conj().T @ np.kron(pauli, pauli) @ _MAGIC).real for pauli in PAULIS])
_YY = np.kron(PAULIS[1], PAULIS[1])


def may_be_single(unitaries: Matrix) -> NDArray[np.bool_]:
    """For a stack of unitaries, a quick test that all pass which need at most one controlled phase.

    The eigenvalues of U·YY·Uᵀ·YY, of determinant 1, are then exp(±2ix) twice over, or i times that with a SWAP.
    """
    squares = unitaries @ _YY @ unitaries.transpose(0, 2, 1) @ _YY / np.sqrt(np.linalg.det(unitaries))[:, None, None]
    passed = np.zeros(len(unitaries), bool)
    for sign in 1, -1:
        sums = squares + sign * squares.conj().transpose(0, 2, 1)
        passed |= np.abs(sums - sums[:, :1, :1] * np.eye(4)).max(axis=(1, 2)) < 1e-9
    return passed


def synthesised(unitary: Matrix, most: int) -> tuple[Gate, ...] | None:
    """Leaves on qubits 0 and 1, with at most so many controlled phases, and perhaps a SWAP at the end."""
    return _synthesised(unitary.tobytes(), most)


def cost(gates: tuple[Gate, ...]) -> int:
    return sum(gate.name in (CPHASE, "CZ") for gate in gates)


@lru_cache(4096)
def _synthesised(entries: bytes, most: int) -> tuple[Gate, ...] | None:
    unitary = np.frombuffer(entries, complex).reshape(4, 4)
    before, strengths = _decomposed(unitary)
    straight, crossed = (_terms(strengths - shift) for shift in (0, math.pi / 4))
    terms, swap = (crossed, (Gate("SWAP", (0, 1)),)) if len(crossed) < len(straight) else (straight, ())
    one, other = factor(before, 0), factor(before, 1)
    if len(terms) > most or one is None or other is None:
        return None
    gates = _interactions((one, other), terms)
    rest = _product(swap) @ unitary @ _product(gates).conj().T
    if (after := separated(rest, (0, 1))) is None:
        return None
    gates = *gates, *after, *swap
    return gates if equal(_product(gates), unitary, ROUNDING) else None


def _decomposed(unitary: Matrix) -> tuple[Matrix, NDArray[np.float64]]:
    """The product of the gates that come first, and x, y and z."""
    magic = _MAGIC.conj().T @ unitary @ _MAGIC / np.linalg.det(unitary) ** 0.25
    square = magic.T @ magic
    # Its real and imaginary parts commute. A mixture of them has their eigenvectors, unless it makes two values meet.
    attempts = []
    for mixture in 0.4, 1.3, 2.1, 2.9, 0.9:
        vectors = np.linalg.eigh(math.cos(mixture) * square.real + math.sin(mixture) * square.imag)[1]
        values = np.diag(diagonal := vectors.T @ square @ vectors)
        attempts.append((np.abs(diagonal - np.diag(values)).max(), vectors, values))
        if attempts[-1][0] < NOISE / 20:
            break
    _, vectors, values = min(attempts, key=lambda attempt: attempt[0])
    vectors[:, 0] *= np.sign(np.linalg.det(vectors))
    phases = np.angle(values) / 2
    phases[0] -= round(phases.sum() / math.pi) * math.pi
    return _MAGIC @ vectors.T @ _MAGIC.conj().T, _SIGNS @ phases / 4


def _terms(strengths: NDArray[np.float64]) -> list[tuple[int, float]]:
    reduced = (math.remainder(strength, math.pi / 2) for strength in strengths)
    return [(pauli, strength) for pauli, strength in enumerate(reduced) if abs(strength) > NOISE / 4]


def _interactions(before: tuple[Matrix, Matrix], terms: list[tuple[int, float]]) -> tuple[Gate, ...]:
    """The terms, each along the axes that `before` takes to its Pauli matrix, up to gates on one qubit at the end."""
    gates: list[Gate] = []
    frames = list(before)
    for pauli, strength in terms:
        angle = 4 * strength
        for qubit in 0, 1:
            spin = frames[qubit].conj().T @ PAULIS[pauli] @ frames[qubit]
            x, y, z = spin[1, 0].real, spin[1, 0].imag, spin[0, 0].real
            axis = upper(found := (float(x), float(y), float(z)))
            angle *= 1 if axis == found else -1
            for gate in undone(basis(_snapped(axis, strength), qubit)):
                gates.append(gate)
                frames[qubit] = frames[qubit] @ matrix(gate).conj().T
        whole = math.pi - abs(angle) < NOISE
        gates.append(Gate("CZ", (0, 1)) if whole else Gate(CPHASE, (0, 1), angle))
        # A controlled phase is exp(i·angle·ZZ/4), and RZ(angle/2) on both qubits.
        extra = matrix(Gate("RZ", (0,), -angle / 2))
        frames = [frame @ extra for frame in frames]
    return tuple(gates)


def _snapped(axis: Axis, strength: float) -> Axis:
    """The weaker a term, the more rounding blurs its axis."""
    return next((known for known in (Z, X, Y) if math.dist(axis, known) * abs(strength) < NOISE / 20), axis)


def _product(gates: tuple[Gate, ...]) -> Matrix:
    return matrix(Gate("", (0, 1), parts=gates)) if gates else np.eye(4, dtype=complex)
