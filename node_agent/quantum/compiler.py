"""Compiles a batch of operations to a NetQASM subroutine with the SDK, once for each distinct batch."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import chain

from netqasm.backend.messages import MESSAGE_TYPE_BYTES, SubroutineMessage
from netqasm.lang.encoding import COMMAND_BYTES, METADATA_BYTES, RegImmImmCommand
from netqasm.lang.ir import GenericInstr, ICmd
from netqasm.lang.operand import Address, ArrayEntry, ArraySlice, Immediate, Template
from netqasm.lang.subroutine import Subroutine
from netqasm.qlink_compat import BellState, LinkLayerOKTypeK
from netqasm.sdk.futures import Future
from netqasm.sdk.qubit import Qubit
from netqasm.sdk.transpile import NVSubroutineTranspiler

from node_agent.backends.terms import KEPT, preamble
from node_agent.quantum.angles import angle_terms
from node_agent.quantum.connection import LASTING_ARRAYS, OfflineConnection, epr_socket
from node_agent.quantum.operations import (
    ASK,
    AWAIT,
    CREATE_PAIR,
    FREE,
    HERALD,
    MEASURE,
    NEW,
    OUTCOMES_ADDRESS,
    RECEIVE_PAIR,
    Operation,
)
from qoreo.primitives.gates import GATES, Dialect
from qoreo.wire.abilities import NV_ANGLE_BITS

CACHED_SUBROUTINES = 4096

_RESULT = LinkLayerOKTypeK._fields
_CORRECTIONS = {BellState.PSI_PLUS: ("X",), BellState.PSI_MINUS: ("X", "Z"), BellState.PHI_MINUS: ("Z",)}


def subroutine_message(dialect: Dialect, operations: tuple[Operation, ...], terms: Sequence[bytes]) -> bytes:
    """The host message that does `operations`. `terms` are those of their rotations' angles, in order."""
    pieces = _compile(dialect, operations)
    if not terms:
        return pieces[0]
    return b"".join(chain.from_iterable(zip(pieces, (*terms, b""), strict=True)))


def warm_up() -> None:
    """Loads all that the SDK loads late, so that processes forked afterwards share it."""
    _compile(Dialect.VANILLA, ((CREATE_PAIR, 0, 1), (RECEIVE_PAIR, 1, 1), ("CNOT", 0, 1), (MEASURE, 0)))


@lru_cache(maxsize=CACHED_SUBROUTINES)
def _compile(dialect: Dialect, operations: tuple[Operation, ...]) -> tuple[bytes, ...]:
    """The SDK's message, cut where each term of an angle goes. Filling those in is what `instantiate` does."""
    subroutine = _Builder(dialect).build(operations)
    requests = (each for each in operations if each[0] in (CREATE_PAIR, RECEIVE_PAIR, ASK))
    before = preamble([each[-1] if each[0] == ASK else None for each in requests])
    first, gaps = len(before) + MESSAGE_TYPE_BYTES + METADATA_BYTES, []
    for line, instruction in enumerate(subroutine.instructions):
        if isinstance(getattr(instruction, "imm0", None), Template):
            instruction.imm0 = Immediate(0)
            gaps.append(first + line * COMMAND_BYTES + RegImmImmCommand.imm0.offset)
    message = before + bytes(SubroutineMessage(subroutine))
    starts = [0, *(gap + 2 for gap in gaps)]
    return tuple(message[start:end] for start, end in zip(starts, (*gaps, len(message)), strict=True))


class _Builder:
    """Replays one batch on a fresh SDK connection."""

    def __init__(self, dialect: Dialect) -> None:
        self._dialect = dialect
        self._connection = OfflineConnection()
        self._qubits: dict[int, Qubit] = {}

    def build(self, operations: tuple[Operation, ...]) -> Subroutine:
        connection, builder = self._connection, self._connection.builder
        count = sum(operation[0] in (MEASURE, HERALD) for operation in operations)
        # Made first, so that it gets the first address.
        if count:
            connection.new_array(count)
        outcomes = iter(range(count))
        for kind, position, *rest in operations:
            if kind == NEW:
                self._qubits[position] = Qubit(connection, virtual_address=position)
            elif kind == MEASURE:
                self._qubit(position).measure(future=Future(connection, OUTCOMES_ADDRESS, next(outcomes)))
                del self._qubits[position]
            elif kind == FREE:
                self._qubit(position).free()
                self._qubits.pop(position).active = False  # netqasm 2.0.0 leaves it active
            elif kind in (CREATE_PAIR, RECEIVE_PAIR):
                self._pair(kind, position, *rest)
            elif kind == ASK:
                self._ask(position, *rest[:2])
            elif kind == AWAIT:
                self._await(position, *rest)
            elif kind == HERALD:
                self._herald(position, next(outcomes))
            elif GATES[kind].takes_angle:
                self._rotate(kind, position, *rest)
            else:
                self._gate(kind, position, *rest)
        if count:
            self._emit(GenericInstr.RET_ARR, Address(OUTCOMES_ADDRESS))
        subroutine = builder.subrt_compile_subroutine(builder.subrt_pop_pending_subroutine())
        # Given to the connection instead, the transpiler would bring in the SDK's relocation, which loses qubits.
        return NVSubroutineTranspiler(subroutine).transpile() if self._dialect is Dialect.NV else subroutine

    def _qubit(self, position: int) -> Qubit:
        """The qubit at a position, which an earlier subroutine may have filled."""
        if position not in self._qubits:
            self._qubits[position] = Qubit(self._connection, add_new_command=False, virtual_address=position)
        return self._qubits[position]

    def _gate(self, name: str, *positions: int) -> None:
        first, *others = map(self._qubit, positions)
        for instruction in GATES[name].instructions(self._dialect):
            apply = getattr(first, instruction.method)
            if instruction.angle is None:
                apply(*others)
            else:
                for numerator, exponent in angle_terms(instruction.angle):
                    apply(numerator, exponent)

    def _rotate(self, name: str, position: int, terms: int) -> None:
        (instruction,) = GATES[name].instructions(self._dialect)
        # The exponent is filled in later too. In hardware mode the NV transpiler would work on any other one.
        for _ in range(terms):
            getattr(self._qubit(position), instruction.method)(Template("n"), NV_ANGLE_BITS)

    def _pair(self, kind: str, position: int, peer_id: int, socket_mask: int = 0) -> None:
        if (bell_state := self._request(position, peer_id, kind == CREATE_PAIR, socket_mask)) is not None:
            self._correct(position, bell_state)

    def _request(self, position: int, peer_id: int, creates: bool, socket_mask: int = 0) -> Future | None:
        """Asks for a pair, and waits for it. Gives a receiver the pair's Bell state."""
        socket = epr_socket(peer_id, socket_mask)
        socket.conn = self._connection
        self._connection.memory.next_qubit = position
        if creates:
            (self._qubits[position],) = socket.create_keep()
            return None
        # The SDK's own correction goes to position 0, whichever qubit holds the pair.
        (self._qubits[position],), (result,) = socket.recv_keep_with_info(expect_phi_plus=False)
        return result.raw_bell_state

    def _correct(self, position: int, bell_state: Future) -> None:
        with bell_state.if_ne(BellState.PHI_PLUS.value):  # one test, for the many links that deliver nothing else
            for state, gates in _CORRECTIONS.items():
                with bell_state.if_eq(state.value):
                    for name in gates:
                        self._gate(name, position)

    def _ask(self, position: int, peer_id: int, creates: bool) -> None:
        """The SDK's request without its wait. The results have an array for each position, which outlasts a batch."""
        builder = self._connection.builder
        self._connection.memory.next_array = LASTING_ARRAYS + position
        self._emit(GenericInstr.ARRAY, len(_RESULT), Address(LASTING_ARRAYS + position))
        self._request(position, peer_id, creates)
        *commands, wait = builder.subrt_pop_all_pending_commands()
        assert wait.instruction is GenericInstr.WAIT_ALL
        builder.subrt_add_pending_commands(commands)

    def _await(self, position: int, created: bool) -> None:
        self._emit(GenericInstr.WAIT_ALL, ArraySlice(Address(LASTING_ARRAYS + position), 0, len(_RESULT)))
        if not created:
            self._correct(position, self._result(position, "bell_state"))

    def _herald(self, position: int, outcome: int) -> None:
        self._emit(GenericInstr.STORE, 0, ArrayEntry(Address(OUTCOMES_ADDRESS), outcome))
        with self._result(position, "type").if_eq(KEPT):
            self._emit(GenericInstr.STORE, 1, ArrayEntry(Address(OUTCOMES_ADDRESS), outcome))

    def _result(self, position: int, field: str) -> Future:
        return Future(self._connection, LASTING_ARRAYS + position, _RESULT.index(field))

    def _emit(self, instruction: GenericInstr, *operands: object) -> None:
        self._connection.builder.subrt_add_pending_command(ICmd(instruction, operands=list(operands)))
