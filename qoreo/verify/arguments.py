"""The classical arguments that a proc is verified on: every value of its bits, and a sample of anything else."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from random import Random
from typing import Any, NamedTuple, TypeAlias

from qoreo.limits import INT_MAX, INT_MIN
from qoreo.primitives.gates import GATES
from qoreo.primitives.signatures import MONOMORPHIC
from qoreo.projection.project import reachable
from qoreo.syntax import core
from qoreo.syntax import expressions as e
from qoreo.syntax.traversal import expressions, walk
from qoreo.syntax.types import BIT, INT, QUBIT, REAL, BangType, FunctionType, ListType, TupleType, Type, is_linear
from qoreo.verify.channels import leaves

MAX_CASES = 4096  # of bits alone
MAX_SAMPLES = 256

_VALUES: dict[Type, Sequence[float]] = {
    BIT: (0, 1),
    INT: (0, 1, 2, 3, 4, 5, 8, -1, -3),
    REAL: (0.0, 1.0, math.pi / 2, math.pi, 0.3, -0.7, 2.1, -4.9, 7.3),
}
# In place of those reals, for a proc that calls a function which would fail on most of them.
_MOSTLY_FRACTIONS = 0.0, 1.0, 0.5, 0.3, 0.85, 0.07, 0.62, -0.7, 2.1
_NARROW_DOMAINS = {"random_bit", "sqrt", "log", "log2", "asin", "acos", "pow"}
_FURTHER = 6, 7, -2, -8, 37, -37, 1009, -1009, 100_003, -100_003
_TOTAL = "new", "Measure", *GATES, "sin", "cos"  # functions that take every value of their type
_LONGEST_LIST = 1000
_ITEMS_VARIED = 64

Arguments: TypeAlias = tuple[e.Expr, ...]


@dataclass(frozen=True, slots=True)
class Cases:
    """Each case has a constant for each of `names`. `sampled` are those of which not every value is tried."""

    names: tuple[str, ...]
    types: tuple[Type, ...]
    cases: Sequence[Arguments]
    sampled: tuple[str, ...]


class Coordinate(NamedTuple):
    """A number in a case, or the length of one of its lists. `put` gives the case with another in its place."""

    value: float
    low: float
    high: float
    put: Callable[[Any], Any]

    @property
    def real(self) -> bool:
        return isinstance(self.value, float)

    def nearest(self, number: float | Fraction) -> float:
        """The nearest value that it can have."""
        number = min(max(number, self.low), self.high)
        return float(number) if self.real else round(number)


class NoExamples(Exception):
    """A parameter has a type of which no value is known. The text is for the user."""


def cases_for(procedure: core.Procedure, definitions: Mapping[str, e.Definition]) -> Cases:
    parts = [part for port in procedure.parameters for part in leaves(f"{port.actor}.{port.name}", port.type)]
    classical = {name: type_ for name, type_ in parts if type_ is not QUBIT}
    called = {each.name for each in expressions_reached(procedure, definitions) if isinstance(each, e.Builtin)}
    examples = _Examples({**_VALUES, REAL: _MOSTLY_FRACTIONS} if called & _NARROW_DOMAINS else _VALUES)
    choices = []
    for name, type_ in classical.items():
        choices.append(examples.of(type_))
        if not choices[-1]:
            raise NoExamples(f"there are no values to try for `{name}`, of type {type_}")
    sampled = tuple(name for name, type_ in classical.items() if type_ is not BIT)
    types = tuple(classical.values())
    if math.prod(map(len, choices)) <= (MAX_SAMPLES if sampled else MAX_CASES):
        return Cases(tuple(classical), types, list(itertools.product(*choices)), sampled)
    return Cases(tuple(classical), types, examples.combinations(choices, MAX_SAMPLES), tuple(classical))


def coordinates(items: Arguments, types: Sequence[Type]) -> Iterator[Coordinate]:
    for index, (item, type_) in enumerate(zip(items, types, strict=False)):
        yield from _inside(_coordinates(item, type_), functools.partial(_with_item, items, index))


def _coordinates(constant: e.Expr, type_: Type) -> Iterator[Coordinate]:
    match constant, type_:
        case e.Literal(int(value) | float(value)), _:
            low, high = (0, 1) if type_ is BIT else (INT_MIN, INT_MAX) if type_ is INT else (-1e300, 1e300)
            yield Coordinate(value, low, high, lambda number: e.Literal(number, type_))
        case e.TupleOf(items), TupleType(types):
            yield from _inside(coordinates(items, types), e.TupleOf)
        case e.ListOf(items), ListType(element):
            if filler := items or tuple(_Examples().of(element)[-1:]):
                yield Coordinate(len(items), 0, _LONGEST_LIST, lambda n: e.ListOf((items + filler[-1:] * n)[:n]))
            yield from _inside(coordinates(items, [element] * _ITEMS_VARIED), e.ListOf)
        case e.Suspend(body), BangType(inner):
            yield from _inside(_coordinates(body, inner), e.Suspend)
        case e.Fun(pattern, domain, body), FunctionType(result=result):
            yield from _inside(_coordinates(body, result), functools.partial(e.Fun, pattern, domain))


def _inside(parts: Iterator[Coordinate], wrap: Callable[[Any], Any]) -> Iterator[Coordinate]:
    def outer(part: Coordinate) -> Coordinate:
        return part._replace(put=lambda number: wrap(part.put(number)))

    return map(outer, parts)


def _with_item(items: Arguments, index: int, item: e.Expr) -> Arguments:
    return (*items[:index], item, *items[index + 1 :])


def variations(starts: Sequence[Arguments], types: Sequence[Type], numbers: Sequence[float]) -> list[Arguments]:
    """Some cases with one coordinate at or beside one of `numbers`, of either sign, or at a large value."""
    found: dict[Arguments, None] = {}
    near = [sign * number + offset for number in numbers for sign in (1, -1) for offset in (0, 1, -1)]
    halves = [sign * number * factor for number in numbers for sign in (1, -1) for factor in (0.5, 1.001)]
    places = [each for start in starts for each in coordinates(start, types)]
    tries = [
        (each, number)
        for each in places
        for number in dict.fromkeys([*near, *_FURTHER, *(halves if each.real else ())])
        if each.low <= number <= each.high
    ]
    for each, number in tries if len(tries) <= MAX_SAMPLES else Random(0).sample(tries, MAX_SAMPLES):
        found[each.put(each.nearest(number))] = None
    return list(found)


def expressions_reached(procedure: core.Procedure, definitions: Mapping[str, e.Definition]) -> list[e.Expr]:
    """Every expression in a proc, in its specification and in the defs that they reach."""
    exprs = [procedure.specification] if procedure.specification else []
    exprs += [expr for statement in walk(procedure.body) for expr in expressions(statement)]
    exprs += [definition.function for definition in reachable(exprs, definitions)]
    return [each for whole in exprs for each in e.subexpressions(whole)]


def numbers_in(procedure: core.Procedure, definitions: Mapping[str, e.Definition]) -> list[float]:
    """Behaviour is most likely to change at the numbers that are written in what a proc reaches."""
    found: list[Any] = []
    for each in expressions_reached(procedure, definitions):
        if isinstance(each, e.Literal):
            found.append(each.value)
        elif isinstance(each, e.ListOf):
            found += range(len(each.items))
    for value in found:
        if isinstance(value, tuple):
            found += [*value, *range(len(value))]
    return list(dict.fromkeys(each for each in found if not isinstance(each, tuple) and math.isfinite(each)))[:1000]


class _Examples:
    def __init__(self, values: Mapping[Type, Sequence[float]] = _VALUES) -> None:
        self._values, self._random = values, Random(0)

    def of(self, type_: Type) -> list[e.Expr]:
        match type_:
            case TupleType(items):
                return [e.TupleOf(each) for each in self.combinations([self.of(item) for item in items], 8)]
            case ListType(element):
                lists = (self.combinations([self.of(element)] * length, 4) for length in (0, 1, 2, 3, 5))
                return [e.ListOf(items) for items in itertools.chain(*lists)]
            case BangType(inner):
                return [e.Suspend(each) for each in [*self.of(inner), *_computations(inner)]]
            case FunctionType():
                return self._functions(type_)
        return [e.Literal(value, type_) for value in self._values.get(type_, ())]

    def combinations(self, choices: list[list[e.Expr]], most: int) -> list[tuple[e.Expr, ...]]:
        if math.prod(map(len, choices)) <= most:
            return list(itertools.product(*choices))
        corners = [tuple(each[index] for each in choices) for index in (0, -1)]
        return corners + [tuple(map(self._random.choice, choices)) for _ in range(most - 2)]

    def _functions(self, type_: FunctionType) -> list[e.Expr]:
        functions: list[e.Expr] = [e.Builtin(name) for name in _TOTAL if MONOMORPHIC[name] == type_]
        if type_.domain == type_.result:
            functions.append(e.Fun(e.Bind("x"), type_.domain, e.Var("x")))
        if not is_linear(type_.domain):
            functions += [e.Fun(e.Bind("x"), type_.domain, result) for result in self.of(type_.result)[:4]]
        return functions


def _computations(type_: Type) -> list[e.Expr]:
    """Expressions that do something each time that they run."""
    zero = e.Apply(e.Builtin("new"), e.Literal(0, BIT))
    plus = e.Apply(e.Builtin("H"), zero)
    if type_ is QUBIT:
        return [zero, e.Apply(e.Builtin("X"), zero), plus, e.Apply(e.Builtin("T"), plus)]
    return [e.Apply(e.Builtin("Measure"), plus)] if type_ is BIT else []
