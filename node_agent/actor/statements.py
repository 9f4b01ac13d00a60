"""Compiles a process to the routine that each of its shots runs."""

from collections.abc import Sequence
from typing import assert_never

from node_agent.actor import communication
from node_agent.actor import instructions as ins
from node_agent.actor.expressions import ExpressionCompiler, Library, Operand, Variable
from node_agent.actor.interface import Assignment
from node_agent.actor.routines import Instruction, Routine, jump
from node_agent.actor.shot import Sending
from node_agent.actor.values import converter
from node_agent.backends import terms
from qoreo.limits import room_to_recurse
from qoreo.spans import NOWHERE, Span
from qoreo.syntax import process as tree
from qoreo.syntax.expressions import BindBang, Pattern, binders
from qoreo.syntax.traversal import walk
from qoreo.syntax.types import BIT, Type


@room_to_recurse()
def compile_process(assignment: Assignment) -> Routine:
    return _ProcessCompiler(assignment).routine


class _ProcessCompiler(ExpressionCompiler):
    """Each variable of a process has one slot for the whole shot, so branches and loops need not move any."""

    def __init__(self, assignment: Assignment) -> None:
        process = assignment.process
        super().__init__(Library(process.definitions), Routine())
        self._assignment = assignment
        self._has_terms = assignment.abilities.pair_terms >= terms.VERSION
        self._outputs: list[tuple[int, tree.Output]] = []
        self._reusable = {
            binder.name
            for statement in walk(process.body)
            if isinstance(statement, tree.Let | tree.Receive)
            for binder in binders(statement.pattern)
            if isinstance(binder, BindBang)
        }
        for port in process.inputs:
            self.routine.template[self._variable(port.name)] = converter(port.type)(assignment.inputs[port.name])
        self._block(process.body)
        self.emit(communication.finish(self._outputs), process.body[-1].span if process.body else NOWHERE)

    def _block(self, block: tree.Block) -> None:
        for statement in block:
            self.release_temporaries()
            self._statement(statement, statement.span)

    def _statement(self, statement: tree.Statement, span: Span) -> None:
        match statement:
            case tree.Let(pattern, _, value):
                self._assign(pattern, self.evaluate(value))
            case tree.Send(peer, value):
                self.emit(communication.send(Sending("send", peer, span), self.value(value)), span)
            case tree.Receive(peer, pattern, type_):
                self._assign(pattern, self._receive("receive", peer, type_, span))
            case tree.Entangle(within=within) if within and self._has_terms:
                self._ask_and_await([statement], terms.Terms())
            case tree.Entangle():
                self._entangle(statement)
            case tree.Together(_, cutoff) if self._has_terms:
                ends = tuple((each.left, each.right) for each in cutoff.pairs) if cutoff else ()
                limit = terms.Cutoff(cutoff.time, ends) if cutoff else None
                self._ask_and_await(statement.pairs, terms.Terms(opens=len(statement.pairs), cutoff=limit))
            case tree.Together(body):
                self._block(body)
            case tree.If(choice, then, otherwise):
                condition, fork = self._choose(choice, span), self.reserve(span)
                self._block(then)
                join = self.reserve(span)
                self.patch(fork, ins.jump_unless(condition, self.here))
                self._block(otherwise)
                self.patch(join, jump(self.here))
            case tree.While(choice, body):
                start = self.here
                condition, fork = self._choose(choice, span), self.reserve(span)
                self._block(body)
                self.emit(jump(start), span)
                self.patch(fork, ins.jump_unless(condition, self.here))
            case tree.Repeat(count, body):
                self._repeat(count, body, span)
            case tree.Call(_, body):
                self._block(body)
            case tree.Output(_, value):
                self._outputs.append((kept := self.slot(), statement))
                self.emit(ins.move(self.value(value), kept), span)
            case _:
                assert_never(statement)

    def _variable(self, name: str) -> int:
        if name not in self.variables:
            self.variables[name] = Variable(self.slot(), name in self._reusable)
        return self.variables[name].slot

    def _assign(self, pattern: Pattern, operand: Operand) -> None:
        sources = {self._variable(name): slot for name, (slot, _) in self.destructure(pattern, operand)}
        moves = {target: source for target, source in sources.items() if target != source}
        if moves.keys() & moves.values():
            self.emit(ins.move_all(list(moves.values()), list(moves)), pattern.span)
            return
        for target, source in moves.items():
            self.emit(ins.move(source, target), pattern.span)

    def _receive(self, kind: str, peer: str, type_: Type, span: Span) -> int:
        target = self.temporary()
        self.emit(communication.receive(kind, peer, type_, target, span), span)
        return target

    def _choose(self, choice: tree.Choice, span: Span) -> int:
        if isinstance(choice, tree.Learn):
            return self._receive("learn", choice.peer, BIT, span)
        condition = self.bit(choice.condition)
        for peer in choice.told:
            self.emit(communication.send(Sending("tell", peer, span), condition), span)
        return condition

    def _entangle(self, pair: tree.Entangle) -> None:
        """In plain NetQASM, which has no deadline: such a pair always comes."""
        peer, span = pair.peer, pair.span
        instructions = [
            communication.entangle(peer, self._assignment.node_ids[peer], self._variable(pair.half.name), span)
        ]
        if pair.within:
            instructions.append(ins.move(self.slot(1), self._variable(pair.within.flag.name)))
        if self._assignment.abilities.rendezvous:
            instructions = self._in_rendezvous(peer, [*instructions, communication.flush], span)
        for instruction in instructions:
            self.emit(instruction, span)

    def _in_rendezvous(self, peer: str, request: list[Instruction], span: Span) -> list[Instruction]:
        """The receiver says that it is ready, then the creator does, and then the receiver that it has asked.

        Wherever a run ends, no pair is made that nobody receives, which would fill a qubit of the receiver for good.
        And the receiver asks only just after a word from the creator, so it seldom waits for a pair in vain.
        """
        announce, hear = communication.announce_ready(peer, span), communication.await_ready(peer)
        ids = self._assignment.node_ids
        if ids[self._assignment.process.actor] < ids[peer]:
            return [hear, announce, hear, *request]
        return [announce, hear, *request, communication.announce_asked(peer)]

    def _ask_and_await(self, pairs: Sequence[tree.Entangle], first: terms.Terms) -> None:
        """Asks for all the pairs before it waits for any, unless the node's links must take turns."""
        at_once = self._assignment.device.turn_time is None
        awaits: list[tuple[Instruction, Span]] = []
        for index, pair in enumerate(pairs):
            within, span = pair.within, pair.span
            peer_id, half = self._assignment.node_ids[pair.peer], self.temporary()
            own = (terms.Terms() if index else first)._replace(within=within.time if within else None)
            self.emit(communication.ask(peer_id, own, half, span), span)
            flag = self._variable(within.flag.name) if within else None
            awaits.append((communication.await_pair(pair.peer, peer_id, half, flag, span), span))
            awaits.append((ins.move(half, self._variable(pair.half.name)), span))
            if not at_once or index == len(pairs) - 1:
                for each in awaits:
                    self.emit(*each)
                awaits.clear()

    def _repeat(self, count: int, body: tree.Block, span: Span) -> None:
        if count > 0:
            counter = self.slot()
            self.emit(ins.move(self.slot(count), counter), span)
            start = self.here
            self._block(body)
            self.emit(ins.count_down(counter, start), span)
