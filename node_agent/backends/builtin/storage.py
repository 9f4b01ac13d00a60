"""A node's classical registers and arrays during one shot."""

import struct
from collections.abc import Mapping
from functools import lru_cache
from typing import TypeAlias

from node_agent.backends.builtin.limits import Fault

Entries: TypeAlias = list[int | None]  # None is undefined
Arrays: TypeAlias = dict[int, Entries]
Registers: TypeAlias = dict[int, int]
REGISTERS = 64  # four banks of sixteen

_RETURNED_ARRAY = struct.Struct("<Bii")
_RETURNED_REGISTER = struct.Struct("<BB2xi")
_ENTRY = struct.Struct("<B3xi")  # whether it is defined, and its value
_RET_ARR, _RET_REG = 2, 3
_ARRAY_OVERHEAD = 16  # in entries, so that empty arrays count too
_SHORT_ARRAY = 8  # entries


def returned_register(register: int, value: int) -> bytes:
    return _RETURNED_REGISTER.pack(_RET_REG, register, value)


def returned_array(arrays: Arrays, address: int) -> bytes:
    entries = array(arrays, address)
    return (_pack_short_array if len(entries) <= _SHORT_ARRAY else _pack_array)(address, *entries)


def _pack_array(address: int, *entries: int | None) -> bytes:
    packed = [_ENTRY.pack(entry is not None, entry or 0) for entry in entries]
    return _RETURNED_ARRAY.pack(_RET_ARR, address, len(entries)) + b"".join(packed)


_pack_short_array = lru_cache(maxsize=1024)(_pack_array)  # most are a few outcomes


def room_for(arrays: Mapping[int, Entries]) -> int:
    return sum(len(entries) + _ARRAY_OVERHEAD for entries in arrays.values())


def read(registers: Registers, register: int) -> int:
    try:
        return registers[register]
    except KeyError:
        raise Fault(f"register {'RCQM'[register & 3]}{register >> 2} has no value") from None


def array(arrays: Arrays, address: int) -> Entries:
    try:
        return arrays[address]
    except KeyError:
        raise Fault(f"there is no array @{address}") from None


def holding(arrays: Arrays, address: int, index: int) -> Entries:
    """The array at an address, which must have this index."""
    entries = arrays.get(address) or array(arrays, address)
    if not 0 <= index < len(entries):
        raise Fault(f"index {index} is outside array @{address}, of length {len(entries)}")
    return entries


def load(arrays: Arrays, address: int, index: int) -> int:
    if (value := holding(arrays, address, index)[index]) is None:
        raise Fault(f"@{address}[{index}] has no value")
    return value
