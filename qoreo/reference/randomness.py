"""The distributions of the random functions, for the reference rules and the simulator."""

from collections import Counter
from collections.abc import Callable, Iterator
from itertools import combinations
from random import Random
from typing import Protocol

from qoreo.reference.arithmetic import Undefined
from qoreo.reference.data import ListValue, Value


class Choice(Protocol):
    """One call of a random function. Making it raises `Undefined` if the argument is bad."""

    def count(self, most: int) -> int:
        """How many different results it has, or any number above `most` if there are more."""

    def outcomes(self) -> list[tuple[float, Value]]:
        """Each result that can happen, after its probability."""

    def draw(self, rng: Random) -> Value: ...


class _Bit:
    def __init__(self, probability: float) -> None:
        if not (probability >= 0 and probability <= 1):
            raise Undefined(f"the probability of random_bit is {probability}, and must be from 0 to 1")
        self._probability = probability

    def count(self, most: int) -> int:
        return len(self.outcomes())

    def outcomes(self) -> list[tuple[float, Value]]:
        return [(p, bit) for bit, p in enumerate((1 - self._probability, self._probability)) if p]

    def draw(self, rng: Random) -> Value:
        return 1 if rng.random() < self._probability else 0


class _Int:
    def __init__(self, bound: int) -> None:
        if bound <= 0:
            raise Undefined(f"the bound of random_int is {bound}, and must be at least 1")
        self._bound = bound

    def count(self, most: int) -> int:
        return self._bound

    def outcomes(self) -> list[tuple[float, Value]]:
        return [(1 / self._bound, value) for value in range(self._bound)]

    def draw(self, rng: Random) -> Value:
        return rng.randrange(self._bound)


class _Order:
    """Orders that only exchange equal items are one result."""

    def __init__(self, items: ListValue) -> None:
        self._items = items

    def count(self, most: int) -> int:
        orders, seen = 1, Counter[Value]()
        for placed, item in enumerate(self._items, 1):
            seen[item] += 1
            if (orders := orders * placed // seen[item]) > most:
                break
        return orders

    def outcomes(self) -> list[tuple[float, Value]]:
        orders = list(map(ListValue, _orders(Counter(self._items).most_common())))
        return [(1 / len(orders), order) for order in orders]

    def draw(self, rng: Random) -> Value:
        return ListValue(rng.sample(list(self._items), len(self._items)))


def _orders(counted: list[tuple[Value, int]]) -> Iterator[list[Value]]:
    """Every way to put the copies of the last item among an order of the others."""
    if not counted:
        yield []
        return
    *others, (item, copies) = counted
    for order in _orders(others):
        for places in combinations(range(len(order) + copies), copies):
            longer = order.copy()
            for place in places:
                longer.insert(place, item)
            yield longer


CHOICES: dict[str, Callable[[Value], Choice]] = {"random_bit": _Bit, "random_int": _Int, "shuffle": _Order}
