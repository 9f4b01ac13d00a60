"""What is left to do at one point of a program: the frames of the compiler's stack, and what it does next."""

import math
from typing import Any, NamedTuple

from qoreo.simulator.engine.code import Operand
from qoreo.simulator.engine.values import Box
from qoreo.simulator.plans import Plan, PlannedStatement
from qoreo.simulator.terms import Term
from qoreo.spans import Span

Scope = tuple[tuple[str, Any], ...]  # variables, with their values


class Statements(NamedTuple):
    """Those of a plan that are `to_come`."""

    plan: Plan
    to_come: range


class Finish(NamedTuple):
    """A statement that waits for the value of its term."""

    step: PlannedStatement


class Round(NamedTuple):
    """A loop that waits for the end of its body. A `repeat` has so many rounds `left` after that."""

    step: PlannedStatement
    left: Operand


class Operands(NamedTuple):
    """A term that waits for an operand, with those that it has."""

    term: Term
    scope: Scope
    values: tuple[Any, ...]


class Callers(NamedTuple):
    """The frames of unfinished recursive calls, and how many calls those are."""

    box: Box
    depth: Operand


class Join(NamedTuple):
    """Shots that took different ways to here get together again."""

    place: Span | None


class Evaluate(NamedTuple):
    term: Term
    scope: Scope


class Open(NamedTuple):
    """Goes on with what a box holds: a function of `argument`, or frames that wait for it."""

    box: Box
    argument: Any


def progress(frames: list[Any]) -> tuple[float, ...]:
    """Shots that are less far run first, so that they can catch up with the others."""
    statements = [frame.to_come.start for frame in frames if type(frame) is Statements]
    if not any(type(frame) is Finish for frame in frames):
        return *statements, math.inf
    return *statements, -1, -len(frames)
