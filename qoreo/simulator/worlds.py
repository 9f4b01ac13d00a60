"""The physical side of a branch: its probability, its qubits and its clocks. Branches that agree are merged."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Protocol, TypeVar

from qoreo.simulator.budget import Budget
from qoreo.simulator.clocks import END, ORIGIN, Time
from qoreo.simulator.hardware_rules import Storage
from qoreo.simulator.product_state import ProductState
from qoreo.simulator.values import Qubit, Value, rename_qubits


@dataclass(slots=True, eq=False)
class World:
    """Where time cannot matter, `clocks` is empty, and never keeps branches apart."""

    probability: float
    qubits: ProductState
    clocks: dict[str, Time] = field(default_factory=dict)
    storage: dict[Qubit, Storage] = field(default_factory=dict)

    def copy(self, probability: float) -> World:
        return World(probability, self.qubits.copy(), self.clocks.copy(), self.storage.copy())

    def unused_names(self) -> Iterator[Qubit]:
        """Names for qubits that no variable of an actor holds, the lowest first."""
        return (name for name in map(Qubit, itertools.count()) if name not in self.qubits)

    def rename(self, names: dict[Qubit, Qubit]) -> None:
        names = {old: new for old, new in names.items() if old != new}
        if names:
            self.qubits.rename(names)
            self.storage.update({names[old]: self.storage.pop(old) for old in names if old in self.storage})

    def release(self, value: Value) -> Value:
        """The value with its qubits no longer named after variables, which may then be bound again."""
        names: dict[Qubit, Qubit] = {}
        value = rename_qubits(value, self.unused_names(), names)
        self.rename(names)
        return value

    def timing(self) -> Hashable:
        """Equal for worlds whose times differ only by a common offset, unless that will be asked for."""
        if not self.clocks or ORIGIN in self.clocks or END in self.clocks:
            return (
                (frozenset(self.clocks.items()), frozenset(self.storage.items()))
                if self.clocks or self.storage
                else None
            )
        now = max([time.ticks for time in self.clocks.values()])
        # Of unknown delays, it matters only which actors share one.
        first = {time.delay: actor for actor, time in sorted(self.clocks.items()) if time.delay}
        return (
            frozenset([(actor, now - ticks, delay and first[delay]) for actor, (ticks, delay) in self.clocks.items()]),
            frozenset(
                [(qubit, at, None if since is None else now - since) for qubit, (_, at, since) in self.storage.items()]
            ),
        )


class InWorld(Protocol):
    world: World


_Branch = TypeVar("_Branch", bound=InWorld)


def total_probability(branches: Sequence[InWorld]) -> float:
    return sum([branch.world.probability for branch in branches])


def merge(branches: list[_Branch], classical: Callable[[_Branch], Hashable], budget: Budget) -> list[_Branch]:
    """Branches with the same classical state have the same future, so their partial density matrices are added."""
    if len(branches) < 2:
        return branches
    alike: dict[Hashable, list[_Branch]] = {}
    for branch in branches:
        if branch.world.probability:  # it has not sunk below the smallest float
            alike.setdefault(classical(branch), []).append(branch)
    if any(branch.world.clocks or branch.world.storage for branch in branches):
        groups, alike = alike.values(), {}
        for index, group in enumerate(groups):
            for branch in group:
                alike.setdefault((index, len(group) > 1 and branch.world.timing()), []).append(branch)
    budget.spend(len(branches) * (2 + len(branches[0].world.clocks) + len(branches[0].world.storage)))
    merged = []
    for group in alike.values():
        if len(group) == 1:
            merged += group
            continue
        owners = {branch.world.qubits: branch for branch in group}
        budget.spend(len(group) * (3 + len(group[0].world.qubits)))
        for probability, product_state in ProductState.add_up(
            [(b.world.probability, each) for each, b in owners.items()]
        ):
            owners[product_state].world.probability = probability
            merged.append(owners[product_state])
    budget.check_branches(len(merged))
    return merged
