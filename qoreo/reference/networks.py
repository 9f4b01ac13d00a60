"""The small steps of a network of processes, labelled as those of a choreography are.

The paper's `com-C` and `com-Q` are `com_c` and `com_q`.
"""

from collections import defaultdict, deque
from collections.abc import Container, Mapping
from typing import assert_never

from qoreo.reference.calculus import Configuration, Stuck, as_bit
from qoreo.reference.choreographies import (
    Action,
    all_at_once,
    chosen,
    entangling,
    ifB,
    letB,
    output,
    sendB,
    unfolded,
    without,
)
from qoreo.reference.data import Value
from qoreo.syntax import process as p


class Network:
    """The paper's network: a send meets its receive, an entangle its partner, and a choice all who are told.

    In a `together`, an actor offers its next pair to each of its peers, but one that is `in_turn` only its very next.
    """

    def __init__(self, processes: Mapping[str, p.Process], in_turn: Container[str] = ()) -> None:
        self._in_turn = in_turn
        self.rest: dict[str, p.Block] = {actor: unfolded(process.body) for actor, process in processes.items()}

    def finished(self) -> bool:
        return not any(self.rest.values())

    def moves(self) -> list[Action]:
        return [action for actor in self.rest for action in self._moves_of(actor)]

    def take(self, action: Action, configuration: Configuration) -> int | None:
        bit = action.perform(configuration)
        choice = getattr(self._next(action.actors[0]), "choice", None)
        for actor in (*action.actors, *(choice.told if isinstance(choice, p.Decide) else ())):
            if isinstance(block := self._next(actor), p.Together) and block.cutoff is None:
                index = next(i for i, each in enumerate(block.pairs) if each.peer in action.actors)
                self.rest[actor] = without(block, index) + self.rest[actor][1:]
            else:
                self._advance(actor, bit)
        return bit

    def com_c(self, actor: str, send: p.Send) -> list[Action]:
        if isinstance(other := self._next(send.peer), p.Receive) and other.peer == actor:
            return [Action(sendB, (actor, send.peer), (send.value, other.pattern))]
        return []

    def com_q(self, actor: str) -> list[Action]:
        return [
            _meeting(own, other)
            for peer, own in self._offers(actor).items()
            if actor < peer and (other := self._offers(peer).get(actor))
        ]

    def com_all(self, actor: str, cutoff: p.Cutoff) -> list[Action]:
        """All actors of a block with a cutoff must have reached it. The first by name stands for them."""
        own = {}
        for member in {end for ends in cutoff.pairs for end in (ends.left, ends.right)}:
            if member < actor or not isinstance(block := self._next(member), p.Together) or block.cutoff != cutoff:
                return []
            own[member] = iter(block.pairs)
        return [all_at_once([_meeting(next(own[ends.left]), next(own[ends.right])) for ends in cutoff.pairs])]

    def _offers(self, actor: str) -> dict[str, p.Entangle]:
        match statement := self._next(actor):
            case p.Entangle(peer):
                return {peer: statement}
            case p.Together(cutoff=None):
                return {each.peer: each for each in reversed(statement.pairs[: 1 if actor in self._in_turn else None])}
        return {}

    def _moves_of(self, actor: str) -> list[Action]:
        match statement := self._next(actor):
            case p.Let(pattern, _, value):
                return [Action(letB, (actor,), (pattern, value))]
            case p.Output(name, value):
                return [Action(output, (actor,), (name, value))]
            case p.Send():
                return self.com_c(actor, statement)
            case p.Entangle():
                return self.com_q(actor)
            case p.Together(_, cutoff):
                return self.com_all(actor, cutoff) if cutoff else self.com_q(actor)
            case p.If(choice) | p.While(choice):
                if isinstance(choice, p.Decide) and all(
                    getattr(self._next(learner), "choice", None) == p.Learn(actor) for learner in choice.told
                ):
                    return [Action(ifB, (actor,), (choice.condition,))]
                return []
            case None | p.Receive() | p.Repeat() | p.Call():  # done, moved by its sender, or unfolded
                return []
            case _:
                assert_never(statement)

    def _next(self, actor: str) -> p.Statement | None:
        return self.rest[actor][0] if self.rest[actor] else None

    def _advance(self, actor: str, bit: int | None) -> None:
        statement, *rest = self.rest[actor]
        self.rest[actor] = unfolded((*chosen(statement, bit), *rest))


class BufferedNetwork(Network):
    """What a runtime may do instead: messages and choices wait in a queue for each pair of actors."""

    def __init__(self, processes: Mapping[str, p.Process], in_turn: Container[str] = ()) -> None:
        super().__init__(processes, in_turn)
        self._queues = defaultdict[tuple[str, str], deque[Value]](deque)

    def finished(self) -> bool:
        return super().finished() and not any(self._queues.values())

    def _moves_of(self, actor: str) -> list[Action]:
        match self._next(actor):
            case p.Receive(peer) | p.If(p.Learn(peer)) | p.While(p.Learn(peer)) if not self._queues[peer, actor]:
                return []
            case p.Send() | p.Receive() | p.If() | p.While():
                return [Action(self._buffered, (actor,))]
        return super()._moves_of(actor)

    def take(self, action: Action, configuration: Configuration) -> int | None:
        return action.perform(configuration) if action.rule == self._buffered else super().take(action, configuration)

    def _buffered(self, configuration: Configuration, actor: str) -> int | None:
        bit = None
        match self._next(actor):
            case p.Send(peer, value):
                self._queues[actor, peer].append(configuration.message(actor, value))
            case p.Receive(peer, pattern):
                configuration.bind(actor, pattern, self._queues[peer, actor].popleft())
            case p.If(p.Learn(peer)) | p.While(p.Learn(peer)):
                bit = as_bit(self._queues[peer, actor].popleft())
            case p.If(p.Decide(condition, told)) | p.While(p.Decide(condition, told)):
                bit = ifB(configuration, actor, condition)
                for learner in told:
                    self._queues[actor, learner].append(bit)
        self._advance(actor, bit)
        return bit


def _meeting(one: p.Entangle, other: p.Entangle) -> Action:
    if (one.within and one.within.time) != (other.within and other.within.time):
        raise Stuck(f"{other.peer} and {one.peer} would not give up at the same time")
    ends = {other.peer: one, one.peer: other}
    flags = {actor: each.within.flag for actor, each in ends.items() if each.within}
    return entangling({actor: each.half for actor, each in ends.items()}, flags)
