"""What a gate does to Pauli errors, worked out from its matrix.

A product of Paulis is a `code`: bit 2k is set for an X on qubit k, bit 2k + 1 for a Z, and both for a Y.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from qoreo.primitives.gates import GATES
from qoreo.simulator.tensors import Array

QUARTER = math.pi / 2
MOST_QUARTERS, CLOSE = 1000, 1e-12  # beyond the first, an angle is too coarse to tell to the second


class Clifford(NamedTuple):
    """For each code, the code that the gate turns it into, and whether that gets a minus sign."""

    images: tuple[int, ...]
    signs: tuple[int, ...]

    @property
    def pauli(self) -> int | None:
        """The gate's own code, if it is a product of Paulis."""
        if self.images != tuple(range(len(self.images))):
            return None
        return sum(self.signs[1 << (bit ^ 1)] << bit for bit in range(len(self.images).bit_length() - 1))


@functools.cache
def paulis(qubits: int) -> Array:
    """The matrix of each code."""
    single = [np.eye(2, dtype=complex), *(np.array(GATES[name].matrix(0.0), complex) for name in "XZY")]
    factors = ([single[code >> 2 * k & 3] for k in range(qubits)] for code in range(4**qubits))
    return np.array([functools.reduce(np.kron, each) for each in factors])


def is_quarter_turns(angle: float) -> bool:
    turns = round(angle / QUARTER)
    return abs(turns) <= MOST_QUARTERS and abs(angle - turns * QUARTER) <= CLOSE


@functools.lru_cache(1024)
def clifford(name: str, angle: float) -> Clifford | None:
    """None for a gate that is not a Clifford gate."""
    gate = GATES[name]
    if not (is_quarter_turns(angle) if gate.takes_angle else gate.clifford):
        return None
    unitary, basis = np.array(gate.matrix(angle), complex), paulis(gate.qubits)
    overlaps = np.einsum("aij,bji->ab", unitary @ basis @ unitary.conj().T, basis).real
    images = np.abs(overlaps).argmax(axis=1).tolist()
    return Clifford(tuple(images), tuple(int(row[image] < 0) for row, image in zip(overlaps, images, strict=True)))


@functools.lru_cache(1024)
def in_each_frame(name: str, angle: float) -> Array:
    """P·U·P for each code P: what a gate does to the state beneath that error. The code is the last axis."""
    basis = paulis(GATES[name].qubits)
    return np.asarray(basis @ np.array(GATES[name].matrix(angle), complex) @ basis).transpose(1, 2, 0)
