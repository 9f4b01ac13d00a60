"""The linear algebra of a few qubits, on arrays with an axis per qubit.

A pure state is a ket, whose axes have length 2. A mixed state is a density matrix, whose axes have length 4: the
index of a qubit is twice its row plus its column. States come in and go out normalised, and are never changed.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from qoreo.physics.channels import Damping, Paulis
from qoreo.primitives.gates import GATES
from qoreo.simulator.truncation import Truncation

Array: TypeAlias = NDArray[Any]

ZERO: Array = np.array([1, 0], complex)
BELL_PAIR: Array = np.eye(2, dtype=complex) / np.sqrt(2)
_DIAGONAL = slice(None, None, 3)


def is_pure(state: Array) -> bool:
    return state.ndim == 0 or state.shape[0] == 2


def norm(array: Array) -> float:
    return math.sqrt(np.vdot(array, array).real)


def density(state: Array) -> Array:
    """The state as a density matrix."""
    if not is_pure(state):
        return state
    n = state.ndim
    paired = [axis for qubit in range(n) for axis in (qubit, n + qubit)]
    return np.multiply.outer(state, state.conj()).transpose(paired).reshape((4,) * n)


def square(state: Array) -> Array:
    """A mixed state with rows and columns, in which the first qubit is the most significant."""
    n = state.ndim
    return state.reshape((2,) * 2 * n).transpose([*range(0, 2 * n, 2), *range(1, 2 * n, 2)]).reshape(2**n, 2**n)


def product(left: Array, right: Array) -> Array:
    if is_pure(left) != is_pure(right):
        left, right = density(left), density(right)
    return np.multiply.outer(left, right)


def apply_gate(state: Array, name: str, angle: float, axes: Sequence[int]) -> Array:
    return _act(_gate(name, angle, is_pure(state)), state, axes)


def strength(errors: Paulis | Damping) -> float:
    """About the probability that anything happens."""
    return 1 - errors.coherence + errors.gamma if isinstance(errors, Damping) else errors.total


def apply_errors(state: Array, errors: Paulis | Damping, axis: int) -> Array:
    """Damping, or ρ → Σ p·PρP over the identity and the Pauli matrices P."""
    if isinstance(errors, Damping):
        up, down, kept, swapped = 0.0, errors.gamma, errors.coherence, 0.0
    else:
        x, y, z = errors
        up, down, kept, swapped = x + y, x + y, 1 - x - y - 2 * z, x - y
    rows = [1 - up, 0, 0, down], [0, kept, swapped, 0], [0, swapped, kept, 0], [up, 0, 0, 1 - down]
    return _act(np.array(rows, complex), density(state), (axis,))


def reduced(state: Array, axes: Sequence[int]) -> Array:
    """The density matrix of some qubits, in this order."""
    n, state = len(axes), state.transpose([*axes, *(axis for axis in range(state.ndim) if axis not in axes)])
    if not is_pure(state):
        return np.asarray(state[(slice(None),) * n + (_DIAGONAL,) * (state.ndim - n)].reshape(*(4,) * n, -1).sum(-1))
    rows = state.reshape(2**n, -1)
    paired = [axis for qubit in range(n) for axis in (qubit, n + qubit)]
    return np.asarray(rows @ rows.conj().T).reshape((2,) * 2 * n).transpose(paired).reshape((4,) * n)


def mixed_pair(errors: Paulis, basis_states: Sequence[float]) -> Array:
    """The state of a `Link`."""
    state = apply_errors(BELL_PAIR, errors, 1) - sum(basis_states) * density(BELL_PAIR)
    state[_DIAGONAL, _DIAGONAL] += np.reshape(basis_states, (2, 2))
    return state


def apply_map(
    state: Array, matrix: Array, axes: Sequence[int], error: float, truncation: Truncation
) -> tuple[float, Array]:
    """The trace and the state that a linear map makes of a density matrix, less eigenvalues near the map's `error`."""
    weights, kets = np.linalg.eigh(square(_act(matrix, density(state), axes)))
    kept = weights > 4 * error
    truncation.drift += float(weights[~kept & (weights > error)].sum())
    kets, weights = kets[:, kept].T.reshape(-1, *(2,) * state.ndim), weights[kept]
    total = float(weights.sum())
    if len(kets) == 1:
        return total, np.asarray(kets[0])
    return total, np.asarray(sum(weight / total * density(ket) for weight, ket in zip(weights, kets, strict=True)))


def project(state: Array, axis: int, bit: int, truncation: Truncation) -> tuple[float, Array]:
    """The probability that a qubit is measured as `bit`, and what is then left of the others.

    A probability that could be a rounding error is given as 0. That of a ket is a square, and so much more precise.
    """
    pure = is_pure(state)
    rest = np.asarray(state.take(bit if pure else 3 * bit, axis))
    probability = norm(rest) ** 2 if pure else _trace(rest).real
    if (probability < 1e-20) if pure else truncation.neglects(probability):
        return 0.0, rest
    return probability, np.asarray(rest / (probability**0.5 if pure else probability))


def factors(state: Array, truncation: Truncation) -> list[tuple[list[int], Array]]:
    """The state as a product of as many states as possible, each with its axes and as a ket if it is pure."""
    found: list[tuple[list[int], Array]] = []
    axes = list(range(state.ndim))
    while axes:
        inside = _entangled_with_first(state)
        outside = [axis for axis in range(state.ndim) if axis not in inside]
        if not outside or (halves := _separate(state, inside, outside, truncation)) is None:
            return [*found, (axes, _simplest(state, truncation))]
        found.append(([axes[axis] for axis in inside], _simplest(halves[0], truncation)))
        state, axes = halves[1], [axes[axis] for axis in outside]
    return found


def may_be_stabilizer(ket: Array) -> bool:
    """Clifford gates make only kets whose amplitudes are 0, or one number times a power of i."""
    ratios = ket[np.abs(ket) > 1e-9] / ket.flat[np.abs(ket).argmax()]
    return np.allclose(ratios**4, 1)


def fingerprint(state: Array) -> float:
    """A number that close states almost always share, whatever their global phase."""
    rows = state.reshape(-1, min(state.size, 2048))
    return round(float(abs(_generic(rows.shape[0], 1) @ (rows @ _generic(rows.shape[1], 0)))), 9)


def distance(one: Array, other: Array) -> float:
    """Between two states of one shape, but for a global phase and the rounding errors in their norms."""
    return norm(one - other * (np.vdot(other, one) / np.vdot(other, other)))


@functools.lru_cache(1024)
def _gate(name: str, angle: float, on_ket: bool) -> Array:
    """A gate's unitary U, or else its action on a density matrix, which is U on the rows and Ū on the columns."""
    unitary = np.array(GATES[name].matrix(angle), complex)
    return unitary if on_ket else density(unitary.reshape((2,) * 2 * GATES[name].qubits)).reshape(unitary.size, -1)


def _act(matrix: Array, state: Array, axes: Sequence[int]) -> Array:
    order = [*axes, *(axis for axis in range(state.ndim) if axis not in axes)]
    acted = matrix @ state.transpose(order).reshape(len(matrix), -1)
    return np.ascontiguousarray(acted.reshape(state.shape).transpose(sorted(range(state.ndim), key=order.__getitem__)))


def _trace(state: Array) -> complex:
    return complex(state[(_DIAGONAL,) * state.ndim].sum())


@functools.cache
def _generic(length: int, seed: int) -> Array:
    """A fixed vector that shares no symmetry with any state. Its entries are near 1 in size, so none drowns another."""
    sizes, turns = np.random.RandomState(seed).random_sample((2, length))
    return np.asarray((0.7 + 0.6 * sizes) * np.exp(2j * np.pi * turns))


def _entangled_with_first(state: Array) -> list[int]:
    """The axes of the factor that holds the first.

    Contract all axes but two with generic vectors. The matrix that is left has rank 1 just if the two lie in
    different factors.
    """
    size, inside = state.shape[0], [0]
    rest = state.reshape(size, -1)
    for axis in range(1, state.ndim):
        pair = rest
        for later in range(state.ndim - 1, axis, -1):
            pair = pair.reshape(-1, size) @ _generic(size, later)
        if _rank_one(pair.reshape(size, size))[2] > 1e-9:
            inside.append(axis)
        rest = _generic(size, axis) @ rest.reshape(size, size, -1)
    return inside


def _rank_one(matrix: Array) -> tuple[Array, Array, float]:
    """A column and a row whose product is the matrix if it has rank 1, and the relative error of that product."""
    i, j = divmod(int(np.abs(matrix).argmax()), matrix.shape[1])
    column, row = matrix[:, j], matrix[i] / (matrix[i, j] or 1)
    return column, row, norm(matrix - column[:, None] * row) / (norm(matrix) or 1)


def _separate(state: Array, inside: list[int], outside: list[int], truncation: Truncation) -> list[Array] | None:
    size = state.shape[0]
    column, row, error = _rank_one(state.transpose(inside + outside).reshape(size ** len(inside), -1))
    if not truncation.neglects(error):
        return None
    shaped = column.reshape((size,) * len(inside)), row.reshape((size,) * len(outside))
    return [half / (norm(half) if is_pure(state) else _trace(half)) for half in shaped]


def _simplest(state: Array, truncation: Truncation) -> Array:
    if is_pure(state) or not truncation.neglects(1 - norm(state), strictness=10):
        return state
    matrix = square(state)
    ket = matrix[:, int(matrix.diagonal().real.argmax())]
    return (ket / norm(ket)).reshape((2,) * state.ndim)
