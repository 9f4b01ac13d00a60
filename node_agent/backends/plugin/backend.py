"""Loads a lab's connection factory, and reads what it declares about itself."""

import inspect
import pkgutil
from collections.abc import Callable, Collection, Mapping
from contextlib import AbstractAsyncContextManager
from dataclasses import replace

from node_agent.backends.blocking import describe
from node_agent.backends.interface import Controller, Reply, Setup
from node_agent.backends.relay import ids_by_sorted_name, relayed_abilities
from qoreo.errors import RunError
from qoreo.physics.netqasm import MOST_QUBITS
from qoreo.primitives.gates import GATES
from qoreo.wire.abilities import FINEST_ANGLE_BITS, NV_ANGLE_BITS, Abilities


class PluginBackend:
    """`target` is `module:attribute`, from an entry point or the agent's settings, never from the network."""

    def __init__(self, name: str, target: str) -> None:
        self._title = f"the plugin `{name}`"
        try:
            self._factory = pkgutil.resolve_name(target)
        except (Exception, SystemExit) as error:
            raise RunError(f"{self._title} does not load from `{target}`: {describe(error)}") from None
        if not callable(self._factory):
            raise RunError(
                f"{self._title} must be a class or function that makes a connection, which `{target}` is not"
            )

    def abilities(self) -> Abilities:
        return replace(
            relayed_abilities(shared=False),
            gates=self._declared("gates", GATES),
            hardware=self._declared("hardware", ("generic", "NV")),
            qubits=self._number("qubits", 1, MOST_QUBITS) or MOST_QUBITS,
            angle_bits=self._number("angle_bits", NV_ANGLE_BITS, FINEST_ANGLE_BITS),
            native_s=bool(getattr(self._factory, "native_s", True)),
            lossless=bool(getattr(self._factory, "lossless", False)),
            fresh_sockets=bool(getattr(self._factory, "fresh_sockets", self._mentions_simulaqron())),
        )

    def node_ids(self, nodes: Mapping[str, str], network: tuple[str, ...]) -> dict[str, int]:
        declared = getattr(self._factory, "node_ids", None)
        if declared is None:
            return ids_by_sorted_name(nodes, network)
        for node in nodes.values():
            if not isinstance(declared, Mapping) or not isinstance(declared.get(node), int):
                raise RunError(f"{self._title} has no number for this node in its `node_ids`", node=node)
        return {actor: declared[node] for actor, node in nodes.items()}

    def open(self, setup: Setup, reply: Callable[[str, Reply], None]) -> AbstractAsyncContextManager[Controller]:
        from node_agent.backends.plugin.session import session

        return session(self._title, self._factory, setup, reply)

    def _mentions_simulaqron(self) -> bool:
        """A lab's controller may know only the sockets of the first release. SimulaQron's is unsafe with those."""
        try:
            return "simulaqron" in inspect.getsource(inspect.getmodule(self._factory) or self._factory).lower()
        except (OSError, TypeError):
            return False

    def _number(self, attribute: str, least: int, most: int) -> int | None:
        number = getattr(self._factory, attribute, None)
        if number is None or (isinstance(number, int) and least <= number <= most):
            return number
        raise RunError(f"{self._title} declares `{attribute}` as {number!r}, not as a number from {least} to {most}")

    def _declared(self, attribute: str, allowed: Collection[str]) -> frozenset[str]:
        names = getattr(self._factory, attribute, allowed)
        if isinstance(names, str) or not isinstance(names, Collection) or not all(name in allowed for name in names):
            raise RunError(f"{self._title} declares `{attribute}` as {names!r}, not as a set of {', '.join(allowed)}")
        return frozenset(names)
