"""Data as the oracles hold it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import reduce
from operator import xor
from typing import Any, TypeAlias

from pyrsistent import PVector, pvector

from qoreo.syntax.types import Data, ListType, TupleType, Type

Value: TypeAlias = Any
_Vector: type[PVector[Value]] = type(pvector(()))


class ListValue:
    """A list. It shares storage with the list that it was made from, and so does not copy that or read it again."""

    __slots__ = ("_hash", "_items", "size")

    def __init__(self, values: Iterable[Value] = ()) -> None:
        self._items: PVector[Value] = values if isinstance(values, _Vector) else pvector(values)
        nested = len(self._items) and isinstance(self._items[0], tuple | ListValue)
        self.size: int = 1 + (sum(map(size_of, self._items)) if nested else len(self._items))
        self._hash: int | None = None  # the xor of a hash for each place, once it has been asked for

    def push(self, value: Value) -> ListValue:
        return self._changed(self._items.append(value), size_of(value), [(len(self._items), value)])

    def extend(self, other: ListValue) -> ListValue:
        return self._changed(self._items.extend(other._items), other.size - 1, enumerate(other, len(self._items)))

    def set(self, index: int, value: Value) -> ListValue:
        old = self._items[index]
        changes = (index, old), (index, value)
        return self._changed(self._items.set(index, value), size_of(value) - size_of(old), changes)

    def part(self, start: int, stop: int) -> ListValue:
        return ListValue(self._items[start:stop])

    def _changed(self, items: PVector[Value], growth: int, changes: Iterable[tuple[int, Value]]) -> ListValue:
        made = ListValue.__new__(ListValue)
        made._items, made.size = items, self.size + growth
        made._hash = None if self._hash is None else reduce(xor, map(hash, changes), self._hash)
        return made

    def __len__(self) -> int:
        return len(self._items)

    def __getitem__(self, index: int) -> Value:
        return self._items[index]

    def __iter__(self) -> Iterator[Value]:
        return iter(self._items)

    def __hash__(self) -> int:
        if self._hash is None:
            self._hash = reduce(xor, map(hash, enumerate(self._items)), 0)
        return self._hash

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ListValue) and hash(self) == hash(other) and self._items == other._items


def size_of(value: Value) -> int:
    """How many parts some data has when it is written out. Lists can hold one another, so that may be vast."""
    if type(value) is tuple:
        return sum(map(size_of, value))
    return value.size if type(value) is ListValue else 1


def from_data(data: Any, type_: Type) -> Value:
    if isinstance(type_, ListType):
        return ListValue(from_data(item, type_.element) for item in data)
    return tuple(map(from_data, data, type_.items)) if isinstance(type_, TupleType) else data


def to_data(value: Value) -> Data:
    if isinstance(value, tuple | ListValue):
        return tuple(map(to_data, value))
    number: int | float = value
    return number
