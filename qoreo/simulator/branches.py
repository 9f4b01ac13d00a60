"""One branch of a choreography: every actor's live variables, and a world."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from dataclasses import dataclass

from qoreo.simulator.budget import Budget
from qoreo.simulator.clocks import END, later
from qoreo.simulator.plans import CLOCK, Variable
from qoreo.simulator.terms import bind
from qoreo.simulator.values import Qubit, Value, rename_qubits
from qoreo.simulator.worlds import World, merge
from qoreo.syntax.expressions import Pattern


class Store:
    """Variables and their values. Its hash takes in only what has changed, and only when branches are compared."""

    __slots__ = ("_hash", "_unhashed", "values")

    def __init__(self) -> None:
        self.values: dict[Variable, Value] = {}
        self._hash = 0
        self._unhashed: set[Variable] = set()

    def copy(self) -> Store:
        copy = Store()
        copy.values, copy._hash = self.values.copy(), self.__hash__()
        return copy

    def set(self, variable: Variable, value: Value) -> None:
        self.drop(variable)
        self.values[variable] = value
        self._unhashed.add(variable)

    def drop(self, variable: Variable) -> None:
        if variable in self._unhashed:
            self._unhashed.remove(variable)
            del self.values[variable]
        elif variable in self.values:
            self._hash -= hash((hash((variable, self.values.pop(variable))), variable))

    def __hash__(self) -> int:
        while self._unhashed:
            variable = self._unhashed.pop()
            self._hash += hash((hash((variable, self.values[variable])), variable))
        return self._hash

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Store) and self.values == other.values


@dataclass(slots=True, eq=False)
class Branch:
    store: Store
    world: World

    def copy(self, probability: float) -> Branch:
        return Branch(self.store.copy(), self.world.copy(probability))

    def bind(self, actor: str, pattern: Pattern, value: Value) -> None:
        names: dict[Qubit, Qubit] = {}
        for name, part in bind(pattern, value, {}).items():
            if type(part) is Qubit or type(part) is tuple:
                part = rename_qubits(part, (Qubit(f"{actor} {name} {i}") for i in itertools.count()), names)
            self.store.set((actor, name), part)
        if names:
            self.world.rename(names)

    def drop(self, variables: Iterable[Variable]) -> None:
        for variable in variables:
            if variable[1] == CLOCK:
                clocks = self.world.clocks
                if (time := clocks.pop(variable[0], None)) and END in clocks:
                    clocks[END] = later(clocks[END], time)
            else:
                self.store.drop(variable)


def merge_branches(branches: list[Branch], budget: Budget) -> list[Branch]:
    return merge(branches, lambda branch: branch.store, budget)
