"""The state vector of many qubits in one shot, kept as a product so that only qubits which are entangled count."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qoreo.simulator import tensors
from qoreo.simulator.budget import MAX_AMPLITUDES, MAX_PURE_QUBITS, too_large
from qoreo.simulator.engine import kets
from qoreo.simulator.engine.stabilizers import Stabilizer, amplitudes
from qoreo.simulator.tensors import Array
from qoreo.simulator.truncation import Truncation

_ADVICE = "measure qubits sooner. Thousands fit if all gates are Clifford gates, and no damping has a T2 above its T1"
_NOT_WORTH_PARTING = 10  # qubits


class Factor(NamedTuple):
    axes: tuple[int, ...]
    ket: Array


@dataclass(frozen=True, slots=True, eq=False)
class Product:
    factors: tuple[Factor, ...]

    @staticmethod
    def of(state: Stabilizer | kets.Tensor | Product) -> Product:
        if isinstance(state, Product):
            return state
        if isinstance(state, kets.Tensor):
            return Product((Factor(tuple(range(state.array.ndim - 1)), state.array),))
        parts = state.factors()
        _require_room([len(axes) for axes, _ in parts])
        return Product(tuple([Factor(tuple(axes), amplitudes(part)) for axes, part in parts]))

    @property
    def qubits(self) -> int:
        return sum([len(factor.axes) for factor in self.factors])

    def whole(self) -> Array:
        axes, ket = _joined(self.factors)
        return kets.reordered(ket, np.argsort(axes).tolist())

    def changed(self, axes: Sequence[int], change: Callable[[Array, list[int]], Array]) -> Product:
        """`change` gets the ket that holds these axes, and their places in it."""
        factors = self.factors
        if len(inside := _holding(factors, axes)) > 1 and sum(len(each.axes) for each in inside) > _NOT_WORTH_PARTING:
            factors = (*_apart_from(factors, axes), *(part for factor in inside for part in _parted(factor)))
        inside, outside = _holding(factors, axes), _apart_from(factors, axes)
        _require_room([sum(len(each.axes) for each in inside), *(len(each.axes) for each in outside)])
        held, ket = _joined(inside)
        return Product((*outside, Factor(held, change(ket, [*map(held.index, axes)]))))

    def joined(self, other: Product) -> Product:
        shift = self.qubits
        return Product(self.factors + other._renumbered(lambda axis: axis + shift))

    def reordered(self, order: Sequence[int]) -> Product:
        return Product(self._renumbered(order.index))

    def chance(self, axis: int) -> float:
        [(held, ket)] = _holding(self.factors, (axis,))
        return float(kets.chance(ket, held.index(axis))[0])

    def without(self, axis: int, bit: int) -> Product:
        [(held, ket)] = _holding(self.factors, (axis,))
        rest = Factor(tuple([each for each in held if each != axis]), kets.without(ket, held.index(axis), bit))
        left = Product((*_apart_from(self.factors, (axis,)), *[rest] * bool(rest.axes)))
        return Product(left._renumbered(lambda each: each - (each > axis)))

    def density(self, axes: Sequence[int]) -> Array:
        order: list[int] = []
        matrix = np.ones((1, 1), complex)
        for held, ket in _holding(self.factors, axes):
            order += (inside := [axis for axis in axes if axis in held])
            matrix = np.kron(matrix, kets.density(ket, [*map(held.index, inside)])[..., 0])
        places = [*map(order.index, axes)]
        split = matrix.reshape((2,) * 2 * len(axes))
        return split.transpose(*places, *(len(axes) + place for place in places)).reshape(matrix.shape)

    def _renumbered(self, number: Callable[[int], int]) -> tuple[Factor, ...]:
        return tuple([Factor(tuple(map(number, axes)), ket) for axes, ket in self.factors])


def _holding(factors: Sequence[Factor], axes: Sequence[int]) -> list[Factor]:
    return [factor for factor in factors if any(axis in factor.axes for axis in axes)]


def _apart_from(factors: Sequence[Factor], axes: Sequence[int]) -> list[Factor]:
    return [factor for factor in factors if not any(axis in factor.axes for axis in axes)]


def _joined(factors: Sequence[Factor]) -> Factor:
    return functools.reduce(lambda one, other: Factor(one.axes + other.axes, kets.joined(one.ket, other.ket)), factors)


def _parted(factor: Factor) -> list[Factor]:
    parts = tensors.factors(factor.ket[..., 0], Truncation(0.0))
    return [Factor(tuple([factor.axes[axis] for axis in axes]), ket[..., None]) for axes, ket in parts]


def _require_room(sizes: Sequence[int]) -> None:
    if max(sizes) > MAX_PURE_QUBITS:
        raise too_large(f"more than {MAX_PURE_QUBITS} entangled qubits", _ADVICE)
    if sum([2**size for size in sizes]) > MAX_AMPLITUDES:
        raise too_large(f"more than {MAX_AMPLITUDES * 16 // 2**30} GB of quantum states", _ADVICE)
