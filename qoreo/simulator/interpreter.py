"""The meaning of a choreography: each statement takes a list of branches to a list of branches.

Statements are taken in the order in which they are written. Any other order that the language allows gives the same.
"""

from collections.abc import Hashable, Iterator
from functools import partial
from random import Random
from typing import NamedTuple, assert_never

from qoreo.errors import RunError
from qoreo.physics.model import Physics
from qoreo.reference.arithmetic import Undefined
from qoreo.reference.data import ListValue, size_of
from qoreo.simulator.branches import Branch, Store, merge_branches
from qoreo.simulator.budget import Budget
from qoreo.simulator.clocks import Time
from qoreo.simulator.evaluation import Evaluator
from qoreo.simulator.hardware import SimulatedHardware
from qoreo.simulator.loops import Loops
from qoreo.simulator.pairs import PairMaker
from qoreo.simulator.plans import Plan, PlannedStatement
from qoreo.simulator.probes import Sighting, look
from qoreo.simulator.product_state import ProductState
from qoreo.simulator.retries import thinned
from qoreo.simulator.states import States
from qoreo.simulator.terms import Callees, Term
from qoreo.simulator.threads import Machine, Thread
from qoreo.simulator.truncation import CLOSE, Loss, Truncation
from qoreo.simulator.values import Environment, Value, checked_output, is_data
from qoreo.simulator.waits import Stratified, Waits
from qoreo.simulator.worlds import World, total_probability
from qoreo.syntax import core

# The list of the values that have been output, as a variable that no program can name.
OUTPUTS = "", "the outputs"
PROBES = "", "the probes"  # likewise, the tuple of what the probes have seen

_WORTH_SHARING = 8  # branches


class _Results(NamedTuple):
    threads: list[Thread]
    lost: Loss


class Interpreter:
    """With `mix_probes`, a probe records the mixture of all branches, which does not keep them apart."""

    def __init__(
        self,
        functions: Callees,
        physics: Physics,
        budget: Budget,
        timed: bool,
        close: float = CLOSE,
        mix_probes: bool = False,
        skip_probes: bool = False,
    ) -> None:
        self.hardware, self.budget = SimulatedHardware(physics, timed), budget
        self.truncation = Truncation(0.0, close)
        self._states = States(budget, self.truncation)
        self.machine = Machine(functions, self.hardware, budget)
        self._evaluator = Evaluator(self.machine, self.hardware, budget, self.truncation, self._empty_world)
        self._pairs = PairMaker(self.hardware, budget)
        self._mix_probes, self._skip_probes = mix_probes, skip_probes
        self._thinning = Random(0).random
        self._loops = Loops(self._pairs, budget, self.truncation, self._empty_world)

    def restart(self, tolerance: float, waits: Waits | None) -> None:
        """The next run may cut off a probability of `tolerance`. Without `waits`, it may raise `NeedsDraws`."""
        self.truncation.restart(tolerance)
        self._pairs.waits = waits
        self._thinning = waits.other_number if isinstance(waits, Stratified) else Random(0).random

    def start(self, plan: Plan) -> Branch:
        """The branch in which nothing has happened yet."""
        branch = Branch(Store(), self._empty_world(1.0))
        branch.store.set(OUTPUTS, ListValue())
        branch.store.set(PROBES, ())
        branch.world.clocks = dict.fromkeys(plan.clocks, Time())
        return branch

    def constant(self, term: Term) -> Value:
        """The value of a term that has no variables and touches no qubit."""
        return self._evaluator.evaluate(term, {}, "", self._empty_world(1.0))[0].control

    def run(self, plan: Plan, branches: list[Branch]) -> list[Branch]:
        """The branches that are given are used up."""
        for branch in branches:
            branch.drop(plan.dead)
        self.budget.spend(1 + len(branches) * len(plan.dead) // 4)
        for step in plan.steps:
            if not branches:
                break
            self.budget.place = step.place
            branches = self._step(step, branches)
            for branch in branches:
                branch.drop(step.dead)
            self.budget.spend(len(branches) * (4 + len(step.dead) // 2))
            if len(branches) > 1:
                branches = merge_branches(branches, self.budget)
                if self._loops.draws(step):
                    branches = thinned(branches, self._thinning)
        return branches

    def _step(self, step: PlannedStatement, branches: list[Branch]) -> list[Branch]:
        results, statement = [], step.statement
        match statement:
            case core.Let(actor, pattern):
                for value, branch in self._evaluate(step, actor, branches):
                    branch.bind(actor, pattern, value)
                    results.append(branch)
            case core.Send(sender, _, receiver, pattern):
                for value, branch in self._evaluate(step, sender, branches):
                    self.hardware.deliver(branch.world, sender, receiver)
                    branch.bind(receiver, pattern, value)
                    results.append(branch)
            case core.Entangle() | core.Together():
                assert step.request
                results = self._pairs.make(step.request, branches)
            case core.Probe():
                results = branches if self._skip_probes else self._probe(statement, branches)
            case core.Output(actor, name):
                for value, branch in self._evaluate(step, actor, branches):
                    self.budget.spend(size_of(value))
                    try:
                        checked_output(name, value)
                    except Undefined as error:
                        raise RunError(str(error), actor, span=step.place) from None
                    branch.store.set(OUTPUTS, branch.store.values[OUTPUTS].push(value))
                    results.append(branch)
            case core.If(actor):
                for plan, chosen in zip(step.plans, self._choose(step, actor, branches), strict=True):
                    results += self.run(plan, chosen)
            case core.While(actor):
                results = self._loops.run_while(step, actor, partial(self._round_of_while, step, actor), branches)
            case core.Repeat(count):
                results = self._loops.repeat(step, count, lambda each: (self.run(step.plans[0], each), []), branches)
            case core.Call():
                raise AssertionError("a plan has the body of a call in its place")
            case _:
                assert_never(statement)
        return results

    def _probe(self, probe: core.Probe, branches: list[Branch]) -> list[Branch]:
        seen = []
        for branch in branches:
            qubits = [branch.store.values[port.actor, port.name] for port in probe.qubits]
            self.budget.spend(30 * len(qubits))
            seen.append(look(self.hardware, branch.world, probe, qubits))
        if self._mix_probes:
            total = total_probability(branches)
            parts = [each * (branch.world.probability / total) for each, branch in zip(seen, branches, strict=True)]
            seen = [sum(parts[1:], parts[0])] * len(branches)
        for each, branch in zip(seen, branches, strict=True):
            sighting = Sighting((each.round(14) + 0).tobytes())
            branch.store.set(PROBES, (*branch.store.values[PROBES], sighting))
        return branches

    def _choose(self, step: PlannedStatement, actor: str, branches: list[Branch]) -> tuple[list[Branch], list[Branch]]:
        """The branches in which the condition holds, and the others."""
        yes: list[Branch] = []
        no: list[Branch] = []
        for value, branch in self._evaluate(step, actor, branches):
            for learner in step.told:
                self.hardware.deliver(branch.world, actor, learner)
            (yes if value else no).append(branch)
        return yes, no

    def _round_of_while(
        self, step: PlannedStatement, actor: str, branches: list[Branch]
    ) -> tuple[list[Branch], list[Branch]]:
        staying, leaving = self._choose(step, actor, branches)
        return self.run(step.plans[0], staying), leaving

    def _evaluate(self, step: PlannedStatement, actor: str, branches: list[Branch]) -> Iterator[tuple[Value, Branch]]:
        """Each value that a step's expression can have at an actor, in a branch of its own."""
        term = step.term
        assert term is not None
        count, worth_sharing = 0, len(branches) >= _WORTH_SHARING and self.hardware.is_context_free(actor)
        shared: dict[Hashable, _Results | None] = {}
        for branch in branches:
            store, world = branch.store, branch.world
            variables = {name: store.values[actor, name] for name in term.free}
            known = None
            if worth_sharing and all(map(is_data, variables.values())):
                key = tuple(variables.values())
                if key not in shared:
                    shared[key] = self._apart(term, variables, actor)
                known = shared[key]
            if known is None:
                results = [
                    (each.control, each.world) for each in self._evaluator.evaluate(term, variables, actor, world)
                ]
            else:
                self.truncation.count(known.lost, world.probability)
                results = [
                    (each.control, world.copy(world.probability * each.world.probability)) for each in known.threads
                ]
            self.budget.spend(3 + len(results) * 2 + (len(results) - 1) * (len(store.values) // 32))
            self.budget.check_unmerged(count := count + len(results))
            for index, (value, world) in enumerate(results, 1):
                yield value, Branch(store if index == len(results) else store.copy(), world)

    def _apart(self, term: Term, variables: Environment, actor: str) -> _Results | None:
        """The results of an expression from data to data, which are the same in any world; None for any other."""
        empty = self._empty_world(1.0)
        results, lost = self.truncation.for_reuse(lambda: self._evaluator.evaluate(term, variables, actor, empty))
        return _Results(results, lost) if all(is_data(result.control) for result in results) else None

    def _empty_world(self, probability: float) -> World:
        return World(probability, ProductState(self._states))
