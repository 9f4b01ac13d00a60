"""Reads a controller's replies, which come without framing."""

import asyncio
import ctypes
import struct
from contextlib import suppress

from netqasm.backend.messages import MsgDoneMessage, ReturnArrayMessageHeader, ReturnRegMessage
from netqasm.lang.encoding import OptionalInt

from node_agent.backends.relay import ControllerError, refusal

_DONE, _ERR, _RET_ARR, _RET_REG = range(4)
_MOST_BYTES = 16 << 20  # returned by one subroutine
_ERROR_CODES = {0: "it gave no reason", 1: "it has no free qubit", 2: "it does not support an instruction"}

# netqasm's ERR is a type and a code. SimulaQron's goes on: a message id, a code, and a text with its length.
_LONG_ERROR = struct.Struct("=B3xIB3xI500s")
_LONG_ERROR_WAIT = 0.5


async def read_reply(stream: asyncio.StreamReader, message_id: int) -> bytes:
    """The RET_ARR and RET_REG messages up to this message's DONE. Raises `ControllerError` with what the peer did."""
    returned = bytearray()
    while True:
        kind = await stream.readexactly(1)
        if kind[0] == _DONE:
            done = MsgDoneMessage.from_buffer_copy(kind + await stream.readexactly(ctypes.sizeof(MsgDoneMessage) - 1))
            if done.msg_id != message_id:
                raise ControllerError(f"answered message {done.msg_id} while {message_id} was waiting")
            return bytes(returned)
        if kind[0] == _ERR:
            raise refusal(f"reported an error: {await _read_error(stream)}")
        if kind[0] == _RET_ARR:
            header = await stream.readexactly(ctypes.sizeof(ReturnArrayMessageHeader))
            size = ReturnArrayMessageHeader.from_buffer_copy(header).length * ctypes.sizeof(OptionalInt)
        elif kind[0] == _RET_REG:
            header, size = b"", ctypes.sizeof(ReturnRegMessage) - 1
        else:
            raise ControllerError(f"does not speak NetQASM: a reply began with the byte {kind[0]:#04x}")
        if not 0 <= size <= _MOST_BYTES - len(returned):
            raise ControllerError(f"announced a reply of {len(returned) + size} bytes, which no subroutine asked for")
        returned += kind + header + await stream.readexactly(size)


async def _read_error(stream: asyncio.StreamReader) -> str:
    raw = bytes([_ERR]) + await stream.readexactly(1)
    code = raw[1]
    if code == 0:
        # Either netqasm's general error or the padding in SimulaQron's. Only what follows can tell.
        with suppress(TimeoutError, asyncio.IncompleteReadError, ConnectionError):
            async with asyncio.timeout(_LONG_ERROR_WAIT):
                raw += await stream.readexactly(_LONG_ERROR.size - len(raw))
            _, _, code, length, text = _LONG_ERROR.unpack(raw)
            if length:
                return str(text[:length].decode(errors="replace"))
    return _ERROR_CODES.get(code, f"its code is {code}")
