"""Reads a subroutine's bytes. The opcodes are the installed netqasm's, but its own reader is ten times slower."""

import struct
from typing import NamedTuple

from netqasm.lang.instr.flavour import NVFlavour, VanillaFlavour

from node_agent.backends.builtin import limits
from node_agent.backends.builtin.limits import Refusal
from node_agent.backends.builtin.storage import REGISTERS

HEADER = struct.Struct("<B2xH")  # the message's type, a version that netqasm never raises, the application
INSTRUCTION_BYTES = 7

# Operands: `r` is a register that is read, `w` one that is written, `i` an integer, `a` an angle's byte.
# `o` is a register that is read if it has a value: the SDK sets none for the qubits of a pair that is not kept.
_SIGNATURES = {
    mnemonic: signature
    for signature, mnemonics in {
        "r": "qalloc init qfree x y z h s k t",
        "rr": "cnot cphase mov swp",
        "raa": "rot_x rot_y rot_z",
        "rraa": "crot_x crot_y",
        "rw": "meas",
        "wi": "set lea",
        "ri": "array bez bnz",
        "rir": "store",
        "wir": "load",
        "ir": "undef wait_single",
        "irr": "wait_all wait_any",
        "i": "jmp ret_arr",
        "rri": "beq bne blt bge",
        "wrr": "add sub mul div rem",
        "wrrr": "addm subm",
        "rrorr": "create_epr",
        "rror": "recv_epr",
        "w": "ret_reg",  # it returns the register's name too, so no constant can stand in for it
    }.items()
    for mnemonic in mnemonics.split()
}
_LAYOUTS = {
    signature: struct.Struct("<x" + "".join("i" if kind == "i" else "B" for kind in signature))
    for signature in _SIGNATURES.values()
}


class DecodedInstruction(NamedTuple):
    """An angle's operands are the places of its bytes in the message, so that one decoding serves all angles."""

    mnemonic: str
    signature: str
    operands: tuple[int, ...]


class Flavour:
    def __init__(self, nv: bool) -> None:
        self._name = "NV" if nv else "vanilla"
        opcodes = (NVFlavour() if nv else VanillaFlavour()).id_map
        self._mnemonics: dict[int, str] = {opcode: kind.mnemonic for opcode, kind in opcodes.items()}
        self._angles = {
            opcode: 1 + _SIGNATURES[mnemonic].index("a")
            for opcode, mnemonic in self._mnemonics.items()
            if "a" in _SIGNATURES.get(mnemonic, "")
        }

    def without_angles(self, message: bytes) -> bytes:
        if len(message) > limits.SUBROUTINE_BYTES:
            raise Refusal(f"a subroutine may have {limits.SUBROUTINE_BYTES} bytes, and this one has {len(message)}")
        if len(message) < HEADER.size or (len(message) - HEADER.size) % INSTRUCTION_BYTES:
            raise Refusal("the subroutine is cut short")
        blank, opcodes = bytearray(message), message[HEADER.size :: INSTRUCTION_BYTES]
        for opcode, offset in self._angles.items():
            index = opcodes.find(opcode)
            while index >= 0:
                place = HEADER.size + index * INSTRUCTION_BYTES + offset
                blank[place] = blank[place + 1] = 0
                index = opcodes.find(opcode, index + 1)
        return bytes(blank)

    def decode(self, message: bytes) -> list[DecodedInstruction]:
        return [self._instruction(message, start) for start in range(HEADER.size, len(message), INSTRUCTION_BYTES)]

    def describe(self, message: bytes, index: int) -> str:
        return f"instruction {index} (`{self._mnemonics[message[HEADER.size + index * INSTRUCTION_BYTES]]}`)"

    def _instruction(self, message: bytes, start: int) -> DecodedInstruction:
        mnemonic = self._mnemonics.get(message[start])
        if mnemonic is None:
            raise Refusal(f"opcode {message[start]} is no instruction of the {self._name} flavour")
        signature = _SIGNATURES.get(mnemonic)
        if signature is None:
            raise Refusal(f"the builtin controller does not run `{mnemonic}`")
        fields = enumerate(zip(signature, _LAYOUTS[signature].unpack_from(message, start), strict=True), start + 1)
        operands = [raw if kind == "i" else place if kind == "a" else raw % REGISTERS for place, (kind, raw) in fields]
        return DecodedInstruction(mnemonic, signature, tuple(operands))
