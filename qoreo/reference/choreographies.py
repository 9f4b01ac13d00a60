"""The small steps of a choreography. Each is labelled with an `Action`, which names its rule.

`letB`, `sendB`, `entangleB`, `ifB` and `delay` are the paper's, with a local expression reduced in one go. The paper
has no loops and no outputs: a `while` steps as the `if` that it unfolds to. Nor has it `together`, whose pairs come in
any order that keeps each link's own, or under a cutoff all in one step. A probe is no step.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, assert_never

from qoreo.reference.calculus import Configuration, as_bit
from qoreo.syntax import core as c
from qoreo.syntax import process as p
from qoreo.syntax.expressions import Expr, Pattern
from qoreo.syntax.traversal import actors, blocks, map_blocks


class Action(NamedTuple):
    rule: Callable[..., int | None]
    actors: tuple[str, ...]
    details: tuple[Any, ...] = ()

    def perform(self, configuration: Configuration) -> int | None:
        """For a choice, it gives the bit that was decided."""
        return self.rule(configuration, *self.actors, *self.details)


def letB(configuration: Configuration, actor: str, pattern: Pattern, value: Expr) -> None:
    configuration.bind(actor, pattern, configuration.value(actor, value))


def sendB(configuration: Configuration, sender: str, receiver: str, value: Expr, pattern: Pattern) -> None:
    configuration.bind(receiver, pattern, configuration.message(sender, value))


def entangleB(configuration: Configuration, left: str, right: str, *names: Pattern) -> None:
    configuration.share_pair(left, right, names[:2], names[2:])


def togetherB(configuration: Configuration, *actors_and_pairs: str | Action) -> None:
    for each in actors_and_pairs:
        if isinstance(each, Action):
            each.perform(configuration)


def ifB(configuration: Configuration, actor: str, condition: Expr) -> int:
    return as_bit(configuration.value(actor, condition))


def output(configuration: Configuration, actor: str, name: str, value: Expr) -> None:
    configuration.outputs[name] = configuration.message(actor, value)


def entangling(halves: Mapping[str, Pattern], flags: Mapping[str, Pattern]) -> Action:
    """The same action whichever end is written first."""
    names = (each[actor] for each in (halves, flags) for actor in sorted(each))
    return Action(entangleB, tuple(sorted(halves)), tuple(names))


def all_at_once(pairs: Sequence[Action]) -> Action:
    return Action(togetherB, tuple(sorted({actor for pair in pairs for actor in pair.actors})), tuple(pairs))


def delay(earlier: c.Statement, actions: list[Action]) -> list[Action]:
    """A later action may go first if it shares no actor with the statement before it."""
    involved = _involved(earlier)
    return [action for action in actions if involved.isdisjoint(action.actors)]


def enabled(block: c.Block) -> list[Action]:
    actions: list[Action] = []
    for statement in reversed(unfolded(block)):
        own = _actions(statement)
        if isinstance(statement, c.If):  # others may go ahead of a choice with what they do in both arms
            otherwise = enabled(statement.otherwise)
            own += [
                each for each in enabled(statement.then) if each in otherwise and statement.actor not in each.actors
            ]
        actions = own + delay(statement, actions)
    return actions


def after(block: c.Block, action: Action, bit: int | None) -> c.Block:
    """What is left of a choreography once it has taken an action that was enabled."""
    block = unfolded(block)
    index, statement = next((i, each) for i, each in enumerate(block) if _involved(each) & set(action.actors))
    if action not in _actions(statement):
        rest: c.Block = (map_blocks(statement, lambda arm: after(arm, action, bit)),)
    elif isinstance(statement, c.Together) and statement.cutoff is None:
        rest = without(statement, [_actions(each) for each in statement.body].index([action]))
    else:
        rest = chosen(statement, bit)
    return unfolded(block[:index] + rest + block[index + 1 :])


def unfolded(block: tuple[Any, ...]) -> tuple[Any, ...]:
    """A block of a choreography or of a process, with its calls and its `repeat`s written out."""
    statements: list[Any] = []
    for each in block:
        is_sequence = isinstance(each, c.Call | c.Repeat | p.Call | p.Repeat)
        statements += unfolded(each.body) * getattr(each, "count", 1) if is_sequence else [each]
    return tuple(each for each in statements if not isinstance(each, c.Probe))


def without(block: Any, index: int) -> tuple[Any, ...]:
    """What takes the place of a `together` once one of its pairs exists."""
    return (replace(block, body=rest),) if (rest := block.body[:index] + block.body[index + 1 :]) else ()


def chosen(statement: c.Statement | p.Statement, bit: int | None) -> tuple[Any, ...]:
    """What takes the place of a statement that has stepped."""
    if isinstance(statement, c.If | p.If):
        return statement.then if bit else statement.otherwise
    return (*statement.body, statement) if bit and isinstance(statement, c.While | p.While) else ()


def _actions(statement: c.Statement) -> list[Action]:
    match statement:
        case c.Let(actor, pattern, _, value):
            return [Action(letB, (actor,), (pattern, value))]
        case c.Send(sender, value, receiver, pattern):
            return [Action(sendB, (sender, receiver), (value, pattern))]
        case c.Entangle(left, left_half, right, right_half, within):
            flags = {left: within.left_flag, right: within.right_flag} if within else {}
            return [entangling({left: left_half, right: right_half}, flags)]
        case c.Together(body, cutoff):
            pairs = [action for each in body for action in _actions(each)]
            first_on_link = {action.actors: action for action in reversed(pairs)}
            return [*first_on_link.values()] if cutoff is None else [all_at_once(pairs)]
        case c.If(actor, condition) | c.While(actor, condition):
            return [Action(ifB, (actor,), (condition,))]
        case c.Output(actor, name, value):
            return [Action(output, (actor,), (name, value))]
        case c.Repeat() | c.Call() | c.Probe():
            raise AssertionError("unfolded before it steps")
        case _:
            assert_never(statement)


def _involved(statement: c.Statement) -> set[str]:
    return set(actors(statement)).union(*(_involved(each) for block in blocks(statement) for each in unfolded(block)))
