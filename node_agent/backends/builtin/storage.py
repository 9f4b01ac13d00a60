"""A node's classical registers and arrays during one shot."""

import struct
from array import array
from collections.abc import Mapping
from typing import TypeAlias

from node_agent.backends.builtin import limits
from node_agent.backends.builtin.limits import Fault

# An array is kept as netqasm sends it: eight bytes an entry, of which the first tells whether it is defined and the
# last four are its value.
Entries: TypeAlias = "array[int]"
UNDEFINED = 0
REGISTERS = 64  # four banks of sixteen; the keys from here on hold a subroutine's constants

_RETURNED_ARRAY = struct.Struct("<Bii")
_RETURNED_REGISTER = struct.Struct("<BB2xi")
_RET_ARR, _RET_REG = 2, 3
_ARRAY_OVERHEAD = 16  # in entries, so that empty arrays count too


def entry_of(value: int) -> int:
    return value << 32 | 1


def value_of(entry: int) -> int:
    return entry >> 32


def undefined_entries(length: int) -> Entries:
    return array("q", bytes(8 * length))


def returned_register(register: int, value: int) -> bytes:
    return _RETURNED_REGISTER.pack(_RET_REG, register, value)


def returned_array(address: int, entries: Entries) -> bytes:
    return _RETURNED_ARRAY.pack(_RET_ARR, address, len(entries)) + entries.tobytes()


def room_for(arrays: Mapping[int, Entries]) -> int:
    return sum(len(entries) + _ARRAY_OVERHEAD for entries in arrays.values())


class Registers(dict[int, int]):
    def __missing__(self, register: int) -> int:
        raise Fault(f"register {'RCQM'[register & 3]}{register >> 2} has no value")


class Arrays(dict[int, Entries]):
    _room = 0  # no less than they take

    def __missing__(self, address: int) -> Entries:
        raise Fault(f"there is no array @{address}")

    def declare(self, templates: Mapping[int, Entries], room: int) -> None:
        """Makes copies of the templates, which take this much room, in place of any arrays at their addresses."""
        for address, template in templates.items():
            self[address] = template[:]
        self._room += room
        if self._room > limits.ARRAY_ENTRIES:
            self._room = room_for(self)
            if self._room > limits.ARRAY_ENTRIES:
                raise Fault(f"the arrays have more than {limits.ARRAY_ENTRIES} entries in all")

    def holding(self, address: int, index: int) -> Entries:
        entries = self[address]
        if not 0 <= index < len(entries):
            raise Fault(f"index {index} is outside array @{address}, of length {len(entries)}")
        return entries

    def load(self, address: int, index: int) -> int:
        entry = self.holding(address, index)[index]
        if entry == UNDEFINED:
            raise Fault(f"@{address}[{index}] has no value")
        return value_of(entry)
