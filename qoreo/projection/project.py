"""Each actor keeps its own side of each statement, and learns a choice only if its own steps depend on it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import assert_never

from qoreo.limits import room_to_recurse
from qoreo.syntax import core as c
from qoreo.syntax import process as p
from qoreo.syntax.collector import collector_paused
from qoreo.syntax.expressions import Definition, DefRef, Expr, subexpressions
from qoreo.syntax.traversal import expressions, relocated, walk


@room_to_recurse()
@collector_paused()
def project(choreography: c.Choreography) -> dict[str, p.Process]:
    """A process for each actor of a checked choreography."""
    bodies = _block(choreography.body, {})
    definitions = {definition.name: definition for definition in choreography.definitions}
    processes = {}
    for actor in choreography.actors:
        body = bodies.get(actor, ())
        inputs = tuple(port for port in choreography.inputs if port.actor == actor)
        used = reachable((x for each in walk(body) for x in expressions(each)), definitions) if definitions else ()
        processes[actor] = p.Process(actor, inputs, used, body)
    return processes


@room_to_recurse()
def audiences(block: c.Block) -> dict[int, tuple[str, ...]]:
    """Who is told each choice in a block, by the `id` of its `If` or `While`."""
    found: dict[int, tuple[str, ...]] = {}
    _block(block, found)
    return found


def reachable(exprs: Iterable[Expr], definitions: Mapping[str, Definition]) -> tuple[Definition, ...]:
    """The defs that some expressions can call, directly or through others."""
    found: dict[str, Definition] = {}
    pending = list(exprs)
    for expr in pending:
        for each in subexpressions(expr):
            if isinstance(each, DefRef) and each.name not in found:
                found[each.name] = definitions[each.name]
                pending.append(definitions[each.name].function)
    return tuple(found.values())


def _in_order(actors: Iterable[str]) -> tuple[str, ...]:
    """By name and index, so that telling the same actors is the same step in both branches of an outer choice."""
    return tuple(sorted(actors, key=lambda actor: (actor.partition("[")[0], len(actor), actor)))


def _block(block: c.Block, audience: dict[int, tuple[str, ...]]) -> dict[str, p.Block]:
    """The steps of each actor that has any. All actors are projected at once, so that many cost no more than few."""
    steps: defaultdict[str, list[p.Statement]] = defaultdict(list)
    for statement in block:
        span = statement.span
        match statement:
            case c.Let(actor, pattern, annotation, value):
                steps[actor].append(p.Let(pattern, annotation, value, span=span))
            case c.Send(sender, value, receiver, pattern, type_):
                steps[sender].append(p.Send(receiver, value, type_, span=span))
                steps[receiver].append(p.Receive(sender, pattern, type_, span=span))
            case c.Entangle(left, left_half, right, right_half, within):
                one_flag = p.Deadline(within.time, within.left_flag) if within else None
                other_flag = p.Deadline(within.time, within.right_flag) if within else None
                steps[left].append(p.Entangle(right, left_half, one_flag, span=span))
                steps[right].append(p.Entangle(left, right_half, other_flag, span=span))
            case c.Together(body, time):
                ends = tuple(p.Ends(each.left, each.right) for each in statement.pairs)
                for actor, each in _block(body, audience).items():
                    steps[actor].append(p.Together(each, None if time is None else p.Cutoff(time, ends), span=span))
            case c.Probe():
                pass
            case c.If(decider, condition, then, otherwise):
                one, other = _block(then, audience), _block(otherwise, audience)
                told = []
                for actor in one | other:
                    first, second = one.get(actor, ()), other.get(actor, ())
                    if actor != decider and first == second:
                        # It never learns which branch it is in, so its place is the whole choice.
                        steps[actor] += relocated(first, span, twin=second)
                    elif actor != decider:
                        told.append(actor)
                        steps[actor].append(p.If(p.Learn(decider), first, second, span=span))
                audience[id(statement)] = _in_order(told)
                choice = p.Decide(condition, audience[id(statement)])
                steps[decider].append(p.If(choice, one.get(decider, ()), other.get(decider, ()), span=span))
            case c.While(decider, condition, body):
                bodies = _block(body, audience)
                own = bodies.pop(decider, ())
                audience[id(statement)] = _in_order(bodies)
                steps[decider].append(p.While(p.Decide(condition, audience[id(statement)]), own, span=span))
                for actor, each in bodies.items():
                    steps[actor].append(p.While(p.Learn(decider), each, span=span))
            case c.Repeat(count, body):
                bodies = _block(body, audience)
                for actor in bodies if count else ():
                    steps[actor].append(p.Repeat(count, bodies[actor], span=span))
            case c.Call(name, body):
                for actor, each in _block(body, audience).items():
                    steps[actor].append(p.Call(name, each, span=span))
            case c.Output(actor, name, value, type_):
                steps[actor].append(p.Output(name, value, type_, span=span))
            case _:
                assert_never(statement)
    return {actor: tuple(each) for actor, each in steps.items()}
