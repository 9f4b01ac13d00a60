"""The controller's process: it holds a shared back end, and serves each actor as that actor only."""

from collections.abc import Callable
from contextlib import AbstractAsyncContextManager, closing
from functools import partial

from node_agent.backends.interface import Controller, Reply, Setup
from node_agent.backends.registry import find_backend
from node_agent.peers import AT_CONTROLLER, PeerStreams
from node_agent.replies import Replies
from node_agent.worker import Worker
from qoreo.wire.messages import BackendSetup, StartController


def open_backend(
    quantum: BackendSetup, served: tuple[str, ...], timeout: float, worker: Worker, reply: Callable[[str, Reply], None]
) -> AbstractAsyncContextManager[Controller]:
    memory = worker.settings.memory // 2
    setup = Setup(
        quantum.nodes,
        quantum.node_ids,
        served,
        quantum.physics,
        quantum.gates,
        quantum.addresses,
        memory,
        timeout,
        quantum.traced_shot,
    )
    return find_backend(quantum.backend, worker.settings.plugins).open(setup, reply)


async def host_controller(order: StartController, worker: Worker) -> None:
    actors, replies = tuple(order.quantum.nodes), Replies()
    async with open_backend(order.quantum, actors, order.timeout, worker, replies.send) as controller:
        with closing(PeerStreams(worker, order.timeout)) as streams, worker.reporting():
            for actor in actors:
                replies.senders[actor] = streams.add(actor, AT_CONTROLLER, partial(controller.submit, actor))
            await streams.serve(order.listens)
