"""Evaluating a checked, closed expression while the program is compiled."""

from collections.abc import Callable, Mapping
from typing import Any

from qoreo import arithmetic
from qoreo.checker.report import refuse
from qoreo.limits import MAX_CONSTANT_STEPS
from qoreo.syntax import expressions as e
from qoreo.syntax.types import REAL, Data, ListType, TupleType, Type

_FUNCTIONS: dict[str, Callable[[Any], Any]] = {
    "push": lambda pair: arithmetic.push(*pair),
    "get": lambda pair: arithmetic.get(*pair),
    "len": len,
    "int": arithmetic.to_int,
    "real": float,
}


class ConstantEvaluator:
    """All constants of a program share one budget of steps inside defs, so that no recursion can hang the check."""

    def __init__(self, definition: Callable[[str], e.Definition]) -> None:
        self._definition = definition
        self._steps = 0

    def evaluate(self, expr: e.Expr) -> Data:
        try:
            value: Data = self._value(expr, {})
        except RecursionError:
            refuse("limit", expr.span, "this constant recurses too deeply to be worked out while compiling")
        return value

    def _value(self, expr: e.Expr, variables: Mapping[str, Any]) -> Any:
        if variables:
            self._spend(1, expr)
        try:
            match expr:
                case e.Literal(value):
                    return value
                case e.Var(name):
                    return variables[name]
                case e.Unary(operator, operand):
                    return arithmetic.UNARY[operator](self._value(operand, variables))
                case e.Binary(operator, left, right):
                    return arithmetic.BINARY[operator](self._value(left, variables), self._value(right, variables))
                case e.TupleOf(items) | e.ListOf(items):
                    return tuple([self._value(item, variables) for item in items])
                case e.Widen(operand, type_):
                    return _widened(self._value(operand, variables), type_)
                case e.Conditional(condition, then, otherwise):
                    return self._value(then if self._value(condition, variables) else otherwise, variables)
                case e.LetIn(pattern, _, bound, body):
                    return self._value(body, {**variables, **_bindings(pattern, self._value(bound, variables))})
                case e.Apply(e.Builtin(name), argument) if name in _FUNCTIONS:
                    given = self._value(argument, variables)
                    self._spend(len(given[0]) // 100 if name == "push" else 0, expr)
                    return _FUNCTIONS[name](given)
                case e.Apply(e.DefRef(name), argument):
                    function = self._definition(name).function
                    self._spend(1, expr)
                    return self._value(function.body, _bindings(function.pattern, self._value(argument, variables)))
        except arithmetic.Undefined as error:
            refuse("constant", expr.span, f"this constant has no value: {error}")
        help = "a constant is made of numbers, lists, params, loop indices and classical defs"
        refuse("constant", expr.span, "this cannot be worked out while the program is compiled", help=help)

    def _spend(self, steps: int, expr: e.Expr) -> None:
        self._steps += steps
        if self._steps > MAX_CONSTANT_STEPS:
            refuse(
                "limit", expr.span, f"constants take more than the limit of {MAX_CONSTANT_STEPS:,} steps to work out"
            )


def _bindings(pattern: e.Pattern, value: Any) -> dict[str, Any]:
    if isinstance(pattern, e.Unpack):
        return {name: v for item in zip(pattern.items, value, strict=True) for name, v in _bindings(*item).items()}
    return {} if isinstance(pattern, e.Ignore) else {pattern.name: value}


def _widened(value: Any, type_: Type) -> Any:
    match type_:
        case TupleType(items):
            return tuple(map(_widened, value, items))
        case ListType(element):
            return tuple(_widened(item, element) for item in value)
    return float(value) if type_ is REAL else value
