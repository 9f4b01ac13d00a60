"""The operators and functions of the language, compiled. Their meaning is that of `qoreo.reference`."""

import functools
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from qoreo.limits import INT_MAX, INT_MIN
from qoreo.primitives.signatures import SIGNATURES, argument_types
from qoreo.reference import arithmetic
from qoreo.reference.data import ListValue
from qoreo.reference.functions import FUNCTIONS, WORK
from qoreo.reference.randomness import CHOICES
from qoreo.simulator.engine import operations as op
from qoreo.simulator.engine.code import Code, Operand
from qoreo.simulator.engine.columns import Column, is_numeric
from qoreo.simulator.engine.draws import Stream
from qoreo.simulator.engine.operations import Operation
from qoreo.syntax import expressions as e
from qoreo.syntax.types import REAL, ListType, TupleType, Type


def binary(code: Code, symbol: str, left: Any, right: Any) -> Operand:
    if type(left) is not tuple or type(right) is not tuple:
        return code.emit(_BINARY[symbol], packed(code, left), packed(code, right))
    join, unit = (op.AND, 1) if symbol == "==" else (op.OR, 0)
    answers = [binary(code, symbol, *pair) for pair in zip(left, right, strict=True)]
    return functools.reduce(functools.partial(code.emit, join), answers, unit)


def unary(code: Code, symbol: str, operand: Operand) -> Operand:
    return code.emit(op.XOR, operand, 1) if symbol == "not" else code.emit(_NEGATE, operand)


def widened(code: Code, value: Any, type_: Type) -> Any:
    if isinstance(type_, TupleType):
        return tuple(
            [widened(code, *each) for each in zip(items(code, value, len(type_.items)), type_.items, strict=True)]
        )
    if isinstance(type_, ListType):
        return code.emit(_WIDEN, value, type_)
    return code.emit(_FUNCTIONS["real"], value) if type_ is REAL else value


def listed(code: Code, values: tuple[Any, ...]) -> Operand:
    return code.emit(_LIST, *[packed(code, each) for each in values])


def call(code: Code, name: str, argument: Any) -> tuple[Operand, Operand]:
    """The result of a function on data, and how many items of lists it went through."""
    count = len(argument_types(SIGNATURES[name][0]))
    arguments = [packed(code, each) for each in (items(code, argument, count) if count > 1 else (argument,))]
    result = code.emit(_FUNCTIONS[name], *arguments)
    return result, code.emit(_ITEMS_READ, name, result, *arguments) if name in WORK or name == "shuffle" else 0


def packed(code: Code, value: Any) -> Operand:
    """Data as one operand."""
    return code.emit(_TUPLE, *[packed(code, each) for each in value]) if type(value) is tuple else value


def items(code: Code, value: Any, count: int) -> tuple[Any, ...]:
    """Those of a tuple, which may be in a register."""
    return value if type(value) is tuple else tuple([code.emit(ITEM, value, index) for index in range(count)])


def unpacked(code: Code, pattern: e.Pattern, value: Any) -> list[tuple[e.Bind | e.BindBang, Any]]:
    if not isinstance(pattern, e.Unpack):
        return [] if isinstance(pattern, e.Ignore) else [(pattern, value)]
    parts = zip(pattern.items, items(code, value, len(pattern.items)), strict=True)
    return [bound for each in parts for bound in unpacked(code, *each)]


def checked(check: Callable[..., Any], holds: Callable[[Column], Any]) -> Operation:
    """Gives its last argument, if `check` lets it pass. It always would in the lanes where `holds`."""

    def many(*arguments: Column) -> Column:
        return arguments[-1] if is_numeric(arguments[-1]) and holds(arguments[-1]).all() else NotImplemented

    return Operation(check, many, may_fail=True)


def _on_numbers(function: Callable[..., Any], largest: int, divides: bool = False) -> Callable[..., Column]:
    """It leaves to the reference all that might fail: ints past `largest`, and a division by zero."""

    def many(*columns: Column) -> Column:
        arrays = [each.astype(np.int64) if each.dtype == bool else each for each in map(np.asarray, columns)]
        if divides and not arrays[-1].all():
            return NotImplemented
        if any(each.dtype == float for each in arrays):
            return function(*arrays) + 0.0  # zero has no sign
        safe = all(-largest <= each.min() and each.max() <= largest for each in arrays)
        return function(*arrays) if safe else NotImplemented

    return many


def _arithmetic(symbol: str, function: Callable[..., Any], largest: int = 2**62 - 1) -> Operation:
    divides = symbol in ("/", "//", "%")
    inline = f"t if type(t := {{0}} {symbol} {{1}}) is int and {INT_MIN} <= t <= {INT_MAX} else {{one}}({{0}}, {{1}})"
    many = _on_numbers(function, largest, divides)
    return Operation(arithmetic.BINARY[symbol], many, "" if divides else inline, may_fail=True)


def _equality(symbol: str, function: Callable[..., Any]) -> Operation:
    def many(left: Column, right: Column) -> Column:
        return function(left, right) if is_numeric(left) else NotImplemented

    inline = f"(1 if {{0}} {symbol} {{1}} else 0) if type({{0}}) is int else {{one}}({{0}}, {{1}})"
    return Operation(arithmetic.BINARY[symbol], many, inline)


def _rounding(function: Callable[..., Any]) -> Callable[..., Column]:
    def many(numbers: Column) -> Column:
        if numbers.dtype != float:
            return numbers
        return function(numbers).astype(np.int64) if (abs(numbers) < 2.0**62).all() else NotImplemented

    return many


def _random_bits(stream: Stream, lanes: int, probability: Column) -> Column:
    valid = np.all((probability >= 0) & (probability <= 1))
    return stream.arrays.random(lanes) < probability if valid else NotImplemented


def _random_ints(stream: Stream, lanes: int, bound: Column) -> Column:
    return stream.arrays.integers(0, np.asarray(bound, np.int64), lanes) if np.all(bound >= 1) else NotImplemented


def _draw(name: str, stream: Stream, argument: Any) -> Any:
    return CHOICES[name](argument).draw(stream)


def _items_read(name: str, result: Any, *arguments: Any) -> int:
    return WORK[name](arguments if len(arguments) > 1 else arguments[0], result) if name in WORK else 8 * len(result)


ITEM = Operation(operator.getitem, inline="{0}[{1}]")
_TUPLE = Operation(lambda *values: values)
_LIST = Operation(lambda *values: ListValue(values))
_WIDEN = Operation(arithmetic.widen)
_ITEMS_READ = Operation(_items_read)
_NEGATE = Operation(arithmetic.UNARY["-"], _on_numbers(operator.neg, INT_MAX), may_fail=True)

_BINARY = {
    "or": op.OR,
    "xor": op.XOR,
    "and": op.AND,
    "==": _equality("==", operator.eq),
    "!=": _equality("!=", operator.ne),
    "<": op.LESS,
    "<=": op.AT_MOST,
    ">": op.comparison(operator.gt, ">"),
    ">=": op.comparison(operator.ge, ">="),
    "+": _arithmetic("+", operator.add),
    "-": _arithmetic("-", operator.sub),
    "*": _arithmetic("*", operator.mul, 2**31),
    "/": _arithmetic("/", operator.truediv, 2**53),
    "//": _arithmetic("//", operator.floordiv),
    "%": _arithmetic("%", operator.mod),
}

# A function needs no entry here. numpy's `sin` and the like have none, since their last digits differ from Python's.
_ON_COLUMNS: dict[str, Callable[..., Column]] = {
    "int": _rounding(np.trunc),
    "floor": _rounding(np.floor),
    "ceil": _rounding(np.ceil),
    "real": lambda numbers: numbers.astype(float),
    "abs": _on_numbers(abs, INT_MAX),
    "min": np.minimum,
    "max": np.maximum,
    "random_bit": _random_bits,
    "random_int": _random_ints,
}
_FUNCTIONS = {
    name: Operation(
        FUNCTIONS.get(name) or functools.partial(_draw, name),
        _ON_COLUMNS.get(name),
        draws=name in CHOICES,
        may_fail=True,
        folds=name not in WORK,
    )
    for name in (*FUNCTIONS, *CHOICES)
}
