"""Calls from Python of the procs of a `.qor` file."""

from collections.abc import Callable
from typing import Any

from qoreo.builder.actors import Actor, require_actor
from qoreo.builder.draft import Draft
from qoreo.builder.procs import call_proc
from qoreo.builder.shapes import leaves
from qoreo.builder.sites import CallSite
from qoreo.builder.values import PendingStatement, Value
from qoreo.syntax import expressions as e
from qoreo.syntax import surface as s
from qoreo.text import plural


class ImportedProc:
    """Returns None, the one result or a tuple of the results."""

    def __init__(self, proc: s.Proc, import_for: Callable[[str, Draft, CallSite], None]) -> None:
        self.__name__, self._proc, self._import_for = proc.name, proc, import_for

    def __call__(self, *arguments: object) -> Any:
        call, formals = PendingStatement(), self._proc.formals
        if len(arguments) != len(formals):
            call.site.refuse(f"{self!r} is called with {plural(len(arguments), 'argument')}", code="type-mismatch")
        for leaf in leaves(arguments):
            if isinstance(leaf, Actor | Value):
                call.join(leaf._draft)
        if call.draft is None:
            call.site.refuse(f"{self!r} needs an actor or a located value among its arguments")
        self._import_for(self.__name__, call.draft, call.site)

        actors: dict[str, Actor] = {}
        exprs = [_argument(call.draft, *pair, actors) for pair in zip(formals, arguments, strict=True)]
        if unknown := [result for result in self._proc.results if result.actor not in actors]:
            CallSite(unknown[0].span).refuse(f"{self!r} has no actor `{unknown[0].actor}`", code="unknown-name")
        places = [(actors[result.actor], result.type) for result in self._proc.results]
        results = call_proc(call.draft, self.__name__, exprs, places, call.site)
        return results[0] if len(results) == 1 else results or None

    def __repr__(self) -> str:
        formals = (".".join(filter(None, (formal.actor, formal.name))) for formal in self._proc.formals)
        return f"{self.__name__}({', '.join(formals)})"


def _argument(draft: Draft, formal: s.Formal, argument: object, actors: dict[str, Actor]) -> e.Expr:
    """`actors` holds who plays each of the proc's actors, as far as the arguments have shown."""
    step = PendingStatement(require_actor(argument) if formal.name is None else actors.get(formal.actor or ""))
    step.join(draft)
    expr = None if formal.name is None else step.read(argument).expr
    if formal.actor is None and expr is not None:
        if step.actor:
            step.site.refuse(f"`{formal.name}` must be a constant, but only {step.actor.name} knows this one")
        return expr
    if step.actor is None:
        step.site.refuse(f"no actor holds `{formal.name}`", "place it at one with `actor.value(...)`")
    actors[formal.actor or ""] = step.actor
    return step.actor._name(step.span) if expr is None else step.actor._at(expr)
