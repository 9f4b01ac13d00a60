"""Compiles expressions, a step at a time, by the rules of `simulator.terms`.

A step gives what to do next, or a value for the frame on top of the stack. Calls are inlined, and all that is known
while compiling is worked out, so only what differs between shots is left as code.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from qoreo.limits import MAX_CALL_DEPTH
from qoreo.primitives.gates import GATES
from qoreo.reference.arithmetic import Undefined
from qoreo.reference.data import from_data, size_of
from qoreo.simulator.engine import data
from qoreo.simulator.engine.code import Operand, Register
from qoreo.simulator.engine.hardware import SampledHardware
from qoreo.simulator.engine.metering import Meter
from qoreo.simulator.engine.operations import Operation
from qoreo.simulator.engine.shapes import boxed
from qoreo.simulator.engine.stack import Callers, Evaluate, Finish, Open, Operands, Scope
from qoreo.simulator.engine.values import Box, Function, Kind, is_data, kind_of, parts_of
from qoreo.simulator.engine.worlds import World
from qoreo.simulator.hardware_rules import checked_angle
from qoreo.simulator.readings import CLOCK_FUNCTIONS
from qoreo.simulator.terms import Callees, Invoke, Term, calculate
from qoreo.simulator.threads import checked_depth, result_of_extern
from qoreo.syntax import expressions as e

_LARGEST_CLOSURE = 200  # parts, above which one that holds others goes into a box
_SMALL = 1000  # parts of data
_UNROLLED = 8  # recursive calls in a block, and as many again for each qubit
_WORK_ON_A_HELD_QUBIT = 32 * Meter.STEP  # by callers. Each depth of such a recursion is compiled on its own


class ExpressionCompiler(ABC):
    def __init__(self, callees: Callees, hardware: SampledHardware, meter: Meter, world: World) -> None:
        self._callees, self._hardware, self._meter, self._world = callees, hardware, meter, world
        self._code = world.code
        self._frames: list[Any] = []
        self._unrolled = 0

    @abstractmethod
    def _choose(self, condition: Operand, then: Callable[[], Any], otherwise: Callable[[], Any]) -> Any:
        """Goes on with what one of two functions gives."""

    @abstractmethod
    def _jump(self, control: Any) -> Any:
        """Ends the block. The next goes on with `control`."""

    @abstractmethod
    def _is_full(self) -> bool: ...

    def _evaluate(self, term: Term, scope: Scope) -> Any:
        while term.operands:
            self._frames.append(Operands(term, scope, ()))
            term = term.operands[0]
        return self._rule(term, scope, ())

    def _with_operand(self, frame: Operands, value: Any) -> Any:
        term, scope, values = frame.term, frame.scope, (*frame.values, value)
        if len(values) < len(term.operands):
            self._frames.append(Operands(term, scope, values))
            return Evaluate(term.operands[len(values)], scope)
        self._code.place = term.place or self._code.place
        return self._rule(term, scope, values)

    def _rule(self, term: Term, scope: Scope, values: tuple[Any, ...]) -> Any:
        code = self._code
        code.work, code.size = code.work + 1, code.size + 1
        match term.expr:
            case e.Var(name):
                value = dict(scope)[name]
                return Invoke(value, None) if kind_of(value) == "reusable" else value
            case e.Apply():
                return Invoke(*values)
            case e.Builtin(name):
                return name
            case e.TupleOf():
                return values
            case e.Literal(value, type_):
                return from_data(value, type_)
            case e.DefRef(name):
                return Function("closure", self._callees.definitions[name].parts[0], ())
            case e.Extern():
                return term.expr
            case e.ListOf():
                return data.listed(code, values)
            case e.Unary(symbol):
                return data.unary(code, symbol, *values)
            case e.Binary(symbol):
                if symbol in ("==", "!="):
                    self._meter.read(self._world, values[0])
                return data.binary(code, symbol, *values)
            case e.Widen(_, type_):
                self._meter.read(self._world, values[0])
                return data.widened(code, values[0], type_)
            case e.LetIn(pattern):
                return Evaluate(term.later[0], (*scope, *self._bound(pattern, values[0])))
            case e.Conditional():
                then, otherwise = (Evaluate(arm, scope) for arm in term.later)
                return self._choose(values[0], lambda: then, lambda: otherwise)
            case e.Fun() | e.Fix():
                return self._function("closure", term, scope)
            case e.Suspend():
                return self._suspend(term.later[0], scope)
        raise AssertionError(f"a checked program has no {type(term.expr).__name__}")

    def _bound(self, pattern: e.Pattern, value: Any) -> list[tuple[str, Any]]:
        return [
            (binder.name, _reusable(part) if isinstance(binder, e.BindBang) else part)
            for binder, part in data.unpacked(self._code, pattern, value)
        ]

    def _function(self, kind: Kind, term: Term, scope: Scope) -> Function | Box:
        function = Function(kind, term, tuple([value for _, value in _only(term.free, scope)]))
        parts = parts_of(function.captured)
        nested = len(parts) > _LARGEST_CLOSURE and Function in map(type, parts)
        return boxed(self._code, kind, function) if nested else function

    def _suspend(self, body: Term, scope: Scope) -> Any:
        """Mere arithmetic is done at once, if it does not fail. Else `f(!(n - 1))` would redo every subtraction."""
        captured = tuple([value for _, value in _only(body.free, scope)])
        early: Operand = body.plain and is_data(captured)
        if early and any(isinstance(each, e.Binary | e.Unary) for each in e.subexpressions(body.expr)):
            early = self._code.emit(_IS_DEFINED, body, *[data.packed(self._code, each) for each in captured])
        return self._choose(early, lambda: Evaluate(body, scope), lambda: self._function("suspension", body, scope))

    def _invoke(self, function: Any, argument: Any) -> Any:
        code = self._code
        if type(function) is str:
            return self._built_in(function, argument)
        if type(function) is e.Extern:
            self._meter.read(self._world, argument)
            result = code.emit(_EXTERN, self._callees.externs, function, data.packed(code, argument))
            self._meter.read(self._world, result)
            return result
        if type(function) is Box:
            self._put_callers_away(0)
            return self._jump(Open(function, argument))
        return self._enter(function, argument)

    def _enter(self, function: Function, argument: Any) -> Any:
        kind, term, captured = function
        scope = tuple(zip(term.free, captured, strict=True))
        if kind != "closure":
            body = Evaluate(term, scope)
        elif isinstance(term.expr, e.Fix):
            body = Evaluate(
                term.later[0], (*scope, (term.expr.name, function), (term.expr.parameter, _reusable(argument)))
            )
        else:
            body = Evaluate(term.later[0], (*scope, *self._bound(term.expr.pattern, argument)))
        if (kind == "closure" and term.recursive and not self._unrolls(body)) or self._is_full():
            self._put_callers_away(int(kind == "closure"))
            return self._jump(body)
        return body

    def _unrolls(self, body: Evaluate) -> bool:
        """A recursion on known ints is inlined for a while, and for longer if its qubits would pile up anyway."""
        self._unrolled += 1
        kinds = set(map(type, parts_of(body.scope)))
        if self._code.forks or Register in kinds or int not in kinds:
            return False
        return self._unrolled < _UNROLLED + _UNROLLED * len(self._world.qubits.frames)

    def _put_callers_away(self, calls: int) -> None:
        """Boxes the frames of the expression, so that a recursion comes back to the same shape at any depth."""
        frames, taken = self._frames, list[Any]()
        while frames and type(frames[-1]) is not Finish:
            taken.append(trimmed(frames.pop()))
        taken.reverse()
        if not any(type(frame) is Operands for frame in taken):  # a tail call
            frames += taken
            return
        depth = next((frame.depth for frame in taken if type(frame) is Callers), 0)
        frames.append(Callers(box := boxed(self._code, "frames", tuple(taken)), self._code.emit(_DEPTH, depth + calls)))
        self._code.work += _WORK_ON_A_HELD_QUBIT * len(box.qubits)

    def _built_in(self, name: str, argument: Any) -> Any:
        code, hardware, world = self._code, self._hardware, self._world
        actor = code.actor
        assert actor is not None
        if name in CLOCK_FUNCTIONS:
            return hardware.wait(world, actor, argument if name == "wait" else 0.0)
        if name == "Measure":
            result = hardware.measure(world, actor, argument)
        elif name == "new":
            result = hardware.new(world, actor, 0)
            world.either(argument, lambda: hardware.apply(world, actor, GATES["X"], 0.0, (result,)), lambda: None)
        elif gate := GATES.get(name):
            operands = argument if type(argument) is tuple else (argument,)
            angle, qubits = (
                (code.emit(_ANGLE, name, operands[0]), operands[1:]) if gate.takes_angle else (0.0, operands)
            )
            hardware.apply(world, actor, gate, angle, qubits)
            result = qubits if len(qubits) > 1 else qubits[0]
        else:
            result, items = data.call(code, name, argument)
            self._meter.after_call(world, result, items)
        self._meter.work_on_large_states(world)
        return result


def trimmed(part: Any) -> Any:
    """A frame, or what to do next, without the variables that it no longer needs. Their qubits may be gone."""
    if type(part) is Operands:
        return part._replace(scope=_only(part.term.needed_from(len(part.values) + 1), part.scope))
    return part._replace(scope=_only(part.term.free, part.scope)) if type(part) is Evaluate else part


def _only(names: Iterable[str], scope: Scope) -> Scope:
    variables = dict(scope)
    return tuple([(name, variables[name]) for name in names])


def _reusable(value: Any) -> Any:
    return value._replace(kind="reusable") if kind_of(value) == "suspension" else value


def _is_defined(term: Term, *values: Any) -> int:
    """And cheap."""
    if size_of(values) > _SMALL:
        return 0
    try:
        calculate(term, dict(zip(term.free, values, strict=True)))
    except Undefined:
        return 0
    return 1


_IS_DEFINED = Operation(_is_defined)
_EXTERN = Operation(result_of_extern, may_fail=True, folds=False)
_DEPTH = data.checked(checked_depth, lambda depths: depths <= MAX_CALL_DEPTH)
_ANGLE = data.checked(checked_angle, np.isfinite)
