"""Qoreo: choreographic programming for quantum networks.

The names below, and the built-in gates and functions, are the Python API. They load on first use, since every command
and every node imports this package. Type checkers read them from `__init__.pyi`.
"""

from importlib import import_module

__version__ = "0.2.0"

_PUBLIC = {
    "builder.program": "Program",
    "builder.actors": "Actor",
    "builder.values": "Value",
    "builder.local": "choose when",
    "builder.procs": "proc",
    "builder.files": "ProgramFile load std",
    "circuits.distributed": "distribute",
    "errors": "QoreoError ProgramError UsageError RunError",
}
_HOMES = {name: home for home, names in _PUBLIC.items() for name in names.split()}
_RUNNERS = ("Panel", "deploy", "plot", "sweep")


def __getattr__(name: str) -> object:
    if name in _HOMES:
        return getattr(import_module(f"qoreo.{_HOMES[name]}"), name)
    if name in _RUNNERS:
        # The library's only import of the orchestrator. It is a statement, so that import-linter sees it.
        from orchestrator import api

        return getattr(api, name)
    builtins = import_module("qoreo.primitives.signatures").SIGNATURES
    if name in builtins:
        return import_module("qoreo.builder.operations").BUILTINS[name]
    if name == "__all__":
        # Functions in lower case stay out, lest `from qoreo import *` hide Python's own `len` or `int`.
        # So do `plot` and `Panel`, which other libraries have too.
        return [*_HOMES, "deploy", "sweep", *(each for each in builtins if each[0].isupper())]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*_HOMES, *_RUNNERS, *import_module("qoreo.primitives.signatures").SIGNATURES, "__version__"]
