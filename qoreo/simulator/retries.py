"""Keeps down the work of a run whose waits are drawn, since its branches and its rounds never come out equal."""

import math
from collections.abc import Callable, Hashable

from qoreo.physics.waiting import Draw
from qoreo.simulator.branches import Branch
from qoreo.simulator.rounds import Round
from qoreo.simulator.waits import Extreme, Waits
from qoreo.simulator.worlds import total_probability

_MOST_TIMINGS = 16
_MOST_TRIALS = 32


def starts_afresh(with_waits: Callable[[Waits], Round], branches: list[Branch]) -> bool:
    """Whether a loop's round forgets those before it, and is as likely to be the last whatever its waits are.

    Only the waits of the last round then count, so all rounds may have the same ones.
    """
    quick = with_waits(shortest := Extreme())

    def after(one_round: Round, start: list[Branch]) -> tuple[list[Branch], float]:
        total = total_probability(start)
        staying, leaving = one_round([branch.copy(branch.world.probability / total) for branch in start])
        return staying, total_probability(leaving)

    def forgets(slow: Round) -> bool:
        if not (after_slow := after(slow, branches)[0]):
            return False
        (one, leaves), (other, also_leaves) = after(slow, after_quick), after(quick, after_slow)
        return math.isclose(leaves, also_leaves) and _alike(one, after_slow) and _alike(other, after_quick)

    # Who waits for whom depends on which pair is last, so each is late in its turn.
    after_quick, groups = after(quick, branches)[0], max(shortest.pairs, 1)
    trials = [Extreme(0), *(Extreme(late, groups) for late in range(groups) if groups > 1)]
    return bool(after_quick) and groups <= _MOST_TRIALS and all(forgets(with_waits(each)) for each in trials)


def _alike(one: list[Branch], other: list[Branch]) -> bool:
    shares, others = _shares(one), _shares(other)
    return shares.keys() == others.keys() and all(math.isclose(shares[key], others[key]) for key in shares)


def _shares(branches: list[Branch]) -> dict[Hashable, float]:
    total = total_probability(branches)
    return {
        (each.store, each.world.timing(), each.world.qubits.groups()): each.world.probability / total
        for each in branches
    }


def thinned(branches: list[Branch], draw: Draw) -> list[Branch]:
    """Of many branches with the same variables, a fair sample stands for all, with their whole probability."""
    if len(branches) <= _MOST_TIMINGS:
        return branches
    alike: dict[Hashable, list[Branch]] = {}
    for branch in branches:
        alike.setdefault(branch.store, []).append(branch)
    kept = []
    for group in alike.values():
        if len(group) <= _MOST_TIMINGS:
            kept += group
            continue
        share, position = total_probability(group) / (_MOST_TIMINGS // 2), draw()
        for branch in group:
            before, position = position, position + branch.world.probability / share
            if picks := int(position) - int(before):
                branch.world.probability = picks * share
                kept.append(branch)
    return kept
