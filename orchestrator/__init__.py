"""Planning and supervising a run, and its results. `__all__` is its public surface."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from orchestrator.api import DeployError, deploy
    from orchestrator.results.result import Result

__all__ = ["DeployError", "Result", "deploy"]

# Loaded on first use: every command imports this package, and most run nothing.
_HOMES = {"DeployError": "orchestrator.api", "Result": "orchestrator.results.result", "deploy": "orchestrator.api"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
