"""One shot of a process: a machine with an explicit stack, which stops wherever it must wait and goes on later."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto
from time import monotonic

from node_agent.actor.context import ActorContext
from node_agent.actor.flow_control import ITEM_BYTES, MESSAGE, WINDOW_BYTES, Conversation
from node_agent.actor.routines import ARGUMENT, RETURN, WAIT, Routine, Slots
from node_agent.actor.tracing import Trace
from node_agent.actor.values import Value
from node_agent.backends.interface import Reply
from node_agent.externs import Returned
from node_agent.quantum.outcomes import PendingBit
from node_agent.quantum.processor import Batch
from qoreo.errors import RunError
from qoreo.limits import MAX_CALL_DEPTH
from qoreo.spans import Span
from qoreo.syntax.types import Data

# How far a shot runs ahead of the controller, in subroutines, and of its peers, in messages that could not leave yet.
MAX_AHEAD = 64


class ShotStatus(Enum):
    READY = auto()
    WAITING = auto()
    FINISHED = auto()


WAITING, READY, FINISHED = ShotStatus.WAITING, ShotStatus.READY, ShotStatus.FINISHED


@dataclass(frozen=True, slots=True)
class Sending:
    """A place in a process that sends. `kind` is that of its trace event."""

    kind: str
    peer: str
    span: Span


class Shot:
    def __init__(self, number: int, main: Routine, context: ActorContext) -> None:
        self.number, self.context = number, context
        self.trace = trace = Trace(context, number) if number == context.traced_shot else None
        recorder = trace.simulated if trace else None
        self.processor = recorder.processor if recorder else context.processor_class(context.target, number)
        self.state = READY
        self.conversations: dict[str, Conversation] = {}  # by peer, from their first use
        # Each with the batch that it follows, and the time of the last message received before it.
        self.outbox: list[tuple[Sending, Value, Batch, float]] = []
        self.outputs: tuple[Data, ...] = ()
        self.heralds: list[PendingBit] = []  # of pairs with a deadline, which count only if they come
        self.began = monotonic()
        self.sleeps_until: float | None = None  # in a `wait` on the real clock
        self.in_extern = False
        self.returned: Returned | None = None  # what that extern gave, once it has
        self._routine, self._slots, self._line = main, main.template.copy(), 0
        self._stack: list[tuple[Routine, Slots, int, int]] = []

    @property
    def span(self) -> Span:
        """Where the shot stopped."""
        return self._routine.spans[self._line]

    @property
    def waits_at(self) -> Span:
        """The first thing in program order that has not happened: the shot may have run ahead of it."""
        if self.outbox and self.outbox[0][2].clock is not None:
            return self.outbox[0][0].span
        return self.processor.unanswered[0].waits_at if self.processor.unanswered else self.span

    @property
    def caught_up(self) -> bool:
        """Whether all that the shot has asked for has been done."""
        return not (self.processor.batch.operations or self.processor.unanswered or self.outbox)

    def converse(self, peer: str) -> Conversation:
        """The conversation with a peer, which starts here if there is none."""
        conversation = self.conversations.get(peer)
        if conversation is None:
            conversation = self.conversations[peer] = Conversation()
        return conversation

    def advance(self, deadline: float) -> ShotStatus:
        """Runs until the shot must wait, has finished, or is still ready when the deadline has passed."""
        routine, slots, line, stack = self._routine, self._slots, self._line, self._stack
        code, processor = routine.code, self.processor
        try:
            while len(processor.unanswered) < MAX_AHEAD:
                while (signal := code[line](self, slots)) is None:
                    line += 1
                if isinstance(signal, tuple):
                    callee, frame, target = signal
                    if target is not None:
                        if len(stack) == MAX_CALL_DEPTH:
                            raise RunError(
                                f"the recursion is too deep: {MAX_CALL_DEPTH:,} calls are unfinished; "
                                "a call that is the last thing a function does is not counted"
                            )
                        stack.append((routine, slots, line + 1, target))
                    routine, slots, line, code = callee, frame, 0, callee.code
                elif signal >= 0:
                    line = signal
                elif signal == WAIT:
                    processor.flush()
                    return WAITING
                elif signal == RETURN:
                    result = slots[ARGUMENT]
                    routine, slots, line, target = stack.pop()
                    slots[target], code = result, routine.code
                else:
                    return FINISHED
                if monotonic() > deadline:
                    break
            # Other operations may stay: where a batch ends should not depend on timing, or it would miss the cache.
            if processor.batch.pairs:
                processor.flush()
            return READY if len(processor.unanswered) < MAX_AHEAD else WAITING
        finally:
            self._routine, self._slots, self._line = routine, slots, line

    def answer(self, reply: Reply) -> None:
        batch = self.processor.answer(reply)
        if self.trace:
            self.trace.answered(batch, reply[1])
        while self.heralds and (came := self.heralds[0].bit) is not None:
            self.context.epr_pairs += came
            del self.heralds[0]
        if self.outbox:
            self.dispatch()

    def dispatch(self) -> None:
        """Sends what can leave.

        A message waits for the answers to all operations before it, which give its bits and the time on its clock.
        """
        outbox, context = self.outbox, self.context
        while outbox:
            sending, value, batch, departure = outbox[0]
            if batch.clock is None:
                return
            kind, peer, span = sending.kind, sending.peer, sending.span
            conversation = self.converse(peer)
            if conversation.unconsumed >= WINDOW_BYTES:
                return
            payload = context.encoder.encode(value, span)
            del outbox[0]
            conversation.unconsumed += len(payload) + ITEM_BYTES
            context.messages_sent += 1
            if batch.clock > departure:
                departure = batch.clock
            arrival = float(departure + context.latencies.get(peer, 0.0))
            context.host.send(peer, (self.number, MESSAGE, arrival, payload))
            if self.trace:
                self.trace.sent(kind, peer, span, departure, arrival)
