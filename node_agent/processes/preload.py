"""Does in the fork server, once, what every process would otherwise wait for and hold a copy of."""

import gc
import importlib
from typing import Any


class _LinearAlgebra:
    """scipy.linalg, from when it is first used."""

    def __getattr__(self, name: str) -> Any:
        return getattr(importlib.import_module("scipy.linalg"), name)


def preload() -> None:
    """Leaves the garbage collector off, for each child to turn on."""
    # Collecting writes to every object, and so would give each child a copy of the pages that they could share.
    gc.disable()
    # netqasm spends half of its import on scipy.linalg, for gate matrices that a run does not ask it for.
    scipy = vars(importlib.import_module("scipy"))
    stand_in = scipy.setdefault("linalg", _LinearAlgebra())
    importlib.import_module("netqasm.util.quantum_gates")
    if isinstance(stand_in, _LinearAlgebra) and scipy["linalg"] is stand_in:
        del scipy["linalg"]

    importlib.import_module("node_agent.quantum.compiler").warm_up()
    for name in ("node_agent.processes.child", "node_agent.backends.builtin.controller"):
        importlib.import_module(name)
    gc.freeze()
