"""Qoreo: choreographic programming for quantum networks.

The names below are the Python API. They load on first use, since every command imports this package.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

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

if TYPE_CHECKING:
    from qoreo.builder.actors import Actor
    from qoreo.builder.files import ProgramFile, load, std
    from qoreo.builder.local import choose, when
    from qoreo.builder.operations import CNOT, CZ, RX, RY, RZ, SWAP, H, Measure, S, Sdag, T, Tdag, X, Y, Z
    from qoreo.builder.procs import proc
    from qoreo.builder.program import Program
    from qoreo.builder.values import Value
    from qoreo.errors import ProgramError, QoreoError, RunError, UsageError
else:
    _HOMES = ("errors", "builder.operations", "builder.local", "builder.procs", "builder.program", "builder.files")

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        modules = (import_module(f"qoreo.{home}") for home in _HOMES)
        globals()[name] = next(getattr(module, name) for module in modules if hasattr(module, name))
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
