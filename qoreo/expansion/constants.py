"""Evaluating a checked, closed expression while the program is compiled."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple, assert_never

from qoreo.errors import on_behalf_of, refuse
from qoreo.limits import MAX_CONSTANT_STEPS, MAX_LIST_LENGTH
from qoreo.primitives import arithmetic
from qoreo.primitives.functions import FUNCTIONS
from qoreo.primitives.signatures import SIGNATURES
from qoreo.syntax import expressions as e
from qoreo.syntax.types import REAL, Data, ListType, TupleType, Type

NO_VALUE = "this constant has no value: "


class _Closure(NamedTuple):
    code: e.Fun | e.Fix
    variables: Mapping[str, Any]

    def entered(self, argument: Any) -> dict[str, Any]:
        if isinstance(code := self.code, e.Fix):
            return {**self.variables, code.name: self, **_bindings(e.BindBang(code.parameter), argument)}
        return {**self.variables, **_bindings(code.pattern, argument)}


class _Reusable(NamedTuple):
    """What `!x` binds to a suspension: each use of `x` runs it."""

    run: Callable[[], Any]


class ConstantEvaluator:
    """All constants of a program share one budget of steps inside defs, so that no recursion can hang the check."""

    def __init__(self, definition: Callable[[str], e.Definition]) -> None:
        self._definition = definition
        self._steps = 0

    def evaluate(self, expr: e.Expr) -> Data:
        try:
            with on_behalf_of(expr.span):
                value: Data = self._value(expr, {})
        except RecursionError:
            refuse("limit", expr.span, "this constant recurses too deeply to be worked out while compiling")
        if not isinstance(expr, e.Literal) and _written_size(value, {}) > MAX_LIST_LENGTH:
            refuse("limit", expr.span, f"this constant holds more than the limit of {MAX_LIST_LENGTH:,} numbers")
        return value

    def _value(self, expr: e.Expr, variables: Mapping[str, Any]) -> Any:
        if variables:
            self._spend(1, expr)
        try:
            match expr:
                case e.Literal(value):
                    return value
                case e.Var(name):
                    return value.run() if isinstance(value := variables[name], _Reusable) else value
                case e.Unary(operator, operand):
                    return arithmetic.UNARY[operator](self._value(operand, variables))
                case e.Binary(operator, left, right):
                    self._spend(_written_size(value := self._value(left, variables), {}) // 100, expr)
                    return arithmetic.BINARY[operator](value, self._value(right, variables))
                case e.TupleOf(items) | e.ListOf(items):
                    return tuple([self._value(item, variables) for item in items])
                case e.Widen(operand, type_):
                    self._spend(_written_size(value := self._value(operand, variables), {}) // 100, expr)
                    return _widened(value, type_)
                case e.Conditional(condition, then, otherwise):
                    return self._value(then if self._value(condition, variables) else otherwise, variables)
                case e.LetIn(pattern, _, bound, body):
                    return self._value(body, {**variables, **_bindings(pattern, self._value(bound, variables))})
                case e.Apply(function, argument):
                    callee, given = self._value(function, variables), self._value(argument, variables)
                    if isinstance(callee, e.Builtin):
                        return self._builtin(callee.name, given, expr)
                    self._spend(1, expr)
                    return self._value(callee.code.body, callee.entered(given))
                case e.Builtin():
                    return expr
                case e.Extern(name):
                    help = "an extern runs only at an actor; call it in a statement, as in `let A.x = ...;`"
                    refuse("constant", expr.span, f"the extern `{name}` cannot be part of a constant", help=help)
                case e.DefRef(name):
                    return _Closure(self._definition(name).function, {})
                case e.Fun() | e.Fix():
                    return _Closure(expr, variables)
                case e.Suspend(body):
                    return partial(self._value, body, variables)
                case e.Indexed() | e.At():
                    raise AssertionError(f"a checked tree has no {type(expr).__name__}")
                case _:
                    assert_never(expr)
        except arithmetic.Undefined as error:
            refuse("constant", expr.span, f"{NO_VALUE}{error}")

    def _builtin(self, name: str, argument: Any, call: e.Expr) -> Any:
        if name not in FUNCTIONS or (meaning := FUNCTIONS[name].meaning) is None:
            help = "a constant is made of numbers, lists, params, loop indices and classical defs"
            refuse("constant", call.span, "this cannot be worked out while the program is compiled", help=help)
        if FUNCTIONS[name].random:
            help = "every actor must know a constant; draw the value at one actor, and send it to the others"
            refuse("constant", call.span, f"`{name}` is random, so it cannot be part of a constant", help=help)
        arguments = argument if isinstance(SIGNATURES[name][0].domain, TupleType) else (argument,)
        result = meaning(*arguments)
        made = len(result) if isinstance(SIGNATURES[name][0].result, ListType) else 0
        self._spend((made + (len(arguments[0]) if FUNCTIONS[name].scans else 0)) // 100, call)
        return result

    def _spend(self, steps: int, expr: e.Expr) -> None:
        self._steps += steps
        if self._steps > MAX_CONSTANT_STEPS:
            refuse(
                "limit", expr.span, f"constants take more than the limit of {MAX_CONSTANT_STEPS:,} steps to work out"
            )


def _bindings(pattern: e.Pattern, value: Any) -> dict[str, Any]:
    if isinstance(pattern, e.Unpack):
        return {name: v for item in zip(pattern.items, value, strict=True) for name, v in _bindings(*item).items()}
    if isinstance(pattern, e.BindBang) and callable(value):
        return {pattern.name: _Reusable(value)}
    return {} if isinstance(pattern, e.Ignore) else {pattern.name: value}


def _written_size(value: Any, known: dict[int, int]) -> int:
    """How many numbers some data holds. `known` is by identity, since a list may hold one list many times over."""
    if type(value) is not tuple:
        return 1
    if id(value) not in known:
        nested = tuple in set(map(type, value))
        known[id(value)] = sum([_written_size(item, known) for item in value]) if nested else len(value)
    return known[id(value)]


def _widened(value: Any, type_: Type) -> Any:
    match type_:
        case TupleType(items):
            return tuple(map(_widened, value, items))
        case ListType(element):
            return tuple(_widened(item, element) for item in value)
    return float(value) if type_ is REAL else value
