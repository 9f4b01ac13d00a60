"""Records what an actor does in the traced shot."""

import time

from node_agent.quantum.processor import Batch
from qoreo.protocol.trace import MAX_EVENTS, Event
from qoreo.syntax.spans import Span


class Trace:
    def __init__(self) -> None:
        self._events: list[Event] = []
        self.waiting_since: float | None = None  # for the message that the shot is about to read

    @property
    def events(self) -> list[Event]:
        return sorted(self._events, key=lambda event: event.start)

    def record(self, kind: str, peer: str, span: Span, start: float | None = None) -> None:
        """An event that ends now."""
        if len(self._events) < MAX_EVENTS:
            end = time.time()
            self._events.append(Event._make((kind, peer, span.source.name, span.line, start or end, end)))

    def awaited(self) -> None:
        self.waiting_since = self.waiting_since or time.time()

    def received(self, kind: str, peer: str, span: Span) -> None:
        self.record(kind, peer, span, self.waiting_since)
        self.waiting_since = None

    def answered(self, batch: Batch) -> None:
        for peer, span in batch.pairs:
            self.record("entangle", peer, span, batch.flushed_at)
        if len(batch.operations) > len(batch.pairs):
            self.record("quantum", "", batch.span, batch.flushed_at)
