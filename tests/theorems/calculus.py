"""The local calculus, as plainly as it can be written: one run at a time, on one unnormalised state vector.

It checks at run time all that the types promise, and raises `Stuck` where no rule applies.
"""

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from qoreo import arithmetic
from qoreo.gates import GATES
from qoreo.syntax import expressions as e
from qoreo.syntax.types import REAL, ListType, TupleType


class Stuck(Exception):
    pass


class Qubit(NamedTuple):
    """An actor numbers its own qubits, so that a qubit's name does not depend on the schedule."""

    owner: str
    number: int


class Code(NamedTuple):
    kind: str  # "function", "suspension", or "recipe" once a suspension is bound by `!x`
    expr: e.Expr
    variables: dict


class Configuration:
    """The actors' variables and qubits. `outcome(qubit, weights)` says what a measurement gives."""

    def __init__(self, definitions, outcome):
        self.definitions = {definition.name: definition.function for definition in definitions}
        self.outcome = outcome
        self.variables, self.outputs = defaultdict(dict), {}
        self.qubits, self.ket = [], np.ones((), complex)
        self._made = Counter()

    @property
    def probability(self):
        return np.vdot(self.ket, self.ket).real

    def state(self):
        return sorted(self.qubits), self.ket.transpose([self.qubits.index(qubit) for qubit in sorted(self.qubits)])

    def value(self, actor, expr):
        return self._evaluate(actor, expr, self.variables[actor])

    def message(self, actor, expr):
        value = self.value(actor, expr)
        if _holds_qubit(value):
            raise Stuck(f"{actor} sends a qubit")
        return value

    def bind(self, actor, pattern, value):
        self.variables[actor] = self.variables[actor] | _bindings(pattern, value)

    def entangle(self, halves):
        self.ket = np.multiply.outer(self.ket, np.eye(2) / np.sqrt(2))
        for actor, half in halves:
            self.qubits.append(self._name(actor))
            self.bind(actor, half, self.qubits[-1])

    def _evaluate(self, actor, expr, variables):
        def value(inner, scope=variables):
            return self._evaluate(actor, inner, scope)

        match expr:
            case e.Var(name) if name in variables:
                found = variables[name]
                return value(*found[1:]) if isinstance(found, Code) and found.kind == "recipe" else found
            case e.Literal(constant):
                return constant
            case e.Builtin(name):
                return name
            case e.DefRef(name):
                return Code("function", self.definitions[name], {})
            case e.TupleOf(items) | e.ListOf(items):
                return tuple(value(item) for item in items)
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
                return _widened(value(operand), type_)
        raise Stuck(f"{actor} cannot evaluate {expr}")

    def _apply(self, actor, function, argument):
        match function, argument:
            case Code("function", e.Fun(pattern, _, body), variables), _:
                return self._evaluate(actor, body, variables | _bindings(pattern, argument))
            case Code("function", e.Fix(name, parameter, body=body), variables), _:
                bound = {name: function} | _bindings(e.BindBang(parameter), argument)
                return self._evaluate(actor, body, variables | bound)
            case "new", _:
                self.ket = np.multiply.outer(self.ket, np.eye(2)[as_bit(argument)])
                self.qubits.append(self._name(actor))
                return self.qubits[-1]
            case "Measure", _:
                [axis] = self._axes(actor, [argument])
                parts = [self.ket.take(bit, axis) for bit in (0, 1)]
                bit = self.outcome(self.qubits.pop(axis), [np.vdot(part, part).real for part in parts])
                self.ket = np.asarray(parts[bit])
                return bit
            case str(name), _ if name in GATES:
                angle, operands = argument if GATES[name].takes_angle else (0, argument)
                if GATES[name].qubits == 1:
                    return self._gate(actor, GATES[name].matrix(angle), [operands])[0]
                return self._gate(actor, GATES[name].matrix(angle), operands)
            case "push", (items, item):
                return (*items, item)
            case "get", (items, index):
                return items[arithmetic.check_index(index, len(items))]
            case "len" | "int" | "real", _:
                return {"len": len, "int": int, "real": float}[function](argument)
        raise Stuck(f"{actor} cannot apply {function} to {argument}")

    def _gate(self, actor, matrix, operands):
        """Its results have new names, so that any further use of an operand is stuck."""
        axes, n = self._axes(actor, operands), len(operands)
        acted = np.tensordot(np.reshape(matrix, (2,) * 2 * n), self.ket, (range(n, 2 * n), axes))
        self.ket = np.moveaxis(acted, range(n), axes)
        for axis in axes:
            self.qubits[axis] = self._name(actor)
        return tuple(self.qubits[axis] for axis in axes)

    def _axes(self, actor, operands):
        if len(set(operands)) < len(operands) or any(q not in self.qubits or q.owner != actor for q in operands):
            raise Stuck(f"{actor} does not hold {operands}")
        return [self.qubits.index(qubit) for qubit in operands]

    def _name(self, actor):
        self._made[actor] += 1
        return Qubit(actor, self._made[actor])


def as_bit(value):
    if type(value) is not int or value not in (0, 1):
        raise Stuck(f"{value} is not a bit")
    return value


def _bindings(pattern, value):
    match pattern, value:
        case e.BindBang(name), Code("suspension"):
            return {name: value._replace(kind="recipe")}
        case e.Bind(name) | e.BindBang(name), _:
            return {name: value}
        case e.Ignore(), _:
            return {}
        case e.Unpack(items), _ if type(value) is tuple and len(value) == len(items):
            return {
                name: v for item, part in zip(items, value, strict=True) for name, v in _bindings(item, part).items()
            }
    raise Stuck(f"{value} does not fit {pattern}")


def _holds_qubit(value):
    if isinstance(value, Code):
        return any(map(_holds_qubit, value.variables.values()))
    return isinstance(value, Qubit) or (isinstance(value, tuple) and any(map(_holds_qubit, value)))


def _widened(value, type_):
    match type_:
        case ListType(element):
            return tuple(_widened(item, element) for item in value)
        case TupleType(items):
            return tuple(map(_widened, value, items))
    return float(value) if type_ is REAL else value
