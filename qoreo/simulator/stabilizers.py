"""Qubits in a Stim tableau, which holds hundreds of entangled ones as long as all gates are Clifford gates."""

import functools
import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np
import stim

from qoreo.simulator import tensors
from qoreo.simulator.tensors import Array
from qoreo.simulator.values import Qubit

_METHODS = {"X": "x", "Y": "y", "Z": "z", "H": "h", "S": "s", "Sdag": "s_dag", "CNOT": "cnot", "CZ": "cz"}
_QUARTER_TURNS = {"RX": ("h", "s", "h"), "RY": ("z", "h"), "RZ": ("s",)}


class NotClifford(Exception):
    """A gate that a tableau cannot follow."""


class Tableau:
    """Outcomes are drawn by the caller, since what Stim draws from a seed depends on its version and the processor."""

    def __init__(self) -> None:
        self._simulator = stim.TableauSimulator(seed=0)
        self._indices: dict[Qubit, int] = {}
        self._free: list[int] = []

    def __contains__(self, qubit: Qubit) -> bool:
        return qubit in self._indices

    def add(self, qubit: Qubit) -> None:
        self._indices[qubit] = self._free.pop() if self._free else len(self._indices)

    def add_pair(self, left: Qubit, right: Qubit) -> None:
        self.add(left)
        self.add(right)
        self._simulator.h(self._indices[left])
        self._simulator.cnot(self._indices[left], self._indices[right])

    def apply(self, gate: str, angle: float, qubits: Sequence[Qubit]) -> None:
        for method in _methods(gate, angle):
            getattr(self._simulator, method)(*[self._indices[qubit] for qubit in qubits])

    def probabilities(self, qubit: Qubit) -> tuple[float, float]:
        expectation = self._simulator.peek_z(self._indices[qubit])
        return (1 + expectation) / 2, (1 - expectation) / 2

    def collapse(self, qubit: Qubit, bit: int) -> None:
        index = self._indices.pop(qubit)
        self._simulator.postselect_z(index, desired_value=bool(bit))
        if bit:
            self._simulator.x(index)
        self._free.append(index)

    def weaken(self, qubit: Qubit, factor: float) -> None:
        raise NotClifford

    def density(self, qubits: Sequence[Qubit]) -> Array:
        paulis = _pauli_products(tuple([self._indices[qubit] for qubit in qubits]))
        return _density(tuple(map(self._simulator.peek_observable_expectation, paulis)), len(qubits))

    def copy(self) -> Self:
        copy = type(self)()
        copy._simulator, copy._indices, copy._free = self._simulator.copy(seed=0), self._indices.copy(), self._free[:]
        return copy

    def rename(self, names: Mapping[Qubit, Qubit]) -> None:
        self._indices.update({new: self._indices.pop(old) for old, new in names.items()})


@functools.lru_cache(64)
def _pauli_products(indices: tuple[int, ...]) -> list[stim.PauliString]:
    products = []
    for factors in itertools.product(range(4), repeat=len(indices)):
        products.append(stim.PauliString(max(indices) + 1))
        for index, factor in zip(indices, factors, strict=True):
            products[-1][index] = factor
    return products


@functools.lru_cache(256)
def _density(expectations: tuple[int, ...], qubits: int) -> Array:
    return tensors.from_expectations(np.array(expectations, complex).reshape((4,) * qubits))


def _methods(gate: str, angle: float) -> tuple[str, ...]:
    if gate in _METHODS:
        return (_METHODS[gate],)
    turns = round(angle / (math.pi / 2))
    if gate not in _QUARTER_TURNS or abs(turns) > 1000 or abs(angle - turns * math.pi / 2) > 1e-12:
        raise NotClifford
    return _QUARTER_TURNS[gate] * (turns % 4)
