"""An actor, and the statements that start from one: new values, messages, pairs, choices and loops."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any, overload

from qoreo.builder.draft import Draft
from qoreo.builder.literals import literal, read_type
from qoreo.builder.local import local_expression
from qoreo.builder.naming import RESERVED, identifier
from qoreo.builder.shapes import leaves, refilled
from qoreo.builder.sites import CallSite, caller
from qoreo.builder.values import PendingStatement, Value, variables
from qoreo.spans import Span
from qoreo.syntax import expressions as e
from qoreo.syntax import surface as s
from qoreo.syntax import types as t

if TYPE_CHECKING:
    from qoreo.builder.program import Program


class Actor:
    """One party of a protocol. `Program.actor`, `Program.actors` and `Program.family` make them."""

    def __init__(self, draft: Draft, name: str, index: int | None = None) -> None:
        self._draft, self._scope = draft, draft.block.scope
        self._stem, self._index = name, index
        self.name = name if index is None else f"{name}[{index}]"

    @property
    def program(self) -> Program:
        return self._draft.program

    def new(self, bit: Value | int = 0) -> Value:
        """A new qubit in the state |bit>."""
        qubit: Value = PendingStatement(self).call("new", (bit,))
        return qubit

    def value(self, value: object, type: str | None = None) -> Any:
        """Data at this actor: a bool is a bit, and a list one `list` value. `[]` needs a type such as "list[bit]"."""
        step = PendingStatement(self)
        expr, found = step.read(value)
        annotation = None if type is None else read_type(type, step.site)
        return step.bind(expr, annotation or found, annotation)

    def declare(self, type: str) -> Any:
        """A value that holds nothing yet, for both branches of a choice to `set`."""
        site = PendingStatement(self).site
        return variables([(self, read_type(type, site))], site, foldable=False)[1][0]

    def input(self, name: str, type: str) -> Any:
        """Data that is given to this actor alone when the program runs, as `Actor.name`."""
        site, draft = PendingStatement(self).site, self._draft
        draft.require_top("an input", site)
        name, type_ = identifier(name, RESERVED), read_type(type, site)
        draft.claim(name, "an input", site)
        if (self.name, name) in draft.inputs:
            site.refuse(f"{self.name} has an input `{name}` already")
        variable = draft.top.scope.variable(self.name, name)
        draft.inputs[self.name, name] = s.Input(self._name(site.span), name, type_, span=site.span), variable
        value = Value(draft, e.Var(variable), type_, site, self)
        return self.value(value) if isinstance(type_, t.TupleType) else value

    @overload
    def entangle(self, other: Actor, *, within: None = None) -> tuple[Value, Value]: ...
    @overload
    def entangle(self, other: Actor, *, within: Value | float) -> tuple[tuple[Value, Value], tuple[Value, Value]]: ...
    def entangle(self, other: Actor, *, within: Value | float | None = None) -> tuple[Any, Any]:
        """Shares (|00> + |11>)/√2. Returns this actor's half, then the other's.

        With a deadline `within` so many ns, each gets its half and a bit that says whether the pair came.
        """
        site = self._meet(other).site
        time = None if within is None else constant(self._draft, within, "a deadline")
        type_ = t.QUBIT if time is None else t.TupleType((t.QUBIT, t.BIT))
        _, (mine, theirs) = variables([(self, type_), (other, type_)], site, foldable=False)

        def side(actor: Actor, named: object) -> e.At:
            first, *flag = (replace(each._expr, span=site.span) for each in leaves(named))
            return actor._at(e.TupleOf((first, *flag), span=site.span) if flag else first)

        self._draft.add(s.Entangle(side(self, mine), side(other, theirs), time, span=site.span))
        return mine, theirs

    def send(self, data: object, to: Actor) -> Any:
        """Sends a value, or a tuple, list or dict of them, as one message. Returns the receiver's copy."""
        step = self._meet(to)
        expr, type_ = step.read(tuple(leaves(data)))
        (target,), (received,) = variables([(to, type_.inner if isinstance(type_, t.BangType) else type_)], step.site)
        self._draft.add(s.Send(self._at(expr), target, span=step.span))
        return refilled(data, received)

    def if_(self, bit: Value) -> AbstractContextManager[None]:
        """`with alice.if_(bit):` runs its body, at any actors, if this actor's bit is 1."""
        step = PendingStatement(self)
        condition = self._at(step.read(bit).expr)
        return block(self._draft, step.site, lambda body: self._draft.add(s.If(condition, body, (), span=step.span)))

    def else_(self) -> AbstractContextManager[None]:
        """`with alice.else_():`, straight after this actor's `if_` block, runs its body if the bit was 0."""
        site, statements = PendingStatement(self).site, self._draft.block.statements
        choice = statements[-1] if statements else None
        if not isinstance(choice, s.If) or choice.otherwise or choice.condition.actor != self._name(site.span):
            site.refuse(f"`else_` must come straight after an `if_` block of {self.name}")

        def finish(body: s.Block) -> None:
            statements[-1] = replace(choice, otherwise=body)

        return block(self._draft, site, finish)

    def while_(self, test: Callable[[], Value]) -> AbstractContextManager[None]:
        """`with alice.while_(lambda: ~done):` repeats its body. This actor runs the test before each round."""
        step = PendingStatement(self)
        if not callable(test):
            step.site.refuse("a loop's test must be computed again before each round", "write `while_(lambda: ...)`")
        condition = self._at(local_expression(test, step)[0].expr)
        return block(self._draft, step.site, lambda body: self._draft.add(s.While(condition, body, span=step.span)))

    def __repr__(self) -> str:
        return f"<actor {self.name}>"

    def _name(self, span: Span) -> e.Name:
        if self._index is None:
            return e.Var(self._stem, span=span)
        return e.Indexed(self._stem, (literal(self._index, CallSite(span)).expr,), span=span)

    def _at(self, expr: e.Expr) -> e.At:
        return e.At(self._name(expr.span), expr, span=expr.span)

    def _require_present(self, site: CallSite) -> None:
        scope = self._draft.block.scope
        if scope is self._scope:
            return
        if scope.proc:
            help = "a proc sees only its arguments: pass the actor or the value as one"
            site.refuse(f"the proc `{scope.proc}` uses something of {self.name} from outside", help, "unknown-name")
        site.refuse(f"this belongs to the inside of the proc `{self._scope.proc}`", "return it", "unknown-name")

    def _meet(self, other: Actor) -> PendingStatement:
        step = PendingStatement(self)
        self._draft.require_choreography(step.site)
        step.join(require_actor(other)._draft)
        other._require_present(step.site)
        if other is self:
            step.site.refuse(f"{self.name} is on both ends", "name another actor", "self-communication")
        return step


def require_actor(actor: object) -> Actor:
    if not isinstance(actor, Actor):
        caller().refuse(f"an actor is needed here, not {actor!r}", "make one with `program.actor(name)`")
    return actor


def constant(draft: Draft, value: object, what: str, help: str = "") -> e.Expr:
    """A number, or an expression of params."""
    step = PendingStatement()
    step.join(draft)
    expr = step.read(value).expr
    if step.actor:
        step.site.refuse(f"{what} must be a constant, but only {step.actor.name} knows this one", help)
    return expr


def block(
    draft: Draft, site: CallSite, finish: Callable[[s.Block], None], scoped: bool = True
) -> AbstractContextManager[None]:
    """A `with` block, whose statements go to `finish` unless an exception ends it. If `scoped`, its values end too."""
    draft.require_choreography(site)
    draft.require_entered()
    draft.unentered = site

    @contextmanager
    def record() -> Iterator[None]:
        draft.unentered = None
        with draft.inside(site) as body:
            yield
        body.outlived_by = None if scoped else draft.block
        finish(tuple(body.statements))

    return record()
