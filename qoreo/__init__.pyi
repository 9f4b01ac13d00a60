from qoreo.builder.actors import Actor
from qoreo.builder.files import ProgramFile, load, std
from qoreo.builder.local import choose, when
from qoreo.builder.operations import CNOT, CZ, RX, RY, RZ, SWAP, H, Measure, S, Sdag, T, Tdag, X, Y, Z
from qoreo.builder.procs import proc
from qoreo.builder.program import Program
from qoreo.builder.values import Value
from qoreo.errors import ProgramError, QoreoError, RunError, UsageError

__version__: str

__all__ = [
    "CNOT",
    "CZ",
    "RX",
    "RY",
    "RZ",
    "SWAP",
    "Actor",
    "H",
    "Measure",
    "Program",
    "ProgramError",
    "ProgramFile",
    "QoreoError",
    "RunError",
    "S",
    "Sdag",
    "T",
    "Tdag",
    "UsageError",
    "Value",
    "X",
    "Y",
    "Z",
    "choose",
    "load",
    "proc",
    "std",
    "when",
]
