"""Python's tuples, lists and dicts as packaging: what is in one, and the same packaging around other things."""

from collections.abc import Callable
from typing import Any


def mapped(function: Callable[[Any], object], shape: object) -> Any:
    if isinstance(shape, dict):
        return {key: mapped(function, item) for key, item in shape.items()}
    if isinstance(shape, list):
        return [mapped(function, item) for item in shape]
    if isinstance(shape, tuple):
        return getattr(shape, "_make", tuple)([mapped(function, item) for item in shape])
    return function(shape)


def leaves(shape: object) -> list[Any]:
    found: list[Any] = []
    mapped(found.append, shape)
    return found


def refilled(shape: object, bound: Any) -> Any:
    """`shape` around new leaves: those of the tuple `bound`, or `bound` itself if there is room for only one."""
    remaining = iter([bound] if len(leaves(shape)) == 1 else bound)
    return mapped(lambda _: next(remaining), shape)
