"""Entanglement swapping, as a rewrite from choreography to choreography."""

from collections import Counter, deque
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count, pairwise
from string import digits

from qoreo.limits import room_to_recurse
from qoreo.network.model import Routing
from qoreo.syntax import traversal
from qoreo.syntax.core import Block, Call, Entangle, Let, Send, Statement, Together
from qoreo.syntax.expressions import Apply, Binary, Bind, Builtin, Conditional, Expr, TupleOf, Unpack, Var
from qoreo.syntax.traversal import map_blocks, walk

_NAME = "swap"


@room_to_recurse()
def route(body: Block, routes: Mapping[int, tuple[str, ...]], routing: Routing, in_turn: Container[str]) -> Block:
    """`body` with each `<~>` that has a route, by its `id`, made through the repeaters. It has to be checked again.

    The last actor of a route corrects. The links of the actors `in_turn` cannot be attempted at once.
    """
    # The new variables are named like an inlined proc's, so they differ from the program's if this name does.
    taken = {statement.name for statement in walk(body) if isinstance(statement, Call)}
    name = next(name for n in count(1) if (name := _NAME if n == 1 else f"{_NAME}{n}") not in taken)

    def rewrite(statement: Statement) -> Statement:
        if isinstance(statement, Entangle) and (actors := routes.get(id(statement))):
            if routing.swapping == "parallel":
                return at_once(Together((statement,), routing.cutoff, span=statement.span))
            return Call(name, _Swapping(f"{name}.{{}}", actors, statement).in_sequence(), span=statement.span)
        if isinstance(statement, Together) and any(id(each) in routes for each in statement.pairs):
            return at_once(statement)
        return map_blocks(statement, lambda block: tuple(map(rewrite, block)))

    def at_once(block: Together) -> Call:
        links: list[Entangle] = []
        swappings: list[_Swapping] = []
        for wanted in block.pairs:
            if (actors := routes.get(id(wanted))) is None:
                links.append(wanted)
                continue
            index = f"[{len(swappings)}]" * (len(block.body) > 1)
            swappings.append(_Swapping(f"{name}.{{}}{index}", actors, wanted))
            hops = swappings[-1].hops()
            # With every other link first, a whole chain of nodes that take turns needs just two turns.
            links += hops[::2] + hops[1::2] if any(actor in in_turn for actor in actors) else hops
        return Call(name, (replace(block, body=tuple(links)), *_swaps(swappings)), span=block.span)

    return tuple(map(rewrite, body))


def swapped(statement: Statement) -> tuple[Entangle, tuple[str, ...]] | None:
    """The `<~>` that `route` has turned into this statement, with its repeaters; None for any other statement."""
    if not isinstance(statement, Call) or statement.name.rstrip(digits) != _NAME:
        return None
    onward = {step.left: step for step in walk(statement.body) if isinstance(step, Entangle)}
    # The program may have a proc of this name too, whose steps are at places of their own.
    if len(onward) < 2 or any(hop.span != statement.span for hop in onward.values()):
        return None
    hops = [next(iter(onward.values()))]
    while len(hops) < len(onward) and hops[-1].right in onward:
        hops.append(onward[hops[-1].right])
    whole = replace(hops[0], right=hops[-1].right, right_half=hops[-1].right_half)
    return whole, tuple(hop.left for hop in hops[1:])


def _swaps(swappings: Sequence["_Swapping"]) -> Iterator[Statement]:
    """What follows a block of links. No actor waits for a message, or corrects, before it has done all its swaps."""
    due = Counter(actor for each in swappings for actor in each.actors[1:-1])
    pending: list[deque[Statement]] = []
    for swapping in swappings:
        pending.append(deque(swapping.corrections()))
        for repeater in swapping.actors[1:-1]:
            yield from swapping.bell_measurement(repeater)
            due[repeater] -= 1
            for steps in pending:
                while steps and not any(due[actor] for actor in traversal.actors(steps[0])):
                    yield steps.popleft()
            pending = [steps for steps in pending if steps]


class _Swapping:
    """Writes the statements that stand for one `<~>`, all at its place. `names` is a format for new variables.

    The outcomes are summed on their way down the path, and the last actor alone corrects. Each sum is passed on as soon
    as its receiver has measured, since every outcome that is still needed doubles an exact simulation's work.
    """

    def __init__(self, names: str, actors: tuple[str, ...], entangle: Entangle) -> None:
        self._names, self.actors, self._span = names, actors, entangle.span
        self._halves = {entangle.left: entangle.left_half, entangle.right: entangle.right_half}

    def in_sequence(self) -> Block:
        """Each repeater measures its two halves as soon as it has both, so it never holds more."""
        corrections = deque(self.corrections())
        steps: list[Statement] = []
        for number, hop in enumerate(self.hops()):
            steps.append(hop)
            if number >= 1:
                steps += self.bell_measurement(hop.left)
            if number >= 2:
                steps.append(corrections.popleft())
        return (*steps, *corrections)

    def hops(self) -> list[Entangle]:
        halves, right, left = self._halves, self._bind("right"), self._bind("left")
        return [
            Entangle(near, halves.get(near, right), far, halves.get(far, left), span=self._span)
            for near, far in pairwise(self.actors)
        ]

    def corrections(self) -> Iterator[Statement]:
        """Each repeater tells the next actor what all the outcomes so far add up to, and the last undoes that."""
        span, last = self._span, self.actors[-1]
        for number, (sender, receiver) in enumerate(pairwise(self.actors[1:])):
            outcomes = self._tuple(*(self._sum(bit) if number else self._var(bit) for bit in "zx"))
            yield Send(sender, outcomes, receiver, self._unpack("flip_z", "flip_x"), span=span)
        half = Var(self._halves[last].name, span=span)
        for gate, bit in (("X", "flip_x"), ("Z", "flip_z")):
            corrected = Conditional(self._var(bit), self._apply(gate, half), half, span=span)
            yield Let(last, self._halves[last], None, corrected, span=span)

    def bell_measurement(self, actor: str) -> Block:
        left, right = self._var("left"), self._var("right")
        entangled = self._apply("CNOT", self._tuple(left, right))
        outcomes = self._tuple(self._apply("Measure", self._apply("H", left)), self._apply("Measure", right))
        return (
            Let(actor, self._unpack("left", "right"), None, entangled, span=self._span),
            Let(actor, self._unpack("z", "x"), None, outcomes, span=self._span),
        )

    def _sum(self, bit: str) -> Expr:
        return Binary("xor", self._var(f"flip_{bit}"), self._var(bit), span=self._span)

    def _var(self, name: str) -> Var:
        return Var(self._names.format(name), span=self._span)

    def _bind(self, name: str) -> Bind:
        return Bind(self._names.format(name), span=self._span)

    def _unpack(self, *names: str) -> Unpack:
        return Unpack(tuple(map(self._bind, names)), span=self._span)

    def _tuple(self, *items: Expr) -> Expr:
        return TupleOf(items, span=self._span)

    def _apply(self, builtin: str, argument: Expr) -> Expr:
        return Apply(Builtin(builtin, span=self._span), argument, span=self._span)
