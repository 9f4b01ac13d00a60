"""An actor's process: it checks what it was sent, and joins the interpreter to its peers and its controller."""

import asyncio
from collections.abc import Callable, Sequence
from contextlib import AsyncExitStack, closing, suppress
from functools import partial
from typing import Any

import msgspec

from node_agent.actor.channels import BETWEEN_ACTORS, FROM_CONTROLLER, Channels
from node_agent.actor.interface import Role
from node_agent.actor.runtime import Actor
from node_agent.backends.interface import Request
from node_agent.controller import open_backend
from node_agent.files import KeptOutputs, read_inputs
from node_agent.processes.party import Party
from qoreo.errors import RunError
from qoreo.projection.process import classical_peers, quantum_peers
from qoreo.protocol.batch import Batch
from qoreo.protocol.messages import CONTROLLER, Counters, Finished, Place, StartActor, Stopped, Traced
from qoreo.protocol.trace import Event
from qoreo.protocol.trees import unpack_process
from qoreo.syntax.types import Data

_GATHER_SECONDS = 0.002  # each report wakes the agent and the orchestrator, which share the cores with the actors
_REPORT_BYTES = 2**20


class _Surroundings:
    """The `Surroundings` of an actor, and the actor in them."""

    def __init__(self, role: Role, party: Party, kept: KeptOutputs) -> None:
        self._party, self._name, self._kept = party, role.process.actor, kept
        self._finished: Batch[tuple[int, tuple[Data, ...], float]] = Batch(self._keep_and_report, _GATHER_SECONDS)
        self.senders: dict[str, Callable[[Any], None]] = {}
        self.actor = Actor(role, self)

    def send(self, peer: str, item: Sequence[Any]) -> None:
        self.senders[peer](item)

    def submit(self, request: Request) -> None:
        self.senders[CONTROLLER](request)

    def finish(self, shot: int, outputs: tuple[Data, ...], clock: float) -> None:
        self._finished.add((shot, outputs, clock))

    def traced(self, events: Sequence[Event]) -> None:
        self._party.report(Traced(self._name, tuple(events)))

    def last_words(self) -> None:
        self._party.report(Stopped(self._name, self._counters(), Place.of(self.actor.waiting_at())))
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
            self._party.report(Finished(self._name, self._counters(), packed))

    def _counters(self) -> Counters:
        return Counters(self.actor.epr_pairs, self.actor.messages_sent, self.actor.messages_received)


async def host_actor(order: StartActor, party: Party) -> None:
    role = _check_role(order, party)
    async with AsyncExitStack() as stack:
        kept = stack.enter_context(closing(KeptOutputs(role.process, order, party.settings.data)))
        surroundings = _Surroundings(role, party, kept)
        actor, senders = surroundings.actor, surroundings.senders
        party.on_grant, party.on_end = actor.grant, surroundings.last_words
        if order.quantum:
            controller = await stack.enter_async_context(
                open_backend(
                    order.quantum, (order.party,), order.timeout, party, lambda _, reply: actor.answer((reply,))
                )
            )
            senders[CONTROLLER] = Batch[Request](partial(controller.submit, order.party)).add
        channels = stack.enter_context(closing(Channels(party, order.timeout)))
        if not order.quantum:
            senders[CONTROLLER] = channels.add(CONTROLLER, FROM_CONTROLLER, actor.answer)
        for peer in order.peers:
            senders[peer] = channels.add(peer, BETWEEN_ACTORS, partial(actor.deliver, peer))
        with party.reporting():
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(channels.serve(order.listens))
                tasks.create_task(actor.run())


def _check_role(order: StartActor, party: Party) -> Role:
    process = unpack_process(order.process)
    entangled = quantum_peers(process)
    talks_to = classical_peers(process) | (entangled if order.abilities.rendezvous else set())
    if (
        process.actor != order.party
        or talks_to != set(order.peers)
        or not {order.party, *entangled} <= set(order.node_ids)
    ):
        raise RunError(
            "the agent refuses the process that it was sent: its actor or its peers are not those of the run"
        )
    inputs = read_inputs(process, order, party.settings.data)
    return Role(process, inputs, order.node_ids, order.device, order.latencies, order.abilities, order.traced_shot)
