"""Draws the outcome and the time of shots of a long loop, without running its rounds again.

Apart from a common offset of the clocks, the branches between a program's statements, and between the rounds of its
outermost `repeat`s, are few. What follows each is worked out once, and a shot is a random walk over them.
"""

import bisect
import functools
import itertools
from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, field
from random import Random

from qoreo.results.counts import Outcome
from qoreo.simulator.branches import Branch
from qoreo.simulator.clocks import END, NeedsDraws, Time, later
from qoreo.simulator.interpreter import Interpreter
from qoreo.simulator.plans import Plan
from qoreo.simulator.programs import PreparedProgram, ending_of
from qoreo.syntax import core


@dataclass(slots=True, eq=False)
class _Vertex:
    """A branch whose latest clock reads 0, and for each plan its moves with their cumulative probabilities."""

    branch: Branch
    moves: dict[Plan, tuple[list[float], list["_Move"]]] = field(default_factory=dict)


@dataclass(slots=True, eq=False)
class _Move:
    target: _Vertex
    elapsed: Time


class Walker:
    """For a program that does not read its clock. `rounds` is the length of a walk."""

    def __init__(self, program: PreparedProgram, interpreter: Interpreter) -> None:
        self._interpreter = interpreter
        self._vertices: dict[Hashable, _Vertex] = {}
        self._start = _Vertex(program.start(interpreter))
        self._stages = [(Plan([], program.plan.dead), 1)]
        for step in program.plan.steps:
            if isinstance(step.statement, core.Repeat):
                self._stages += [(step.plans[0], step.statement.count), (Plan([], step.dead), 1)]
            else:
                self._stages.append((Plan([step]), 1))
        self.rounds = sum(count for _, count in self._stages)

    def walk(self, rng: Random) -> tuple[Outcome, Counter[Time]]:
        """The time is a sum, each term of which has a delay of its own. Raises `NeedsDraws` and `RunError`."""
        vertex, taken = self._start, Counter[_Move]()
        for plan, count in self._stages:
            for _ in range(count):
                bounds, moves = vertex.moves.get(plan) or self._work_out(vertex, plan)
                taken[move := moves[bisect.bisect_left(bounds, rng.random() * bounds[-1])]] += 1
                vertex = move.target
        terms = Counter[Time]()
        for move, count in taken.items():
            terms[move.elapsed] += count
        return ending_of(vertex.branch).outcome, terms

    def _work_out(self, vertex: _Vertex, plan: Plan) -> tuple[list[float], list[_Move]]:
        branches = self._interpreter.run(plan, [vertex.branch.copy(1.0)])
        bounds = list(itertools.accumulate(each.world.probability for each in branches))
        vertex.moves[plan] = bounds, list(map(self._move_to, branches))
        return vertex.moves[plan]

    def _move_to(self, branch: Branch) -> _Move:
        world = branch.world
        now = world.clocks[END] = functools.reduce(later, world.clocks.values())
        if any(clock.delay is not now.delay for clock in world.clocks.values()):
            raise NeedsDraws
        world.clocks = {actor: Time(clock.ticks - now.ticks) for actor, clock in world.clocks.items()}
        for qubit, stored in world.storage.items():
            if stored.since is not None:
                world.storage[qubit] = stored._replace(since=stored.since - now.ticks)
        key = branch.store, world.timing(), world.product_state.groups()
        return _Move(self._vertices.setdefault(key, _Vertex(branch)), now)
