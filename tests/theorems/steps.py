"""The small steps of a choreography, and those of its network of processes. Both are labelled with `Action`s."""

from collections import defaultdict, deque
from dataclasses import replace
from typing import NamedTuple

from qoreo.projection import process as p
from qoreo.syntax import core as c
from tests.theorems.calculus import as_bit


class Action(NamedTuple):
    kind: str
    actors: tuple
    details: tuple


def perform(action, configuration):
    """Carries out an action. For a choice, it gives the bit that was decided."""
    match action:
        case Action("let", (actor,), (pattern, expr)):
            configuration.bind(actor, pattern, configuration.value(actor, expr))
        case Action("send", (sender, receiver), (expr, pattern)):
            configuration.bind(receiver, pattern, configuration.message(sender, expr))
        case Action("entangle", actors, halves):
            configuration.entangle(zip(actors, halves, strict=True))
        case Action("output", (actor,), (name, expr)):
            configuration.outputs[name] = configuration.message(actor, expr)
        case Action("decide", (actor,), (expr,)):
            return as_bit(configuration.value(actor, expr))
    return None


def _entangling(halves):
    return Action("entangle", *zip(*sorted(halves.items()), strict=True))


def _unfolded(body):
    """Statements or steps, with the calls and the `repeat`s among them written out."""
    unfolded = []
    for each in body:
        if isinstance(each, c.Call | c.Repeat | p.Call | p.Repeat):
            unfolded += _unfolded(each.body) * getattr(each, "count", 1)
        else:
            unfolded.append(each)
    return tuple(unfolded)


def _chosen(choice, bit):
    if isinstance(choice, c.If | p.If):
        return choice.then if bit else choice.otherwise
    return (*choice.body, choice) if bit else ()


def _action(statement):
    match statement:
        case c.Let(actor, pattern, _, expr):
            return Action("let", (actor,), (pattern, expr))
        case c.Send(sender, expr, receiver, pattern):
            return Action("send", (sender, receiver), (expr, pattern))
        case c.Entangle(left, left_half, right, right_half):
            return _entangling({left: left_half, right: right_half})
        case c.Output(actor, name, expr):
            return Action("output", (actor,), (name, expr))
    return Action("decide", (statement.actor,), (statement.condition,))


def _involved(statement):
    actors = set(_action(statement).actors)
    for arm in ("then", "otherwise", "body"):
        actors = actors.union(*map(_involved, _unfolded(getattr(statement, arm, ()))))
    return actors


def enabled(block):
    """A statement may step if it shares no actor with any before it, and ahead of a choice if it may in both arms."""
    actions, busy = [], set()
    for statement in _unfolded(block):
        candidates = [_action(statement)]
        if isinstance(statement, c.If):
            otherwise = enabled(statement.otherwise)
            candidates += [a for a in enabled(statement.then) if a in otherwise and statement.actor not in a.actors]
        actions += [action for action in candidates if busy.isdisjoint(action.actors)]
        busy |= _involved(statement)
    return actions


def after(block, action, bit):
    """What is left of a choreography once it has taken an action that was enabled."""
    block = _unfolded(block)
    index, statement = next((i, each) for i, each in enumerate(block) if _involved(each) & set(action.actors))
    if _action(statement) == action:
        rest = _chosen(statement, bit) if action.kind == "decide" else ()
    else:
        arms = {arm: after(getattr(statement, arm), action, bit) for arm in ("then", "otherwise")}
        rest = (replace(statement, **arms),)
    return _unfolded(block[:index] + rest + block[index + 1 :])


class Network:
    """The paper's network: a send meets its receive, an entangle its partner, and a choice all who are told."""

    def __init__(self, processes):
        self.rest = {actor: _unfolded(process.body) for actor, process in processes.items()}

    def finished(self):
        return not any(self.rest.values())

    def next(self, actor):
        return self.rest[actor][0] if self.rest[actor] else None

    def moves(self):
        return [action for actor in self.rest if (action := self.move_of(actor))]

    def move_of(self, actor):
        match self.next(actor):
            case p.Let(pattern, _, expr):
                return Action("let", (actor,), (pattern, expr))
            case p.Output(name, expr):
                return Action("output", (actor,), (name, expr))
            case p.Send(peer, expr) if isinstance(other := self.next(peer), p.Receive) and other.peer == actor:
                return Action("send", (actor, peer), (expr, other.pattern))
            case p.Entangle(peer, half) if isinstance(other := self.next(peer), p.Entangle) and other.peer == actor:
                return _entangling({actor: half, peer: other.half}) if actor < peer else None
            case p.If(p.Decide(expr, told)) | p.While(p.Decide(expr, told)):
                if all(getattr(self.next(learner), "choice", None) == p.Learn(actor) for learner in told):
                    return Action("decide", (actor,), (expr,))
        return None

    def take(self, action, configuration):
        bit = perform(action, configuration)
        told = self.next(action.actors[0]).choice.told if action.kind == "decide" else ()
        for actor in (*action.actors, *told):
            self.advance(actor, bit)
        return bit

    def advance(self, actor, bit=None):
        step, *rest = self.rest[actor]
        self.rest[actor] = _unfolded((*(() if bit is None else _chosen(step, bit)), *rest))


class BufferedNetwork(Network):
    """What a runtime may do instead: messages and choices wait in a queue for each pair of actors."""

    def __init__(self, processes):
        super().__init__(processes)
        self.queues = defaultdict(deque)

    def finished(self):
        return super().finished() and not any(self.queues.values())

    def move_of(self, actor):
        match self.next(actor):
            case p.Receive(peer) | p.If(p.Learn(peer)) | p.While(p.Learn(peer)) if not self.queues[peer, actor]:
                return None
            case p.Send() | p.Receive() | p.If() | p.While():
                return Action("alone", (actor,), ())
        return super().move_of(actor)

    def take(self, action, configuration):
        if action.kind != "alone":
            return super().take(action, configuration)
        [actor], bit = action.actors, None
        match self.next(actor):
            case p.Send(peer, expr):
                self.queues[actor, peer].append(configuration.message(actor, expr))
            case p.Receive(peer, pattern):
                configuration.bind(actor, pattern, self.queues[peer, actor].popleft())
            case p.If(p.Learn(peer)) | p.While(p.Learn(peer)):
                bit = as_bit(self.queues[peer, actor].popleft())
            case p.If(p.Decide(expr, told)) | p.While(p.Decide(expr, told)):
                bit = as_bit(configuration.value(actor, expr))
                for learner in told:
                    self.queues[actor, learner].append(bit)
        self.advance(actor, bit)
        return bit
