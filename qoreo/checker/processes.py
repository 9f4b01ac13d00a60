"""The typing rules of processes and of sent code, which a node applies to whatever reaches it."""

from dataclasses import replace
from typing import assert_never

from qoreo.checker.blocks import leave_choice, leave_loop
from qoreo.checker.diagnostics import Diagnostics
from qoreo.checker.local import LocalRules
from qoreo.checker.scope import Scope, Variable
from qoreo.spans import Span
from qoreo.syntax import expressions as e
from qoreo.syntax import process as p
from qoreo.syntax.types import Type, is_data


def check_process(process: p.Process) -> p.Process:
    """Raises `ProgramError` unless the process is well typed. Its annotations are not trusted, but made anew."""
    scope = Scope(Diagnostics())
    rules = LocalRules(scope, process.definitions)
    definitions = tuple(map(rules.at("").definition, process.definitions))
    for port in process.inputs:
        if not is_data(port.type):
            scope.report.add("type-mismatch", port.span, f"an input must be data, not `{port.type}`")
        rules.bind(process.actor, e.Bind(port.name), port.type, port.span)
    body = _Checker(rules, process.actor).block(process.body)
    scope.leave_program()
    scope.report.raise_if_any()
    return replace(process, definitions=definitions, body=body)


def check_code(
    code: e.Suspend, definitions: tuple[e.Definition, ...]
) -> tuple[e.Suspend, tuple[e.Definition, ...], Type]:
    """Checks a suspension that may use the variables which it says that it captures, and no others."""
    scope = Scope(Diagnostics())
    checker = LocalRules(scope, definitions).at("")
    definitions = tuple(map(checker.definition, definitions))
    for capture in code.captures:
        scope.set(("", capture.name), Variable(capture.type, code.span))
    checked, type_ = checker.infer(code)
    scope.report.raise_if_any()
    assert isinstance(checked, e.Suspend)
    return replace(checked, captures=code.captures), definitions, type_


class _Checker:
    def __init__(self, rules: LocalRules, actor: str) -> None:
        self._rules, self._scope, self._actor = rules, rules.scope, actor

    def block(self, body: p.Block) -> p.Block:
        return tuple([self._statement(statement) for statement in body])

    def _statement(self, statement: p.Statement) -> p.Statement:
        rules, scope, actor, span = self._rules, self._scope, self._actor, statement.span
        match statement:
            case p.Let(pattern, annotation, value):
                return p.Let(pattern, *rules.let(actor, pattern, annotation, value), span=span)
            case p.Send(peer, value, type_):
                value = rules.at(actor).check(value, rules.sendable(type_, span))
                return p.Send(self._other(peer, span), value, type_, span=span)
            case p.Receive(peer, pattern, type_):
                pattern = rules.receive(actor, pattern, rules.sendable(type_, span), span)
                return p.Receive(self._other(peer, span), pattern, type_, span=span)
            case p.Entangle(peer, half, within):
                rules.half(actor, half, within.flag if within else None)
                return p.Entangle(self._other(peer, span), half, within, span=span)
            case p.Together(body, cutoff):
                own = statement.pairs
                if len(own) != len(body) or not own or (cutoff and not self._fits(own, cutoff)):
                    scope.report.add("syntax", span, "`together` holds pairs, which are those that its cutoff lists")
                return p.Together(self.block(body), cutoff, span=span)
            case p.If(choice, then, otherwise):
                choice = self._choice(choice, span)
                with scope.attempt() as one:
                    then = self.block(then)
                with scope.attempt() as other:
                    otherwise = self.block(otherwise)
                leave_choice(scope, one, other, span)
                return p.If(choice, then, otherwise, span=span)
            case p.While(choice, body):
                with scope.attempt() as tested:
                    choice = self._choice(choice, span)
                leave_loop(scope, tested, span)
                return p.While(choice, self._loop(body, span), span=span)
            case p.Repeat(count, body):
                return p.Repeat(max(count, 0), self._loop(body, span), span=span)
            case p.Call(name, body):
                body = self.block(body)
                scope.leave_proc(name)
                return p.Call(name, body, span=span)
            case p.Output(name, value):
                if scope.blocks:
                    scope.report.add("syntax", span, "an output cannot stand in a branch or a loop")
                return p.Output(name, *rules.output(actor, value), span=span)
            case _:
                assert_never(statement)

    def _fits(self, own: tuple[p.Entangle, ...], cutoff: p.Cutoff) -> bool:
        listed = [ends for each in cutoff.pairs if self._actor in (ends := {each.left, each.right})]
        return listed == [{self._actor, each.peer} for each in own] and not any(each.within for each in own)

    def _loop(self, body: p.Block, span: Span) -> p.Block:
        with self._scope.attempt() as changes:
            body = self.block(body)
        leave_loop(self._scope, changes, span)
        return body

    def _choice(self, choice: p.Choice, span: Span) -> p.Choice:
        if isinstance(choice, p.Learn):
            return p.Learn(self._other(choice.peer, span))
        told = tuple(self._other(peer, span) for peer in choice.told)
        return p.Decide(self._rules.condition(self._actor, choice.condition), told)

    def _other(self, peer: str, span: Span) -> str:
        if peer == self._actor:
            self._scope.report.add("self-communication", span, f"{peer} communicates with itself")
        return peer
