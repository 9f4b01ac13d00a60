"""The most qubits that each actor holds at once, and where it comes to hold them."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple, assert_never

from qoreo.costs.abstract_values import AbstractValue, Effect, Opaque, Unknowable, bindings, either
from qoreo.costs.effects import Effects, Environment, constant, rebind
from qoreo.costs.places import Place
from qoreo.limits import room_to_recurse
from qoreo.spans import Span
from qoreo.syntax.collector import collector_paused
from qoreo.syntax.core import Block, Call, Choreography, Entangle, If, Let, Output, Probe, Repeat, Send, Together, While
from qoreo.syntax.expressions import Expr, Ignore, Pattern
from qoreo.syntax.types import is_data

_FUEL_PER_STATEMENT = 10
_ROUNDS_TO_SETTLE = 4
_SPARE_STATEMENTS = 5_000  # for following a `repeat` whose rounds all differ, as when it piles up closures


class Rise(NamedTuple):
    qubits: int
    place: Place


@dataclass(slots=True)
class Peak:
    """`steps` are the statements at which the actor holds more than ever before, whichever branches lead there."""

    steps: list[Rise] = field(default_factory=list)
    bounded: bool = True  # otherwise a run may need more than `known`

    @property
    def known(self) -> int:
        return self.steps[-1].qubits if self.steps else 0

    def first_above(self, qubits: int) -> Rise | None:
        return next((step for step in self.steps if step.qubits > qubits), None)


@room_to_recurse()
@collector_paused()
def peaks(choreography: Choreography) -> dict[str, Peak]:
    walk = _Walk(choreography)
    walk.block(choreography.body)
    return walk.peaks


@room_to_recurse()
@collector_paused()
def crowded(choreography: Choreography, most: Mapping[str, int]) -> dict[int, set[str]]:
    """By the `id` of each `<~>`, the actors that may then hold more than their `most` qubits."""
    walk = _Walk(choreography, most)
    walk.block(choreography.body)
    return walk.crowded


class _Changes(NamedTuple):
    """Some actors' numbers of qubits, and the abstract values of some of their variables."""

    held: dict[str, int]
    variables: dict[tuple[str, str], AbstractValue]


class _Walk:
    """Follows a choreography once. A branch is tried and taken back, at the cost of what it changed alone."""

    def __init__(self, choreography: Choreography, most: Mapping[str, int] = {}) -> None:
        self.peaks = {actor: Peak() for actor in choreography.actors}
        self.crowded: dict[int, set[str]] = {}
        self._most = most
        self._effects = Effects(choreography.definitions)
        self._held = dict.fromkeys(choreography.actors, 0)
        self._scopes: dict[str, Environment] = {actor: {} for actor in choreography.actors}
        self._lost: set[str] = set()  # the actors whose number of qubits is no longer known
        self._overwritten = _Changes({}, {})  # by the block that is being tried
        self._calls: tuple[Span, ...] = ()
        self._followed = self._followed_again = 0  # statements: all, and those in a loop's later rounds

    def block(self, block: Block) -> None:
        self._followed += len(block)
        for statement in block:
            match statement:
                case Let(actor, pattern, _, value):
                    self._bind(actor, pattern, self._run(actor, value, statement.span))
                case Send(sender, value, receiver, pattern, type_):
                    sent = self._run(sender, value, statement.span)
                    self._bind(receiver, pattern, None if is_data(type_) else sent)
                case Entangle():
                    self._note_crowded([statement])
                    self._entangle(statement)
                case Together():
                    for each in statement.pairs:
                        self._entangle(each)
                    self._note_crowded(statement.pairs)
                case Output(actor, _, value):
                    self._run(actor, value, statement.span)
                case Call(_, body):
                    outer, self._calls = self._calls, (*self._calls, statement.span)
                    self.block(body)
                    self._calls = outer
                case If(_, condition, then, otherwise) if (known := constant(condition)) is not None:
                    self.block(then if known else otherwise)
                case If(actor, condition, then, otherwise):
                    self._run(actor, condition, statement.span)
                    self._commit(self._either(self._try(then), self._try(otherwise)))
                case Repeat(rounds, body) if rounds > 0:
                    self._loop(body, rounds)
                case While(actor, condition, body) if constant(condition) != 0:
                    self._run(actor, condition, statement.span)
                    self._loop((*body, Let(actor, Ignore(), None, condition, span=statement.span)), None)
                case Probe() | Repeat() | While():  # the loops have no rounds
                    pass
                case _:
                    assert_never(statement)

    def _entangle(self, pair: Entangle) -> None:
        for actor, half in ((pair.left, pair.left_half), (pair.right, pair.right_half)):
            self._take(actor, 1, 1, pair.span)
            self._bind(actor, half, None)
        if pair.within:
            self._bind(pair.left, pair.within.left_flag, None)
            self._bind(pair.right, pair.within.right_flag, None)

    def _note_crowded(self, pairs: Iterable[Entangle]) -> None:
        if full := {a for a, most in self._most.items() if self._held[a] > most and a not in self._lost}:
            for each in pairs:
                self.crowded.setdefault(id(each), set()).update(full)

    def _loop(self, body: Block, rounds: int | None) -> None:
        """Follows rounds until one changes nothing, which the first does unless the loop carries code."""
        for done in count(1):
            lost, followed, again = len(self._lost), self._followed, self._followed_again
            changes = self._try(body)
            if rounds is None:
                changes = self._either(changes, _Changes({}, {}))
            if done > 1:
                self._followed_again = again + self._followed - followed
            if done > _ROUNDS_TO_SETTLE and (rounds is None or self._followed_again > _SPARE_STATEMENTS):
                changes = self._blurred(changes)
            if not (self._commit(changes) or len(self._lost) > lost) or done == rounds:
                return
            # Loops that never settle, one inside the other, would take exponential time.
            if self._followed_again > 2 * _SPARE_STATEMENTS + 20 * (self._followed - self._followed_again):
                self._lose(self.peaks)
                return

    def _run(self, actor: str, expr: Expr, span: Span) -> AbstractValue:
        if actor in self._lost:
            return Opaque.CODE
        self._effects.fuel += _FUEL_PER_STATEMENT
        try:
            effect = self._effects.of(expr, self._scopes[actor])
        except Unknowable:
            effect = Effect(change=None)
        if effect.change is None:
            self._lose([actor])
            return Opaque.CODE
        self._take(actor, effect.rise, effect.change, span)
        return effect.result

    def _take(self, actor: str, rise: float, change: int, span: Span) -> None:
        if actor in self._lost:
            return
        peak, held = self.peaks[actor], self._held[actor]
        if math.isinf(rise):
            peak.bounded = False
        elif held + rise > peak.known:
            peak.steps.append(Rise(held + int(rise), Place(span, self._calls)))
        self._set_held(actor, held + change)

    def _lose(self, actors: Iterable[str]) -> None:
        for actor in actors:
            self._lost.add(actor)
            self.peaks[actor].bounded = False

    def _bind(self, actor: str, pattern: Pattern, value: AbstractValue) -> None:
        if value is not None or self._scopes[actor]:
            for name, part in bindings(pattern, value):
                self._set_variable((actor, name), part)

    def _set_held(self, actor: str, held: int) -> bool:
        previous, self._held[actor] = self._held[actor], held
        self._overwritten.held.setdefault(actor, previous)
        return held != previous

    def _set_variable(self, key: tuple[str, str], value: AbstractValue) -> bool:
        previous = rebind(self._scopes[key[0]], key[1], value)
        if value != previous:
            self._overwritten.variables.setdefault(key, previous)
        return value != previous

    def _variable(self, key: tuple[str, str]) -> AbstractValue:
        return self._scopes[key[0]].get(key[1])

    def _try(self, block: Block) -> _Changes:
        """What a block changes, which is then taken back."""
        outer, self._overwritten = self._overwritten, _Changes({}, {})
        self.block(block)
        held, variables = self._overwritten
        changes = _Changes({actor: self._held[actor] for actor in held}, {x: self._variable(x) for x in variables})
        self._commit(self._overwritten)
        self._overwritten = outer
        return changes

    def _commit(self, changes: _Changes) -> bool:
        """Whether anything is different afterwards."""
        different = [self._set_held(actor, held) for actor, held in changes.held.items()]
        different += [self._set_variable(key, value) for key, value in changes.variables.items()]
        return any(different)

    def _either(self, one: _Changes, other: _Changes) -> _Changes:
        held, variables = one.held | other.held, one.variables | other.variables
        self._lose(a for a in held if one.held.get(a, self._held[a]) != other.held.get(a, self._held[a]))
        for key in variables:
            variables[key] = either(*(side.variables.get(key, self._variable(key)) for side in (one, other)))
        return _Changes({actor: n for actor, n in held.items() if actor not in self._lost}, variables)

    def _blurred(self, changes: _Changes) -> _Changes:
        """Gives up on all that is still changing, so that a loop settles."""
        self._lose(actor for actor, held in changes.held.items() if held != self._held[actor])
        return _Changes({}, {x: Opaque.CODE for x, value in changes.variables.items() if value != self._variable(x)})
