"""The quantum operations that wait in an actor, and the dialects of NetQASM that they are compiled to."""

from enum import Enum
from typing import Any, TypeAlias

from qoreo.network.model import Device
from qoreo.protocol.abilities import Abilities

# What is done, to which virtual qubits, and with what else. Plain tuples, since they are the key of a cache:
#   (NEW, qubit), (FREE, qubit), (MEASURE, qubit), (CREATE_PAIR or RECEIVE_PAIR, qubit, the peer's node id),
#   (a fixed gate's name, *qubits), (a rotation's name, qubit, the number of terms in its angle).
Operation: TypeAlias = tuple[Any, ...]

NEW, FREE, MEASURE = "new", "free", "measure"
CREATE_PAIR, RECEIVE_PAIR = "create pair", "receive pair"

OUTCOMES_ADDRESS = 0  # of the array in which a subroutine returns its measurements, in order


class Dialect(Enum):
    VANILLA = "vanilla"
    WITHOUT_S = "vanilla, with neither `s` nor a rotation in a Clifford gate"
    NV = "NV"

    __hash__ = object.__hash__  # Enum's own is written in Python, and this is hashed for every subroutine

    @staticmethod
    def of(device: Device, abilities: Abilities) -> "Dialect":
        if device.hardware == "NV":
            return Dialect.NV
        return Dialect.VANILLA if abilities.native_s else Dialect.WITHOUT_S
