"""The places in a program that need a simulated clock, a look at a state, or links that work at once or give up."""

from collections.abc import Iterator

from qoreo.costs.clock_use import clock_uses
from qoreo.costs.places import Place, placed
from qoreo.errors import Diagnostic, Note
from qoreo.export.plan import Plan
from qoreo.network.model import Routing
from qoreo.spans import Spanned
from qoreo.syntax.core import Entangle, Probe, Together
from qoreo.syntax.traversal import expressions
from qoreo.units import duration

_CLOCK = {
    "now": "`now` reads the machine's real clock, since the application has no simulated one",
    "wait": "`wait` sleeps on the machine's real clock, and no simulated qubit decays meanwhile",
}
_DEADLINE = "the application cannot give up on a pair, so this deadline never fails and its flags are always 1"
_AT_ONCE = "these pairs are made one after another, not at once, which changes how long each half is stored"


def time_losses(plan: Plan, routing: Routing) -> list[Diagnostic]:
    """One for each place, however often a `for` or a proc repeats it."""
    found: dict[object, Diagnostic] = {}
    for message, place, more in _changes(plan, routing):
        span, notes = place.blame()
        found.setdefault((message, span), Diagnostic("export", message, span, notes=(*notes, *more)))
    return list(found.values())


def _changes(plan: Plan, routing: Routing) -> Iterator[tuple[str, Place, tuple[Note, ...]]]:
    for statement, place in placed(plan.choreography.body, Spanned):
        match statement:
            case Entangle(within=within) if within:
                yield _DEADLINE, place, ()
            case Probe():
                yield "this probe is skipped, since only `qoreo simulate` can look at a state", place, ()
            case Together(body, cutoff) if len(body) > 1:
                routed = (Note(routing.span, "routing is set here"),) if statement.span == body[0].span else ()
                yield _AT_ONCE, place, routed
                if cutoff is not None:
                    yield f"the cutoff of {duration(cutoff)} drops no pair, however old", place, routed
        for expr in expressions(statement):
            yield from ((_CLOCK[use.name], Place(use.span, place.calls), ()) for use in clock_uses(expr))
    for definition in plan.definitions:
        yield from ((_CLOCK[use.name], Place(use.span), ()) for use in clock_uses(definition.function))
