"""The typing rules of core choreographies."""

from collections.abc import Iterable
from dataclasses import replace
from typing import assert_never

from qoreo.checker.blocks import leave_choice, leave_loop
from qoreo.checker.diagnostics import Diagnostics
from qoreo.checker.local import LocalRules
from qoreo.checker.scope import Scope
from qoreo.expansion.program import Gap
from qoreo.spans import Span
from qoreo.syntax import core as c
from qoreo.syntax import expressions as e


def check_choreography(
    program: c.Choreography, globals_: Iterable[str] = (), gaps: Iterable[Gap] = ()
) -> c.Choreography:
    """Raises `ProgramError`. `globals_` are offered for misspelt names."""
    report = Diagnostics()

    def checker(inputs: Iterable[c.Port] = ()) -> _Checker:
        return _Checker(LocalRules(Scope(report, globals_), program.definitions), inputs)

    definitions = tuple(map(checker().rules.at("").definition, program.definitions))
    procedures = tuple(checker(each.parameters).procedure(each) for each in program.procedures)
    main = checker(program.inputs)
    start = 0
    for gap in gaps:
        main.block(program.body[start : gap.position])
        start = gap.position
        for diagnostic in gap.diagnostics:
            report.include(diagnostic)
        main.scope.spoil(gap.names)
    body = main.block(program.body[start:])
    main.scope.leave_program()
    report.raise_if_any()
    return replace(program, definitions=definitions, procedures=procedures, body=body)


class _Checker:
    def __init__(self, rules: LocalRules, inputs: Iterable[c.Port]) -> None:
        self.rules, self.scope = rules, rules.scope
        for port in inputs:
            rules.bind(port.actor, e.Bind(port.name, span=port.span), port.type, port.span)

    def procedure(self, procedure: c.Procedure) -> c.Procedure:
        body = self.block(procedure.body)
        for port in procedure.results:
            self.scope.use((port.actor, port.name), port.span, "returned")
        self.scope.leave_program()
        specification = procedure.specification and self.rules.at("").infer(procedure.specification)[0]
        return replace(procedure, body=body, specification=specification)

    def block(self, block: c.Block) -> c.Block:
        return tuple([self._statement(statement) for statement in block])

    def _statement(self, statement: c.Statement) -> c.Statement:
        rules, scope, span = self.rules, self.scope, statement.span
        match statement:
            case c.Let(actor, pattern, annotation, value):
                return c.Let(actor, pattern, *rules.let(actor, pattern, annotation, value), span=span)
            case c.Send(sender, value, receiver, pattern):
                self._require_two(sender, receiver, span, "sends a message to", "bind the value with `let`")
                value, type_ = rules.message(sender, value, receiver, pattern)
                pattern = rules.receive(receiver, pattern, type_, value.span)
                return c.Send(sender, value, receiver, pattern, type_, span=span)
            case c.Entangle(left, left_half, right, right_half, within):
                self._require_two(left, right, span, "shares a pair with", "a local pair is `CNOT(H(new(0)), new(0))`")
                rules.half(left, left_half, within.left_flag if within else None)
                if (left, left_half) != (right, right_half):
                    rules.half(right, right_half, within.right_flag if within else None)
                return statement
            case c.Together(body):
                self.block(body)
                return statement
            case c.Probe(_, qubits):
                for port in qubits:
                    rules.look_at(port.actor, port.name, port.span)
                return statement
            case c.If(actor, condition, then, otherwise):
                condition = rules.condition(actor, condition)
                with scope.attempt() as one:
                    then = self.block(then)
                with scope.attempt() as other:
                    otherwise = self.block(otherwise)
                leave_choice(scope, one, other, span)
                return c.If(actor, condition, then, otherwise, span=span)
            case c.While(actor, condition, body):
                with scope.attempt() as tested:
                    condition = rules.condition(actor, condition)
                leave_loop(scope, tested, span)
                return c.While(actor, condition, self._loop(body, span), span=span)
            case c.Repeat(count, body):
                return c.Repeat(count, self._loop(body, span), span=span)
            case c.Call(name, body):
                body = self.block(body)
                scope.leave_proc(name)
                return c.Call(name, body, span=span)
            case c.Output(actor, name, value):
                return c.Output(actor, name, *rules.output(actor, value), span=span)
            case _:
                assert_never(statement)

    def _loop(self, body: c.Block, span: Span) -> c.Block:
        with self.scope.attempt() as changes:
            body = self.block(body)
        leave_loop(self.scope, changes, span)
        return body

    def _require_two(self, one: str, other: str, span: Span, verb: str, help: str) -> None:
        if one == other:
            self.scope.report.add("self-communication", span, f"{one} {verb} itself", help=help)
