# Written by `make docs`.
from typing import Any

from orchestrator.api import Panel as Panel
from orchestrator.api import deploy as deploy
from orchestrator.api import plot as plot
from orchestrator.api import sweep as sweep
from qoreo.builder.actors import Actor
from qoreo.builder.files import ProgramFile, load, std
from qoreo.builder.local import choose, when
from qoreo.builder.operations import Operation
from qoreo.builder.procs import proc
from qoreo.builder.program import Program
from qoreo.builder.values import Value
from qoreo.circuits.distributed import distribute
from qoreo.errors import ProgramError, QoreoError, RunError, UsageError

__version__: str
new: Operation[Any]
Measure: Operation[Any]
now: Operation[Any]
wait: Operation[Any]
int: Operation[Any]
real: Operation[Any]
floor: Operation[Any]
ceil: Operation[Any]
abs: Operation[Any]
min: Operation[Any]
max: Operation[Any]
pow: Operation[Any]
sqrt: Operation[Any]
exp: Operation[Any]
log: Operation[Any]
log2: Operation[Any]
sin: Operation[Any]
cos: Operation[Any]
tan: Operation[Any]
asin: Operation[Any]
acos: Operation[Any]
atan: Operation[Any]
atan2: Operation[Any]
len: Operation[Any]
get: Operation[Any]
push: Operation[Any]
set: Operation[Any]
slice: Operation[Any]
concat: Operation[Any]
fill: Operation[Any]
range: Operation[Any]
pick: Operation[Any]
positions: Operation[Any]
differ: Operation[Any]
sum: Operation[Any]
dot: Operation[Any]
random_bit: Operation[Any]
random_int: Operation[Any]
shuffle: Operation[Any]
X: Operation[Any]
Y: Operation[Any]
Z: Operation[Any]
H: Operation[Any]
S: Operation[Any]
Sdag: Operation[Any]
T: Operation[Any]
Tdag: Operation[Any]
RX: Operation[Any]
RY: Operation[Any]
RZ: Operation[Any]
CNOT: Operation[Any]
CZ: Operation[Any]
SWAP: Operation[Any]
CCX: Operation[Any]

__all__ = [
    "CCX",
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
    "deploy",
    "distribute",
    "load",
    "proc",
    "std",
    "sweep",
    "when",
]
