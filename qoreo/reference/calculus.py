"""The local calculus, as plainly as it can be written: one run at a time, on one unnormalised state vector.

It checks at run time all that the types promise, and raises `Stuck` where no rule applies.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias, assert_never

import numpy as np

from qoreo.externs.calling import arguments_of, call_extern
from qoreo.externs.supply import Functions
from qoreo.primitives.gates import GATES, Gate
from qoreo.reference import arithmetic, functions
from qoreo.reference.data import ListValue, Value, from_data
from qoreo.reference.randomness import CHOICES
from qoreo.syntax import expressions as e

Variables: TypeAlias = dict[str, Value]


class Stuck(Exception):
    """No rule applies. The theorems say that this never happens to a well-typed program."""


class Qubit(NamedTuple):
    """An actor numbers its own qubits, and its halves for each peer apart, so that no name depends on the schedule."""

    owner: str
    number: int
    peer: str = ""


class Code(NamedTuple):
    kind: Literal["function", "suspension", "reusable"]  # a suspension becomes reusable once `!x` binds it
    expr: e.Expr
    variables: Variables


class Configuration:
    """The actors' variables and qubits. `outcome(qubit, weights)` says what a measurement gives.

    It picks among the results of a random function too, each call of which is named as a new qubit would be, and
    whether a pair comes by its deadline, which it does with the probability `in_time`. Only `wait` takes any time.
    """

    def __init__(self, definitions: Iterable[e.Definition], outcome: Callable[[Qubit, list[float]], int]) -> None:
        self._definitions = {definition.name: definition.function for definition in definitions}
        self._outcome = outcome
        self._made = Counter[tuple[str, str]]()
        self._clocks = defaultdict[str, float](float)
        self.in_time = 1.0
        self.variables = defaultdict[str, Variables](dict)
        self.externs: Functions = {}
        self.outputs: Variables = {}
        self.qubits: list[Qubit] = []
        self.ket: Any = np.ones((), complex)

    @property
    def probability(self) -> float:
        return float(np.vdot(self.ket, self.ket).real)

    def value(self, actor: str, expr: e.Expr) -> Value:
        return self._evaluate(actor, expr, self.variables[actor])

    def message(self, actor: str, expr: e.Expr) -> Value:
        value = self.value(actor, expr)
        if _holds_qubit(value):
            raise Stuck(f"{actor} sends a qubit")
        return value

    def bind(self, actor: str, pattern: e.Pattern, value: Value) -> None:
        self.variables[actor] = self.variables[actor] | _bindings(pattern, value)

    def share_pair(self, left: str, right: str, halves: Sequence[e.Pattern], flags: Sequence[e.Pattern]) -> None:
        """There are `flags` only if it has a deadline."""
        came = self._draw(self._name(left, right), (1 - self.in_time, self.in_time)) if flags else 1
        self.ket = np.multiply.outer(self.ket, np.eye(2) / np.sqrt(2) if came else np.diag([1, 0]))
        for actor, peer, half in zip((left, right), (right, left), halves, strict=True):
            self.qubits.append(self._name(actor, peer))
            self.bind(actor, half, self.qubits[-1])
        for actor, flag in zip((left, right), flags, strict=False):
            self.bind(actor, flag, came)

    def _evaluate(self, actor: str, expr: e.Expr, variables: Variables) -> Value:
        def value(inner: e.Expr, scope: Variables = variables) -> Value:
            return self._evaluate(actor, inner, scope)

        match expr:
            case e.Var(name) if name in variables:
                found = variables[name]
                is_reusable = isinstance(found, Code) and found.kind == "reusable"
                return value(found.expr, found.variables) if is_reusable else found
            case e.Literal(constant, type_):
                return from_data(constant, type_)
            case e.Builtin(name):
                return name
            case e.Extern():
                return expr
            case e.DefRef(name):
                return Code("function", self._definitions[name], {})
            case e.TupleOf(items):
                return tuple(map(value, items))
            case e.ListOf(items):
                return ListValue(map(value, items))
            case e.Apply(function, argument):
                return self._apply(actor, value(function), value(argument))
            case e.Unary(operator, operand):
                return arithmetic.UNARY[operator](value(operand))
            case e.Binary(operator, left, right):
                return arithmetic.BINARY[operator](value(left), value(right))
            case e.LetIn(pattern, _, bound, body):
                return value(body, variables | _bindings(pattern, value(bound)))
            case e.Conditional(condition, then, otherwise):
                return value(then if as_bit(value(condition)) else otherwise)
            case e.Fun():
                return Code("function", expr, variables)
            case e.Fix(captures=captures):
                return Code("function", expr, {each.name: variables[each.name] for each in captures})
            case e.Suspend(body, captures):
                return Code("suspension", body, {each.name: variables[each.name] for each in captures})
            case e.Widen(operand, type_):
                return arithmetic.widen(value(operand), type_)
            case e.Var() | e.Indexed() | e.At():
                raise Stuck(f"{actor} cannot evaluate {expr}")
            case _:
                assert_never(expr)

    def _apply(self, actor: str, function: Value, argument: Value) -> Value:
        match function:
            case Code("function", e.Fun(pattern, _, body), variables):
                return self._evaluate(actor, body, variables | _bindings(pattern, argument))
            case Code("function", e.Fix(name, parameter, body=body), variables):
                bound = {name: function} | _bindings(e.BindBang(parameter), argument)
                return self._evaluate(actor, body, variables | bound)
            case e.Extern(name, result=result) if name in self.externs:
                return from_data(
                    call_extern(self.externs[name], name, arguments_of(function, argument), result), result
                )
            case "new":
                self.ket = np.multiply.outer(self.ket, np.eye(2)[as_bit(argument)])
                self.qubits.append(self._name(actor))
                return self.qubits[-1]
            case "Measure":
                [axis] = self._axes(actor, [argument])
                parts = [self.ket.take(bit, axis) for bit in (0, 1)]
                bit = self._outcome(self.qubits.pop(axis), [np.vdot(part, part).real for part in parts])
                self.ket = np.asarray(parts[bit])
                return bit
            case str(name) if name in GATES:
                return self._gate(actor, GATES[name], argument if type(argument) is tuple else (argument,))
            case str(name) if name in CHOICES:
                weights, results = zip(*CHOICES[name](argument).outcomes(), strict=True)
                return results[self._draw(self._name(actor), weights)]
            case "now" | "wait":
                self._clocks[actor] += argument or 0.0
                return self._clocks[actor]
            case str(name):
                return functions.call(name, argument)
        raise Stuck(f"{actor} cannot apply {function} to {argument}")

    def _gate(self, actor: str, gate: Gate, arguments: Sequence[Value]) -> Value:
        """Its results have new names, so that any further use of an operand is stuck."""
        n = gate.qubits
        matrix = np.reshape(gate.matrix(arguments[0] if gate.takes_angle else 0), (2,) * 2 * n)
        axes = self._axes(actor, arguments[-n:])
        self.ket = np.moveaxis(np.tensordot(matrix, self.ket, (range(n, 2 * n), axes)), range(n), axes)
        for axis in axes:
            self.qubits[axis] = self._name(actor)
        return tuple(self.qubits[axis] for axis in axes) if n > 1 else self.qubits[axes[0]]

    def _axes(self, actor: str, operands: Sequence[Value]) -> list[int]:
        if len(set(operands)) < len(operands) or any(q not in self.qubits or q.owner != actor for q in operands):
            raise Stuck(f"{actor} does not hold {operands}")
        return [self.qubits.index(qubit) for qubit in operands]

    def _draw(self, name: Qubit, weights: Sequence[float]) -> int:
        index = self._outcome(name, [self.probability * weight for weight in weights])
        self.ket = self.ket * np.sqrt(weights[index])
        return index

    def _name(self, actor: str, peer: str = "") -> Qubit:
        self._made[actor, peer] += 1
        return Qubit(actor, self._made[actor, peer], peer)


def as_bit(value: Value) -> int:
    if type(value) is not int or value not in (0, 1):
        raise Stuck(f"{value} is not a bit")
    return value


def _bindings(pattern: e.Pattern, value: Value) -> Variables:
    match pattern:
        case e.BindBang(name) if isinstance(value, Code) and value.kind == "suspension":
            return {name: value._replace(kind="reusable")}
        case e.Bind(name) | e.BindBang(name):
            return {name: value}
        case e.Ignore():
            return {}
        case e.Unpack(items):
            if type(value) is not tuple or len(value) != len(items):
                raise Stuck(f"{value} does not fit {pattern}")
            return {name: part for each in map(_bindings, items, value) for name, part in each.items()}
        case _:
            assert_never(pattern)


def _holds_qubit(value: Value) -> bool:
    if isinstance(value, Code):
        return any(map(_holds_qubit, value.variables.values()))
    return isinstance(value, Qubit) or (isinstance(value, tuple) and any(map(_holds_qubit, value)))
