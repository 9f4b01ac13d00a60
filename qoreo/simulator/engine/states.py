"""What happens to the state of a group of qubits in one shot, however it is held.

It is a `Stabilizer` for as long as it can be. After that it is one ket, or a `Product` if it has many qubits.
"""

import functools
from collections.abc import Callable, Sequence
from typing import TypeAlias

from qoreo.simulator.engine import kets
from qoreo.simulator.engine.cliffords import clifford
from qoreo.simulator.engine.factors import Product
from qoreo.simulator.engine.kets import Tensor
from qoreo.simulator.engine.stabilizers import Stabilizer, amplitudes
from qoreo.simulator.probes import sighting_of
from qoreo.simulator.tensors import Array

State: TypeAlias = Stabilizer | Tensor | Product

FEW_QUBITS = 12  # up to which a state is one ket, and shots can have theirs side by side


def as_array(state: Stabilizer | Tensor) -> Array:
    return amplitudes(state) if isinstance(state, Stabilizer) else state.array


def amplitudes_in(state: State) -> int:
    """Of a state that takes long to work on; otherwise 0."""
    return sum([factor.ket.size for factor in state.factors]) if isinstance(state, Product) else 0


def turned(state: State, gate: str, angle: float, axes: tuple[int, ...], frame: int) -> State:
    if isinstance(state, Stabilizer) and not frame and (action := clifford(gate, angle)):
        return state.after(action, axes)
    return _changed(state, axes, lambda ket, places: kets.turned(ket, gate, angle, places, frame))


def damped(state: State, axis: int, gamma: float, flipped: int, jumps: int) -> State:
    if not gamma:
        return state
    return _changed(state, (axis,), lambda ket, places: kets.damped(ket, places[0], gamma, flipped, jumps))


def joined(left: State, right: State) -> State:
    if isinstance(left, Stabilizer) and isinstance(right, Stabilizer):
        return left.joined(right)
    if isinstance(left, Product) or isinstance(right, Product) or _qubits(left) + _qubits(right) > FEW_QUBITS:
        return Product.of(left).joined(Product.of(right))
    return kets.ket(kets.joined(as_array(left), as_array(right)))


def reordered(state: State, order: tuple[int, ...]) -> State:
    return kets.ket(kets.reordered(state.array, order)) if isinstance(state, Tensor) else state.reordered(order)


def chance(state: State, axis: int) -> float:
    """That a qubit is 1."""
    return float(kets.chance(state.array, axis)[0]) if isinstance(state, Tensor) else state.chance(axis)


def reference_bit(state: Stabilizer, axis: int) -> int:
    """What a measurement is to find. Where it could be either bit, the frame decides: see `qubits`."""
    return int(state.chance(axis) == 1)


def without(state: State, axis: int, bit: int) -> State:
    if isinstance(state, Tensor):
        return kets.ket(kets.without(state.array, axis, bit))
    rest = state.without(axis, bit)
    return kets.ket(rest.whole()) if isinstance(rest, Product) and rest.qubits <= FEW_QUBITS else rest


def seen(state: State, axes: tuple[int, ...], frame: int) -> Tensor:
    """What a probe records of these qubits."""
    if isinstance(state, Tensor):
        matrix = kets.density(state.array, axes)
    else:
        matrix = (_stabilizer_density(state, axes) if isinstance(state, Stabilizer) else state.density(axes))[..., None]
    return kets.tensor(sighting_of(kets.under_error(matrix, frame)))


_stabilizer_density = functools.lru_cache(64)(Stabilizer.density)


def _qubits(state: Stabilizer | Tensor) -> int:
    return len(state.rows) if isinstance(state, Stabilizer) else state.array.ndim - 1


def _changed(state: State, axes: Sequence[int], change: Callable[[Array, list[int]], Array]) -> State:
    if isinstance(state, Product) or _qubits(state) > FEW_QUBITS:
        return Product.of(state).changed(axes, change)
    return kets.ket(change(as_array(state), list(axes)))
