"""Stabilizer states of any size, as values that never change.

A state is its generators, in reduced echelon form, so that equal states are one object. A generator is an int: its
lowest bit is a minus sign, and the others are the code of `cliffords`.
"""

from __future__ import annotations

import functools
import itertools
import weakref
from collections.abc import Iterable, Sequence

import numpy as np

from qoreo.simulator.engine.cliffords import Clifford, paulis
from qoreo.simulator.tensors import Array


class Stabilizer:
    __slots__ = ("__weakref__", "rows")

    def __init__(self, rows: tuple[int, ...]) -> None:
        self.rows = rows

    def after(self, gate: Clifford, axes: Sequence[int]) -> Stabilizer:
        touched = _spread(4 ** len(axes) - 1, axes)
        images = {
            _spread(code, axes): _spread(code ^ image, axes) | sign
            for code, (image, sign) in enumerate(zip(*gate, strict=True))
        }
        return _reduced([row ^ images[row & touched] for row in self.rows])

    def joined(self, other: Stabilizer) -> Stabilizer:
        shift = 2 * len(self.rows)
        return _interned((*self.rows, *[(row & ~1) << shift | row & 1 for row in other.rows]))

    def reordered(self, order: Sequence[int]) -> Stabilizer:
        return _reduced(_gathered(self.rows, order))

    def chance(self, axis: int) -> float:
        """That a qubit is 1."""
        z = 4 << 2 * axis
        return 0.0 if z in self.rows else 1.0 if z | 1 in self.rows else 0.5

    def without(self, axis: int, bit: int) -> Stabilizer:
        """What is left when a qubit has been found to be `bit`."""
        x, z = 2 << 2 * axis, 4 << 2 * axis
        spent = next((row for row in self.rows if row & x), z | bit)
        rows = [_times(row, spent) if row & x else row for row in self.rows if row != spent]
        return _reduced([(row & x - 1 | row >> 2 & -x) ^ (bit if row & z else 0) for row in rows])

    def density(self, axes: Sequence[int]) -> Array:
        by_top, basis = {row.bit_length(): row for row in self.rows}, paulis(len(axes))
        matrix = np.zeros_like(basis[0])
        for code, pauli in enumerate(basis):
            rest = _spread(code, axes)
            while rest.bit_length() in by_top:
                rest = _times(rest, by_top[rest.bit_length()])
            if rest < 2:  # it is a product of generators
                matrix += pauli * (1 - 2 * rest)
        return np.asarray(matrix / len(matrix))

    def factors(self) -> list[tuple[list[int], Stabilizer]]:
        """The parts that are not entangled with one another, each with its axes. No generator spans two."""
        supports: list[int] = []
        for row in self.rows:
            support = (row >> 1 | row >> 2) & _xs(len(self.rows))
            met = [each for each in supports if each & support]
            supports = [each for each in supports if not each & support] + [support | sum(met)]
        found = []
        for support in supports:
            axes = [axis for axis in range(len(self.rows)) if support >> 2 * axis & 1]
            found.append((axes, _reduced(_gathered([row for row in self.rows if row & support * 6], axes))))
        return found


@functools.lru_cache(8)
def amplitudes(state: Stabilizer) -> Array:
    """As `kets` holds them. Each generator projects a basis state that the state overlaps."""
    bits, rest = [], state
    while rest.rows:
        bits.append(int(rest.chance(0) == 1))
        rest = rest.without(0, bits[-1])
    ket = np.zeros((2,) * len(bits) + (1,), complex)
    ket[tuple(bits)] = 1
    for row in state.rows:
        xs, zs = ([axis for axis in range(len(bits)) if row >> 2 * axis & part] for part in (2, 4))
        if xs:
            image = ket * ((-1) ** (row & 1) * 1j ** len(set(xs) & set(zs)))
            for axis in zs:
                image[(slice(None),) * axis + (1,)] *= -1
            ket += np.flip(image, tuple(xs))
    return np.asarray(ket / np.linalg.norm(ket))


_known: weakref.WeakValueDictionary[tuple[int, ...], Stabilizer] = weakref.WeakValueDictionary()


def _interned(rows: tuple[int, ...]) -> Stabilizer:
    return _known.get(rows) or _known.setdefault(rows, Stabilizer(rows))


def _reduced(rows: Iterable[int]) -> Stabilizer:
    by_top: dict[int, int] = {}
    for row in rows:
        while (top := row.bit_length()) in by_top:
            row = _times(row, by_top[top])
        by_top[top] = row
    tops, result = 0, []
    for top, row in sorted(by_top.items()):
        while others := row & tops:
            row = by_top[top] = _times(row, by_top[others.bit_length()])
        tops |= 1 << top - 1
        result.append(row)
    return _interned(tuple(result))


def _times(one: int, other: int) -> int:
    """The product of two that commute. Each is i^(x·z) XˣZᶻ."""
    xs, both = _xs((one | other).bit_length() // 2), one ^ other
    ys = (one >> 1 & one >> 2 & xs).bit_count() + (other >> 1 & other >> 2 & xs).bit_count()
    swaps = (one >> 2 & other >> 1 & xs).bit_count()
    return both ^ (ys + 2 * swaps - (both >> 1 & both >> 2 & xs).bit_count()) >> 1 & 1


@functools.cache
def _xs(qubits: int) -> int:
    """The code of an X on each."""
    return (1 << 2 * qubits) // 3


def _spread(code: int, axes: Sequence[int]) -> int:
    return sum([(code >> 2 * index & 3) << 2 * axis + 1 for index, axis in enumerate(axes)])


def _gathered(rows: Iterable[int], axes: Sequence[int]) -> list[int]:
    """On these axes alone, in their order. Neighbours move together."""
    moves = []
    for _, run in itertools.groupby(enumerate(axes), key=lambda each: each[1] - each[0]):
        (index, axis), *others = run
        moves.append((2 * axis + 1, 4 ** (1 + len(others)) - 1, 2 * index + 1))
    return [sum([(row >> source & mask) << target for source, mask, target in moves], row & 1) for row in rows]


ZERO, BELL_PAIR = _reduced([0b10_0]), _reduced([0b01_01_0, 0b10_10_0])
