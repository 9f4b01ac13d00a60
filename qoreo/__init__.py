"""Qoreo: choreographic programming for quantum networks.

The names below are the Python API. They load on first use, since every command and every node imports this package.
Type checkers read them from `__init__.pyi`.
"""

from importlib import import_module

__version__ = "0.1.0"

_PUBLIC = {
    "builder.program": "Program",
    "builder.actors": "Actor",
    "builder.values": "Value",
    "builder.operations": "Measure X Y Z H S Sdag T Tdag RX RY RZ CNOT CZ SWAP",
    "builder.local": "choose when",
    "builder.procs": "proc",
    "builder.files": "ProgramFile load std",
    "errors": "QoreoError ProgramError UsageError RunError",
}
_HOMES = {name: home for home, names in _PUBLIC.items() for name in names.split()}

__all__ = list(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"qoreo.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
