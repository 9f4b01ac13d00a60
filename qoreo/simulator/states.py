"""The quantum states of one simulation: each is kept once, and what gates do to the small ones is remembered.

Protocols pass through the same few states again and again, so most operations are a look-up, and equal states are
the same object.
"""

import weakref
from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np

from qoreo.physics.channels import Damping, Paulis
from qoreo.physics.links import Link
from qoreo.simulator import tensors
from qoreo.simulator.budget import MAX_AMPLITUDES, MAX_MIXED_QUBITS, MAX_PURE_QUBITS, Budget, TooLarge
from qoreo.simulator.tensors import Array
from qoreo.simulator.truncation import Truncation

_SMALL = 256  # amplitudes
_REMEMBERED = 20_000
_WEAK = 0.2  # noise up to this strength can be undone, so it neither parts the qubits of a mixed state nor purifies it

_Result = TypeVar("_Result")


class State:
    """The normalised state of some qubits, which are known by their axes."""

    __slots__ = ("__weakref__", "array", "pure", "small")

    def __init__(self, array: Array) -> None:
        self.array = array
        self.pure = tensors.is_pure(array)
        self.small = array.size <= _SMALL


# A state as a product: each factor, with the axes of the whole that it has.
Factors: TypeAlias = Sequence[tuple[Sequence[int], State]]


class States:
    def __init__(self, budget: Budget, truncation: Truncation) -> None:
        self.budget, self._truncation = budget, truncation
        self._known: weakref.WeakValueDictionary[Hashable, State] = weakref.WeakValueDictionary()
        self._results: dict[Hashable, tuple[Any, float]] = {}  # each with its drift
        self._amplitudes = 0
        self.zero, self.bell_pair = self._state(tensors.ZERO), self._state(tensors.BELL_PAIR)

    def product(self, left: State, right: State) -> State:
        qubits, pure = left.array.ndim + right.array.ndim, left.pure and right.pure
        if qubits > (MAX_PURE_QUBITS if pure else MAX_MIXED_QUBITS):
            raise self._too_entangled(pure, left, right)
        return self._remember(
            ("product", left, right),
            left.array.size * right.array.size <= _SMALL,
            lambda: self._state(tensors.product(left.array, right.array)),
        )

    def after_gate(self, state: State, name: str, angle: float, axes: tuple[int, ...]) -> Factors:
        def compute() -> Factors:
            self._truncation.may_lose(abs(angle) / 2)
            array = tensors.apply_gate(state.array, name, angle, axes)
            return self._factors(array) if len(axes) > 1 else [(range(array.ndim), self._state(array))]

        return self._remember((state, name, angle, axes), state.small, compute)

    def after_errors(self, state: State, errors: Paulis | Damping, axis: int) -> Factors:
        if state.array.ndim > MAX_MIXED_QUBITS:
            raise self._too_entangled(False, state)
        self._truncation.may_lose(strength := tensors.strength(errors))

        def compute() -> Factors:
            array = tensors.apply_errors(state.array, errors, axis)
            if state.pure or array.ndim == 1 or strength > _WEAK:
                return self._factors(array)
            return [(range(array.ndim), self._state(array))]

        return self._remember((state, errors, axis), 4**state.array.ndim <= _SMALL, compute)

    def mixed_pair(self, link: Link) -> Factors:
        return self._remember(link, True, lambda: self._factors(tensors.mixed_pair(link.errors, link.basis_states)))

    def after_map(self, state: State, matrix: Array, axes: Sequence[int], error: float) -> tuple[float, Factors]:
        """The trace that is left, and the state unless that is 0."""
        if state.array.ndim > MAX_MIXED_QUBITS:
            raise self._too_entangled(False, state)
        self.budget.spend(100 + 8**state.array.ndim // 100)
        trace, array = tensors.apply_map(state.array, matrix, axes, error, self._truncation)
        return trace, self._factors(array) if trace else ()

    def after_measuring(self, state: State, axis: int, bit: int) -> Factors:
        """What is left of the other qubits, whose axes close up."""
        return self._remember(
            ("measured", state, axis, bit),
            state.small,
            lambda: self._factors(tensors.project(state.array, axis, bit, self._truncation)[1]),
        )

    def probabilities(self, state: State, axis: int) -> tuple[float, float]:
        """Of measuring a qubit as 0, and as 1."""

        def compute() -> tuple[float, float]:
            self._work_on(state.array)
            zero, one = (tensors.project(state.array, axis, bit, self._truncation)[0] for bit in (0, 1))
            return zero / (zero + one), one / (zero + one)

        return self._remember((state, axis), state.small, compute)

    def reordered(self, state: State, axes: tuple[int, ...]) -> State:
        return self._remember(
            (state, axes), state.small, lambda: self._state(np.ascontiguousarray(state.array.transpose(axes)))
        )

    def mixture(self, parts: Sequence[tuple[float, State]]) -> Factors:
        """Σ w·ρ, normalised."""
        total = sum(weight for weight, _ in parts)
        mixed = np.zeros((4,) * parts[0][1].array.ndim, complex)
        for weight, state in parts:
            self._work_on(mixed)
            mixed += weight / total * tensors.density(state.array)
        return self._factors(mixed)

    def _too_entangled(self, pure: bool, *parts: State) -> TooLarge:
        advice = self.budget.advice
        stabilizer = pure and all(tensors.may_be_stabilizer(part.array) for part in parts)
        size = (
            f"{MAX_PURE_QUBITS} entangled qubits" if pure else f"{MAX_MIXED_QUBITS} entangled qubits in a mixed state"
        )
        return self.budget.refusal(
            f"more than {size}", (stabilizer and advice.large_stabilizer_state) or advice.large_state
        )

    def _remember(self, key: Hashable, small: bool, compute: Callable[[], _Result]) -> _Result:
        if not small:
            return compute()
        result: _Result
        if known := self._results.get(key):
            result, drift = known
        else:
            if len(self._results) >= _REMEMBERED:
                self._results.clear()
            result, (_, drift) = self._truncation.for_reuse(compute)
            self._results[key] = result, drift
        self._truncation.drift += drift
        return result

    def _factors(self, array: Array) -> Factors:
        self._work_on(array, passes=array.ndim // 2 + 1)
        return [(axes, self._state(factor)) for axes, factor in tensors.factors(array, self._truncation)]

    def _state(self, array: Array) -> State:
        self._work_on(array)
        key = array.shape, tensors.fingerprint(array)
        state = self._known.get(key)
        if state is None or not self._truncation.neglects(tensors.distance(state.array, array)):
            state = self._known[key] = State(array)
            if not state.small:
                self._hold(array.size)
                weakref.finalize(state, self._hold, -array.size)
                if self._amplitudes > MAX_AMPLITUDES:
                    size = f"more than {MAX_AMPLITUDES * 16 // 2**30} GB of quantum states"
                    raise self.budget.refusal(size, self.budget.advice.large_state)
        return state

    def _hold(self, amplitudes: int) -> None:
        self._amplitudes += amplitudes

    def _work_on(self, array: Array, passes: int = 1) -> None:
        self.budget.spend(25 * passes + array.size // 40)
