"""Joins the steps of the traced shot, with their lines, to the simulated times that the controller gives them."""

from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

from node_agent.actor.context import ActorContext
from node_agent.backends.marks import Kind, Mark, read_marks
from node_agent.backends.terms import Terms
from node_agent.quantum.nv import NvProcessor
from node_agent.quantum.operations import ASK, AWAIT, CREATE_PAIR, HERALD, NEW, RECEIVE_PAIR, Operation
from node_agent.quantum.outcomes import PendingBit
from node_agent.quantum.processor import Batch, Processor, Qubit
from qoreo.spans import NOWHERE, Span
from qoreo.wire.trace import MAX_EVENTS, Attempts, Interval, SimulatedTrace, Storage

_OF_PAIRS = (CREATE_PAIR, RECEIVE_PAIR, ASK, AWAIT, HERALD)


@dataclass(slots=True)
class _Life:
    """A qubit of the program, wherever an NV node moves it. Its marks fill in the times."""

    made: Span
    after: Span  # the last gate or measurement before it
    peer: str = ""
    start: float | None = None
    end: float | None = None
    measured: Span = NOWHERE
    attempts: Attempts | None = None


class _Subroutine(NamedTuple):
    batch: Batch
    last_gate: Span


class _Pause(NamedTuple):
    kind: Literal["receive", "wait"]
    peer: str
    span: Span
    until: float


class SimulatedRecorder:
    """A shot runs ahead of the controller, so its steps are noted in program order and get their times at its end."""

    def __init__(self, context: ActorContext, shot: int) -> None:
        plain = context.processor_class
        watched = (_WatchedNv if plain is NvProcessor else _Watched)(context.target, shot)
        watched.recorder = self
        self.processor: Processor = watched
        self._plain, self._full = plain, False
        self._peers = {number: actor for actor, number in context.node_ids.items()}
        self._steps: list[_Subroutine | _Pause] = []
        self._sends: list[Interval] = []
        self._marks: dict[Batch, list[Mark] | None] = {}
        self._lives: dict[Qubit, _Life] = {}
        # The lives that the marks to come belong to. An NV node also initialises qubits just to move others into them.
        self._initialised: deque[_Life | None] = deque()
        self._measured: deque[_Life] = deque()
        self._asked: defaultdict[int, deque[_Life]] = defaultdict(deque)  # by position
        self._latest_half: dict[int, _Life] = {}  # likewise
        self._last_gate = NOWHERE

    def operation(self, kind: str, span: Span) -> None:
        if kind == NEW:
            self._initialised.append(None)
        if kind not in _OF_PAIRS:
            self._last_gate = span

    def made(self, qubit: Qubit, span: Span) -> None:
        self._initialised[-1] = self._lives[qubit] = _Life(span, span)

    def asked(self, qubit: Qubit, peer_id: int, span: Span) -> None:
        self._lives[qubit] = life = _Life(span, self._last_gate, self._peers[peer_id])
        self._asked[qubit.position].append(life)

    def measured(self, qubit: Qubit, span: Span) -> None:
        self._lives[qubit].measured = span
        self._measured.append(self._lives[qubit])

    def flushed(self, batch: Batch) -> None:
        if not self._full:
            self._marks[batch] = None
            self._add(_Subroutine(batch, self._last_gate))

    def answered(self, batch: Batch, returned: bytes) -> None:
        if batch in self._marks:
            self._marks[batch] = read_marks(returned)
        else:
            self.processor.__class__ = self._plain  # so that the rest of a long shot runs at full speed

    def paused(self, kind: Literal["receive", "wait"], peer: str, span: Span) -> None:
        """Follows a change of the processor's `not_before`."""
        if not self._full:
            self._add(_Pause(kind, peer, span, self.processor.not_before))

    def sent(self, peer: str, span: Span, departure: float, arrival: float) -> None:
        if len(self._sends) < MAX_EVENTS:
            self._sends.append(Interval("send", peer, *_place(span), departure, arrival))

    def finish(self) -> SimulatedTrace | None:
        """None if the controller does not tell its times."""
        clock, intervals = 0.0, []
        for step in self._steps:
            if isinstance(step, _Pause):
                intervals.append(Interval(step.kind, step.peer, *_place(step.span), clock, step.until))
                clock = max(clock, step.until)
            elif (marks := self._marks[step.batch]) is None or step.batch.clock is None:
                return None
            else:
                intervals += self._subroutine(marks, clock, step.batch.clock, step.last_gate)
                clock = step.batch.clock
        cuts = [clock] * self._full + [each.start for each in self._sends[MAX_EVENTS - 1 :]]
        qubits = (
            Storage(
                life.start,
                max(clock, life.start) if life.end is None else life.end,
                _place(life.made),
                None if life.end is None else _place(life.measured),
                life.attempts,
            )
            for life in self._lives.values()
            if life.start is not None
        )
        lasting = (each for each in intervals if each.end > each.start)
        return SimulatedTrace((*lasting, *self._sends), tuple(qubits), min(cuts, default=None))

    def _add(self, step: _Subroutine | _Pause) -> None:
        self._steps.append(step)
        self._full = len(self._steps) + len(self._lives) >= MAX_EVENTS

    def _subroutine(self, marks: list[Mark], clock: float, end: float, last_gate: Span) -> Iterator[Interval]:
        """Within a subroutine, a node either waits for pairs or works."""
        for kind, position, start, stop, idle_since, count in marks:
            if kind == Kind.INITIALISED:
                if life := self._initialised.popleft():
                    life.start = stop
            elif kind == Kind.MEASURING:
                self._measured.popleft().end = start
            elif kind == Kind.WAITED:
                life = self._latest_half[position]
                yield Interval("operations", "", *_place(life.after), clock, start)
                yield Interval("pairs", "", *_place(life.made), start, clock := stop)
            else:
                life = self._latest_half[position] = self._asked[position].popleft()
                life.start = idle_since
                life.attempts = Attempts(
                    life.peer, start, stop, count, kind != Kind.NO_PAIR, kind == Kind.PAIR_UNDER_CUTOFF
                )
        yield Interval("operations", "", *_place(last_gate), clock, end)


def _place(span: Span) -> tuple[str, int]:
    return span.source.name, span.line


class _Watched(Processor):
    """Tells a recorder of what it is asked to do, and does just what its base class does."""

    recorder: SimulatedRecorder

    def new(self, span: Span) -> Qubit:
        self.recorder.made(qubit := super().new(span), span)
        return qubit

    def measure(self, qubit: Qubit, span: Span) -> PendingBit:
        self.recorder.measured(qubit, span)
        return super().measure(qubit, span)

    def entangle(self, peer: str, peer_id: int, span: Span) -> Qubit:
        self.recorder.asked(qubit := super().entangle(peer, peer_id, span), peer_id, span)
        return qubit

    def ask(self, peer_id: int, terms: Terms | None, span: Span) -> Qubit:
        self.recorder.asked(qubit := super().ask(peer_id, terms, span), peer_id, span)
        return qubit

    def flush(self) -> None:
        batch = self.batch
        super().flush()
        if batch.operations:
            self.recorder.flushed(batch)

    def _record(self, operation: Operation, span: Span) -> None:
        self.recorder.operation(operation[0], span)
        super()._record(operation, span)


class _WatchedNv(_Watched, NvProcessor):
    pass
