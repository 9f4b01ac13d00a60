"""What `<~>` and `together` do to a branch, by the rules of `qoreo.physics`."""

import itertools
import math
from collections.abc import Iterator, Sequence
from random import Random
from typing import NamedTuple

from qoreo.errors import RunError
from qoreo.physics.links import Link
from qoreo.physics.waiting import Draw, Endless, births_under_cutoff, most_attempts, success_within, wait_for_pair
from qoreo.simulator.branches import Branch
from qoreo.simulator.budget import Budget
from qoreo.simulator.clocks import TICKS_PER_NS, NeedsDraws, Retries, Time, ticks
from qoreo.simulator.hardware import SimulatedHardware
from qoreo.simulator.plans import bound_by
from qoreo.simulator.values import Qubit
from qoreo.simulator.waits import Request, Waits
from qoreo.simulator.worlds import World
from qoreo.syntax import core
from qoreo.syntax.expressions import Bind


class _Asked(NamedTuple):
    """A branch in the middle of a request: when each actor asked, and the last birth on each link."""

    branch: Branch
    ready: dict[str, Time]
    born: dict[tuple[str, str], Time]


class PairMaker:
    """Without `waits`, a random wait stays an unknown, and raises `NeedsDraws` once it matters."""

    def __init__(self, hardware: SimulatedHardware, budget: Budget) -> None:
        self._hardware, self._budget = hardware, budget
        self.waits: Waits | None = None

    def make(self, request: Request, branches: list[Branch]) -> list[Branch]:
        self._budget.spend(15 * len(branches) * len(request.pairs))
        try:
            numbers = self.waits(request) if self.waits and any(request.random) else None
            if request.cutoff is None:
                return self._at_once(request, branches, numbers() if numbers else None)
            for branch in branches:
                self._under_cutoff(request, request.cutoff, branch, numbers() if numbers else None)
        except Endless as error:
            raise RunError(str(error), span=self._budget.place) from None
        return branches

    def _at_once(self, request: Request, branches: list[Branch], draw: Draw | None) -> list[Branch]:
        timed = self._hardware.timed
        asked = [
            _Asked(branch, {actor: branch.world.clocks[actor] for actor in request.actors if timed}, {})
            for branch in branches
        ]
        for pair, link, within, random in zip(
            request.pairs, request.links, request.deadlines, request.random, strict=True
        ):
            # The time of a success is drawn given that it is one, so that however rare it is, it has its own branch.
            number = draw() * success_within(link, within) if draw else 0.0
            taken = wait_for_pair(link, lambda: number, within).duration if random else None  # noqa: B023
            before, asked = asked, []
            for each in before:
                start = self._hardware.start_of_pair(each.branch.world, pair, each.ready, each.born.get(link.ends))
                for came, (branch, ready, born) in self._outcomes(each, link, within):
                    birth = None
                    if start:
                        attempts = 1 if came else most_attempts(link, within)
                        birth = start.after((came and taken) or link.request_time + attempts * link.attempt_time)
                        if came and random and not draw:
                            birth = Time(birth.ticks, Retries(birth.delay, link, within))
                        born[link.ends] = birth
                        for actor in (pair.left, pair.right):
                            if branch.world.clocks[actor] == ready[actor]:  # so both ends get the very same delay
                                self._hardware.advance_to(branch.world, actor, birth)
                    halves = tuple(itertools.islice(branch.world.unused_names(), 2))
                    self._hardware.receive(branch.world, pair, link, birth, came, halves)
                    _bind(branch, pair, halves, came)
                    asked.append(_Asked(branch, ready, born))
            self._budget.spend(20 * (len(asked) - len(before)))
            self._budget.check_unmerged(len(asked))
        return [each.branch for each in asked]

    def _outcomes(self, asked: _Asked, link: Link, within: float | None) -> Iterator[tuple[bool, _Asked]]:
        """Whether the pair comes. The last is in the branch that was given."""
        if within is None or link.success_probability == 1:
            yield True, asked
            return
        failure = math.exp(most_attempts(link, within) * math.log1p(-link.success_probability))
        *others, (p, came) = (case for case in ((failure, False), (success_within(link, within), True)) if case[0] > 0)
        branch, ready, born = asked
        for q, other in others:
            yield other, _Asked(branch.copy(branch.world.probability * q), ready, born.copy())
        branch.world.probability *= p
        yield came, asked

    def _under_cutoff(self, request: Request, cutoff: float, branch: Branch, draw: Draw | None) -> None:
        hardware, world = self._hardware, branch.world
        for actor in request.actors:
            hardware.make_room_for_pair(world, actor)
        births = self._births(request, cutoff, world, draw) if hardware.timed else []
        for pair, halves in hardware.receive_under_cutoff(world, request, births):
            _bind(branch, pair, halves, True)

    def _births(self, request: Request, cutoff: float, world: World, draw: Draw | None) -> list[Time]:
        clocks = {actor: world.clocks[actor] for actor in request.actors}
        delay, *others = {clock.delay for clock in clocks.values()}
        if others or (draw is None and any(request.random)):
            raise NeedsDraws
        first = min(clock.ticks for clock in clocks.values())
        ready = {actor: (clock.ticks - first) / TICKS_PER_NS for actor, clock in clocks.items()}
        births = births_under_cutoff(request.links, cutoff, ready, request.turns, draw or Random(0).random)
        return [Time(first + ticks(birth), delay) for birth in births]


def _bind(branch: Branch, pair: core.Entangle, halves: Sequence[Qubit], came: bool) -> None:
    for (actor, name), value in zip(bound_by(pair), (*halves, int(came), int(came)), strict=False):
        branch.bind(actor, Bind(name), value)
