"""What expressions evaluate to. Values can be hashed and compared in a time that does not grow with their history."""

from __future__ import annotations

import weakref
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any, ClassVar, Self, TypeAlias

from qoreo.syntax.types import Data, ListType, TupleType, Type

# An int, a float, a tuple of values, or an instance of a class below. The checker has settled which.
Value: TypeAlias = Any
Environment: TypeAlias = Mapping[str, Value]


class Qubit(str):
    """A qubit's name. Once it is bound, a qubit is named after its variable, so that equal branches look equal."""

    __slots__ = ()


class Items:
    """A list. It shares its storage with the lists that it was pushed from, so that `push` takes constant time."""

    __slots__ = ("_hash", "_storage", "length", "size")

    def __init__(self, values: Iterable[Value] = ()) -> None:
        self._storage = list(values)
        self.length = len(self._storage)
        self.size: int = 1 + sum(map(size_of, self._storage))
        self._hash = 0
        for value in self._storage:
            self._hash = hash((self._hash, value))

    def push(self, value: Value) -> Items:
        longer = Items()
        longer._storage = self._storage if len(self._storage) == self.length else self._storage[: self.length]
        longer._storage.append(value)
        longer.length, longer._hash = self.length + 1, hash((self._hash, value))
        longer.size = self.size + size_of(value)
        return longer

    def __getitem__(self, index: int) -> Value:
        return self._storage[index]

    def __iter__(self) -> Iterator[Value]:
        return iter(self._storage[: self.length])

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Items) or (self._hash, self.length) != (other._hash, other.length):
            return False
        return self._storage is other._storage or list(self) == list(other)


class Unique:
    """Made once for each tuple of parts, so that chains of any depth are compared by identity."""

    __slots__ = ("__weakref__", "parts")
    parts: tuple[Any, ...]
    _made: ClassVar[weakref.WeakValueDictionary[Any, Any]] = weakref.WeakValueDictionary()

    def __new__(cls, *parts: Hashable) -> Self:
        made: Self | None = cls._made.get((cls, parts))
        if made is None:
            made = cls._made[cls, parts] = super().__new__(cls)
            made.parts = parts
        return made


class Closure(Unique):
    """The term of a `fun`, a `fix` or a def, and then the values of its free variables."""

    __slots__ = ()


class Suspension(Unique):
    """The term under a `!`, and then the values of its free variables."""

    __slots__ = ()


class Recipe(Unique):
    """What `!x` binds, with the parts of the suspension that each use of `x` runs."""

    __slots__ = ()


def size_of(value: Value) -> int:
    """How many parts some data has when it is written out. Lists can hold one another, so that may be vast."""
    if type(value) is tuple:
        return sum(map(size_of, value))
    return value.size if type(value) is Items else 1


def is_data(value: Value) -> bool:
    return all(map(is_data, value)) if type(value) is tuple else isinstance(value, int | float | Items)


def rename_qubits(value: Value, unused: Iterator[Qubit], names: dict[Qubit, Qubit]) -> Value:
    """The value with `unused` names for its qubits, but for those in closures. Each change is added to `names`."""
    if type(value) is Qubit:
        names[value] = next(unused)
        return names[value]
    if type(value) is tuple:
        return tuple([rename_qubits(item, unused, names) for item in value])
    return value


def from_data(data: Any, type_: Type) -> Value:
    if isinstance(type_, ListType):
        return Items(from_data(item, type_.element) for item in data)
    return tuple(map(from_data, data, type_.items)) if isinstance(type_, TupleType) else data


def to_data(value: Value) -> Data:
    if isinstance(value, tuple | Items):
        return tuple(map(to_data, value))
    number: int | float = value
    return number
