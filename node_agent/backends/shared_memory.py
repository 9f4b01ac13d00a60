"""Makes a subroutine's reply from netqasm's shared memory, where a controller in this process leaves its results."""

from netqasm.backend.messages import ReturnArrayMessage, ReturnRegMessage
from netqasm.lang.encoding import COMMAND_BYTES, METADATA_BYTES
from netqasm.lang.instr.core import RetArrInstruction, RetRegInstruction
from netqasm.sdk.shared_memory import SharedMemory


def returned_by(subroutine: bytes, memory: SharedMemory) -> bytes:
    """`subroutine` is the whole message. Its return instructions are the same in every flavour."""
    replies = []
    for start in range(1 + METADATA_BYTES, len(subroutine), COMMAND_BYTES):
        command = subroutine[start : start + COMMAND_BYTES]
        if command[0] == RetArrInstruction.id:
            address = RetArrInstruction.deserialize_from(command).address.address
            # SquidASM writes a pair's time as a float.
            values = [None if value is None else int(value) for value in memory[address]]
            replies.append(bytes(ReturnArrayMessage(address, values)))
        elif command[0] == RetRegInstruction.id:
            register = RetRegInstruction.deserialize_from(command).reg
            replies.append(bytes(ReturnRegMessage(register.cstruct, int(memory.get_register(register)))))
    return b"".join(replies)
