"""Records what an actor does in the traced shot."""

import time

from node_agent.actor.context import ActorContext
from node_agent.actor.simulated_trace import SimulatedRecorder
from node_agent.quantum.processor import Batch
from qoreo.spans import Span
from qoreo.wire.trace import MAX_EVENTS, Event


class Trace:
    """Events in the order of their ends. A shot runs ahead, so a wait counts only from the end of the one before."""

    def __init__(self, context: ActorContext, shot: int) -> None:
        self.events: list[Event] = []
        self.simulated = SimulatedRecorder(context, shot) if context.simulated_clock else None
        self._awaited_since = 0.0  # of the message that the shot is about to read

    def record(self, kind: str, peer: str, span: Span, start: float = 0.0) -> None:
        """An event that ends now."""
        if len(self.events) < MAX_EVENTS:
            end = time.time()
            self.events.append(Event._make((kind, peer, span.source.name, span.line, start or end, end)))

    def sent(self, kind: str, peer: str, span: Span, departure: float, arrival: float) -> None:
        self.record(kind, peer, span)
        if self.simulated:
            self.simulated.sent(peer, span, departure, arrival)

    def waited(self, nanoseconds: float, span: Span) -> None:
        if self.simulated:
            self.simulated.paused("wait", "", span)
        else:
            self.record("wait", "", span, self._after_others(time.time() - nanoseconds / 1e9))

    def awaited(self) -> None:
        self._awaited_since = self._awaited_since or time.time()

    def received(self, kind: str, peer: str, span: Span) -> None:
        self.record(kind, peer, span, self._awaited_since and self._after_others(self._awaited_since))
        self._awaited_since = 0.0
        if self.simulated:
            self.simulated.paused("receive", peer, span)

    def answered(self, batch: Batch, returned: bytes) -> None:
        if self.simulated:
            self.simulated.answered(batch, returned)
        start = self._after_others(batch.flushed_at)
        for peer, span in batch.pairs:
            self.record("entangle", peer, span, start)
        if len(batch.operations) > len(batch.pairs):
            self.record("quantum", "", batch.span, start)

    def _after_others(self, start: float) -> float:
        return max(start, self.events[-1].end) if self.events else start
