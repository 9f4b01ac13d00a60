"""The typing rules of local expressions. Checking also elaborates: it adds widenings, and notes what code captures."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import TypeAlias, assert_never

from qoreo.checker import advice, patterns
from qoreo.checker.blocks import leave_choice
from qoreo.checker.conversions import convert
from qoreo.checker.scope import Scope
from qoreo.primitives.functions import FUNCTIONS
from qoreo.primitives.signatures import MONOMORPHIC, operator_type, type_at
from qoreo.syntax import expressions as e
from qoreo.syntax.subtyping import join
from qoreo.syntax.types import (
    BIT,
    NOTHING,
    REAL,
    UNKNOWN,
    BangType,
    FunctionType,
    ListType,
    TupleType,
    Type,
    is_data,
)

Typed: TypeAlias = tuple[e.Expr, Type]


class ExpressionChecker:
    """Checks what one actor evaluates. After an error it goes on with the type UNKNOWN, which fits everywhere."""

    def __init__(self, scope: Scope, actor: str, definitions: Mapping[str, FunctionType]) -> None:
        self._scope, self._actor, self._definitions = scope, actor, definitions

    def check(self, expr: e.Expr, wanted: Type) -> e.Expr:
        return self.fit(*self.infer(expr), wanted)

    def infer(self, expr: e.Expr) -> Typed:
        span = expr.span
        match expr:
            case e.Var(name):
                return expr, self._scope.use((self._actor, name), span, "used")
            case e.Apply():
                return self._apply(expr)
            case e.Literal(_, type_):
                return expr, type_
            case e.Builtin(name) if name in MONOMORPHIC:
                return expr, MONOMORPHIC[name]
            case e.Builtin(name):
                return self._mismatch(expr, f"`{name}` can only be called", "wrap it in a `fun` to pass it on")
            case e.Extern():
                return expr, expr.type
            case e.DefRef(name) if name in self._definitions:
                return expr, self._definitions[name]
            case e.TupleOf(items):
                typed = [self.infer(item) for item in items]
                return e.TupleOf(tuple(x for x, _ in typed), span=span), TupleType(tuple(t for _, t in typed))
            case e.ListOf():
                return self._list(expr)
            case e.Unary(operator, operand):
                operand, given = self.infer(operand)
                wanted, result = operator_type(operator, given, given)
                return e.Unary(operator, self.fit(operand, given, wanted), span=span), result
            case e.Binary():
                return self._binary(expr)
            case e.LetIn(pattern, annotation, value, body):
                value, given = self.annotated(value, annotation)
                with self._bound(pattern, patterns.complete(self._scope, given, value.span), value):
                    body, result = self.infer(body)
                return e.LetIn(pattern, annotation, value, body, span=span), result
            case e.Conditional():
                return self._conditional(expr)
            case e.Fun(pattern, domain, body):
                with self._bound(pattern, domain, expr):
                    body, result = self.infer(body)
                return e.Fun(pattern, domain, body, span=span), FunctionType(domain, result)
            case e.Fix():
                return self._fix(expr)
            case e.Suspend(body):
                with self._suspended() as captures:
                    body, result = self.infer(body)
                return e.Suspend(body, tuple(captures), span=span), BangType(result)
            case e.Widen(operand, type_) if is_data(type_):
                return self.check(operand, type_), type_
            case e.Widen() | e.DefRef() | e.Indexed() | e.At():
                return self._mismatch(expr, "this is not an expression of the core language")
            case _:
                assert_never(expr)

    def annotated(self, expr: e.Expr, annotation: Type | None) -> Typed:
        return self.infer(expr) if annotation is None else (self.check(expr, annotation), annotation)

    def definition(self, definition: e.Definition) -> e.Definition:
        function = definition.function
        with self._bound(function.pattern, function.domain, function):
            body = self.check(function.body, definition.result)
        return replace(definition, function=replace(function, body=body))

    def fit(self, expr: e.Expr, given: Type, wanted: Type) -> e.Expr:
        """A checked expression, converted to the type that its place wants."""
        if (converted := convert(expr, given, wanted)) is not None:
            return converted
        match expr, given, wanted:
            case e.TupleOf(items), TupleType(types), TupleType(others) if len(items) == len(others):
                return replace(expr, items=tuple(map(self.fit, items, types, others)))
        return self._mismatch(expr, f"expected `{wanted}`, found `{given}`", advice.for_mismatch(given, wanted))[0]

    def _mismatch(self, expr: e.Expr, message: str, help: str = "") -> Typed:
        if not (isinstance(expr, e.Builtin) and self._scope.explain_as_variable(self._actor, expr.name, expr.span)):
            self._scope.report.add("type-mismatch", expr.span, message, help=help)
        return expr, UNKNOWN

    @contextmanager
    def _bound(self, pattern: e.Pattern, type_: Type, value: e.Expr) -> Iterator[None]:
        with patterns.local(self._scope, self._actor, patterns.destructure(self._scope, pattern, type_, value.span)):
            yield

    @contextmanager
    def _suspended(self) -> Iterator[list[e.Capture]]:
        captures: list[e.Capture] = []
        self._scope.suspensions.append({})
        yield captures
        captures += [e.Capture(*item) for item in self._scope.suspensions.pop().items()]

    def _apply(self, expr: e.Apply) -> Typed:
        function: e.Expr
        match expr:
            case e.Apply(e.Builtin(name) as function, argument) if name in FUNCTIONS and name not in MONOMORPHIC:
                argument, given = self.infer(argument)
                callee: Type | None = type_at(name, given)
                if callee is None:
                    takes = FUNCTIONS[name].takes or " or ".join(
                        f"`{x.split(' -> ')[0]}`" for x in FUNCTIONS[name].signatures
                    )
                    return self._mismatch(argument, f"`{name}` takes {takes}, not `{given}`")
                if help := advice.for_item(name, given):
                    item = argument.items[-1] if isinstance(argument, e.TupleOf) else argument
                    return self._mismatch(item, "expected `int`, found `bit`", help)
            case e.Apply(e.Builtin("Measure") as function, e.Var(name) as argument):
                callee, given = MONOMORPHIC["Measure"], self._scope.use((self._actor, name), argument.span, "measured")
            case _:
                function, callee = self.infer(expr.function)
                argument, given = self.infer(expr.argument)
        if isinstance(callee, FunctionType):
            call = e.Apply(function, self.fit(argument, given, callee.domain), span=expr.span)
            # At run time an empty list does not say that it is one of reals, so its sum is the int 0.
            adds_reals = callee.result is REAL and isinstance(function, e.Builtin) and function.name in ("sum", "dot")
            return e.Widen(call, REAL, span=expr.span) if adds_reals else call, callee.result
        if callee is UNKNOWN:
            return expr, UNKNOWN
        help = ""
        if isinstance(callee, BangType):
            written = isinstance(function, e.Suspend)
            help = "to suspend a call, write `!(f(x))`" if written else "bind a suspension by `let !f = ...` to use it"
        elif isinstance(function, e.Var):
            help = advice.for_calling_variable(function.name)
        return self._mismatch(function, f"expected a function, found `{callee}`", help)

    def _binary(self, expr: e.Binary) -> Typed:
        (left, first), (right, second) = self.infer(expr.left), self.infer(expr.right)
        wanted, result = operator_type(expr.operator, first, second)
        if not is_data(wanted):
            return self._mismatch(expr, f"`{expr.operator}` compares data, not `{wanted}`")
        if expr.operator == "+" and isinstance(first, ListType) and isinstance(second, ListType):
            return self._mismatch(expr, "`+` adds numbers, not lists", "join two lists with `concat(xs, ys)`")
        left, right = self.fit(left, first, wanted), self.fit(right, second, wanted)
        return e.Binary(expr.operator, left, right, span=expr.span), result

    def _list(self, expr: e.ListOf) -> Typed:
        typed = [self.infer(item) for item in expr.items]
        element: Type = NOTHING
        for item, type_ in typed:
            if not is_data(type_):
                help = "keep qubits in a tuple, or in indexed variables such as `q[i]`"
                return self._mismatch(item, f"a list holds only data, not `{type_}`", help)
            element = join(element, type_) or element
        return e.ListOf(tuple(self.fit(*item, element) for item in typed), span=expr.span), ListType(element)

    def _conditional(self, expr: e.Conditional) -> Typed:
        condition = self.check(expr.condition, BIT)
        with self._scope.attempt() as one:
            then, first = self.infer(expr.then)
        with self._scope.attempt() as other:
            otherwise, second = self.infer(expr.otherwise)
        leave_choice(self._scope, one, other, expr.span)
        if (both := join(first, second)) is None:
            return self._mismatch(otherwise, f"this arm is `{second}`, but the first is `{first}`")
        then, otherwise = self.fit(then, first, both), self.fit(otherwise, second, both)
        return e.Conditional(condition, then, otherwise, span=expr.span), both

    def _fix(self, expr: e.Fix) -> Typed:
        own = FunctionType(BangType(expr.domain), expr.result)
        names = e.Unpack((e.BindBang(expr.name, span=expr.span), e.BindBang(expr.parameter, span=expr.span)))
        with self._suspended() as captures, self._bound(names, TupleType((BangType(own), own.domain)), expr):
            body = self.check(expr.body, expr.result)
        return replace(expr, body=body, captures=tuple(captures)), own
