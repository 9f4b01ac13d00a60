"""The default back end: a NetQASM controller of our own."""

from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from contextlib import asynccontextmanager, closing

from node_agent.backends import terms
from node_agent.backends.builtin import limits
from node_agent.backends.interface import Controller, Reply, Setup
from qoreo.primitives.gates import GATES
from qoreo.wire.abilities import FINEST_ANGLE_BITS, Abilities


class BuiltinBackend:
    """Its links deliver one of `bell_states` at random, numbered as netqasm does: Φ+, Ψ+, Ψ−, Φ−."""

    def __init__(self, bell_states: Sequence[int] = (0,)) -> None:
        self._bell_states = tuple(bell_states)

    def abilities(self) -> Abilities:
        from importlib.metadata import version

        return Abilities(
            gates=frozenset(GATES),
            hardware=frozenset({"generic", "NV"}),
            qubits=limits.QUBITS,
            shots_in_flight=limits.SHOTS_IN_FLIGHT,
            messages_in_flight=limits.MESSAGES_IN_FLIGHT,
            netqasm=version("netqasm"),
            shared=True,
            noise=True,
            clock=True,
            angle_bits=FINEST_ANGLE_BITS,
            pair_terms=terms.VERSION,
        )

    def node_ids(self, nodes: Mapping[str, str], network: tuple[str, ...]) -> dict[str, int]:
        return {actor: position for position, actor in enumerate(sorted(nodes))}

    @asynccontextmanager
    async def open(self, setup: Setup, reply: Callable[[str, Reply], None]) -> AsyncIterator[Controller]:
        from node_agent.backends.builtin.controller import BuiltinController

        with closing(BuiltinController(setup, reply, self._bell_states)) as controller:
            yield controller
