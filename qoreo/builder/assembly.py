"""Puts a draft together as a module, with its final names."""

from collections import defaultdict
from dataclasses import replace

from qoreo.builder.draft import Draft
from qoreo.builder.folding import fold
from qoreo.builder.naming import Namer
from qoreo.limits import room_to_recurse
from qoreo.syntax import expressions as e
from qoreo.syntax import surface as s


@room_to_recurse()
def assemble(draft: Draft) -> s.Module:
    draft.require_entered()
    span = draft.top.site.span
    namer = Namer(draft.claims, {})
    procs = {placeholder: namer.name(placeholder) for placeholder in draft.procs.values()}
    reserved = {*procs.values(), *(draft.claims.keys() - {name for _, name in draft.inputs})}

    items: list[s.Item] = [*draft.imports, *draft.params, *draft.externs.values()]
    if draft.actors:
        items.append(s.Actors(tuple(draft.actors.values()), span=span))
    items += [declaration for declaration, _ in draft.inputs.values()]
    items += [Namer(reserved, procs).rename(replace(proc, name=name)) for proc, name in draft.procs.items()]

    namer = Namer(reserved, procs | {variable: name for (_, name), (_, variable) in draft.inputs.items()})
    for actor, name in draft.inputs:
        namer.take(actor, name)
    ending = _outputs(draft, namer)
    items += namer.rename((*fold(draft.top.statements, draft.top.scope.mentions), *ending))
    return s.Module(tuple(items), span=span)


def _outputs(draft: Draft, namer: Namer) -> list[s.Statement]:
    """The language names an output after its variable. So a variable takes its output's name where it can."""
    copies: defaultdict[e.Name, list[tuple[e.Bind, e.Expr]]] = defaultdict(list)
    shown = []
    for (actor, name), output in draft.outputs.items():
        variable = output.expr.name if isinstance(output.expr, e.Var) and "#" in output.expr.name else None
        if namer.take(actor, name) and variable:
            namer.names.setdefault(variable, name)
        if namer.names.get(variable or "") != name:
            copies[output.actor].append((e.Bind(name, span=output.span), output.expr))
        shown.append(replace(output, expr=e.Var(name, span=output.span)))

    # Last of all, and at once for each actor, so that a copy hides nothing that is still needed.
    statements: list[s.Statement] = []
    for holder, pairs in copies.items():
        patterns, exprs = zip(*pairs, strict=True)
        span = patterns[0].span
        pattern, expr = pairs[0] if len(pairs) == 1 else (e.Unpack(patterns, span=span), e.TupleOf(exprs, span=span))
        statements.append(s.Let((s.Target(holder, pattern, span=span),), None, expr, span=span))
    return [*statements, s.Output(tuple(shown), span=shown[0].span)] if shown else []
