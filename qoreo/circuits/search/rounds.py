"""The search on one form of a circuit and one cluster, in rounds that each may find a better schedule."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from random import Random

from qoreo.circuits.search.beam import Beam, step_work
from qoreo.circuits.search.orders import by_copies, in_layers
from qoreo.circuits.search.outlook import Style
from qoreo.circuits.search.partition import Partitioner
from qoreo.circuits.search.paths import DoesNotFit, Paths
from qoreo.circuits.search.plan import Homes, Place, Plan
from qoreo.circuits.search.siting import Siting, sitings, sitings_at_hubs
from qoreo.circuits.search.steps import Steps
from qoreo.circuits.search.stretches import Stretches

_NARROWEST, _WIDEST = 4, 400  # states in a beam
_HEAT = 0.5  # in pairs


@dataclass(slots=True)
class Effort:
    """Work is counted, in units of about a microsecond, and not timed, so that a seed gives one result."""

    total: float
    progress: Callable[[float], None]
    limit: float  # from which on nothing more is begun, for now
    spent: float = 0.0

    def spend(self, work: float) -> None:
        self.spent += work
        self.progress(min(self.spent / self.total, 1.0))

    def allows(self, work: float) -> bool:
        return self.spent < self.limit and self.spent + work <= self.total


class Rounds:
    """`work` is that of one pass through the circuit. `best` is None while no plan fits."""

    def __init__(self, stretches: Stretches, paths: Paths, random: Random, effort: Effort, work: float) -> None:
        self.stretches, self.paths, self._random, self._effort, self._work = stretches, paths, random, effort, work
        self.best: Steps | None = None
        self.confirmed = 0  # by so many explorations in a row, which found as few pairs by themselves
        self.starts: list[Homes] = []
        self._written = range(len(stretches.tasks))
        self._static: list[Siting] = []
        self._annealed = math.inf  # the fewest pairs that annealing has come to
        self._ample = work > 200 * len(self._written)
        # A task takes one or two steps of a beam, and a step looks at about twice as many states as it keeps.
        steps, size = (1.4 + 0.4 * paths.limited) * len(self._written) + 1, (stretches.qubits, len(paths.nodes))
        fixed = steps * step_work(*size, 0)
        each = steps * step_work(*size, 2) - fixed
        self._width = max(_NARROWEST, min(int(work / each), _WIDEST))
        self._pass = fixed + each * self._width

    def begin(self) -> None:
        """With plans in which no qubit moves."""
        stretches, paths = self.stretches, self.paths
        partitioner = Partitioner(stretches, paths, self._random)
        self.starts = partitioner.partitions(int(8 * self._work))
        plain: list[Siting] = []
        for homes in dict.fromkeys([self.starts[0], *partitioner.in_order(even=False)]):
            found = [*(at_homes := sitings(stretches, paths, homes)), *sitings_at_hubs(stretches, paths, homes)]
            self._effort.spend(self._work / 2 + 4 * len(found) * len(self._written))
            self._static.append(min(found, key=lambda each: each.pairs))
            plain += at_homes
        if paths.limited:
            # Copies that meet at a third node last long, which is dear where few fit.
            for siting in sorted(plain, key=lambda each: each.pairs)[: 6 if self._ample else 3]:
                self._consider_static(siting)
        self._static.sort(key=lambda each: each.pairs)
        self._anneal(self._static[0], 0.0)

    def anneal(self, number: int) -> None:
        """Goes on without moves, unless that is far behind, and then tries what moves add."""
        hopeful = not self.best or (number == 0 and self._ample) or self._annealed <= 1.2 * self.best.pairs
        if hopeful and self._effort.allows(3 * self._work):
            # Heat only does harm where there is no time to cool.
            siting = self._static[number % len(self._static) if self._ample else 0]
            self.descend(self._anneal(siting, _HEAT if self._ample else 0.0))

    def explore(self, number: int) -> None:
        """Goes through the circuit forwards, backwards from where that ends, and forwards from where that ends."""
        if not self._effort.allows(self._pass):
            return
        random = self._random
        style = Style()
        if number:
            style = Style(random.uniform(0.6, 1.2), random.uniform(0.6, 0.8), restless=number % 2 == 1)
        order: Sequence[int] = self._written
        if number % 3 == 0:
            order = in_layers(self.stretches, (0.0, 1.0, random.random())[min(number // 3, 2)])
        elif number > 1 and self.best:
            order = by_copies(self.stretches, self.best.plan.order, self.best.copies_used)
        starts = [*([self.best.plan.start] if self.best else []), *self.starts]
        plan, ends = self._beam(order, style, random.sample(starts, min(len(starts), 2)) if number > 2 else starts)
        found = [self.consider(plan)]
        if ends and self._effort.allows(2 * self._pass):
            found.append(self.consider(self._beam(order, style, self._beam(order[::-1], style, ends)[1] or starts)[0]))
        steps = min(filter(None, found), key=lambda each: each.rank, default=None)
        self.descend(steps)
        self.confirmed = self.confirmed + 1 if steps and self.best and steps.pairs == self.best.pairs else 0

    def follow(self, guide: Steps, reordered: bool, freedom: float) -> Steps | None:
        """Looks for a plan near another. With no `freedom`, it strays only where that pays soon."""
        if not self._effort.allows(self._pass):
            return None
        plan = guide.plan
        order = by_copies(self.stretches, plan.order, guide.copies_used) if reordered else plan.order
        return self.consider(self._beam(order, Style(freedom, guide=plan), [plan.start])[0])

    def descend(self, steps: Steps | None) -> None:
        """Follows a promising plan for as long as that improves it."""
        failures = 0
        while steps and self.best and failures < 2 and steps.pairs <= (1.15 - 0.1 * failures) * self.best.pairs + 1:
            found = self.follow(steps, not failures, self._random.uniform(0.2, 0.7) if failures else 0.1)
            failures = 0 if found and found.pairs < steps.pairs else failures + 1
            steps = found if found and found.pairs <= steps.pairs else steps

    def consider(self, plan: Plan | None) -> Steps | None:
        if plan is None:
            return None
        self._effort.spend(30 * len(plan.events))
        with suppress(DoesNotFit):
            steps = Steps(self.stretches, self.paths, plan)
            if self.best and steps.pairs < self.best.pairs:
                self.confirmed = 0
            if not self.best or steps.rank <= self.best.rank:
                self.best = steps
            return steps
        return None

    def _anneal(self, siting: Siting, heat: float) -> Steps | None:
        self._effort.spend(0.6 * siting.improve(self._random, 2.5 * self._work, heat))
        self.starts.insert(0, tuple(siting.homes))
        if steps := self._consider_static(siting):
            self._annealed = min(self._annealed, steps.pairs)
        return steps

    def _consider_static(self, siting: Siting) -> Steps | None:
        self._effort.spend(25 * len(self._written))
        order = by_copies(self.stretches, self._written, siting.copies())
        return self.consider(Plan(tuple(siting.homes), tuple(Place(task, siting.sites[task]) for task in order)))

    def _beam(self, order: Sequence[int], style: Style, starts: list[Homes]) -> tuple[Plan | None, list[Homes]]:
        with suppress(DoesNotFit):
            beam = Beam(self.stretches, self.paths, order, style, self._width)
            return beam.search(starts[: 2 * self._width], self._effort.spend)
        return None, []
