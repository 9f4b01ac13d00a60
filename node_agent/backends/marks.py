"""When things happened on a node, as the builtin controller tells an actor in the traced shot. Marks hold no values.

A reply's marks come before all else that it returns, framed as a RET_ARR of an address that no subroutine has.
"""

import struct
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

from netqasm.backend.messages import ReturnMessageType

_HEADER = struct.Struct("=Bii")  # the message's type, the address, the length in entries of 8 bytes
_MARK = struct.Struct("=qqdddd")
_FRAME = ReturnMessageType.RET_ARR.value, -1


class Kind(IntEnum):
    INITIALISED = 0  # at `end`
    MEASURING = 1  # from `start`
    PAIR = 2  # attempted from `start`, and heralded at `end`
    PAIR_UNDER_CUTOFF = 3
    NO_PAIR = 4  # attempted from `start`, and given up at `end`
    WAITED = 5  # the node's clock went from `start` to `end` before it got this half


class Mark(NamedTuple):
    kind: int
    address: int
    start: float
    end: float
    idle_since: float = 0.0
    attempts: float = 0.0  # 0 if it is not known


def pack_marks(marks: Sequence[Mark]) -> bytes:
    return _HEADER.pack(*_FRAME, len(marks) * _MARK.size // 8) + b"".join(_MARK.pack(*mark) for mark in marks)


def read_marks(returned: bytes) -> list[Mark] | None:
    """None if the controller tells nothing."""
    if len(returned) < _HEADER.size or (header := _HEADER.unpack_from(returned))[:2] != _FRAME:
        return None
    packed = returned[_HEADER.size :][: 8 * header[2]]
    return None if len(packed) % _MARK.size else list(map(Mark._make, _MARK.iter_unpack(packed)))
