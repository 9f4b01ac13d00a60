"""The meaning of a choreography: each statement takes a list of branches to a list of branches.

Statements are taken in the order in which they are written. Any other order that the language allows gives the same.
"""

from collections.abc import Hashable, Iterator, Mapping
from random import Random
from typing import NamedTuple

from qoreo.errors import RunError
from qoreo.network.model import Physics
from qoreo.semantics.branches import Branch, Store, merge_branches
from qoreo.semantics.budget import MAX_BRANCHES, MAX_GROWING_BRANCHES, Budget
from qoreo.semantics.endings import Circles, Cutoff
from qoreo.semantics.evaluation import Evaluator
from qoreo.semantics.laboratory import Laboratory
from qoreo.semantics.operators import not_finite
from qoreo.semantics.plans import Plan, Step
from qoreo.semantics.register import Qubits, Register
from qoreo.semantics.rounds import Chain, Round, Rounds
from qoreo.semantics.states import States
from qoreo.semantics.terms import Term
from qoreo.semantics.threads import Machine, Thread
from qoreo.semantics.values import Closure, Environment, Items, Value, is_data, size_of
from qoreo.semantics.worlds import World, total_probability
from qoreo.syntax import core

# The list of the values that have been output, as a variable that no program can name.
OUTPUTS = "", "outputs"

_WORTH_SHARING = 8  # branches


class _Results(NamedTuple):
    threads: list[Thread]
    cut_off: float


class Interpreter:
    """With `dice` it follows one branch, drawn at random. Without, it follows all but a probability of `tolerance`."""

    def __init__(
        self,
        functions: Mapping[str, Closure],
        physics: Physics,
        budget: Budget,
        tolerance: float = 0.0,
        dice: Random | None = None,
    ) -> None:
        self.laboratory, self.budget, self.cutoff = Laboratory(physics, dice), budget, Cutoff(tolerance)
        self._states = States(budget)
        machine = Machine(functions, self.laboratory, budget)
        self._evaluator = Evaluator(machine, self.laboratory, budget, self.cutoff, self._empty_world)

    def start(self, actors: tuple[str, ...], qubits: Qubits | None = None) -> Branch:
        """The branch in which nothing has happened yet."""
        branch = Branch(Store(), self._empty_world(1.0) if qubits is None else World(1.0, qubits))
        branch.store.set(OUTPUTS, Items())
        if self.laboratory.timed:
            branch.world.clocks = dict.fromkeys(actors, 0.0)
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
            self.budget.place = step.statement.span
            branches = self._step(step, branches)
            for branch in branches:
                branch.drop(step.dead)
            self.budget.spend(len(branches) * (4 + len(step.dead) // 2))
            branches = merge_branches(branches, self.budget)
        return branches

    def _step(self, step: Step, branches: list[Branch]) -> list[Branch]:
        results, statement = [], step.statement
        if isinstance(statement, core.Let):
            for value, branch in self._evaluate(step, statement.actor, branches):
                branch.bind(statement.actor, statement.pattern, value)
                results.append(branch)
        elif isinstance(statement, core.Send):
            for value, branch in self._evaluate(step, statement.sender, branches):
                self.laboratory.deliver(branch.world, statement.sender, statement.receiver)
                branch.bind(statement.receiver, statement.pattern, value)
                results.append(branch)
        elif isinstance(statement, core.Entangle):
            self.budget.spend(15 * len(branches))
            for branch in branches:
                left, right = self.laboratory.entangle(branch.world, statement.left, statement.right)
                branch.bind(statement.left, statement.left_half, left)
                branch.bind(statement.right, statement.right_half, right)
                results.append(branch)
        elif isinstance(statement, core.Output):
            for value, branch in self._evaluate(step, statement.actor, branches):
                self.budget.spend(size_of(value))
                if numbers := not_finite(value):
                    message = f"the output `{statement.name}` holds {numbers[0]}, but must be finite"
                    raise RunError(message, statement.actor, span=statement.span)
                branch.store.set(OUTPUTS, branch.store.values[OUTPUTS].push(value))
                results.append(branch)
        elif isinstance(statement, core.If):
            for plan, chosen in zip(step.plans, self._choose(step, statement.actor, branches), strict=True):
                results += self.run(plan, chosen)
        elif isinstance(statement, core.While):
            results = self._while(step, statement.actor, branches)
        elif isinstance(statement, core.Repeat):
            results = self._repeat(step, statement.count, branches)
        return results

    def _choose(self, step: Step, actor: str, branches: list[Branch]) -> tuple[list[Branch], list[Branch]]:
        """The branches in which the condition holds, and the others."""
        yes: list[Branch] = []
        no: list[Branch] = []
        for value, branch in self._evaluate(step, actor, branches):
            for learner in step.told:
                self.laboratory.deliver(branch.world, actor, learner)
            (yes if value else no).append(branch)
        return yes, no

    def _while(self, step: Step, actor: str, branches: list[Branch]) -> list[Branch]:
        def one_round(branches: list[Branch]) -> tuple[list[Branch], list[Branch]]:
            staying, leaving = self._choose(step, actor, branches)
            return self.run(step.plans[0], staying), leaving

        entered, circles = total_probability(branches), Circles("loop", actor)
        rounds = self._rounds(one_round, branches)
        while len(rounds) and not self.cutoff.cuts(rounds.probability(), entered):
            before = len(rounds)
            rounds, any_left = self._advance(step, rounds, one_round)
            if any_left:
                circles.some_left()
                continue
            self._check_growth(before, len(rounds), MAX_BRANCHES)
            if isinstance(rounds, Chain):
                circles.visit(rounds.states(), step.statement.span)
        return rounds.branches()[1]

    def _repeat(self, step: Step, count: int, branches: list[Branch]) -> list[Branch]:
        def one_round(branches: list[Branch]) -> tuple[list[Branch], list[Branch]]:
            return self.run(step.plans[0], branches), []

        self.budget.spend(count)
        rounds = self._rounds(one_round, branches)
        for to_come in reversed(range(count)):
            before = len(rounds)
            rounds, _ = self._advance(step, rounds, one_round)
            self._check_growth(before, len(rounds), to_come)
        return rounds.branches()[0]

    def _rounds(self, one_round: Round, branches: list[Branch]) -> Rounds | Chain:
        if self.laboratory.dice is None:
            return Chain(one_round, branches, self.budget, self.cutoff)
        return Rounds(one_round, branches, [])

    def _advance(self, step: Step, rounds: Rounds | Chain, one_round: Round) -> tuple[Rounds | Chain, bool]:
        if isinstance(rounds, Chain) and not rounds.pays():
            rounds = Rounds(one_round, *rounds.branches())
        any_left = rounds.advance()
        self.budget.place = step.statement.span
        return rounds, any_left

    def _check_growth(self, before: int, after: int, rounds_to_come: int) -> None:
        """Refuses a loop whose branches multiply, without waiting until they have."""
        multiplying = after > max(MAX_GROWING_BRANCHES, 1.4 * before)
        if multiplying and after * (after / before) ** min(rounds_to_come, 20) > MAX_BRANCHES:
            raise self.budget.refusal(f"a loop that has {after:,} different branches and keeps multiplying them")

    def _evaluate(self, step: Step, actor: str, branches: list[Branch]) -> Iterator[tuple[Value, Branch]]:
        """Each value that a step's expression can have at an actor, in a branch of its own."""
        assert step.term is not None
        term, count = step.term, 0
        shared: dict[Hashable, _Results | None] = {}
        for branch in branches:
            store, world = branch.store, branch.world
            variables = {name: store.values[actor, name] for name in term.free}
            known = None
            if len(branches) >= _WORTH_SHARING and not self.laboratory.timed and all(map(is_data, variables.values())):
                key = tuple(variables.values())
                if key not in shared:
                    shared[key] = self._apart(term, variables, actor)
                known = shared[key]
            if known is None:
                results = [
                    (each.control, each.world) for each in self._evaluator.evaluate(term, variables, actor, world)
                ]
            else:
                self.cutoff.probability += world.probability * known.cut_off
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
        results, lost = self.cutoff.for_reuse(lambda: self._evaluator.evaluate(term, variables, actor, empty))
        return _Results(results, lost) if all(is_data(result.control) for result in results) else None

    def _empty_world(self, probability: float) -> World:
        return World(probability, Register(self._states))
