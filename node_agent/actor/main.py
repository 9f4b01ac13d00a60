"""An actor's process: it checks what it was sent, and joins the interpreter to its peers and its controller."""

import asyncio
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, closing, suppress
from functools import partial
from typing import Any

import msgspec

from node_agent.actor.interface import Assignment
from node_agent.actor.runtime import ActorRuntime
from node_agent.backends.interface import Controller, Reply, Request
from node_agent.backends.keeper import in_keeper
from node_agent.backends.registry import plugin_target
from node_agent.controller import open_backend
from node_agent.externs import ExternProcess
from node_agent.files import KeptOutputs, read_inputs
from node_agent.peers import BETWEEN_ACTORS, FROM_CONTROLLER, PeerStreams
from node_agent.quantum.connection import socket_mask_of
from node_agent.sharing.machine import sole_use
from node_agent.worker import Worker
from qoreo.errors import RunError
from qoreo.spans import Span
from qoreo.syntax.expressions import Extern
from qoreo.syntax.process import classical_peers, quantum_peers
from qoreo.syntax.types import Data
from qoreo.wire.batch import Batcher
from qoreo.wire.messages import (
    CONTROLLER,
    BackendSetup,
    Counters,
    Finished,
    StartActor,
    Stopped,
    Traced,
    Warned,
    WireSpan,
)
from qoreo.wire.trace import Event, SimulatedTrace
from qoreo.wire.trees import unpack_process

_GATHER_SECONDS = 0.002  # each report wakes the agent and the orchestrator, which share the cores with the actors
_REPORT_BYTES = 2**20


class _ProcessHost:
    """The `Surroundings` of an actor, and the actor in them."""

    def __init__(
        self, assignment: Assignment, worker: Worker, kept: KeptOutputs, externs: ExternProcess | None
    ) -> None:
        self._externs = externs
        self._worker, self._name, self._kept = worker, assignment.process.actor, kept
        self._finished: Batcher[tuple[int, tuple[Data, ...], float]] = Batcher(self._keep_and_report, _GATHER_SECONDS)
        self.senders: dict[str, Callable[[Any], None]] = {}
        self.actor = ActorRuntime(assignment, self)

    def send(self, peer: str, item: Sequence[Any]) -> None:
        self.senders[peer](item)

    def submit(self, request: Request) -> None:
        self.senders[CONTROLLER](request)

    def call(self, extern: Extern, argument: Any, shot: int) -> None:
        if not self._externs or extern.signature not in self._externs.allowed:
            raise RunError(f"the program does not let this actor call the extern `{extern.signature}`")
        self._externs.call(extern, argument, partial(self.actor.returned, shot))

    def finish(self, shot: int, outputs: tuple[Data, ...], clock: float) -> None:
        self._finished.add((shot, outputs, clock))

    def traced(self, events: Sequence[Event], simulated: SimulatedTrace | None) -> None:
        self._worker.report(Traced(self._name, tuple(events), simulated))

    def warn(self, code: str, message: str, span: Span) -> None:
        self._worker.report(Warned(self._name, code, message, WireSpan.of(span)))

    def last_words(self) -> None:
        self._worker.report(Stopped(self._name, self._counters(), WireSpan.of(self.actor.waiting_at())))
        with suppress(RunError):  # the run is ending already
            self._finished.flush()

    def _keep_and_report(self, shots: list[tuple[int, tuple[Data, ...], float]]) -> None:
        self._report(self._kept.withhold(shots))

    def _report(self, shots: list[tuple[int, tuple[Data, ...], float]]) -> None:
        packed = msgspec.msgpack.encode(shots)
        if len(packed) > _REPORT_BYTES and len(shots) > 1:
            self._report(shots[: len(shots) // 2])
            self._report(shots[len(shots) // 2 :])
        else:
            self._worker.report(Finished(self._name, self._counters(), packed))

    def _counters(self) -> Counters:
        return Counters(self.actor.epr_pairs, self.actor.messages_sent, self.actor.messages_received)


async def host_actor(order: StartActor, worker: Worker) -> None:
    assignment = _check_assignment(order, worker)
    async with AsyncExitStack() as stack:
        externs = None
        if order.externs:
            externs = stack.enter_context(closing(ExternProcess(worker.settings, order.externs)))
            await externs.loaded()
        kept = stack.enter_context(closing(KeptOutputs(assignment.process, order, worker.settings.data)))
        host = _ProcessHost(assignment, worker, kept, externs)
        actor, senders = host.actor, host.senders
        worker.on_grant, worker.on_end = actor.grant, host.last_words
        if order.quantum:
            opener = partial(_open_own_controller, order, order.quantum, worker)
            node = order.quantum.nodes[order.worker]
            controller = await stack.enter_async_context(
                in_keeper(opener, node, order.timeout, lambda reply: actor.answer((reply,)))
            )
            # At once: a peer must not hear that a pair was asked for before the keeper has the request.
            senders[CONTROLLER] = lambda request: controller.submit(order.worker, (request,))
        streams = stack.enter_context(closing(PeerStreams(worker, order.timeout)))
        if not order.quantum:
            senders[CONTROLLER] = streams.add(CONTROLLER, FROM_CONTROLLER, actor.answer)
        for peer in order.peers:
            senders[peer] = streams.add(peer, BETWEEN_ACTORS, partial(actor.deliver, peer))
        with worker.reporting():
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(streams.serve(order.listens))
                tasks.create_task(actor.run())


@asynccontextmanager
async def _open_own_controller(
    order: StartActor, quantum: BackendSetup, worker: Worker, reply: Callable[[str, Reply], None]
) -> AsyncIterator[Controller]:
    with sole_use(quantum, order.worker, plugin_target(quantum.backend, worker.settings.plugins)):
        async with open_backend(quantum, (order.worker,), order.timeout, worker, reply) as controller:
            yield controller


def _check_assignment(order: StartActor, worker: Worker) -> Assignment:
    process = unpack_process(order.process)
    entangled = quantum_peers(process)
    talks_to = classical_peers(process) | (entangled if order.abilities.rendezvous else set())
    if (
        process.actor != order.worker
        or talks_to != set(order.peers)
        or not {order.worker, *entangled} <= set(order.node_ids)
    ):
        raise RunError(
            "the agent refuses the process that it was sent: its actor or its peers are not those of the run"
        )
    inputs = read_inputs(process, order, worker.settings.data)
    mask = socket_mask_of(order.run) if order.abilities.fresh_sockets else 0
    return Assignment(
        process, inputs, order.node_ids, order.device, order.latencies, order.abilities, order.traced_shot, mask
    )
