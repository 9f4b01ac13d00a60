"""The axes of gates. A gate that commutes with the spin of a qubit along some axis can act on a copy of that qubit.

A control's axis is Z, and that of a CNOT's target is X. A copy along Z turns a|0> + b|1> into a|00> + b|11>.
"""

import cmath
import math
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from qoreo.circuits.circuit import CPHASE, Gate
from qoreo.primitives.gates import GATES

Axis: TypeAlias = tuple[float, float, float]  # a unit vector on the Bloch sphere
Matrix: TypeAlias = NDArray[np.complex128]
_Shape: TypeAlias = tuple[tuple[str, float, tuple[int, ...]], ...]  # leaves, with the gate's qubits numbered from 0

X, Y, Z = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
ROUNDING = 1e-12  # entries of matrices, and axes, that differ by less count as equal
PAULIS = np.array([GATES[name].matrix(0.0) for name in "XYZ"], complex)
_MOST_CACHED = 32768  # every pass goes through the whole circuit, so a cache with fewer than all its gates never hits


def matrix(gate: Gate) -> Matrix:
    """Up to a global phase, and whatever its condition. The first qubit is the most significant. Do not write to it."""
    return _matrix(_shape(gate), len(gate.qubits))


def axes(gate: Gate) -> tuple[Axis, ...] | None:
    """An axis for each of its qubits, or None if one of them has none."""
    return _axes(_shape(gate), len(gate.qubits))


def turned(axis: Axis, gate: Gate) -> Axis:
    """Where a gate on one qubit takes an axis."""
    (a, b), (c, d) = matrix(gate).tolist()
    x, y, z = axis
    top, bottom = a * z + b * complex(x, y), a * complex(x, -y) - b * z
    across = top.conjugate() * c + bottom.conjugate() * d
    return across.real, across.imag, (top * a.conjugate() + bottom * b.conjugate()).real


def same(one: Axis, other: Axis) -> bool:
    return math.dist(one, other) < ROUNDING


def opposite(axis: Axis) -> Axis:
    return -axis[0], -axis[1], -axis[2]


def upper(axis: Axis) -> Axis:
    """One and the same of an axis and its opposite."""
    return axis if next(each for each in reversed(axis) if abs(each) > 1e-6) > 0 else opposite(axis)


def basis(axis: Axis, qubit: int) -> tuple[Gate, ...]:
    """Gates that take |0> to the state along an axis, and |1> to the state against it."""
    if axis != upper(axis):
        return Gate("X", (qubit,)), *basis(opposite(axis), qubit)
    for known, names in (Z, ""), (X, "H"), (Y, "HS"):
        if same(axis, known):
            return tuple(Gate(name, (qubit,)) for name in names)
    x, y, z = axis
    return Gate("RY", (qubit,), math.atan2(math.hypot(x, y), z)), Gate("RZ", (qubit,), math.atan2(y, x))


def undone(gates: tuple[Gate, ...]) -> tuple[Gate, ...]:
    """The inverse of a `basis`."""
    return tuple(Gate("Sdag" if each.name == "S" else each.name, each.qubits, -each.angle) for each in reversed(gates))


def _shape(gate: Gate) -> _Shape:
    return tuple((leaf.name, leaf.angle, tuple(map(gate.qubits.index, leaf.qubits))) for leaf in gate.leaves())


def _product(shape: _Shape, width: int) -> Matrix:
    product = identity = np.eye(2**width, dtype=complex)
    for count, (name, angle, qubits) in enumerate(shape, 1):
        rows = np.diag([1, 1, 1, cmath.exp(1j * angle)]) if name == CPHASE else GATES[name].matrix(angle)
        product = applied(np.array(rows, complex), qubits, product)
        if count % 100 == 0:  # a gate rounds the norm the same way each time, so take a Newton step back to a unitary
            product = product @ (3 * identity - product.conj().T @ product) / 2
    return product


_narrow_product, _wide_product = lru_cache(_MOST_CACHED)(_product), lru_cache(4096)(_product)


def _matrix(shape: _Shape, width: int) -> Matrix:
    return (_narrow_product if width <= 2 else _wide_product)(shape, width)


def applied(small: Matrix, qubits: tuple[int, ...], large: Matrix) -> Matrix:
    """The large matrix, and then the small one on some of its qubits."""
    width = len(large).bit_length() - 1
    if qubits == tuple(range(qubits[0], qubits[0] + len(qubits))):
        return (small @ large.reshape(2 ** qubits[0], len(small), -1)).reshape(large.shape)
    order = (*qubits, *(each for each in range(width + 1) if each not in qubits))
    moved = large.reshape(*[2] * width, -1).transpose(order)
    result = (small @ moved.reshape(len(small), -1)).reshape(moved.shape)
    return result.transpose(np.argsort(order)).reshape(large.shape)


@lru_cache(_MOST_CACHED)
def _axes(shape: _Shape, width: int) -> tuple[Axis, ...] | None:
    unitary, found = _matrix(shape, width), []
    for qubit in range(width):
        spins = _spins(qubit, width)
        commutators = (spins @ unitary - unitary @ spins).reshape(3, -1).view(float)
        errors = np.abs(commutators).max(axis=1)
        if plain := [axis for axis, error in zip((X, Y, Z), errors, strict=True) if error < ROUNDING]:
            found.append(plain[-1])
            continue
        x, y, z = best = np.linalg.svd(commutators, full_matrices=False)[0][:, 2]
        if np.abs(best @ commutators).max() >= ROUNDING:
            return None
        found.append(upper((float(x), float(y), float(z))))
    return tuple(found)


@lru_cache(64)
def _spins(qubit: int, width: int) -> Matrix:
    return np.array([applied(pauli, (qubit,), np.eye(2**width, dtype=complex)) for pauli in PAULIS])
