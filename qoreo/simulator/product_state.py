"""The live qubits of one branch, in groups that are not entangled with one another."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, Self

from qoreo.physics.channels import Damping, Paulis
from qoreo.physics.links import Link
from qoreo.simulator import tensors
from qoreo.simulator.budget import MAX_MIXED_QUBITS
from qoreo.simulator.states import Factors, State, States
from qoreo.simulator.tensors import Array
from qoreo.simulator.values import Qubit

_PURE_STATES_KEPT_APART = 4


class Group(NamedTuple):
    qubits: tuple[Qubit, ...]  # one for each axis
    state: State


class ProductState:
    """The product of its groups' states. Times a branch's probability, that is its partial density matrix."""

    __slots__ = ("_groups", "_states")

    def __init__(self, states: States) -> None:
        self._states = states
        self._groups: dict[Qubit, Group] = {}

    def __contains__(self, qubit: Qubit) -> bool:
        return qubit in self._groups

    def __len__(self) -> int:
        return len(self._groups)

    def __iter__(self) -> Iterator[Qubit]:
        return iter(self._groups)

    def copy(self) -> Self:
        copy = type(self)(self._states)
        copy._groups = self._groups.copy()
        return copy

    def add(self, qubit: Qubit) -> None:
        self._put(Group((qubit,), self._states.zero))

    def add_pair(self, left: Qubit, right: Qubit) -> None:
        self._put(Group((left, right), self._states.bell_pair))

    def add_mixed_pair(self, first: Qubit, second: Qubit, link: Link) -> None:
        self._split((first, second), self._states.mixed_pair(link))

    def apply(self, gate: str, angle: float, qubits: Sequence[Qubit]) -> None:
        group = self._joined(dict.fromkeys([self._groups[qubit] for qubit in qubits]))
        axes = tuple(map(group.qubits.index, qubits))
        self._split(group.qubits, self._states.after_gate(group.state, gate, angle, axes))

    def apply_noise(self, qubit: Qubit, errors: Paulis | Damping) -> None:
        qubits, state = self._groups[qubit]
        self._split(qubits, self._states.after_errors(state, errors, qubits.index(qubit)))

    def density(self, qubits: Sequence[Qubit]) -> Array:
        """The density matrix of these qubits alone, with an axis for each."""
        order: list[Qubit] = []
        parts = []
        for group in dict.fromkeys([self._groups[qubit] for qubit in qubits]):
            order += (inside := [qubit for qubit in qubits if qubit in group.qubits])
            self._states.budget.spend(25 + group.state.array.size // 10)
            parts.append(tensors.reduced(group.state.array, [*map(group.qubits.index, inside)]))
        return functools.reduce(tensors.product, parts).transpose([*map(order.index, qubits)])

    def apply_map(self, matrix: Array, qubits: Sequence[Qubit], error: float) -> float:
        """A linear map on the density matrix of these qubits, known up to an `error`. Gives the trace that is left."""
        group = self._joined(dict.fromkeys([self._groups[qubit] for qubit in qubits]))
        trace, factors = self._states.after_map(group.state, matrix, [*map(group.qubits.index, qubits)], error)
        self._split(group.qubits, factors)
        return trace

    def probabilities(self, qubit: Qubit) -> tuple[float, float]:
        qubits, state = self._groups[qubit]
        return self._states.probabilities(state, qubits.index(qubit))

    def collapse(self, qubit: Qubit, bit: int) -> None:
        """The qubit has been measured as `bit`, and is gone."""
        qubits, state = self._groups.pop(qubit)
        if len(qubits) > 1:
            axis = qubits.index(qubit)
            self._split(qubits[:axis] + qubits[axis + 1 :], self._states.after_measuring(state, axis, bit))

    def rename(self, names: Mapping[Qubit, Qubit]) -> None:
        for qubits, state in dict.fromkeys([self._groups.pop(old) for old in names]):
            self._put(Group(tuple([names.get(qubit, qubit) for qubit in qubits]), state))

    def state_of(self, qubits: Sequence[Qubit]) -> State:
        """The joint state, in this order, of qubits that are entangled with no others."""
        group = self._joined(dict.fromkeys([self._groups[qubit] for qubit in qubits]))
        axes = tuple(map(group.qubits.index, qubits))
        return group.state if axes == tuple(range(len(axes))) else self._states.reordered(group.state, axes)

    def groups(self) -> frozenset[Group]:
        """Equal for product states that are in the same state."""
        for qubits, _ in dict.fromkeys(self._groups.values()):
            if (ordered := tuple(sorted(qubits))) != qubits:
                self._put(Group(ordered, self.state_of(ordered)))
        return frozenset(self._groups.values())

    def _put(self, group: Group) -> None:
        for qubit in group.qubits:
            self._groups[qubit] = group

    def _split(self, qubits: Sequence[Qubit], factors: Factors) -> None:
        for axes, state in factors:
            self._put(Group(tuple([qubits[axis] for axis in axes]), state))

    def _joined(self, groups: Iterable[Group]) -> Group:
        return functools.reduce(lambda a, b: Group(a.qubits + b.qubits, self._states.product(a.state, b.state)), groups)

    @staticmethod
    def add_up(terms: Sequence[tuple[float, ProductState]]) -> list[tuple[float, ProductState]]:
        """A weighted sum of product states of the same qubits, in as few as is worthwhile. It reuses them."""
        distinct: dict[frozenset[Group], tuple[float, ProductState]] = {}
        for weight, product_state in terms:
            earlier, kept = distinct.get(groups := product_state.groups(), (0.0, product_state))
            distinct[groups] = earlier + weight, kept
        terms = list(distinct.values())
        if len(terms) == 1:
            return terms
        common = frozenset.intersection(*distinct)
        differing = [group for groups in distinct for group in groups - common]
        qubits = sorted({qubit for group in differing for qubit in group.qubits})
        if not _worth_mixing(len(terms), len(qubits), differing):
            return terms
        mixed = terms[0][1]
        mixed._split(qubits, mixed._states.mixture([(weight, each.state_of(qubits)) for weight, each in terms]))
        return [(sum(weight for weight, _ in terms), mixed)]


def _worth_mixing(terms: int, qubits: int, groups: Sequence[Group]) -> bool:
    """A density matrix is the square of a ket in size, so a few kets, or large ones, are better left as a sum."""
    if qubits > MAX_MIXED_QUBITS or (terms <= _PURE_STATES_KEPT_APART and all(group.state.pure for group in groups)):
        return False
    return bool(4**qubits <= max(1024 * terms, sum(group.state.array.size for group in groups)))
