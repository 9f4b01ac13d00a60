"""State vectors, of one shot or of many side by side.

The functions take arrays with an axis for each qubit, and a last one over shots. A number that they are given is one
for all shots, or an array with one for each.
"""

import weakref
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from qoreo.simulator.engine.cliffords import in_each_frame
from qoreo.simulator.tensors import Array

_COMPARED = 256  # entries, up to which equal arrays are made one object
_DIGITS = 2.0**40  # to which they are compared


class Tensor:
    """The ket of one shot, or what a probe saw in it. Small equal ones are one object, so results can be remembered."""

    __slots__ = ("__weakref__", "array")

    def __init__(self, array: Array) -> None:
        self.array = array


class Tensors(NamedTuple):
    """A `Tensor` for each of many shots."""

    array: Array


_known: weakref.WeakValueDictionary[Hashable, Tensor] = weakref.WeakValueDictionary()


def tensor(array: Array) -> Tensor:
    if array.size > _COMPARED:
        return Tensor(array)
    key = array.shape, (np.rint(array.ravel().view(float) * _DIGITS) + 0).tobytes()
    return _known.get(key) or _known.setdefault(key, Tensor(array))


def ket(array: Array) -> Tensor:
    """Without the global phase, and the rounding errors in the norm, which would keep equal states apart."""
    if array.size > _COMPARED:
        return Tensor(array)
    first = array.flat[(abs(array) > 0.0123).argmax()]
    return tensor(array * (abs(first) / (first * np.vdot(array, array).real ** 0.5)))


def act(state: Array, matrix: Array, axes: Sequence[int]) -> Array:
    """`matrix` has rows, columns and shots."""
    result = np.empty((*state.shape[:-1], max(state.shape[-1], matrix.shape[-1])), complex)
    parts = []
    for bits in np.ndindex(*(2,) * len(axes)):
        chosen = dict(zip(axes, bits, strict=True))
        parts.append(tuple([chosen.get(axis, slice(None)) for axis in range(max(axes) + 1)]))
    for part, row, used in zip(parts, matrix, np.asarray(matrix.any(axis=-1)).tolist(), strict=True):
        first, *others = [column for column, is_used in enumerate(used) if is_used] or [0]
        np.multiply(row[first], state[parts[first]], out=result[part])
        for column in others:
            result[part] += row[column] * state[parts[column]]
    return result


def turned(state: Array, gate: str, angle: Any, axes: Sequence[int], frame: Any) -> Array:
    """After a gate, where each shot's true state is this one under the Pauli error `frame`."""
    frames = np.atleast_1d(frame)
    if not isinstance(angle, np.ndarray):
        return act(state, in_each_frame(gate, angle).take(frames, -1), axes)
    still, half_turn = (in_each_frame(gate, each).take(frames, -1) for each in (0.0, np.pi))
    return act(state, np.cos(angle / 2) * still + np.sin(angle / 2) * half_turn, axes)


def joined(left: Array, right: Array) -> Array:
    return np.asarray(left.reshape(*left.shape[:-1], *(1,) * (right.ndim - 1), -1) * right)


def reordered(state: Array, order: Sequence[int]) -> Array:
    return np.ascontiguousarray(state.transpose(*order, -1))


def chance(state: Array, axis: int) -> Array:
    """That a qubit is 1."""
    return _weight(state[(slice(None),) * axis + (1,)])


def without(state: Array, axis: int, bit: Any) -> Array:
    """What is left when a qubit has been found to be `bit`."""
    zero, one = np.moveaxis(state, axis, 0)
    return _normalised(np.where(bit, one, zero))


def damped(state: Array, axis: int, gamma: Any, flipped: Any, jumps: Any) -> Array:
    """After one of the Kraus operators of `Damping`, under an error that may have `flipped` the qubit."""
    gamma, flipped, jumps = np.broadcast_arrays(np.atleast_1d(gamma), flipped, jumps)
    stays = 1.0 - jumps
    matrix = np.array([[stays, jumps], [np.zeros_like(stays), stays * np.sqrt(1 - gamma)]])
    return _normalised(act(state, np.where(flipped, matrix[::-1, ::-1], matrix), (axis,)))


def density(state: Array, axes: Sequence[int]) -> Array:
    """The density matrix of some qubits: rows, columns and shots."""
    rows = np.moveaxis(state, axes, range(len(axes))).reshape(2 ** len(axes), -1, state.shape[-1])
    return np.asarray(np.einsum("iks,jks->ijs", rows, rows.conj()))


def under_error(matrix: Array, frame: Any) -> Array:
    """A density matrix under the Pauli error `frame`."""
    qubits, lanes = len(matrix).bit_length() - 1, np.arange(matrix.shape[-1])
    sources, signs = np.arange(len(matrix))[:, None], np.ones((1, 1))
    for qubit in range(qubits):
        place = qubits - 1 - qubit
        sources = sources ^ (frame >> 2 * qubit & 1) << place
        signs = signs * (1 - 2 * (sources >> place & frame >> 2 * qubit + 1 & 1))
    return np.asarray(matrix[sources[:, None], sources, lanes] * (signs[:, None] * signs))


def _weight(state: Array) -> Array:
    return np.asarray((state.real**2 + state.imag**2).reshape(-1, state.shape[-1]).sum(axis=0))


def _normalised(state: Array) -> Array:
    return np.asarray(state * (1 / np.sqrt(_weight(state))))
