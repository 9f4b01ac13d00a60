"""Expanding surface statements into core ones: `for` is unrolled, and procs are inlined."""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import NamedTuple, assert_never

from qoreo.errors import Note, did_you_mean, on_behalf_of, refuse
from qoreo.expansion import pairs, returns, shapes
from qoreo.expansion.actors import ActorNames
from qoreo.expansion.arguments import ArgumentMatcher, arguments_of
from qoreo.expansion.budget import SizeBudget, called_proc
from qoreo.expansion.frames import Frame, Instance
from qoreo.expansion.headings import Heading
from qoreo.expansion.modules import Global
from qoreo.expansion.names import Context, NotConstant, Resolver
from qoreo.expansion.places import Places
from qoreo.spans import Span
from qoreo.syntax import core as c
from qoreo.syntax import expressions as e
from qoreo.syntax import surface as s
from qoreo.syntax.types import BIT, Type, is_data, of_integer


class Inlined(NamedTuple):
    """A proc's parameters at their actors, its body, and a `let _` for each value that it returns."""

    parameters: list[tuple[str, e.Pattern, Type]]
    body: c.Block
    returned: list[c.Let]


class Expander:
    """Raises `ProgramError` at the first statement that cannot be expanded."""

    def __init__(self, resolver: Resolver, budget: SizeBudget) -> None:
        self._resolver, self._budget = resolver, budget
        self.inputs: dict[tuple[str, str], c.Port] = {}
        self._outputs: dict[str, Span] = {}
        self._probes: dict[str, Span] = {}

    def block(self, block: s.Block, frame: Frame, span: Span) -> c.Block:
        with self._budget.nested(span):
            return tuple([each for statement in block for each in self.statement(statement, frame)])

    def statement(self, statement: s.Statement, frame: Frame) -> c.Block:
        span, places = statement.span, Places(self._resolver, frame)
        self._budget.spend_statement(span)
        match statement:
            case s.Let() if proc := self._callee(statement, places):
                with on_behalf_of(span):
                    return (self._call(proc, statement, places),)
            case s.Let((target,)):
                return tuple([self._let(actor, statement, places) for actor in places.actors(target.actor)])
            case s.Let(targets, _, value):
                help = "several variables of one actor are bound as in `let A.(x, y) = e;`"
                if not targets:
                    help = "a gate or a def runs at an actor, which binds its result, as in `let A.q = H(q);`"
                refuse("type-mismatch", value.span, "expected a call of a proc", help=help)
            case s.Send(value, target):
                sent = places.value(value)
                return (c.Send(*sent, *places.target(target, places.shape(*sent)), span=span),)
            case s.Entangle():
                return (pairs.entangle(statement, self._resolver, places),)
            case s.Together(cutoff, body):
                pairs.check_together(statement)
                time = None if cutoff is None else pairs.time_of(cutoff, "`cutoff`", self._resolver, places)
                return (c.Together(wanted, time, span=span),) if (wanted := self.block(body, frame, span)) else ()
            case s.Probe():
                return (self._probe(statement, places),)
            case s.If(condition, then, otherwise):
                choice, one, other = places.value(condition), frame.within("an `if`"), frame.within("an `if`")
                choose = c.If(*choice, self.block(then, one, span), self.block(otherwise, other, span), span=span)
                frame.context.hiding |= one.context.hiding & other.context.hiding
                return (choose,)
            case s.ConstantIf():
                return self.block(self._branch(statement, frame), frame, span)
            case s.While(condition, body):
                choice = places.value(condition)
                return (c.While(*choice, self.block(body, frame.within("a `while`"), span), span=span),)
            case s.Repeat(count, body):
                if (times := self._resolver.integer(count, frame.context)) < 0:
                    refuse("constant", count.span, f"cannot repeat {times} times")
                return (c.Repeat(times, self.block(body, frame.within("a `repeat`"), span), span=span),)
            case s.For():
                return self._unroll(statement, frame)
            case s.Output(values):
                return tuple(each for value in values for each in self._output(value, places))
            case s.Input():
                self._input(statement, places)
                return ()
            case s.Return():
                refuse("syntax", span, "`return` stands only at the end of a proc")
            case _:
                assert_never(statement)

    def _let(self, actor: str, let: s.Let, places: Places) -> c.Let:
        value, annotation = places.expression(actor, let.value), self._annotation(let, places.frame)
        shape = shapes.of_type(annotation) if annotation else places.shape(actor, value)
        return c.Let(actor, places.bind(actor, let.targets[0].pattern, shape), annotation, value, span=let.span)

    def _annotation(self, let: s.Let, frame: Frame) -> Type | None:
        return let.annotation and self._resolver.type(let.annotation, frame.context)

    def _branch(self, choice: s.ConstantIf, frame: Frame) -> s.Block:
        try:
            condition = self._resolver.constant(choice.condition, BIT, frame.context)
        except NotConstant as error:
            raise error.advised("a choice at run time belongs to an actor, as in `if A.(x == 1) { }`") from None
        assert isinstance(condition, e.Literal)
        return choice.then if condition.value else choice.otherwise

    def _unroll(self, loop: s.For, frame: Frame) -> c.Block:
        context, budget = frame.context, self._budget
        start, stop = (self._resolver.integer(bound, context) for bound in (loop.start, loop.stop))
        outer = context.constants
        hidden = {each for each in context.hiding if each[1] == loop.name}
        unrolled: list[c.Statement] = []
        try:
            for index in budget.passes(loop, start, stop, context.namespace):
                context.constants = {**outer, loop.name: e.Literal(index, of_integer(index))}
                context.hiding -= {each for each in context.hiding if each[1] == loop.name}
                unrolled += self.block(loop.body, frame, loop.span)
        finally:
            context.constants = outer
            context.hiding |= hidden
        return tuple(unrolled)

    def _output(self, located: e.At, places: Places) -> list[c.Output]:
        span, frame = located.span, places.frame
        if frame.inside:
            help = "bind the value there, and output it at the top level"
            refuse("syntax", span, f"an output cannot stand in {frame.inside}", help=help)
        if not isinstance(located.expr, e.Name):
            help = "an output goes by its variable's name: bind the value with `let` first"
            refuse("syntax", span, "only a variable can be output", help=help)
        actors, outputs = places.actors(located.actor), []
        if actors and not any(isinstance(index, e.Range) for index in e.indices_of(located.expr)):
            places.expression(actors[0], located.expr)  # for its advice on an index that is no constant
        variables = self._resolver.names(located.expr, frame.context)
        self._budget.expect(len(actors) * len(variables), span)
        for actor, variable in product(actors, variables):
            if (name := f"{actor}.{variable}") in self._outputs:
                first = Note(self._outputs[name], "in an earlier pass" if self._outputs[name] == span else "first here")
                help = "the later value would replace the earlier; give each its own name, such as `x[i]` in a `for`"
                refuse("duplicate", span, f"`{name}` is output twice", first, help=help)
            self._outputs[name] = span
            value = places.expression(actor, e.Var(variable, span=located.expr.span))
            outputs.append(c.Output(actor, name, value, span=span))
        return outputs

    def _probe(self, statement: s.Probe, places: Places) -> c.Probe:
        probe = pairs.probe(statement, self._resolver, places)
        self._budget.expect(len(probe.qubits), probe.span)
        if first := self._probes.get(probe.name):
            note = Note(first, "in an earlier pass" if first == probe.span else "first here")
            help = "give each its own name, such as `pair[i]` in a `for`"
            refuse("duplicate", probe.span, f"two probes are named `{probe.name}`", note, help=help)
        self._probes[probe.name] = probe.span
        return probe

    def _input(self, declared: s.Input, places: Places) -> None:
        if places.frame.inside:
            refuse("syntax", declared.span, f"an input cannot be declared in {places.frame.inside}")
        if not is_data(declared.type):
            refuse("type-mismatch", declared.span, f"an input must be data, not `{declared.type}`")
        type_ = self._resolver.type(declared.type, places.frame.context)
        for actor in places.actors(declared.actor):
            places.bind(actor, e.Bind(declared.name), shapes.of_type(type_))
            if first := self.inputs.get((actor, declared.name)):
                note = Note(first.span, "first declared here")
                refuse("duplicate", declared.span, f"input `{actor}.{declared.name}` is declared twice", note)
            self.inputs[actor, declared.name] = c.Port(actor, declared.name, type_, span=declared.span)

    def _callee(self, statement: s.Let, places: Places) -> Global | None:
        """The proc that a `let` calls, if any. What has the look of a proc call must be one."""
        if not isinstance(call := statement.value, e.Apply) or not isinstance(function := call.function, e.Var):
            return None
        located = len(statement.targets) != 1 or any(isinstance(each, e.At) for each in arguments_of(call))
        proc = called_proc(statement, (context := places.frame.context).namespace)
        if proc is None and located and not context.has_meaning(function.name):
            procs = [name for name, each in context.namespace.names.items() if isinstance(each.declaration, s.Proc)]
            help = did_you_mean(function.name, procs) or "the standard protocols come with `import std;`"
            refuse("unknown-name", function.span, f"there is no proc `{function.name}`", help=help)
        actors = places.actors(statement.targets[0].actor) if proc and not located else ()
        return None if any((actor, function.name) in context.hiding for actor in actors) else proc

    def _call(self, proc: Global, statement: s.Let, caller: Places) -> c.Call:
        declared, call, span, frame = proc.declaration, statement.value, statement.span, caller.frame
        assert isinstance(declared, s.Proc) and isinstance(call, e.Apply)
        self._budget.expect(self._budget.least_of_proc(proc, span), span)
        constants, actors, values = ArgumentMatcher(proc, call, self._resolver, caller).match()
        instance = proc, constants
        name = frame.name_for_call(instance, span, self._budget.is_nearly_too_deep())
        inline = partial(self.instantiate, instance, actors, f"{name}.", frame.on_call, frame.callers)
        key = instance, tuple(actors.values()), tuple([each for each, _ in frame.callers]), frame.on_call
        parameters, body, returned = inline() if name == proc.name else self._budget.once(key, span, inline)
        frame.on_call(instance, tuple(actors.values()))
        passed = (c.Let(*each, value, span=value.span) for each, value in zip(parameters, values, strict=True))
        delivered = returns.deliveries(declared, statement, self._annotation(statement, frame), returned, caller)
        return c.Call(name, (*passed, *body, *delivered), span=span)

    def instantiate(
        self,
        instance: Instance,
        actors: dict[str, str],
        prefix: str,
        on_call: Callable[[Instance, tuple[str, ...]], None],
        callers: tuple[Instance, ...] = (),
    ) -> Inlined:
        proc, constants = instance
        declared, context = proc.declaration, Context(proc.home, prefix, dict(constants))
        assert isinstance(declared, s.Proc)
        actor_names = ActorNames(actors, closed_by=f"proc `{declared.name}`")
        frame = Frame(context, actor_names, on_call, "a proc", (*callers, instance))
        heading, places = Heading(declared, context, self._resolver), Places(self._resolver, frame)
        parameters = [
            (actors[role], places.bind(actors[role], pattern, shapes.of_type(type_)), type_)
            for formal in declared.formals
            for role, type_, pattern in heading.parameters(formal)
        ]
        results = [place for result in declared.results for place in heading.results(result)]
        statements, last = self._until_return(declared.body, frame)
        body = self.block(statements, frame, declared.span)
        return Inlined(parameters, body, returns.returned(declared, results, last, places))

    def _until_return(self, block: s.Block, frame: Frame) -> tuple[s.Block, s.Return | None]:
        """A proc's statements, and its `return`, which may also end the branch that a constant chooses."""
        statements: list[s.Statement] = []
        for statement in block:
            if isinstance(statement, s.ConstantIf):
                with self._budget.nested(statement.span):
                    inner, last = self._until_return(self._branch(statement, frame), frame)
                statements += inner
                if last:
                    return tuple(statements), last
            elif isinstance(statement, s.Return):
                if statement is not block[-1]:
                    refuse("syntax", statement.span, "`return` stands only at the end of a proc")
                return tuple(statements), statement
            else:
                statements.append(statement)
        return tuple(statements), None
