"""Takes the rounds of a `while` or a `repeat`, in the quickest way that is right for it."""

from collections.abc import Callable, Hashable

from qoreo.simulator.branches import Branch
from qoreo.simulator.budget import MAX_BRANCHES, MAX_GROWING_BRANCHES, Budget
from qoreo.simulator.clocks import ORIGIN
from qoreo.simulator.pairs import PairMaker
from qoreo.simulator.plans import PlannedStatement
from qoreo.simulator.powers import Power
from qoreo.simulator.retries import starts_afresh
from qoreo.simulator.rounds import Chain, Round, Rounds
from qoreo.simulator.truncation import HARMLESS_DRIFT, CycleDetector, Truncation
from qoreo.simulator.waits import Replay, Waits
from qoreo.simulator.worlds import World, total_probability

# The rest of a `repeat` is taken as a power of its round, which is a little less precise, only if it would otherwise
# drift or be slow: its first steps have not brought it back to a known state, and many more would follow.
_FIRST_STEPS, _STEPS_IF_KNOWN, _MANY_STEPS = 30_000, 30, 1_000_000


class Loops:
    def __init__(
        self,
        pairs: PairMaker,
        budget: Budget,
        truncation: Truncation,
        empty_world: Callable[[float], World],
    ) -> None:
        self._pairs, self._budget, self._truncation = pairs, budget, truncation
        self._empty_world = empty_world
        self._starts_afresh: dict[Hashable, bool] = {}

    def run_while(self, step: PlannedStatement, actor: str, one_round: Round, branches: list[Branch]) -> list[Branch]:
        entered, cycles = total_probability(branches), CycleDetector("loop", actor)
        rounds: Rounds | Chain
        if self.draws(step) and (same_round := self._with_same_waits(step, one_round, branches)):
            rounds = Chain(same_round, branches, self._budget, self._truncation)
        else:
            rounds = self._rounds(step, one_round, branches)
        while len(rounds) and not self._truncation.cuts(rounds.probability(), entered):
            before = len(rounds)
            rounds, any_left = self._advance(step, rounds, one_round)
            if any_left:
                cycles.some_left()
                continue
            self._check_growth(before, len(rounds), MAX_BRANCHES)
            if isinstance(rounds, Chain):
                cycles.visit(rounds.states(), step.place)
        return rounds.branches()[1]

    def repeat(self, step: PlannedStatement, count: int, one_round: Round, branches: list[Branch]) -> list[Branch]:
        self._budget.spend(count)
        rounds = self._rounds(step, one_round, branches)
        budget, truncation = self._budget, self._truncation
        try_power_at = budget.left - _FIRST_STEPS if isinstance(rounds, Chain) else -1
        for to_come in reversed(range(count)):
            before, left, drift = len(rounds), budget.left, truncation.drift
            rounds, _ = self._advance(step, rounds, one_round)
            self._check_growth(before, len(rounds), to_come)
            if budget.left < try_power_at and to_come > 10 and len(rounds):
                steps, drift = left - budget.left, truncation.drift - drift
                if (steps > _STEPS_IF_KNOWN and steps * to_come > _MANY_STEPS) or drift * to_come > HARMLESS_DRIFT:
                    try_power_at, power = -1, Power(one_round, budget, truncation, self._empty_world)
                    if results := power.after(to_come, rounds.branches()[0], step.plans[0].touches):
                        return results
                    budget.place = step.place
        return rounds.branches()[0]

    def draws(self, step: PlannedStatement) -> bool:
        """Whether a step draws waits for all branches at once, so that what it does cannot be remembered."""
        return step.draws and self._pairs.waits is not None

    def _with_same_waits(self, step: PlannedStatement, one_round: Round, branches: list[Branch]) -> Round | None:
        """A round that has the same waits each time, if that makes no difference to the loop's result."""

        def with_waits(waits: Waits) -> Round:
            def replayed(branches: list[Branch]) -> tuple[list[Branch], list[Branch]]:
                replay.rewind()
                outer, self._pairs.waits = self._pairs.waits, replay
                try:
                    return one_round(branches)
                finally:
                    self._pairs.waits = outer

            replay = Replay(waits)
            return replayed

        if any(ORIGIN in branch.world.clocks for branch in branches):
            return None
        key = step, frozenset([(each.store.copy(), frozenset(each.world.storage)) for each in branches])
        if key not in self._starts_afresh:
            self._starts_afresh[key], _ = self._truncation.for_reuse(lambda: starts_afresh(with_waits, branches))
        assert self._pairs.waits
        return with_waits(self._pairs.waits) if self._starts_afresh[key] else None

    def _rounds(self, step: PlannedStatement, one_round: Round, branches: list[Branch]) -> Rounds | Chain:
        if not self.draws(step):
            return Chain(one_round, branches, self._budget, self._truncation)
        return Rounds(one_round, branches, [])

    def _advance(self, step: PlannedStatement, rounds: Rounds | Chain, one_round: Round) -> tuple[Rounds | Chain, bool]:
        if isinstance(rounds, Chain) and not rounds.pays():
            rounds = Rounds(one_round, *rounds.branches())
        any_left = rounds.advance()
        self._budget.place = step.place
        return rounds, any_left

    def _check_growth(self, before: int, after: int, rounds_to_come: int) -> None:
        """Refuses a loop whose branches multiply, without waiting until they have."""
        multiplying = after > max(MAX_GROWING_BRANCHES, 1.4 * before)
        if multiplying and after * (after / before) ** min(rounds_to_come, 20) > MAX_BRANCHES:
            raise self._budget.refusal(f"a loop that has {after:,} different branches and keeps multiplying them")
