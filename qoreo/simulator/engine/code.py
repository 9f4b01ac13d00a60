"""Compiled code: instructions on registers, each of which is set once. What can be is done while compiling."""

from __future__ import annotations

import contextlib
import functools
import itertools
import math
from collections.abc import Iterable
from typing import Any, NamedTuple, TypeAlias

from qoreo.physics.maths import Maths
from qoreo.reference.arithmetic import Undefined
from qoreo.reference.data import size_of
from qoreo.simulator.budget import TooLarge
from qoreo.simulator.engine import operations as op
from qoreo.simulator.engine.draws import UNIFORM, Stream
from qoreo.simulator.engine.operations import Operation
from qoreo.spans import Span

Operand: TypeAlias = Any  # a `Register`, or a value that is known while compiling

_SMALL = 1000  # parts of some data
_SEARCHED = 12  # registers


class Register:
    """A value that only a shot will know. Its operators are those of the hardware's arithmetic, which cannot fail."""

    __slots__ = ("code", "not_below")

    def __init__(self, code: Code) -> None:
        self.code = code
        self.not_below: tuple[Operand, ...] = ()  # earlier times, which saves working out which of two is the later

    def __bool__(self) -> bool:
        raise AssertionError("only a shot knows this")

    def __add__(self, other: Operand) -> Operand:
        return self if is_known(other, 0) else self.code.emit(op.ADD, self, other)

    def __sub__(self, other: Operand) -> Operand:
        return 0.0 if other is self else self if is_known(other, 0) else self.code.emit(op.SUBTRACT, self, other)

    def __rsub__(self, other: Operand) -> Operand:
        return self.code.emit(op.SUBTRACT, other, self)

    def __neg__(self) -> Operand:
        return self * -1.0

    def __mul__(self, other: Operand) -> Operand:
        return 0.0 if is_known(other, 0) else self.code.emit(op.MULTIPLY, self, other)

    def __truediv__(self, other: Operand) -> Operand:
        quicker = type(other) is not Register and abs(other) > 1e-300
        return self * (1 / other) if quicker else self.code.emit(op.DIVIDE, self, other)

    def __xor__(self, other: Operand) -> Operand:
        return 0 if other is self else self if is_known(other, 0) else self.code.emit(op.XOR, self, other)

    def __and__(self, other: Operand) -> Operand:
        return self.code.emit(op.AND, self, other) if type(other) is Register else self if other else 0

    def __lt__(self, other: Operand) -> Operand:
        """Only draws are compared, and none is negative."""
        return 0 if is_known(other, 0) else self.code.emit(op.LESS, self, other)

    def __le__(self, other: Operand) -> Operand:
        return 1 if is_known(other, math.inf) else self.code.emit(op.AT_MOST, self, other)

    __radd__, __rmul__, __rxor__, __rand__ = __add__, __mul__, __xor__, __and__


def is_known(operand: Operand, value: float) -> bool:
    return type(operand) is not Register and operand == value


def is_at_least(one: Operand, other: Operand) -> bool:
    """As far as a short search can tell."""
    found = [one]
    for each in itertools.islice(found, _SEARCHED):
        if each is other or (Register not in (type(each), type(other)) and each >= other):
            return True
        found += each.not_below if type(each) is Register else ()
    return False


class Instruction(NamedTuple):
    """`actor` and `place` are for its errors."""

    target: Register
    operation: Operation
    arguments: tuple[Operand, ...]
    actor: str | None
    place: Span | None


class Fork(NamedTuple):
    """Each shot takes the first arm if its condition holds, and else the second. `targets` get that arm's results."""

    condition: Register
    arms: tuple[Arm, Arm]
    targets: list[Register]


class Arm(NamedTuple):
    lines: list[Instruction | Fork]
    results: list[Operand]


class Code:
    """The block that is being compiled. Instructions go to `lines`, and draw from `stream`."""

    def __init__(self, stream: Stream) -> None:
        self.lines: list[Instruction | Fork] = []
        self.stream = stream
        self.actor: str | None = None
        self.place: Span | None = None
        self.size = 0  # all that has been compiled so far
        self.work = 0  # in a shot, by the shortest way through
        self.lanes = math.inf  # how many shots may run it side by side
        self.forks = 0  # that the next line is inside
        functions = (functools.partial(self.emit, each) for each in (op.EXP, op.EXPM1, op.LOG1P, op.SQRT, op.FLOOR))
        self.maths = Maths._make((*functions, self._min, self._max))

    def emit(self, operation: Operation, *arguments: Operand) -> Operand:
        self.size += 1
        if operation.draws:
            arguments = self.stream, *arguments
        elif operation.folds and all(type(each) is not Register and size_of(each) < _SMALL for each in arguments):
            with contextlib.suppress(Undefined, TooLarge):  # which is an error only in a shot that gets here
                return operation.one(*arguments)
        self.lines.append(Instruction(target := Register(self), operation, arguments, self.actor, self.place))
        return target

    def uniform(self, limit: Operand = 1.0) -> Operand:
        """A draw that will be compared with nothing above `limit`."""
        return self.emit(UNIFORM, limit)

    def _min(self, one: Operand, other: Operand) -> Operand:
        return one if is_known(other, math.inf) else self.emit(op.MIN, one, other)

    def _max(self, one: Operand, other: Operand) -> Operand:
        for first, second in ((one, other), (other, one)):
            if is_at_least(first, second):
                return first
        later = self.emit(op.MAX, one, other)
        later.not_below = one, other
        return later


def registers(operands: Iterable[Operand]) -> set[Register]:
    return {each for each in operands if type(each) is Register}


def pruned(lines: list[Instruction | Fork], needed: set[Register]) -> list[Instruction | Fork]:
    """The lines that may fail, or that the `needed` registers depend on. Adds to those all that these lines read."""
    kept: list[Instruction | Fork] = []
    for line in reversed(lines):
        if isinstance(line, Instruction):
            if line.target in needed or line.operation.may_fail:
                needed |= registers(line.arguments)
                kept.append(line)
            continue
        used = [index for index, target in enumerate(line.targets) if target in needed]
        arms = []
        for inner, results in line.arms:
            needed |= registers(results := [results[index] for index in used])
            arms.append(Arm(pruned(inner, needed), results))
        if used or arms[0].lines or arms[1].lines:
            needed.add(line.condition)
            kept.append(Fork(line.condition, (arms[0], arms[1]), [line.targets[index] for index in used]))
    return kept[::-1]
