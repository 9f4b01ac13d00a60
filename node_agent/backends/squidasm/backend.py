"""Says whether SquidASM can be used here, and how to get it if not."""

import re
from collections.abc import Callable, Mapping
from contextlib import AbstractAsyncContextManager
from dataclasses import replace
from importlib import metadata
from importlib.util import find_spec

from node_agent.backends.interface import Controller, Reply, Setup
from node_agent.backends.relay import relayed_abilities
from node_agent.backends.squidasm.limits import QUBITS
from qoreo.errors import RunError
from qoreo.wire.abilities import Abilities

_HOW = (
    "SquidASM runs on NetSquid, which needs an account from https://netsquid.org; with that, follow SquidASM's"
    " installation guide, then run `pip install '.[squidasm]'` in a clone of Qoreo, in the same environment"
)


class SquidAsmBackend:
    def abilities(self) -> Abilities:
        if problem := _problem():
            raise RunError(f"the back end `squidasm` cannot run: {problem}. {_HOW}")
        return replace(relayed_abilities(shared=True), qubits=QUBITS, noise=True, lossless=True)

    def node_ids(self, nodes: Mapping[str, str], network: tuple[str, ...]) -> dict[str, int]:
        """An id is a position in SquidASM's list of nodes, which the bridge makes in this order."""
        return {actor: position for position, actor in enumerate(sorted(nodes))}

    def open(self, setup: Setup, reply: Callable[[str, Reply], None]) -> AbstractAsyncContextManager[Controller]:
        from node_agent.backends.squidasm.bridge import bridge

        return bridge(setup, reply)


def _problem() -> str:
    try:
        squidasm = metadata.version("squidasm")
    except metadata.PackageNotFoundError:
        return "SquidASM is not installed"
    # Without NetSquid's index, pip picks an empty 0.0.1. The bridge relies on internals, which later ones may change.
    if not (0, 13) <= _release(squidasm) <= (0, 13, 6):
        return f"it needs SquidASM 0.13 to 0.13.6, not {squidasm}"
    if not find_spec("netsquid"):
        return "NetSquid is not installed"
    if _release(netqasm := metadata.version("netqasm"))[:2] > (2, 0):
        return f"SquidASM needs netqasm 2.0.0, not {netqasm}"
    return ""


def _release(version: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", version)[:3]))
