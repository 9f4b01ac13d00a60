"""Calls from Python of the procs of a `.qor` file."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from numbers import Integral
from typing import Any

from qoreo.builder.actors import Actor, require_actor
from qoreo.builder.draft import Draft
from qoreo.builder.procs import call_proc
from qoreo.builder.shapes import leaves
from qoreo.builder.sites import CallSite
from qoreo.builder.values import PendingStatement, Value
from qoreo.checker.program import constants_of
from qoreo.expansion.headings import Heading, families
from qoreo.expansion.modules import Namespace
from qoreo.expansion.names import Context, NotConstant, Resolver
from qoreo.syntax import expressions as e
from qoreo.syntax import surface as s
from qoreo.syntax import types as t
from qoreo.syntax.printer import print_formal
from qoreo.text import plural


class ImportedProc:
    """Returns None, the one result or a tuple of the results. A register or a family is a list or a tuple."""

    def __init__(self, proc: s.Proc, module: s.Module, import_for: Callable[[str, Draft, CallSite], None]) -> None:
        self.__name__, self._proc, self._module, self._import_for = proc.name, proc, module, import_for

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

        heading = self._heading(arguments, call.site)
        actors: dict[str, Actor] = {}
        exprs = []
        for formal, argument in zip(formals, arguments, strict=True):
            roles, members = heading.roles(formal) or [""], _members(formal, argument, heading)
            if len(members) != len(roles):
                message = f"`{print_formal(formal)}` needs {plural(len(roles), 'actor')}, but this has {len(members)}"
                call.site.refuse(message, code="type-mismatch")
            each = [_argument(call.draft, formal, *pair, actors) for pair in zip(roles, members, strict=True)]
            exprs.append(each[0] if len(each) == 1 else e.ListOf(tuple(each), span=call.span))
        places = [place for result in self._proc.results for place in heading.results(result)]
        if unknown := [place for place in places if place.role not in actors]:
            CallSite(unknown[0].pattern.span).refuse(f"{self!r} has no actor `{unknown[0].role}`", code="unknown-name")
        located = [(actors[place.role], place.type) for place in places]
        values = iter(call_proc(call.draft, self.__name__, exprs, located, call.site))
        results = tuple(self._result(result, heading, values) for result in self._proc.results)
        return results[0] if len(results) == 1 else results or None

    @cached_property
    def _constants(self) -> tuple[Resolver, Namespace]:
        return constants_of(self._module)

    def _heading(self, arguments: Sequence[object], site: CallSite) -> Heading:
        """With the constants that Python knows. A param is none of them, so it cannot give a result its size."""
        resolver, namespace = self._constants
        context, sized = Context(namespace), families(self._proc).values()
        for formal, argument in zip(self._proc.formals, arguments, strict=True):
            members = _members(formal, argument)
            if formal in sized and isinstance(formal.members, e.Var):
                context.constants.setdefault(formal.members.name, e.Literal(len(members), t.INT))
            if isinstance(formal.length, e.Var) and members:
                context.constants.setdefault(formal.length.name, e.Literal(len(_items(members[0])), t.INT))
            if formal.actor is None and formal.name and isinstance(argument, Integral):
                context.constants[formal.name] = e.Literal(int(argument), t.INT)
        try:
            heading = Heading(self._proc, context, resolver)
            for result in self._proc.results:
                heading.results(result)
        except NotConstant as error:
            message = f"the size of what {self!r} gives must be known in Python, but {error.diagnostics[0].message}"
            site.refuse(message, "pass a plain int", "constant")
        return heading

    def _result(self, result: s.ResultType, heading: Heading, values: Iterator[Any]) -> Any:
        """A register or a family of one is a tuple too."""
        each = [next(values) for _ in heading.roles(result)]
        if isinstance(result.type, t.RepeatedType) and heading.count(result.type) == 1:
            each = [(value,) for value in each]
        return tuple(each) if heading.is_several(result) else each[0]

    def __repr__(self) -> str:
        return f"{self.__name__}({', '.join(map(print_formal, self._proc.formals))})"


def _items(argument: object) -> Sequence[object]:
    return argument if isinstance(argument, list | tuple) else [argument]


def _members(formal: s.Formal, argument: object, heading: Heading | None = None) -> Sequence[object]:
    """An argument's part at each of its actors."""
    return _items(argument) if (heading.is_several(formal) if heading else formal.members) else [argument]


def _argument(draft: Draft, formal: s.Formal, role: str, argument: object, actors: dict[str, Actor]) -> e.Expr:
    """`actors` holds who plays each of the proc's actors, as far as the arguments have shown."""
    step = PendingStatement(require_actor(argument) if formal.name is None else actors.get(role))
    step.join(draft)
    expr = None if formal.name is None else step.read(tuple(_items(argument)) if formal.length else argument).expr
    if formal.actor is None and expr is not None:
        if step.actor:
            step.site.refuse(f"`{formal.name}` must be a constant, but only {step.actor.name} knows this one")
        return expr
    if step.actor is None:
        step.site.refuse(f"no actor holds `{formal.name}`", "place it at one with `actor.value(...)`")
    actors[role] = step.actor
    return step.actor._name(step.span) if expr is None else step.actor._at(expr)
