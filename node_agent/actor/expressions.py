"""Compiles local expressions to instructions."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple, TypeAlias, assert_never

from pyrsistent import pvector

from node_agent.actor import clock
from node_agent.actor import instructions as ins
from node_agent.actor.routines import ARGUMENT, Assembler, Instruction, Routine, jump
from node_agent.actor.values import Closure, Reusable, Suspension, Value, converter
from qoreo.limits import room_to_recurse
from qoreo.primitives import arithmetic
from qoreo.primitives.functions import FUNCTIONS
from qoreo.primitives.gates import GATES
from qoreo.primitives.signatures import SIGNATURES, argument_types
from qoreo.spans import Span
from qoreo.syntax import expressions as tree
from qoreo.syntax.expressions import Definition, Expr, Pattern
from qoreo.syntax.subtyping import parts
from qoreo.syntax.types import BIT, UNKNOWN, Base

# Where a value is: in a slot, or, for a tuple that has not had to be built, wherever its items are.
Operand: TypeAlias = "int | tuple[Operand, ...]"

_LOGICAL = {"and", "or", "xor"}


class Variable(NamedTuple):
    slot: int
    maybe_reusable: bool  # `!x` may have bound it, so a use must look


class Library:
    """The defs of a process, or of a piece of received code, compiled."""

    def __init__(self, definitions: Iterable[Definition]) -> None:
        self.definitions = {definition.name: definition for definition in definitions}
        own = [name for name, definition in self.definitions.items() if not definition.span.in_library]
        self._routines: dict[tuple[str, Span | None], Routine] = {(name, None): Routine() for name in own}
        for name in own:
            self._compile(name, None)

    def routine(self, name: str, site: Span) -> Routine:
        """A def of `std` is compiled once for each place that uses it, so that its errors can name that place."""
        if (name, None) in self._routines:
            return self._routines[name, None]
        if (name, site) not in self._routines:
            self._routines[name, site] = Routine()
            self._compile(name, site)
        return self._routines[name, site]

    def _compile(self, name: str, site: Span | None) -> None:
        function, compiler = self.definitions[name].function, ExpressionCompiler(self, self._routines[name, site])
        compiler.site = site
        compiler.function_body(function.pattern, function.body)


@room_to_recurse()
def compile_suspension(suspend: tree.Suspend, definitions: Iterable[Definition]) -> Routine:
    """The routine of received code. It is not known which of its captures are reusable."""
    outside = ExpressionCompiler(Library(definitions), Routine())
    outside.variables = {capture.name: Variable(ARGUMENT, True) for capture in suspend.captures}
    return outside.suspension(suspend).routine


class ExpressionCompiler(Assembler):
    """The compiler of one routine. A variable of the routine around it becomes a capture when it is first used."""

    def __init__(self, library: Library, routine: Routine, outer: ExpressionCompiler | None = None) -> None:
        super().__init__(routine)
        self._library, self._outer = library, outer
        self._captures: dict[str, Variable] = {}
        self.captured_from: list[int] = []  # slots of the outer routine
        self.variables: dict[str, Variable] = {}
        self.site: Span | None = outer.site if outer else None  # the user's call, while `std` is being compiled

    def place(self, span: Span) -> Span:
        return self.site if self.site and span.in_library else span

    def evaluate(self, expr: Expr, tail: bool = False) -> Operand:
        span = self.place(expr.span)
        match expr:
            case tree.Var(name):
                slot, maybe_reusable = self._lookup(name)
                return self._result(partial(ins.use, slot, tail=tail), span) if maybe_reusable else slot
            case tree.Apply(tree.Builtin(name), argument):
                return self._builtin(name, argument, span)
            case tree.Apply(tree.Extern() as extern, argument):
                self.emit(ins.settle_all(source := self.value(argument)), span)
                return self._result(partial(ins.call_extern, extern, source), span)
            case tree.Apply(function, argument):
                return self._call(function, argument, tail, span)
            case tree.Literal():
                return self.literal(expr)
            case tree.TupleOf(items):
                return tuple([self.evaluate(item) for item in items])
            case tree.ListOf(items):
                return self._result(partial(ins.gather, pvector, [self.value(item) for item in items]), span)
            case tree.Unary(operator, operand):
                source = self.bit(operand) if operator == "not" else self.value(operand)
                return self._result(partial(ins.unary, arithmetic.UNARY[operator], source), span)
            case tree.Binary(operator, left, right):
                return self._binary(operator, self.value(left), self.value(right), span)
            case tree.Widen(operand, type_):
                return self._result(partial(ins.unary, converter(type_), self.value(operand)), span)
            case tree.LetIn(pattern, _, value, body):
                return self._let(pattern, self.evaluate(value), body, tail)
            case tree.Conditional(condition, then, otherwise):
                return self._conditional(self.bit(condition), then, otherwise, tail, span)
            case tree.Fun(pattern, _, body):
                inner = ExpressionCompiler(self._library, Routine(), self)
                inner.function_body(pattern, body)
                return self._close(Closure, inner, span)
            case tree.Suspend():
                return self._close(Suspension, self.suspension(expr), span)
            case tree.Fix():
                return self._close(Closure, self._fix(expr), span)
            case tree.DefRef(name):
                return self.slot(Closure(self._library.routine(name, span), ()))
            case tree.Builtin() | tree.Extern():
                call = tree.Apply(expr, tree.Var("x", span=span), span=span)
                return self.evaluate(tree.Fun(tree.Bind("x", span=span), UNKNOWN, call, span=span))
            case tree.Indexed() | tree.At():
                raise AssertionError(f"a checked tree has no {type(expr).__name__}")
            case _:
                assert_never(expr)

    def value(self, expr: Expr, tail: bool = False) -> int:
        """The slot of an expression's value."""
        return self._whole(self.evaluate(expr, tail), expr.span)

    def bit(self, expr: Expr) -> int:
        """Like `value`, but a measurement's outcome is waited for."""
        slot = self.value(expr)
        self.emit(ins.settle(slot), self.place(expr.span))
        return slot

    def destructure(self, pattern: Pattern, operand: Operand) -> Iterator[tuple[str, Variable]]:
        span = pattern.span
        match pattern:
            case tree.Bind(name):
                yield name, Variable(self._whole(operand, span), False)
            case tree.BindBang(name):
                yield (
                    name,
                    Variable(
                        self._result(partial(ins.unary, ins.make_reusable, self._whole(operand, span)), span), True
                    ),
                )
            case tree.Unpack(items):
                for item, part in zip(items, self._parts(operand, len(items), span), strict=True):
                    yield from self.destructure(item, part)

    def function_body(self, pattern: Pattern, body: Expr) -> None:
        self.variables.update(self.destructure(pattern, ARGUMENT))
        self.emit(ins.give_back(self.value(body, tail=True)), body.span)

    def suspension(self, suspend: tree.Suspend) -> ExpressionCompiler:
        inner = self._capturing(suspend.captures)
        inner.routine.origin = suspend, self._library.definitions
        inner.function_body(tree.Ignore(), suspend.body)
        return inner

    def _fix(self, fix: tree.Fix) -> ExpressionCompiler:
        """The function's own name recurs to the function, from a suspension with the same captures."""
        span = fix.span
        inner, again = self._capturing(fix.captures), self._capturing(fix.captures)
        again.routine.origin = tree.Suspend(fix, fix.captures, span=span), self._library.definitions
        function = partial(ins.gather, partial(Closure, inner.routine), again.routine.capture_slots)
        again.emit(ins.give_back(again._result(function, span)), span)

        def itself(captured: list[Value]) -> Reusable:
            return Reusable(Suspension(again.routine, captured))

        slot = inner._result(partial(ins.gather, itself, inner.routine.capture_slots), span)
        inner.variables[fix.name] = Variable(slot, True)
        inner.function_body(tree.BindBang(fix.parameter, span=span), fix.body)
        return inner

    def _capturing(self, captures: Iterable[tree.Capture]) -> ExpressionCompiler:
        """A scope inside this one, which has its captures in the order in which they are sent."""
        inner = ExpressionCompiler(self._library, Routine(), self)
        for capture in captures:
            inner._lookup(capture.name)
        return inner

    def _close(self, kind: type[Closure], inner: ExpressionCompiler, span: Span) -> int:
        return self._result(partial(ins.gather, partial(kind, inner.routine), inner.captured_from), span)

    def _lookup(self, name: str) -> Variable:
        if name in self.variables:
            return self.variables[name]
        if name not in self._captures:
            assert self._outer is not None, f"a checked tree has no free variable `{name}`"
            outside = self._outer._lookup(name)
            self._captures[name] = Variable(slot := self.slot(), outside.maybe_reusable)
            self.captured_from.append(outside.slot)
            self.routine.capture_slots.append(slot)
        return self._captures[name]

    def _let(self, pattern: Pattern, operand: Operand, body: Expr, tail: bool) -> Operand:
        bound = dict(self.destructure(pattern, operand))
        shadowed = {name: self.variables[name] for name in bound if name in self.variables}
        self.variables.update(bound)
        result = self.evaluate(body, tail)
        for name in bound:
            del self.variables[name]
        self.variables.update(shadowed)
        return result

    def _conditional(self, condition: int, then: Expr, otherwise: Expr, tail: bool, span: Span) -> int:
        target, fork = self.temporary(), self.reserve(span)
        self.emit(ins.move(self.value(then, tail), target), span)
        join = self.reserve(span)
        self.patch(fork, ins.jump_unless(condition, self.here))
        self.emit(ins.move(self.value(otherwise, tail), target), span)
        self.patch(join, jump(self.here))
        return target

    def _binary(self, operator: str, left: int, right: int, span: Span) -> int:
        if operator in ("==", "!="):
            return self._result(partial(ins.compare, int(operator == "=="), left, right), span)
        if operator in _LOGICAL:
            self.emit(ins.settle(left), span)
            self.emit(ins.settle(right), span)
        return self._result(partial(ins.binary, arithmetic.BINARY[operator], left, right), span)

    def _call(self, function: Expr, argument: Expr, tail: bool, span: Span) -> int:
        if isinstance(function, tree.DefRef):
            make = partial(ins.call_definition, self._library.routine(function.name, span), self.value(argument))
        else:
            make = partial(ins.call, self.value(function), self.value(argument))
        target = self.temporary()
        self.emit(make(None if tail else target), span)
        return target

    def _builtin(self, name: str, argument: Expr, span: Span) -> Operand:
        if name in GATES:
            return self._gate(name, self.evaluate(argument), span)
        if name == "new":
            return self._new(argument, span)
        if name == "Measure":
            return self._result(partial(ins.measure, self.value(argument), span=span), span)
        if FUNCTIONS[name].clock:
            given = self.value(argument)
            return self._result(partial(clock.wait, given if name == "wait" else self.slot(0.0), span=span), span)
        return self._function(name, self.evaluate(argument), span)

    def _function(self, name: str, operand: Operand, span: Span) -> int:
        """Only the bits that a signature spells out are waited for: a function cannot look into a `t`."""
        meaning, signatures = FUNCTIONS[name].meaning, SIGNATURES[name]
        assert meaning, f"the runtime lacks the operation `{name}`"
        wanted = list(zip(*map(argument_types, signatures), strict=True))
        sources = self._arguments(operand, len(wanted), span)
        for source, types in zip(sources, wanted, strict=True):
            if any(BIT in (parts(type_) or ()) for type_ in types):
                self.emit(ins.settle_all(source), span)
        result = self._result(partial(ins.apply, meaning, sources), span)
        if isinstance(type_ := signatures[0].result, Base):
            return result
        return self._result(partial(ins.unary, converter(type_, widening=False), result), span)

    def _new(self, initial: Expr, span: Span) -> int:
        bit = None if isinstance(initial, tree.Literal) else self.bit(initial)
        qubit = self._result(partial(ins.new, span=span), span)
        if bit is not None:
            fork = self.reserve(span)
            self.emit(ins.gate("X", qubit, span), span)
            self.patch(fork, ins.jump_unless(bit, self.here))
        elif isinstance(initial, tree.Literal) and initial.value:
            self.emit(ins.gate("X", qubit, span), span)
        return qubit

    def _gate(self, name: str, operand: Operand, span: Span) -> Operand:
        """A gate acts in place, so its result is where its qubits were."""
        gate = GATES[name]
        slots = self._arguments(operand, gate.takes_angle + gate.qubits, span)
        qubits = slots[gate.takes_angle :]
        for part, indices, share in gate.sequence:
            first, *others = (qubits[index] for index in indices)
            if GATES[part].takes_angle:
                scale = partial(ins.unary, partial(arithmetic.multiply, share), slots[0])
                self.emit(ins.rotate(part, slots[0] if share == 1 else self._result(scale, span), first, span), span)
            elif others:
                self.emit(ins.two_qubit_gate(part, first, others[0], span), span)
            else:
                self.emit(ins.gate(part, first, span), span)
        return qubits if len(qubits) > 1 else qubits[0]

    def _result(self, make: Callable[[int], Instruction], span: Span) -> int:
        """Emits an instruction that writes to a new temporary, and returns that."""
        target = self.temporary()
        self.emit(make(target), span)
        return target

    def _whole(self, operand: Operand, span: Span) -> int:
        if isinstance(operand, int):
            return operand
        return self._result(partial(ins.gather, tuple, [self._whole(item, span) for item in operand]), span)

    def _parts(self, operand: Operand, count: int, span: Span) -> tuple[Operand, ...]:
        if not isinstance(operand, int):
            return operand
        targets = tuple(self.temporary() for _ in range(count))
        self.emit(ins.scatter(operand, targets), span)
        return targets

    def _arguments(self, operand: Operand, count: int, span: Span) -> tuple[int, ...]:
        return tuple([self._whole(x, span) for x in ((operand,) if count == 1 else self._parts(operand, count, span))])
