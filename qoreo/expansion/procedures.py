"""A proc on its own: what the checker reports its mistakes from, and what `verify` compares with its specification."""

from collections.abc import Iterable
from dataclasses import replace

from qoreo.errors import Note, refuse
from qoreo.expansion.frames import Instance, name_of
from qoreo.expansion.headings import Heading
from qoreo.expansion.names import Context, Resolver
from qoreo.expansion.returns import typed
from qoreo.expansion.statements import Expander
from qoreo.syntax import core as c
from qoreo.syntax import expressions as e
from qoreo.syntax import surface as s
from qoreo.syntax.types import TupleType, Type, tuple_of


def standalone(instance: Instance, expander: Expander, resolver: Resolver) -> c.Procedure:
    proc, constants = instance
    declared, context = proc.declaration, Context(proc.home, constants=dict(constants))
    assert isinstance(declared, s.Proc)
    heading = Heading(declared, context, resolver)
    roles = [(role, formal) for formal in declared.formals for role in heading.roles(formal) or [""]]
    _require_distinct((((role, formal.name), formal) for role, formal in roles if role or not formal.actor), "")
    actors = {role: role for role, _ in roles if role}
    passed, body, returned = expander.instantiate(instance, actors, "", lambda *_: None)
    parameters = tuple(port for each in passed for port in _ports(*each))
    results = tuple(
        c.Port(each.actor, f"return.{i}", each.annotation or TupleType(()), span=each.span)
        for i, each in enumerate(returned)
    )
    body += tuple(
        replace(each, pattern=e.Bind(port.name, span=port.span), span=each.value.span)
        for port, each in zip(results, returned, strict=True)
    )
    specification = None
    if declared.implements is not None:
        function = _specification(declared, declared.implements, heading)
        specification = resolver.expression(function, context, "")
    return c.Procedure(name_of(instance), tuple(actors), parameters, body, results, specification, span=declared.span)


def _ports(actor: str, pattern: e.Pattern, type_: Type) -> list[c.Port]:
    """A register gives one for each item."""
    if isinstance(pattern, e.Unpack) and isinstance(type_, TupleType):
        return [port for item in zip(pattern.items, type_.items, strict=True) for port in _ports(actor, *item)]
    return [c.Port(actor, each.name, type_, span=each.span) for each in e.binders(pattern)]


def _specification(proc: s.Proc, implements: e.Expr, heading: Heading) -> e.Fun:
    """A function from the ports to the results. The `q` of `N[i]` is `q[i]` in it, and `N[n].t` gives a `t[n]`."""
    span, ports = implements.span, []
    for formal in proc.formals:
        for role, type_, pattern in heading.parameters(formal):
            member = role[role.index("[") :] if heading.is_several(formal) else ""
            for port in _ports(role, pattern, type_):
                stem, bracket, rest = port.name.partition("[")
                ports.append((replace(port, name=stem + member + bracket + rest), formal))
    help = "`implements` names the parameters without their actors, so give each its own name"
    constants = [(formal.name, formal) for formal in proc.formals if formal.actor is None]
    named = sorted([*((port.name, formal) for port, formal in ports), *constants], key=lambda each: each[1].span[1:])
    _require_distinct(named, help)

    groups = [heading.results(result) for result in proc.results]
    body = typed(implements, tuple_of(tuple(tuple_of(tuple(each.type for each in group)) for group in groups)))
    if any(len(group) != 1 for group in groups):
        names = [[f"result.{i}.{j}" for j in range(len(group))] for i, group in enumerate(groups)]
        nested = tuple(e.pattern_of(tuple(e.Bind(name, span=span) for name in group), span) for group in names)
        flat = tuple(e.Var(name, span=span) for group in names for name in group)
        result = flat[0] if len(flat) == 1 else e.TupleOf(flat, span=span)
        body = e.LetIn(e.pattern_of(nested, span), None, body, result, span=span)
    pattern = e.pattern_of(tuple(e.Bind(port.name, span=port.span) for port, _ in ports), span)
    return e.Fun(pattern, tuple_of(tuple(port.type for port, _ in ports)), body, span=span)


def _require_distinct(formals: Iterable[tuple[object, s.Formal]], help: str) -> None:
    seen: dict[object, s.Formal] = {}
    for key, formal in formals:
        if (first := seen.setdefault(key, formal)) is not formal:
            message = f"two parameters are named `{formal.name or formal.actor}`"
            refuse("duplicate", formal.span, message, Note(first.span, "first here"), help=help)
