"""What expressions evaluate to. Values can be hashed and compared in a time that does not grow with their history."""

from __future__ import annotations

import weakref
from collections.abc import Hashable, Iterator, Mapping
from typing import Any, ClassVar, Self, TypeAlias

from qoreo.reference.arithmetic import Undefined, not_finite
from qoreo.reference.data import ListValue

# An int, a float, a tuple of values, or an instance of a class below. The checker has settled which.
Value: TypeAlias = Any
Environment: TypeAlias = Mapping[str, Value]


class Qubit(str):
    """A qubit's name. Once it is bound, a qubit is named after its variable, so that equal branches look equal."""

    __slots__ = ()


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


class Reusable(Unique):
    """What `!x` binds, with the parts of the suspension that each use of `x` runs."""

    __slots__ = ()


def is_data(value: Value) -> bool:
    return all(map(is_data, value)) if type(value) is tuple else isinstance(value, int | float | ListValue)


def checked_output(name: str, value: Value) -> Value:
    if numbers := not_finite(value):
        raise Undefined(f"the output `{name}` holds {numbers[0]}, but must be finite")
    return value


def rename_qubits(value: Value, unused: Iterator[Qubit], names: dict[Qubit, Qubit]) -> Value:
    """The value with `unused` names for its qubits, but for those in closures. Each change is added to `names`."""
    if type(value) is Qubit:
        names[value] = next(unused)
        return names[value]
    if type(value) is tuple:
        return tuple([rename_qubits(item, unused, names) for item in value])
    return value
