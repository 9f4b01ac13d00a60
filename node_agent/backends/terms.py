"""What NetQASM cannot say about a request for a pair: its deadline, and the block that it belongs to.

Only a back end that declares `Abilities.pair_terms` is sent these. They precede a subroutine's host message, in the
same request: a byte that is no NetQASM message type, the version, a length, and then, as msgpack, the `Terms` or nil
for each `create_epr` and `recv_epr` in turn. A pair that has missed its deadline has the type `MISSED` in its results.
"""

import struct
from collections.abc import Sequence
from functools import lru_cache
from typing import Annotated, NamedTuple, TypeAlias

import msgspec

VERSION = 1
WITH_TERMS = 0xF0
KEPT, MISSED = 0, 3  # netqasm's `ReturnType.OK_K` and `ERR`

_HEADER = struct.Struct("<BBI")
_Time: TypeAlias = Annotated[float, msgspec.Meta(ge=0)]


class Cutoff(NamedTuple):
    """Each actor of a block sends the same: the two actors of each of the block's pairs, in the order written."""

    time: _Time
    pairs: tuple[tuple[str, str], ...]


class Terms(NamedTuple):
    """The first request of a `together` has `opens`, which counts the actor's own pairs in it, and the `cutoff`."""

    within: _Time | None = None
    opens: Annotated[int, msgspec.Meta(ge=0)] = 0
    cutoff: Cutoff | None = None


_DECODER = msgspec.msgpack.Decoder(tuple[Terms | None, ...])


def preamble(terms: Sequence[Terms | None]) -> bytes:
    if not any(terms):
        return b""
    body = msgspec.msgpack.encode(terms)
    return _HEADER.pack(WITH_TERMS, VERSION, len(body)) + body


def split(message: bytes) -> tuple[tuple[Terms | None, ...], bytes]:
    """The terms of a message, if it has any, and the rest of it. Raises `ValueError`."""
    if message[0] != WITH_TERMS:
        return (), message
    if len(message) < _HEADER.size:
        raise ValueError("they are cut short")
    _, version, length = _HEADER.unpack_from(message)
    if version != VERSION:
        raise ValueError(f"their version is {version}, not {VERSION}")
    end = _HEADER.size + length
    return _decode(message[_HEADER.size : end]), message[end:]


@lru_cache(maxsize=1024)
def _decode(body: bytes) -> tuple[Terms | None, ...]:
    try:
        return _DECODER.decode(body)
    except msgspec.DecodeError as error:
        raise ValueError(str(error)) from None
