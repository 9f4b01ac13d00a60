"""The instructions by which a shot deals with others: messages, pairs and outputs."""

from collections.abc import Sequence

from node_agent.actor.flow_control import CREDIT, READY
from node_agent.actor.messages import Malformed, decoder
from node_agent.actor.routines import FINISH, WAIT, Instruction, Slots
from node_agent.actor.shot import MAX_AHEAD, Sending, Shot
from node_agent.actor.values import first_non_finite, has_reals
from node_agent.backends.terms import Terms
from qoreo.errors import RunError
from qoreo.spans import Span
from qoreo.syntax.process import Output
from qoreo.syntax.types import Type


def send(sending: Sending, source: int) -> Instruction:
    def run(shot: Shot, slots: Slots) -> int | None:
        if len(shot.outbox) == MAX_AHEAD:
            return WAIT
        processor = shot.processor
        processor.flush()
        shot.outbox.append((sending, slots[source], processor.last_flushed, processor.not_before))
        if not processor.unanswered:
            shot.dispatch()
        return None

    return run


def receive(kind: str, peer: str, type_: Type, target: int, span: Span) -> Instruction:
    decode = decoder(type_)

    def run(shot: Shot, slots: Slots) -> int | None:
        conversation = shot.conversations.get(peer)
        if conversation is None or not conversation.inbox:
            if shot.trace:
                shot.trace.awaited()
            return WAIT
        processor, context = shot.processor, shot.context
        arrival, payload = conversation.inbox.pop(0)
        try:
            slots[target] = decode(payload)
        except Malformed as error:
            raise RunError(f"a message from {peer} is not the `{type_}` that is expected here: {error}") from None
        processor.flush()  # what came before the receive does not wait for it
        if arrival > processor.not_before:
            processor.not_before = arrival
        context.messages_received += 1
        if credit := conversation.credit_for(payload):
            context.host.send(peer, (shot.number, CREDIT, credit))
        if shot.trace:
            shot.trace.received(kind, peer, span)
        return None

    return run


def entangle(peer: str, peer_id: int, target: int, span: Span) -> Instruction:
    def run(shot: Shot, slots: Slots) -> None:
        slots[target] = shot.processor.entangle(peer, peer_id, span)
        shot.context.epr_pairs += 1

    return run


def ask(peer_id: int, terms: Terms | None, target: int, span: Span) -> Instruction:
    def run(shot: Shot, slots: Slots) -> None:
        slots[target] = shot.processor.ask(peer_id, terms, span)

    return run


def await_pair(peer: str, peer_id: int, half: int, flag: int | None, span: Span) -> Instruction:
    def run(shot: Shot, slots: Slots) -> None:
        shot.processor.await_pair(slots[half], peer, peer_id, span)
        if flag is None:
            shot.context.epr_pairs += 1
        else:
            slots[flag] = outcome = shot.processor.herald(slots[half], span)
            shot.heralds.append(outcome)

    return run


def announce_ready(peer: str, span: Span) -> Instruction:
    """Tells a peer that this node is idle, for controllers that cannot wait for the other end of a pair."""

    def run(shot: Shot, slots: Slots) -> int | None:
        shot.processor.make_room_for_pair(span)
        if not shot.caught_up:
            return WAIT
        shot.context.host.send(peer, (shot.number, READY))
        return None

    return run


def announce_asked(peer: str) -> Instruction:
    def run(shot: Shot, slots: Slots) -> None:
        shot.context.host.send(peer, (shot.number, READY))

    return run


def await_ready(peer: str) -> Instruction:
    def run(shot: Shot, slots: Slots) -> int | None:
        if not shot.converse(peer).readies:
            return WAIT
        shot.conversations[peer].readies -= 1
        return None

    return run


def flush(shot: Shot, slots: Slots) -> None:
    shot.processor.flush()


def finish(outputs: Sequence[tuple[int, Output]]) -> Instruction:
    """Ends the shot, with the outputs that were put aside in these slots."""
    plan = [(slot, step, has_reals(step.type)) for slot, step in outputs]

    def run(shot: Shot, slots: Slots) -> int:
        if not shot.caught_up:
            return WAIT
        outputs = []
        for slot, step, with_reals in plan:
            data = shot.context.encoder.data(slots[slot], step.span)
            if with_reals and (real := first_non_finite(data)) is not None:
                raise RunError(f"the output `{step.name}` holds {real}, but must be finite", span=step.span)
            outputs.append(data)
            if shot.trace:
                shot.trace.record("output", "", step.span)
        shot.outputs = tuple(outputs)
        return FINISH

    return run
