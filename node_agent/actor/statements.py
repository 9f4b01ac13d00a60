"""Compiles a process to the routine that each of its shots runs."""

from node_agent.actor import communication
from node_agent.actor import instructions as ins
from node_agent.actor.expressions import Library, Operand, Scope, Variable
from node_agent.actor.interface import Role
from node_agent.actor.routines import Routine, jump
from node_agent.actor.shot import Sending
from node_agent.actor.values import converter
from qoreo.limits import room_to_recurse
from qoreo.projection import process as tree
from qoreo.syntax.expressions import BindBang, Pattern, binders
from qoreo.syntax.spans import NOWHERE, Span
from qoreo.syntax.types import BIT, Type


@room_to_recurse()
def compile_process(role: Role) -> Routine:
    return _ProcessScope(role).routine


class _ProcessScope(Scope):
    """Each variable of a process has one slot for the whole shot, so branches and loops need not move any."""

    def __init__(self, role: Role) -> None:
        process = role.process
        super().__init__(Library(process.definitions), Routine())
        self._role = role
        self._outputs: list[tuple[int, tree.Output]] = []
        self._recurring = {
            binder.name
            for step in tree.steps(process.body)
            if isinstance(step, tree.Let | tree.Receive)
            for binder in binders(step.pattern)
            if isinstance(binder, BindBang)
        }
        for port in process.inputs:
            self.routine.template[self._variable(port.name)] = converter(port.type)(role.inputs[port.name])
        self._block(process.body)
        self.emit(communication.finish(self._outputs), process.body[-1].span if process.body else NOWHERE)

    def _block(self, steps: tree.Steps) -> None:
        for step in steps:
            self.release_temporaries()
            self._step(step, step.span)

    def _step(self, step: tree.Step, span: Span) -> None:
        match step:
            case tree.Let(pattern, _, value):
                self._assign(pattern, self.evaluate(value))
            case tree.Send(peer, value):
                self.emit(communication.send(Sending("send", peer, span), self.value(value)), span)
            case tree.Receive(peer, pattern, type_):
                self._assign(pattern, self._receive("receive", peer, type_, span))
            case tree.Entangle(peer, half):
                self._entangle(peer, self._variable(half.name), span)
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
                self._outputs.append((kept := self.slot(), step))
                self.emit(ins.move(self.value(value), kept), span)

    def _variable(self, name: str) -> int:
        if name not in self.variables:
            self.variables[name] = Variable(self.slot(), name in self._recurring)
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

    def _entangle(self, peer: str, target: int, span: Span) -> None:
        instructions = [communication.entangle(peer, self._role.node_ids[peer], target, span)]
        if self._role.abilities.rendezvous:
            meet = communication.announce_ready(peer, span), communication.await_ready(peer)
            instructions = [*meet, *instructions, communication.flush]
        for instruction in instructions:
            self.emit(instruction, span)

    def _repeat(self, count: int, body: tree.Steps, span: Span) -> None:
        if count > 0:
            counter = self.slot()
            self.emit(ins.move(self.slot(count), counter), span)
            start = self.here
            self._block(body)
            self.emit(ins.count_down(counter, start), span)
