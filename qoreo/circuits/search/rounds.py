"""The search on one form of a circuit and one cluster, in rounds that each may find a better schedule."""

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
from qoreo.circuits.search.siting import Siting, sitings
from qoreo.circuits.search.steps import Steps
from qoreo.circuits.search.stretches import Stretches

_NARROWEST, _WIDEST = 4, 400  # states in a beam
_HEAT = 0.5  # in pairs
LOG: list[object] = []


@dataclass(slots=True)
class Effort:
    """Work is counted, in units of about a microsecond, and not timed, so that a seed gives one result."""

    total: float
    progress: Callable[[float], None]
    limit: float  # for now
    spent: float = 0.0

    def spend(self, work: float) -> None:
        self.spent += work
        self.progress(min(self.spent / self.total, 1.0))

    def allows(self, work: float) -> bool:
        return self.spent + work <= self.limit


class Rounds:
    """`work` is that of one pass through the circuit. `best` is None while no plan fits."""

    def __init__(self, stretches: Stretches, paths: Paths, random: Random, effort: Effort, work: float) -> None:
        self.stretches, self.paths, self._random, self._effort, self._work = stretches, paths, random, effort, work
        self.best: Steps | None = None
        self.starts: list[Homes] = []
        self._written = range(len(stretches.tasks))
        self._static: list[Siting] = []
        # A task takes about two steps of a beam, and a step looks at about twice as many states as it keeps.
        steps, size = (2 + 2 * paths.limited) * len(self._written) + 1, (stretches.qubits, len(paths.nodes))
        fixed = steps * step_work(*size, 0)
        each = steps * step_work(*size, 2) - fixed
        self._width = max(_NARROWEST, min(int(work / each), _WIDEST))
        self._pass = fixed + each * self._width

    def begin(self) -> None:
        """With plans in which no qubit moves."""
        partitioner = Partitioner(self.stretches, self.paths, self._random)
        self.starts = partitioner.partitions(int(8 * self._work))
        for homes in dict.fromkeys([self.starts[0], *partitioner.in_order(even=False)]):
            found = list(sitings(self.stretches, self.paths, homes))
            self._effort.spend(self._work / 2 + 4 * len(found) * len(self._written))
            self._static.append(min(found, key=lambda each: each.pairs))
            if self.paths.limited and homes == self.starts[0]:
                # The copies that meet at a hub last long, which is dear where few fit.
                for siting in found[:3]:
                    self._consider_static(siting)
        self._static.sort(key=lambda each: each.pairs)
        self._anneal(self._static[0], 0.0)

    def anneal(self, number: int) -> None:
        """Goes on without moves, unless that is far behind, and then tries what moves add."""
        siting = self._static[number % len(self._static)]
        hopeful = not self.best or number == 0 or min(each.pairs for each in self._static) <= 1.2 * self.best.pairs
        if hopeful and self._effort.allows(3 * self._work) and (steps := self._anneal(siting, _HEAT)):
            self.polish(steps, 2)

    def explore(self, number: int) -> None:
        """Goes through the circuit forwards, backwards from where that ends, and forwards from where that ends."""
        random = self._random
        style = Style(random.choice([0.6, 0.8, 1.0, 1.2]), random.choice([0.6, 0.7, 0.8])) if number else Style()
        order: Sequence[int] = self._written
        if number % 3 == 0:
            order = in_layers(self.stretches, (0.0, 1.0, random.random())[min(number // 3, 2)])
        elif number > 1 and self.best:
            order = by_copies(self.stretches, self.best.plan.order, self.best.copies_used)
        self.tag = f"explore{number % 3} {style[:2]}"
        starts = [*([self.best.plan.start] if self.best else []), *self.starts]
        ends = self._beam(order, style, random.sample(starts, min(len(starts), 2)) if number > 2 else starts)
        if ends and self._effort.allows(2 * self._pass):
            self._beam(order, style, self._beam(order[::-1], style, ends, forwards=False) or starts)

    def polish(self, guide: Steps, number: int) -> None:
        """Looks for better plans near one."""
        plan = guide.plan
        order = by_copies(self.stretches, plan.order, guide.copies_used) if number % 2 else plan.order
        share = self._random.uniform(0.3, 0.8) if number > 1 else 0.0
        self.tag = f"polish{number % 2} {share:.1f}"
        self._beam(order, Style(share, 0.7, plan, 1 - share), [plan.start])

    def consider(self, plan: Plan) -> Steps | None:
        self._effort.spend(30 * len(plan.events))
        with suppress(DoesNotFit):
            steps = Steps(self.stretches, self.paths, plan)
            LOG.append((self.tag, len(self._written), steps.rank, round(self._effort.spent / 1e6, 2)))
            if not self.best or steps.rank <= self.best.rank:
                self.best = steps
            return steps
        return None

    def _anneal(self, siting: Siting, heat: float) -> Steps | None:
        self._effort.spend(0.6 * siting.improve(self._random, (3 if heat else 2) * self._work, heat))
        self.starts.insert(0, tuple(siting.homes))
        return self._consider_static(siting)

    def _consider_static(self, siting: Siting) -> Steps | None:
        order = by_copies(self.stretches, self._written, siting.copies())
        self.tag = "static"
        return self.consider(Plan(tuple(siting.homes), tuple(Place(task, siting.sites[task]) for task in order)))

    def _beam(self, order: Sequence[int], style: Style, starts: list[Homes], forwards: bool = True) -> list[Homes]:
        """Gives the homes at its end."""
        if not self._effort.allows(self._pass):
            return []
        beam = Beam(self.stretches, self.paths, order, style, self._width)
        try:
            plan, ends = beam.search(starts[: 2 * self._width], self._effort.spend)
        except DoesNotFit:
            return []
        if forwards:
            self.consider(plan)
        return ends
