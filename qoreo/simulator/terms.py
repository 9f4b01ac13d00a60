"""Expressions made ready to evaluate, and the rule for each form.

Evaluation is call by value, left to right: a term's `operands` are evaluated first, and then its rule is applied to
their values. A rule gives a value, or says what to evaluate or call next.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

from qoreo.externs.supply import NO_FUNCTIONS, Functions
from qoreo.reference.arithmetic import BINARY, UNARY, Undefined, widen
from qoreo.reference.data import ListValue, from_data, size_of
from qoreo.simulator.values import Closure, Environment, Reusable, Suspension, Value, is_data
from qoreo.spans import Span
from qoreo.syntax import expressions as e
from qoreo.syntax import types


class Term:
    """`later` holds the subterms that only the rule can reach. `free` is sorted. Terms are compared by identity."""

    __slots__ = ("closed", "expr", "free", "later", "operands", "place", "plain", "recursive", "rule")

    def __init__(self, expr: e.Expr, inner: tuple[Term, ...]) -> None:
        self.expr: Any = expr
        self.place = users_place(expr.span)
        strict, self.rule = _FORMS[type(expr)]
        self.operands = inner[:strict]
        self.later = inner[len(self.operands) :]
        self.free: tuple[str, ...] = (expr.name,) if isinstance(expr, e.Var) else self.needed_from(0)
        self.plain: bool = isinstance(expr, _PLAIN) and all(term.plain for term in inner)  # only operators on data
        self.recursive = isinstance(expr, e.Fix)  # a function that may call itself
        self.closed = isinstance(expr, e.Fix) and types.is_data(expr.result)  # one that no qubit enters or leaves

    def needed_from(self, operand: int) -> tuple[str, ...]:
        """The variables that are used from this operand on."""
        names = {name for term in self.later for name in term.free}
        if isinstance(self.expr, e.Fix):
            names -= {self.expr.name, self.expr.parameter}
        elif isinstance(self.expr, e.Fun | e.LetIn):
            names -= {binder.name for binder in e.binders(self.expr.pattern)}
        return tuple(sorted(names.union(*[term.free for term in self.operands[operand:]])))


class Evaluate(NamedTuple):
    term: Term
    environment: Environment


class Invoke(NamedTuple):
    """`function` is a closure, which the engine holds in its own way, an `Extern`, or a built-in function's name."""

    function: Closure | e.Extern | str
    argument: Value


class MakeClosure(NamedTuple):
    """A closure is to be made, which takes over the qubits among its values."""

    term: Term
    values: tuple[Value, ...]


class Lookup(NamedTuple):
    definition: str


def users_place(span: Span) -> Span | None:
    """None inside the standard library, whose errors are reported where the user called it."""
    return None if span.in_library else span


# Is shown each term that has operands, with their values, before its rule is applied.
Observer: TypeAlias = Callable[[Term, Sequence[Value]], None]


def term_of(expr: e.Expr) -> Term:
    return Term(expr, tuple([term_of(child) for child in e.children(expr)]))


class Callees(NamedTuple):
    """What a program can call. `remembered` holds the results of externs, where they are taken as pure."""

    definitions: dict[str, Closure]
    externs: Functions
    remembered: dict[tuple[e.Extern, Value], Value]
    source: tuple[e.Definition, ...]


def functions_of(definitions: Iterable[e.Definition], externs: Functions = NO_FUNCTIONS) -> Callees:
    by_name = {definition.name: definition for definition in definitions}
    mentions = {
        name: {each.name for each in e.subexpressions(definition.function) if isinstance(each, e.DefRef)}
        for name, definition in by_name.items()
    }
    recursive, functions = _reentered(mentions), {}
    for name, definition in by_name.items():
        term = term_of(definition.function)
        term.recursive = name in recursive
        term.closed = not types.is_linear(definition.function.domain) and types.is_data(definition.result)
        functions[name] = Closure(term)
    return Callees(functions, externs, {}, tuple(by_name.values()))


def _reentered(mentions: dict[str, set[str]]) -> set[str]:
    """Defs that break every cycle: those that a depth-first walk meets again from inside themselves."""
    found: set[str] = set()
    is_open: dict[str | None, bool] = {}
    path: list[tuple[str | None, list[str]]] = [(None, list(mentions))]
    while path:
        name, unvisited = path[-1]
        if not unvisited:
            is_open[name] = False
            path.pop()
        elif (callee := unvisited.pop()) not in is_open:
            is_open[callee] = True
            path.append((callee, sorted(mentions[callee])))
        elif is_open[callee]:
            found.add(callee)
    return found


def bind(pattern: e.Pattern, value: Value, variables: dict[str, Value]) -> dict[str, Value]:
    if isinstance(pattern, e.Bind):
        variables[pattern.name] = value
    elif isinstance(pattern, e.BindBang):
        variables[pattern.name] = _reusable(value)
    elif isinstance(pattern, e.Unpack):
        for item, part in zip(pattern.items, value, strict=True):
            bind(item, part, variables)
    return variables


def enter(function: Closure, argument: Value) -> Evaluate:
    """The body of a function, with its parameters bound."""
    term, *values = function.parts
    variables = dict(zip(term.free, values, strict=True))
    if isinstance(term.expr, e.Fix):
        variables[term.expr.name] = function
        variables[term.expr.parameter] = _reusable(argument)
    else:
        bind(term.expr.pattern, argument, variables)
    return Evaluate(term.later[0], variables)


def _reusable(value: Value) -> Value:
    return Reusable(*value.parts) if isinstance(value, Suspension) else value


def _variable(term: Term, variables: Environment, _: Sequence[Value]) -> Value:
    value = variables[term.expr.name]
    if type(value) is not Reusable:
        return value
    body, *values = value.parts
    return Evaluate(body, dict(zip(body.free, values, strict=True)))


def _suspend(term: Term, variables: Environment, _: Sequence[Value]) -> Value:
    body, values = term.later[0], [variables[name] for name in term.free]
    # Mere arithmetic gives the same data at each use, and data stands for a suspension that has finished. Doing it
    # now lets branches merge that reached one value by different sums. If it fails, it is to fail when it is used.
    if body.plain and all(is_data(value) and size_of(value) < _SMALL for value in values):
        with contextlib.suppress(Undefined):
            return calculate(body, variables)
    return Suspension(body, *values)


def calculate(term: Term, variables: Environment, observe: Observer | None = None) -> Value:
    """The value of a `plain` term."""
    values = [calculate(operand, variables, observe) for operand in term.operands]
    if observe and values:
        observe(term, values)
    result = term.rule(term, variables, values)
    return calculate(result.term, result.environment, observe) if type(result) is Evaluate else result


def _function(term: Term, variables: Environment, _: Sequence[Value]) -> Value:
    return MakeClosure(term, tuple([variables[name] for name in term.free]))


def _let(term: Term, variables: Environment, values: Sequence[Value]) -> Value:
    return Evaluate(term.later[0], bind(term.expr.pattern, values[0], dict(variables)))


def _conditional(term: Term, variables: Environment, values: Sequence[Value]) -> Value:
    then, otherwise = term.later
    return Evaluate(then if values[0] else otherwise, variables)


_SMALL = 1000  # no budget is charged for arithmetic that is done early
_PLAIN = (e.Var, e.Literal, e.TupleOf, e.ListOf, e.Unary, e.Binary, e.Widen, e.LetIn, e.Conditional)

# For each form: how many of its children are operands (None for all), and its rule.
_FORMS: dict[type, tuple[int | None, Callable[[Term, Environment, Sequence[Value]], Value]]] = {
    e.Var: (0, _variable),
    e.Literal: (0, lambda term, _, __: from_data(term.expr.value, term.expr.type)),
    e.Builtin: (0, lambda term, _, __: term.expr.name),
    e.DefRef: (0, lambda term, _, __: Lookup(term.expr.name)),
    e.Extern: (0, lambda term, _, __: term.expr),
    e.TupleOf: (None, lambda _, __, values: tuple(values)),
    e.ListOf: (None, lambda _, __, values: ListValue(values)),
    e.Apply: (2, lambda _, __, values: Invoke(*values)),
    e.Unary: (1, lambda term, _, values: UNARY[term.expr.operator](*values)),
    e.Binary: (2, lambda term, _, values: BINARY[term.expr.operator](*values)),
    e.Widen: (1, lambda term, _, values: widen(values[0], term.expr.type)),
    e.LetIn: (1, _let),
    e.Conditional: (1, _conditional),
    e.Fun: (0, _function),
    e.Fix: (0, _function),
    e.Suspend: (0, _suspend),
}
