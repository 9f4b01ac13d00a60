"""One shot's view of its node's quantum processor: operations wait in a batch, and leave as one subroutine."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from node_agent.backends.interface import END_OF_SHOT, Reply, Request, reported
from node_agent.backends.terms import Terms
from node_agent.quantum.angles import angle_terms, is_changed
from node_agent.quantum.compiler import subroutine_message
from node_agent.quantum.operations import ASK, AWAIT, CREATE_PAIR, HERALD, MEASURE, NEW, RECEIVE_PAIR, Operation
from node_agent.quantum.outcomes import PendingBit, read_outcomes
from qoreo.errors import RunError
from qoreo.primitives.gates import Dialect
from qoreo.spans import NOWHERE, Span
from qoreo.wire.abilities import FINEST_ANGLE_BITS

MAX_OPERATIONS = 32  # in a batch
# Choices on data within a batch. Each may double the number of distinct batches, which must stay few to be cached.
MAX_FORKS = 3


@dataclass(frozen=True, slots=True)
class ProcessorSpec:
    """What an actor's shots have in common."""

    dialect: Dialect
    qubits: int
    node_id: int
    messages_in_flight: int
    submit: Callable[[Request], None]
    angle_bits: int
    rounded: Callable[[Span], None]  # is told of each rotation whose angle `angle_bits` changes
    socket_mask: int


class Qubit:
    """A live qubit. Its position is its virtual id, which only NV hardware ever changes."""

    __slots__ = ("position",)

    def __init__(self, position: int) -> None:
        self.position = position


class Batch:
    """Operations that share a subroutine. `clock` is the simulated time after them; None until it is answered."""

    __slots__ = ("clock", "flushed_at", "operations", "outcomes", "pairs", "span", "terms")

    def __init__(self) -> None:
        self.operations: list[Operation] = []
        # Tuples, since most stay empty and none grows long.
        self.terms: tuple[bytes, ...] = ()
        self.outcomes: tuple[PendingBit, ...] = ()
        self.pairs: tuple[tuple[str, Span], ...] = ()  # with whom, and where
        self.span = NOWHERE  # of the last operation
        self.flushed_at = 0.0
        self.clock: float | None = None

    @property
    def waits_at(self) -> Span:
        """The place to blame for a reply that does not come: only a pair depends on someone else."""
        return self.pairs[0][1] if self.pairs else self.span


_BEFORE_ANY = Batch()
_BEFORE_ANY.clock = 0.0


class Processor:
    def __init__(self, target: ProcessorSpec, shot: int) -> None:
        self._target, self._shot = target, shot
        self._occupied = 0  # a bit for each position
        self._forks = 0
        self._held: list[Request] = []  # flushed, but beyond the messages that may be in flight
        self.batch = Batch()
        self.last_flushed = _BEFORE_ANY
        self.unanswered: list[Batch] = []  # a short queue, for which a deque costs more to make than it saves
        self.not_before = 0.0  # when the last message arrived, or `wait` ended; flush before changing it

    @property
    def clock(self) -> float:
        """The simulated time, once every batch has been answered."""
        clock = self.last_flushed.clock or 0.0
        return clock if clock > self.not_before else self.not_before

    def new(self, span: Span) -> Qubit:
        qubit = Qubit(self._occupy())
        self._record((NEW, qubit.position), span)
        return qubit

    def gate(self, name: str, qubit: Qubit, span: Span) -> None:
        self._record((name, qubit.position), span)

    def two_qubit_gate(self, name: str, first: Qubit, second: Qubit, span: Span) -> None:
        self._record((name, first.position, second.position), span)

    def rotate(self, name: str, angle: float, qubit: Qubit, span: Span) -> None:
        bits = self._target.angle_bits
        terms = angle_terms(angle, bits)
        if bits < FINEST_ANGLE_BITS and is_changed(angle, bits):
            self._target.rounded(span)
        self.batch.terms += terms
        self._record((name, qubit.position, len(terms)), span)

    def measure(self, qubit: Qubit, span: Span) -> PendingBit:
        self._occupied ^= 1 << qubit.position
        self.batch.outcomes += (outcome := PendingBit(),)
        self._record((MEASURE, qubit.position), span)
        return outcome

    def make_room_for_pair(self, span: Span) -> None:
        """Comes before `entangle`. On generic hardware any free position will do."""

    def entangle(self, peer: str, peer_id: int, span: Span) -> Qubit:
        qubit = Qubit(self._occupy())
        self.batch.pairs += ((peer, span),)
        target = self._target
        kind = CREATE_PAIR if target.node_id < peer_id else RECEIVE_PAIR
        self._record((kind, qubit.position, peer_id, target.socket_mask), span)
        return qubit

    def ask(self, peer_id: int, terms: Terms | None, span: Span) -> Qubit:
        """Like `entangle`, but the qubit may be used only after `await_pair`."""
        qubit = Qubit(self._occupy())
        self._record((ASK, qubit.position, peer_id, self._target.node_id < peer_id, terms), span)
        return qubit

    def await_pair(self, qubit: Qubit, peer: str, peer_id: int, span: Span) -> None:
        self.batch.pairs += ((peer, span),)
        self._record((AWAIT, qubit.position, self._target.node_id < peer_id), span)

    def herald(self, qubit: Qubit, span: Span) -> PendingBit:
        """Whether the pair that was just awaited came by its deadline."""
        self.batch.outcomes += (outcome := PendingBit(),)
        self._record((HERALD, qubit.position), span)
        return outcome

    def fork(self) -> None:
        """Notes that the operations to come depend on data."""
        if self._forks == MAX_FORKS:
            self.flush()
        self._forks += 1

    def flush(self) -> None:
        self._forks = 0
        batch = self.batch
        if not batch.operations:
            return
        target = self._target
        request = self._shot, subroutine_message(target.dialect, tuple(batch.operations), batch.terms), self.not_before
        batch.flushed_at = time.time()
        self.batch, self.last_flushed = Batch(), batch
        self.unanswered.append(batch)
        if len(self.unanswered) > target.messages_in_flight:
            self._held.append(request)
        else:
            target.submit(request)

    def answer(self, reply: Reply) -> Batch:
        """Takes the reply to the oldest unanswered batch, and returns that batch."""
        _, returned, clock, error = reply
        if not self.unanswered:
            raise RunError("the controller answered a subroutine that was never sent")
        batch = self.unanswered[0]
        if error:
            raise reported(error, batch.waits_at)
        if outcomes := batch.outcomes:
            if (bits := read_outcomes(returned, len(outcomes))) is None:
                raise RunError("the controller did not return a bit for each measurement", span=batch.span)
            for index, outcome in enumerate(outcomes):
                outcome.bit = bits[index]
        batch.clock = clock
        del self.unanswered[0]
        if self._held:
            self._target.submit(self._held.pop(0))
        return batch

    def close(self) -> None:
        self._target.submit((self._shot, END_OF_SHOT, 0.0))

    def _occupy(self) -> int:
        """Takes the lowest free position."""
        lowest = (self._occupied + 1) & ~self._occupied
        position = lowest.bit_length() - 1
        if position >= self._target.qubits:
            raise RunError(
                f"out of qubits: this node has {self._target.qubits}, and one more is needed here; "
                "measure a qubit sooner, or give the node more `qubits`"
            )
        self._occupied |= lowest
        return position

    def _record(self, operation: Operation, span: Span) -> None:
        batch = self.batch
        batch.operations.append(operation)
        batch.span = span
        if len(batch.operations) == MAX_OPERATIONS:
            self.flush()
