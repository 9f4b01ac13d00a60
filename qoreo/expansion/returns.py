"""How what a proc returns must fit its heading, and the caller's patterns."""

from dataclasses import replace

from qoreo.errors import Note, refuse
from qoreo.expansion import shapes
from qoreo.expansion.headings import Place
from qoreo.expansion.places import Places
from qoreo.syntax import core as c
from qoreo.syntax import expressions as e
from qoreo.syntax import surface as s
from qoreo.syntax.types import Type
from qoreo.text import plural


def returned(proc: s.Proc, results: list[Place], statement: s.Return | None, places: Places) -> list[c.Let]:
    """A `let _` for each result."""
    values = [(*each, at.span) for at in (statement.values if statement else ()) for each in places.values(at)]
    if len(values) != len(results):
        message = f"`{proc.name}` declares {plural(len(results), 'result')}, but returns {len(values)}"
        help = "results are declared like `-> B.qubit`, and given by `return B.q;`"
        refuse("type-mismatch", (statement or proc).span, message, help=help)
    lets = []
    for result, (actor, value, span) in zip(results, values, strict=True):
        if actor != places.frame.actor_names.actor(result.role, result.pattern.span):
            note = Note(result.pattern.span, "declared here")
            refuse("wrong-actor", span, f"this result must be at {result.role}", note)
        lets.append(c.Let(actor, e.Ignore(), result.type, value, span=span))
    return lets


def typed(value: e.Expr, type_: Type | None) -> e.Expr:
    """An expression that the checker will hold to a type."""
    span = value.span
    return e.LetIn(e.Bind("result", span=span), type_, value, e.Var("result", span=span), span=span)


def deliveries(
    proc: s.Proc, statement: s.Let, annotation: Type | None, returned: list[c.Let], caller: Places
) -> list[c.Let]:
    """Binds what a proc returns to the caller's patterns."""
    targets = [(actor, each.pattern, each.span) for each in statement.targets for actor in caller.actors(each.actor)]
    if len(targets) != len(returned):
        message = f"`{proc.name}` has {plural(len(returned), 'result')}, but this binds {len(targets)}"
        places = ", ".join(f"{each.actor}.x{i}" for i, each in enumerate(returned[:8])) + ", ..." * (len(returned) > 8)
        help = f"write `let {f'({places})' if len(returned) > 1 else places} = ...`" if returned else "drop the `let`"
        refuse("type-mismatch", statement.span, message, help=help)
    bound = []
    for result, (actor, pattern, span) in zip(returned, targets, strict=True):
        if actor != result.actor:
            refuse("wrong-actor", span, f"`{proc.name}` gives this result to {result.actor}, not to {actor}")
        assert result.annotation is not None
        pattern = caller.bind(actor, pattern, shapes.of_type(result.annotation))
        # A misfit between the result and the pattern is the caller's, so it must point at the call.
        if annotation is not None or not isinstance(pattern, e.Bind):
            value = replace(typed(result.value, result.annotation), span=statement.value.span)
            result = replace(result, annotation=annotation, value=value)
        bound.append(replace(result, pattern=pattern))
    return bound
