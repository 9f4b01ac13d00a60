"""How many qubits a local expression takes, found by running it on abstract values. Both arms of an `if` are taken."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, TypeAlias

from qoreo.costs.abstract_values import (
    AbstractValue,
    Closure,
    Effect,
    Opaque,
    Reusable,
    Unknowable,
    abstract_suspension,
    abstract_tuple,
    bindings,
    either_effect,
)
from qoreo.primitives.arithmetic import BINARY, UNARY, Undefined
from qoreo.primitives.functions import FUNCTIONS
from qoreo.syntax import expressions as ex

Environment: TypeAlias = dict[str, AbstractValue]  # only the variables that hold code

_BUILTINS = {name: Effect(max(each.qubits, 0), each.qubits) for name, each in FUNCTIONS.items() if each.qubits}
_NEVER = Effect(change=None)
_ROUNDS_TO_SETTLE = 3


class _Endless(Exception):
    """The code being followed does not finish."""


def constant(expr: ex.Expr) -> Any:
    """The value of an expression of literals and operators alone; None for any other."""
    try:
        match expr:
            case ex.Literal(value):
                return value
            case ex.Widen(operand):
                return constant(operand)
            case ex.Unary(sign, operand) if (a := constant(operand)) is not None:
                return UNARY[sign](a)
            case ex.Binary(sign, left, right) if (a := constant(left)) is not None:
                return None if (b := constant(right)) is None else BINARY[sign](a, b)
    except Undefined:
        pass
    return None


def rebind(scope: Environment, name: str, value: AbstractValue) -> AbstractValue:
    """Gives back what the name held."""
    previous = scope.pop(name, None)
    if value is not None:
        scope[name] = value
    return previous


class Effects:
    """Follows a function once for each abstract value of its argument, and gives up after `fuel` such calls."""

    def __init__(self, definitions: Iterable[ex.Definition]) -> None:
        self._definitions = {each.name: frozenset({Closure(each.function, ())}) for each in definitions}
        self.fuel = 10_000 + 10 * len(self._definitions)
        self._closures: dict[object, Closure] = {}
        self._mentions: dict[int, list[str]] = {}
        self._known: dict[tuple[Closure, AbstractValue], Effect] = {}
        self._assumed: dict[tuple[Closure, AbstractValue], Effect] = {}  # of the calls that are being followed
        self._recursive: set[tuple[Closure, AbstractValue]] = set()
        self._held, self._most = 0, 0.0

    def of(self, expr: ex.Expr, scope: Environment) -> Effect:
        """Raises `Unknowable`."""
        outer, self._held, self._most = (self._held, self._most), 0, 0
        try:
            result = self._run(expr, scope)
            return Effect(self._most, self._held, result)
        except _Endless:
            return Effect(self._most, None)
        except RecursionError:
            raise Unknowable from None
        finally:
            self._held, self._most = outer

    def _run(self, expr: ex.Expr, scope: Environment) -> AbstractValue:
        match expr:
            case ex.Var(name):
                value = scope.get(name)
                if value is Opaque.CODE:
                    raise Unknowable
                return self._undergo(value.effect) if isinstance(value, Reusable) else value
            case ex.Apply(ex.Builtin(name), argument):
                self._run(argument, scope)
                return self._undergo(_BUILTINS[name]) if name in _BUILTINS else None
            case ex.Apply(function, argument):
                return self._undergo(self._apply(self._run(function, scope), self._run(argument, scope)))
            case ex.TupleOf(items):
                return abstract_tuple(tuple([self._run(item, scope) for item in items]))
            case ex.Conditional(condition, then, otherwise):
                if (known := constant(condition)) is not None:
                    return self._run(then if known else otherwise, scope)
                self._run(condition, scope)
                return self._undergo(either_effect(self.of(then, scope), self.of(otherwise, scope)))
            case ex.LetIn(pattern, _, bound, body):
                hidden = [(x, rebind(scope, x, part)) for x, part in bindings(pattern, self._run(bound, scope))]
                try:
                    return self._run(body, scope)
                finally:
                    for name, previous in reversed(hidden):
                        rebind(scope, name, previous)
            case ex.Suspend(body):
                try:
                    return abstract_suspension(self.of(body, scope))
                except Unknowable:
                    return Opaque.CODE
            case ex.Fun() | ex.Fix():
                return frozenset({self._close(expr, scope)})
            case ex.Extern():
                return frozenset({"extern"})  # like any built-in function on data, it touches no qubit
            case ex.Builtin(name):
                return frozenset({name})
            case ex.DefRef(name):
                return self._definitions[name]
        for child in ex.children(expr):
            self._run(child, scope)
        return None

    def _undergo(self, effect: Effect) -> AbstractValue:
        self._most = max(self._most, self._held + effect.rise)
        if effect.change is None:
            raise _Endless
        self._held += effect.change
        return effect.result

    def _close(self, code: ex.Fun | ex.Fix, scope: Environment) -> Closure:
        if scope and id(code) not in self._mentions:
            names = {inner.name for inner in ex.subexpressions(code) if isinstance(inner, ex.Var)}
            bound = {each.name for each in ex.binders(code.pattern)} if isinstance(code, ex.Fun) else {code.parameter}
            self._mentions[id(code)] = sorted(names - bound)
        captured = tuple((name, scope[name]) for name in self._mentions.get(id(code), ()) if name in scope)
        return self._closures.setdefault((id(code), captured), Closure(code, captured))

    def _apply(self, functions: AbstractValue, argument: AbstractValue) -> Effect:
        if not isinstance(functions, frozenset):
            raise Unknowable
        effect = _NEVER
        for each in functions:
            own = _BUILTINS.get(each, Effect()) if isinstance(each, str) else self._call(each, argument)
            effect = either_effect(effect, own)
        return effect

    def _call(self, closure: Closure, argument: AbstractValue) -> Effect:
        """A recursive call is first assumed not to finish, and then to do what was found, until that settles."""
        key = closure, argument
        if key in self._assumed:
            self._recursive.add(key)
            return self._assumed[key]
        if key in self._known:
            return self._known[key]
        settled, rounds = len(self._known), 0
        self._assumed[key] = _NEVER
        try:
            while True:
                assumed = self._assumed[key]
                effect = either_effect(assumed, self._enter(closure, argument))
                if key not in self._recursive or effect == assumed:
                    self._known[key] = effect
                    settled = len(self._known)
                    return effect
                rounds += 1
                growing = rounds >= _ROUNDS_TO_SETTLE and effect.rise > assumed.rise
                self._assumed[key] = replace(effect, rise=math.inf) if growing else effect
                self._forget_since(settled)
        finally:
            self._forget_since(settled)
            del self._assumed[key]
            self._recursive.discard(key)

    def _forget_since(self, count: int) -> None:
        """Drops what was found under an assumption that did not hold."""
        while len(self._known) > count:
            self._known.popitem()

    def _enter(self, closure: Closure, argument: AbstractValue) -> Effect:
        if self.fuel <= 0:
            raise Unknowable
        self.fuel -= 1
        code, scope = closure.code, dict(closure.captured)
        if isinstance(code, ex.Fix):
            scope[code.name] = frozenset({closure})
        for name, value in bindings(
            ex.BindBang(code.parameter) if isinstance(code, ex.Fix) else code.pattern, argument
        ):
            rebind(scope, name, value)
        return self.of(code.body, scope)
