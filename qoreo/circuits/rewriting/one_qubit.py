"""Gates on one qubit: finding them in a product, and spelling them with few leaves."""

import cmath
import itertools
import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from qoreo.circuits.axes import Matrix, matrix
from qoreo.circuits.circuit import Gate

NOISE = 2e-13  # what rounding may have added to an entry or an angle; anything larger is meant
_PHASES = {1: ("T",), 2: ("S",), 4: ("Z",), 6: ("Sdag",), 7: ("Tdag",), 0: ()}  # by eighths of a turn


def equal(one: Matrix, other: Matrix, tolerance: float = NOISE) -> bool:
    """Up to a global phase."""
    overlap = complex(np.vdot(other, one))
    return abs(overlap) > 1 and bool(np.abs(one - other * (overlap / abs(overlap))).max() < tolerance)


def is_identity(unitary: Matrix) -> bool:
    return abs(unitary.item(1)) < NOISE and equal(unitary, np.eye(len(unitary), dtype=complex))


def faint(gate: Gate) -> bool:
    """Whether it has an angle too small to show in its matrix, as in a large Fourier transform. Such a gate stays."""
    return any(0 < abs(leaf.angle) < 20 * NOISE for leaf in gate.leaves())


def does_nothing(gate: Gate) -> bool:
    return is_identity(matrix(gate)) and not faint(gate)


def factor(unitary: Matrix, qubit: int) -> Matrix | None:
    """What a unitary does to one of its qubits, unless it entangles that with the others."""
    rest = len(unitary) >> qubit + 1
    rows = unitary.reshape(2**qubit, 2, rest, 2**qubit, 2, rest).transpose(0, 2, 3, 5, 1, 4).reshape(-1, 4)
    row = rows[np.abs(rows).argmax() // 4]
    row = row / math.sqrt(np.vdot(row, row).real)
    if np.abs(rows - (rows @ row.conj())[:, None] * row).max() >= NOISE:
        return None
    found: Matrix = row.reshape(2, 2) * math.sqrt(2)
    return found


def separated(unitary: Matrix, qubits: Sequence[int]) -> tuple[Gate, ...] | None:
    """Gates on one qubit each that make up a unitary, if there are such."""
    gates: list[Gate] = []
    for place, qubit in enumerate(qubits):
        if (found := factor(unitary, place)) is None:
            return None
        gates += spelled(found, qubit)
    return tuple(gates)


def spelled(unitary: Matrix, qubit: int) -> tuple[Gate, ...]:
    """At most three leaves. A Clifford gate has no rotations, so that a stabiliser simulator can still run it."""
    (a, b), (c, d) = unitary.tolist()
    root = cmath.sqrt(a * d - b * c)
    cos, sin = d / root, c / root
    if (word := _cliffords().get(_fingerprint(unitary))) and equal(unitary, word[1]):
        return tuple(Gate(name, (qubit,)) for name in word[0])
    if abs(sin) < NOISE / 2:
        return _phase(2 * cmath.phase(cos), qubit)
    if abs(cos) < NOISE / 2:
        return Gate("X", (qubit,)), *_phase(2 * cmath.phase(sin) + math.pi, qubit)
    for name, along in ("RY", sin), ("RX", sin * 1j):
        if abs(cos.imag) + abs(along.imag) < NOISE / 2:
            return (Gate(name, (qubit,), math.remainder(2 * math.atan2(along.real, cos.real), math.tau)),)
    total, difference = cmath.phase(cos), cmath.phase(sin)
    tilt = Gate("RY", (qubit,), 2 * math.atan2(abs(sin), abs(cos)))
    return *_phase(total - difference, qubit), tilt, *_phase(total + difference, qubit)


def _phase(angle: float, qubit: int) -> tuple[Gate, ...]:
    eighths = round(angle / (math.pi / 4))
    if abs(angle - eighths * math.pi / 4) < NOISE and eighths % 8 in _PHASES:
        return tuple(Gate(name, (qubit,)) for name in _PHASES[eighths % 8])
    return (Gate("RZ", (qubit,), math.remainder(angle, math.tau)),)


def _fingerprint(unitary: Matrix) -> tuple[int, ...]:
    entries = unitary.ravel().tolist()
    first = entries[0] if abs(entries[0]) > 0.5 else entries[1]
    return tuple(round(4 * part) for entry in entries for part in ((entry / first).real, (entry / first).imag))


@cache
def _cliffords() -> dict[tuple[int, ...], tuple[tuple[str, ...], Matrix]]:
    found: dict[tuple[int, ...], tuple[tuple[str, ...], Matrix]] = {}
    for length in 1, 2, 3:
        for word in itertools.product(("H", "X", "Z", "S", "Sdag", "Y"), repeat=length):
            unitary = matrix(Gate("", (0,), parts=tuple(Gate(name, (0,)) for name in word)))
            found.setdefault(_fingerprint(unitary), (() if is_identity(unitary) else word, unitary))
    return found
