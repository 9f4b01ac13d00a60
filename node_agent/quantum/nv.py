"""Makes the moves of `qoreo.physics.nv`, since the SDK's own relocation can lose a qubit or measure the wrong one."""

from node_agent.backends.terms import Terms
from node_agent.quantum.operations import FREE
from node_agent.quantum.outcomes import PendingBit
from node_agent.quantum.processor import Processor, ProcessorSpec, Qubit
from qoreo.physics.nv import ELECTRON, Move, move_before_gate, move_before_pair, move_to_electron
from qoreo.spans import Span


class NvProcessor(Processor):
    def __init__(self, target: ProcessorSpec, shot: int) -> None:
        super().__init__(target, shot)
        self._on_electron = Qubit(ELECTRON)  # or the last that was

    def new(self, span: Span) -> Qubit:
        qubit = super().new(span)
        if qubit.position == ELECTRON:
            self._on_electron = qubit
        return qubit

    def two_qubit_gate(self, name: str, first: Qubit, second: Qubit, span: Span) -> None:
        self._move(move_before_gate(first.position, second.position, self._occupied), first, span)
        super().two_qubit_gate(name, first, second, span)

    def measure(self, qubit: Qubit, span: Span) -> PendingBit:
        self._move(move_to_electron(qubit.position, self._occupied), qubit, span)
        return super().measure(qubit, span)

    def make_room_for_pair(self, span: Span) -> None:
        self._move(move_before_pair(self._occupied), self._on_electron, span)

    def entangle(self, peer: str, peer_id: int, span: Span) -> Qubit:
        self.make_room_for_pair(span)
        self._on_electron = super().entangle(peer, peer_id, span)
        return self._on_electron

    def ask(self, peer_id: int, terms: Terms | None, span: Span) -> Qubit:
        self.make_room_for_pair(span)
        self._on_electron = super().ask(peer_id, terms, span)
        return self._on_electron

    def _move(self, move: Move | None, qubit: Qubit, span: Span) -> None:
        if move is None:
            return
        if not move.swap:
            super().new(span)  # at the lowest free position, which is the target
        for positions in move.cnots:
            self._record(("CNOT", *positions), span)
        if move.swap:
            self._on_electron.position = move.source
        else:
            self._record((FREE, move.source), span)
            self._occupied ^= 1 << move.source
        qubit.position = move.target
        if move.target == ELECTRON:
            self._on_electron = qubit
