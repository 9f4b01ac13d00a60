"""What becomes of clocks, deadlines and blocks on a back end that runs only plain NetQASM."""

from collections.abc import Iterator, Mapping

from qoreo.costs.clock_use import clock_uses
from qoreo.costs.places import placed
from qoreo.errors import Diagnostic
from qoreo.limits import room_to_recurse
from qoreo.network.deployment import Deployment
from qoreo.projection.project import reachable
from qoreo.syntax.core import Entangle, Together
from qoreo.syntax.traversal import expressions, walk
from qoreo.wire.abilities import Abilities


def deadline_faults(deployment: Deployment, abilities: Mapping[str, Abilities]) -> Iterator[Diagnostic]:
    """Each `within` that could be missed, where nothing would give up on the pair."""
    if all(each.pair_terms for each in abilities.values()):
        return
    for pair, place in placed(deployment.choreography.body, Entangle):
        if pair.within and (reason := _why_it_may_fail(pair, deployment, abilities)):
            span, notes = place.blame()
            message = f"the back end `{deployment.backend}` cannot give up on a pair, and {reason}"
            advice = "use `builtin`, or a `<~>` without `within`, which waits for as long as it takes"
            yield Diagnostic("unsupported", message, span, "this pair has a deadline", notes, advice)


@room_to_recurse()
def timing_warnings(deployment: Deployment, abilities: Mapping[str, Abilities]) -> list[Diagnostic]:
    """Each kind once, at its first place."""
    found: dict[str, Diagnostic] = {}
    if not all(each.clock for each in abilities.values()):
        found.update((each.code, each) for each in _real_clock(deployment))
    if not all(each.pair_terms for each in abilities.values()):
        for each in _plain_pairs(deployment, abilities):
            found.setdefault(each.code, each)
    return list(found.values())


def _why_it_may_fail(pair: Entangle, deployment: Deployment, abilities: Mapping[str, Abilities]) -> str:
    if (chance := deployment.physics.link(pair.left, pair.right).success_probability) < 1:
        return f"this link has a `success_probability` of {chance:.4g}"
    return "" if abilities[pair.left].lossless and abilities[pair.right].lossless else "its links may fail"


def _real_clock(deployment: Deployment) -> Iterator[Diagnostic]:
    program = deployment.choreography
    evaluated = [expr for statement in walk(program.body) for expr in expressions(statement)]
    evaluated += [each.function for each in reachable(evaluated, {each.name: each for each in program.definitions})]
    if first := next((use for expr in evaluated for use in clock_uses(expr)), None):
        message = (
            f"the back end `{deployment.backend}` reports no simulated time, so `now` and `wait` use each node's "
            "real clock, and the durations and latencies of the network do not count"
        )
        yield Diagnostic("real-clock", message, first.span)


def _plain_pairs(deployment: Deployment, abilities: Mapping[str, Abilities]) -> Iterator[Diagnostic]:
    backend, body = f"the back end `{deployment.backend}`", deployment.choreography.body
    ideal = all(each.lossless for each in abilities.values()) and not deployment.physics.decays
    for pair, place in placed(body, Entangle):
        if pair.within:
            message = f"{backend} cannot give up on a pair; its links never fail, so `within` always succeeds"
            yield Diagnostic("no-deadline", message, place.blame()[0])
    for block, place in placed(body, Together):
        span, _ = place.blame()
        if len(block.pairs) > 1 and not ideal:
            message = f"{backend} makes these pairs one after another, not at once, so the first are stored for longer"
            yield Diagnostic("pairs-in-turn", message, span)
        if block.cutoff is not None:
            effect = "no qubit decays there" if ideal else "a pair may have been stored for longer than it allows"
            yield Diagnostic("no-cutoff", f"{backend} drops no pair, and so ignores this cutoff; {effect}", span)
