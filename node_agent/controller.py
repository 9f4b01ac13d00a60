"""The controller's process: it holds a shared back end, and serves each actor as that actor only."""

from collections.abc import Callable
from contextlib import AbstractAsyncContextManager, closing
from functools import partial

from node_agent.actor.channels import AT_CONTROLLER, Channels
from node_agent.backends.interface import Controller, Reply, Setup
from node_agent.backends.registry import find_backend
from node_agent.processes.party import Party
from qoreo.protocol.messages import Quantum, StartController


def open_backend(
    quantum: Quantum, served: tuple[str, ...], timeout: float, party: Party, reply: Callable[[str, Reply], None]
) -> AbstractAsyncContextManager[Controller]:
    memory = party.settings.memory // 2
    setup = Setup(
        quantum.nodes, quantum.node_ids, served, quantum.physics, quantum.gates, quantum.addresses, memory, timeout
    )
    return find_backend(quantum.backend, party.settings.plugins).open(setup, reply)


async def host_controller(order: StartController, party: Party) -> None:
    actors = tuple(order.quantum.nodes)
    senders: dict[str, Callable[[Reply], None]] = {}

    def reply(actor: str, answer: Reply) -> None:
        senders[actor](answer)

    async with open_backend(order.quantum, actors, order.timeout, party, reply) as controller:
        with closing(Channels(party, order.timeout)) as channels, party.reporting():
            for actor in actors:
                senders[actor] = channels.add(actor, AT_CONTROLLER, partial(controller.submit, actor))
            await channels.serve(order.listens)
