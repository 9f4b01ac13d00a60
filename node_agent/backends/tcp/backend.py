"""Each actor reaches its own node's controller, at the address that `network.yaml` gives."""

from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager
from dataclasses import replace

from node_agent.backends.interface import Controller, Reply, Setup
from node_agent.backends.relay import (
    ControllerError,
    ids_by_sorted_name,
    patience,
    relay,
    relayed_abilities,
    with_time_limit,
)
from qoreo.wire.abilities import Abilities
from qoreo.wire.addresses import Address, parse_address
from qoreo.wire.supervision import meanwhile


class TcpBackend:
    def abilities(self) -> Abilities:
        # The protocol cannot ask what is at the other end. It may be SimulaQron, which fails on `s`.
        return replace(relayed_abilities(shared=False), hardware=frozenset({"generic", "NV"}), native_s=False)

    def node_ids(self, nodes: Mapping[str, str], network: tuple[str, ...]) -> dict[str, int]:
        return ids_by_sorted_name(nodes, network)

    @asynccontextmanager
    async def open(self, setup: Setup, reply: Callable[[str, Reply], None]) -> AsyncIterator[Controller]:
        from node_agent.backends.tcp.connection import connect

        (actor,) = setup.served
        try:
            address = _controller_address(setup.addresses.get(actor, ""))
            name = f"the controller at {address}"
            async with connect(name, *address, patience(setup.timeout)) as connection:
                exchanges = {actor: with_time_limit(connection.exchange, setup.timeout, name)}
                try:
                    async with meanwhile(connection.watch()), relay(exchanges, reply) as controller:
                        yield controller
                finally:
                    await connection.stop_application()
        except ControllerError as error:
            raise error.ending_the_run(actor, setup.nodes[actor]) from None


def _controller_address(text: str) -> Address:
    try:
        return parse_address(text)
    except ValueError:
        raise ControllerError("the back end `netqasm` needs `controller: HOST:PORT` for this node") from None
