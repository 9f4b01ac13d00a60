"""Remembers what the simulators did to small states.

Protocols pass through the same few states in every round and every shot. A gate on such a state is then one look-up,
and a measurement two look-ups and a fresh random number.
"""

from collections.abc import Hashable
from typing import TypeAlias

from node_agent.backends.builtin.state import unitaries
from node_agent.backends.builtin.state.stabilizer import Stabilizer
from node_agent.backends.builtin.state.unitaries import Unitary
from node_agent.backends.builtin.state.vector import Vector

SMALL = 4  # qubits
_MOST_TRANSITIONS = 4096

Simulated: TypeAlias = Stabilizer | Vector


def as_vector(state: Simulated) -> Vector:
    return state if isinstance(state, Vector) else state.to_vector()


def product(first: Simulated, second: Simulated) -> Simulated:
    """Uses up `first`."""
    if isinstance(first, Stabilizer) and isinstance(second, Stabilizer):
        return first.joined(second)
    return as_vector(first).joined(as_vector(second))


class Known:
    """A small state, which never changes: its methods return other `Known` states."""

    __slots__ = ("_chances", "_gates", "_memo", "_outcomes", "_products", "_vector", "simulated")

    def __init__(self, memo: "Memo", simulated: Simulated) -> None:
        self._memo = memo
        self.simulated = simulated
        self._vector: Vector | None = None
        self._chances: dict[int, float] = {}
        self.forget()

    def forget(self) -> None:
        self._gates: dict[tuple[Unitary, tuple[int, ...]], Known] = {}
        self._products: dict[Known, Known] = {}
        self._outcomes: dict[tuple[int, int], Known] = {}

    def after(self, unitary: Unitary, targets: tuple[int, ...]) -> "Known":
        result = self._gates.get((unitary, targets))
        if result is None:
            state = (self.simulated if unitary.stim is not None else self._as_vector()).copy()
            result = self._gates[unitary, targets] = self._memo.learn(self, state.after(unitary, targets))
        return result

    def joined(self, other: "Known") -> "Known":
        result = self._products.get(other)
        if result is None:
            alike = type(self.simulated) is type(other.simulated)
            first, second = (self.simulated, other.simulated) if alike else (self._as_vector(), other._as_vector())
            result = self._products[other] = self._memo.learn(self, product(first.copy(), second))
        return result

    def chance_of_one(self, target: int) -> float:
        one = self._chances.get(target)
        if one is None:
            one = self._chances[target] = self.simulated.chance_of_one(target)
        return one

    def without(self, target: int, outcome: int, chance: float) -> "Known":
        result = self._outcomes.get((target, outcome))
        if result is None:
            rest = self.simulated.copy().without(target, outcome, chance)
            result = self._outcomes[target, outcome] = self._memo.learn(self, rest)
        return result

    def _as_vector(self) -> Vector:
        if self._vector is None:
            self._vector = as_vector(self.simulated.copy())
        return self._vector


class Memo:
    """The known states of one run. It forgets them all when it is full."""

    def __init__(self) -> None:
        self._states: dict[Hashable, Known] = {}
        self._origins: list[Known] = []
        try:
            zero = Known(self, Stabilizer.zeros(1))
        except ImportError:
            zero = Known(self, Vector.zeros(1))
        self.bits = zero, zero.after(unitaries.X, (0,))
        self.pair = zero.after(unitaries.H, (0,)).joined(zero).after(unitaries.CNOT, (0, 1))

    def learn(self, origin: Known, result: Simulated) -> Known:
        """Makes room for one more transition, from `origin`."""
        if len(self._origins) >= _MOST_TRANSITIONS:
            for state in self._origins:
                state.forget()
            self._origins.clear()
            self._states.clear()
        self._origins.append(origin)
        return self._states.setdefault(result.fingerprint(), Known(self, result))
