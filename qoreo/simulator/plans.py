"""Statements made ready to run, each with the variables that are dead after it.

Dropping those is what lets branches merge: once a correction is applied, nothing tells the outcomes behind it apart.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias, assert_never

from qoreo.physics.model import Physics
from qoreo.projection.project import audiences
from qoreo.simulator.clocks import END, ORIGIN
from qoreo.simulator.readings import Readings
from qoreo.simulator.terms import Term, term_of, users_place
from qoreo.simulator.waits import Request
from qoreo.spans import Span
from qoreo.syntax import core
from qoreo.syntax.expressions import Definition, Pattern, binders

Variable: TypeAlias = tuple[str, str]  # an actor and a name

# An actor's clock is live like a variable, for as long as the actor has anything left to do.
CLOCK = ""


@dataclass(slots=True, eq=False)
class PlannedStatement:
    """`plans` are the two arms of an `if`, or the body of a loop. `told` are the actors that learn its choice."""

    statement: core.Statement
    place: Span  # for errors
    term: Term | None = None
    request: Request | None = None
    draws: bool = False  # it has a random wait, itself or in its plans
    plans: tuple[Plan, ...] = ()
    told: tuple[str, ...] = ()
    uses: tuple[Variable, ...] = ()  # itself, before any of its plans
    binds: tuple[Variable, ...] = ()  # likewise
    dead: tuple[Variable, ...] = ()  # after it


@dataclass(slots=True, eq=False)
class Plan:
    steps: list[PlannedStatement]
    dead: tuple[Variable, ...] = ()  # from the start
    needs: set[Variable] = field(default_factory=set)  # may be used before they are bound
    settles: set[Variable] = field(default_factory=set)  # are bound on every path
    touches: set[Variable] = field(default_factory=set)  # are used or bound anywhere
    clocks: tuple[str, ...] = ()  # those that a whole plan starts with

    @property
    def timed(self) -> bool:
        return bool(self.clocks)

    @property
    def reads_clock(self) -> bool:
        return ORIGIN in self.clocks

    @property
    def draws(self) -> bool:
        return any(step.draws for step in self.steps)


class _Context(NamedTuple):
    physics: Physics
    readings: Readings
    told: Mapping[int, tuple[str, ...]] | None  # None without clocks


def plan(
    block: core.Block,
    actors: Iterable[str],
    given: Iterable[Variable],
    wanted: Iterable[Variable],
    definitions: Iterable[Definition],
    physics: Physics,
    total_time: bool = False,
) -> Plan:
    """`given` are bound at the start, and `wanted` are read at the end. There are clocks only if time can matter."""
    readings = Readings(block, definitions)
    timed = total_time or physics.decays or bool(readings)
    whole = _plan(block, _Context(physics, readings, audiences(block) if timed else None), None)
    clocks = (*actors, *[ORIGIN] * bool(readings)) if timed else ()
    _mark_dead(whole, {*given, *((actor, CLOCK) for actor in clocks)}, set(wanted))
    whole.clocks = clocks + (END,) * total_time
    return whole


def _plan(block: core.Block, context: _Context, around: Span | None) -> Plan:
    result = Plan([_step(statement, context, place) for statement, place in _flattened(block, around)])
    for step in result.steps:
        result.needs |= _needs(step) - result.settles
        result.settles |= _settles(step)
        result.touches |= _touches(step)
    return result


def _flattened(block: core.Block, around: Span | None) -> Iterator[tuple[core.Statement, Span]]:
    for statement in block:
        place = users_place(statement.span) or around or statement.span
        if isinstance(statement, core.Call):
            yield from _flattened(statement.body, place)
        else:
            yield statement, place


def _step(statement: core.Statement, context: _Context, place: Span) -> PlannedStatement:
    step, (physics, readings, told) = PlannedStatement(statement, place), context
    actors: tuple[str, ...] = ()  # the first of which evaluates the term
    match statement:
        case core.Let(actor, pattern, _, value):
            actors, step.term, step.binds = (actor,), term_of(value), _bound(actor, pattern)
        case core.Send(sender, value, receiver, pattern):
            actors, step.term, step.binds = (sender, receiver), term_of(value), _bound(receiver, pattern)
        case core.Entangle() | core.Together():
            pairs, cutoff = (
                (statement.pairs, statement.cutoff) if isinstance(statement, core.Together) else ((statement,), None)
            )
            step.request = Request(pairs, cutoff if pairs else None, physics)
            actors, step.draws = step.request.actors, any(step.request.random)
            step.binds = tuple([variable for pair in pairs for variable in bound_by(pair)])
        case core.Probe(_, qubits):
            actors = tuple([port.actor for port in qubits])
            step.uses = tuple([(port.actor, port.name) for port in qubits])
        case core.Output(actor, _, value):
            actors, step.term = (actor,), term_of(value)
        case core.If(actor, condition) | core.While(actor, condition):
            blocks = (statement.then, statement.otherwise) if isinstance(statement, core.If) else (statement.body,)
            step.plans = tuple([_plan(block, context, place) for block in blocks])
            step.told = () if told is None else told[id(statement)]
            actors, step.term = (actor, *step.told), term_of(condition)
        case core.Repeat(_, body):
            step.plans = (_plan(body, context, place),)
        case core.Call():
            raise AssertionError("a plan has the body of a call in its place")
        case _:
            assert_never(statement)
    step.draws |= any(inner.draws for inner in step.plans)
    if step.term:
        step.uses = tuple([(actors[0], name) for name in step.term.free])
        # A mere variable may stand for a suspension, so no term is safe from an indirect reading.
        if id(statement) in readings.direct or readings.indirect:
            actors += (ORIGIN,)
    if told is not None:
        step.uses += tuple([(actor, CLOCK) for actor in actors])
    return step


def bound_by(pair: core.Entangle) -> tuple[Variable, ...]:
    """The left and the right half, and then the flags of a deadline."""
    flags = ((pair.left, pair.within.left_flag.name), (pair.right, pair.within.right_flag.name)) if pair.within else ()
    return (pair.left, pair.left_half.name), (pair.right, pair.right_half.name), *flags


def _bound(actor: str, pattern: Pattern) -> tuple[Variable, ...]:
    return tuple([(actor, binder.name) for binder in binders(pattern)])


def _needs(step: PlannedStatement) -> set[Variable]:
    return set(step.uses).union(*[inner.needs for inner in step.plans])


def _settles(step: PlannedStatement) -> set[Variable]:
    """A loop settles nothing, since its body may never run."""
    return step.plans[0].settles & step.plans[1].settles if isinstance(step.statement, core.If) else set(step.binds)


def _touches(step: PlannedStatement) -> set[Variable]:
    return set(step.uses).union(step.binds, *[inner.touches for inner in step.plans])


def _mark_dead(block: Plan, present: set[Variable], live: set[Variable]) -> None:
    """Walks backwards from the variables that are `live` at the end. `present` may be bound at the start.

    An inner block hears only of the variables that its statement touches, which keeps the walk linear.
    """
    for step in reversed(block.steps):
        touched, needed = _touches(step), _needs(step)
        step.dead = tuple(sorted(touched - live))
        for inner in step.plans:
            after = touched & live
            _mark_dead(inner, set(touched), after if isinstance(step.statement, core.If) else after | needed)
        live -= _settles(step)
        live |= needed
    block.dead = tuple(sorted(present - live))
