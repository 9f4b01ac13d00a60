"""What one register holds in many shots, which lie side by side in lanes.

A column is an array of numbers, a `Palette`, `Tensors`, or else one value that all lanes share. Bits may be bools.
"""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from qoreo.reference.data import ListValue
from qoreo.simulator.engine.kets import Tensor, Tensors
from qoreo.simulator.engine.states import as_array
from qoreo.simulator.tensors import Array

Column: TypeAlias = Any

_FEW_LISTS = 64  # past which most lanes have their own, and it does not pay to look for one that is there twice


class Palette(NamedTuple):
    """Lists or quantum states, which many lanes share: each lane has the `index` of its own. None is unused."""

    values: Array  # of objects
    index: Array  # type: ignore[assignment]


VARIED = frozenset({np.ndarray, Palette, Tensors})


def is_numeric(column: Column) -> bool:
    return type(column) in (np.ndarray, int, float)


def column_of(values: Sequence[Any] | Array, index: Array | None = None) -> Column:
    """From the value of each lane, or else from values and each lane's `index` among them."""
    if is_numeric(first := values[0]):
        array = np.array(values)
        low, high = array.min(), array.max()
        if low == high:
            return first
        array = array.astype(bool) if array.dtype.kind == "i" and (low, high) == (0, 1) else array
        return array if index is None else array.take(index)
    index = np.arange(len(values)) if index is None else index
    if len(values) <= _FEW_LISTS or type(first) not in (ListValue, tuple):
        objects = dict(zip(map(id, values), values, strict=True))
        if len(objects) == 1:
            return first
        if len(objects) < len(values):
            places = dict(zip(objects, itertools.count()))
            values, index = list(objects.values()), np.array([places[id(value)] for value in values]).take(index)
    return Palette(_objects(values), index)


def values_of(column: Column, lanes: int) -> list[Any]:
    """The value of each lane."""
    if type(column) is np.ndarray:
        return list((column.view(np.uint8) if column.dtype == bool else column).tolist())
    if type(column) is Palette:
        return list(column.values.take(column.index).tolist())
    if type(column) is Tensors:
        return [Tensor(column.array[..., lane : lane + 1].copy()) for lane in range(lanes)]
    return [column] * lanes


def stacked(column: Column) -> Array:
    """The arrays of a column of states, with a last axis over the lanes, or of length 1 if they share one."""
    if type(column) is Palette:
        return np.concatenate(list(map(as_array, column.values)), axis=-1).take(column.index, -1)
    return column.array if type(column) is Tensors else as_array(column)


def take(column: Column, lanes: Array) -> Column:
    if type(column) is np.ndarray:
        return column.take(lanes)
    if type(column) is Palette:
        used, index = _compacted(column.index.take(lanes), len(column.values))
        return Palette(column.values.take(used), index) if len(used) > 1 else column.values[used[0]]
    return Tensors(column.array.take(lanes, -1)) if type(column) is Tensors else column


def concatenate(columns: Sequence[Column], sizes: Sequence[int]) -> Column:
    kinds, parts = set(map(type, columns)), list(zip(columns, sizes, strict=True))
    if not kinds & VARIED and all(each is columns[0] for each in columns):
        return columns[0]
    if Tensors in kinds:
        arrays = [np.broadcast_to(array := stacked(each), (*array.shape[:-1], size)) for each, size in parts]
        return Tensors(np.concatenate(arrays, axis=-1))
    if not kinds & VARIED:
        return column_of(columns, np.repeat(np.arange(len(sizes)), sizes))
    if np.ndarray in kinds:
        return np.concatenate([each if type(each) is np.ndarray else np.full(n, _narrow(each)) for each, n in parts])
    palettes = [each if type(each) is Palette else Palette(_objects([each]), np.zeros(n, np.intp)) for each, n in parts]
    starts = itertools.accumulate([len(each.values) for each in palettes], initial=0)
    index = np.concatenate([each.index + start for each, start in zip(palettes, starts, strict=False)])
    return column_of(np.concatenate([each.values for each in palettes]), index)


def select(chosen: Array, one: Column, other: Column) -> Column:
    """`one` in the lanes that are `chosen`, and `other` in the rest."""
    if one is other:
        return one
    if is_numeric(one):
        one, other = _narrow(one), _narrow(other)
        if (kind := np.result_type(one, other)).kind == "b":
            return other ^ (chosen & (one ^ other))
        # By their bits, since `np.where` is slowed threefold by choices that a processor cannot predict.
        one, other = (np.asarray(each, kind).view(np.int64) for each in (one, other))
        return (other ^ (one ^ other) * chosen).view(kind)
    lanes = len(chosen)
    return take(concatenate((other, one), (lanes, lanes)), np.arange(lanes) + lanes * chosen)


def distinct(columns: Sequence[Column], lanes: int) -> tuple[list[tuple[Any, ...]], Array]:
    """The different rows that some columns make, and each lane's index among them."""
    varied = [column for column in columns if type(column) in VARIED]
    if len(varied) == 1 and type(palette := varied[0]) is Palette:
        rows = [tuple([value if each is palette else each for each in columns]) for value in palette.values]
        return rows, palette.index
    if not varied:
        return [tuple(columns)], np.zeros(lanes, np.intp)
    codes, count = _codes(varied[0], lanes)
    codes = codes.astype(np.intp, copy=False)
    for column in varied[1:]:
        own, size = _codes(column, lanes)
        if count * size > 2**60:
            used, codes = _compacted(codes, count)
            count = len(used)
        codes, count = codes * size + own, count * size
    used, index = _compacted(codes, count)
    examples = np.empty(len(used), np.intp)
    examples[index] = np.arange(lanes)
    return list(zip(*[values_of(_at(each, examples), len(used)) for each in columns], strict=True)), index


def _at(column: Column, lanes: Array) -> Column:
    """Like `take`, but a palette keeps its unused values."""
    return Palette(column.values, column.index.take(lanes)) if type(column) is Palette else take(column, lanes)


def _objects(values: Sequence[Any] | Array) -> Array:
    return values if isinstance(values, np.ndarray) else np.fromiter(values, object, len(values))


def _narrow(number: Column) -> Any:
    """A bit as a bool, so that it leaves an array of bits as one."""
    return np.bool_(number) if type(number) is int and 0 <= number <= 1 else number


def _codes(column: Column, lanes: int) -> tuple[Array, int]:
    """Numbers from 0, which are equal in lanes that have equal values, and a bound on them."""
    if type(column) is Palette:
        return column.index, len(column.values)
    if type(column) is Tensors:
        return np.arange(lanes), lanes
    if column.dtype == bool:
        return column, 2
    if column.dtype.kind in "iu" and (size := int(column.max()) - (least := int(column.min())) + 1) <= lanes:
        return column - least, size
    values, codes = np.unique(column, return_inverse=True)
    return codes, len(values)


def _compacted(codes: Array, bound: int) -> tuple[Array, Array]:
    """The codes that occur, and each lane's index among those."""
    if bound > 4 * len(codes):
        return np.unique(codes, return_inverse=True)
    occurs = np.bincount(codes, minlength=bound) > 0
    used = np.flatnonzero(occurs)
    return used, codes if len(used) == bound else (occurs.cumsum() - 1).take(codes)
