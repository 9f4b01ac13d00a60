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
from qoreo.circuits.search.siting import sitings
from qoreo.circuits.search.steps import Steps
from qoreo.circuits.search.stretches import Stretches

_WIDEST_BEAM = 400
LOG: list[object] = []


@dataclass(slots=True)
class Effort:
    """Work is counted, in units of about a microsecond, and not timed, so that a seed gives one result."""

    total: float
    progress: Callable[[float], None]
    spent: float = 0.0

    def spend(self, work: float) -> None:
        self.spent += work
        self.progress(min(self.spent / self.total, 1.0))


class Rounds:
    """`best` is None while no plan fits."""

    def __init__(self, stretches: Stretches, paths: Paths, random: Random, effort: Effort) -> None:
        self.stretches, self.paths, self._random, self._effort = stretches, paths, random, effort
        self.best: Steps | None = None
        self.starts: list[Homes] = []
        self._written = range(len(stretches.tasks))

    def without_moves(self, work: float) -> None:
        stretches, tasks = self.stretches, len(self._written)
        self.starts = Partitioner(stretches, self.paths, self._random).partitions(int(4 * work))
        self._effort.spend(work + 40 * tasks)
        found = sorted(sitings(stretches, self.paths, self.starts[0]), key=lambda each: each.pairs)
        for siting in found[: max(1, min(int(work / 200 / (tasks + 1)), 4))]:
            siting.improve(self._random, int(work / 10))
            order = by_copies(stretches, self._written, siting.copies())
            self.tag = "static"
            self.consider(Plan(siting.homes, tuple(Place(task, siting.sites[task]) for task in order)))

    def explore(self, number: int, work: float) -> None:
        """Goes through the circuit forwards, backwards from where that ends, and forwards from where that ends."""
        random = self._random
        style = Style(random.choice([0.7, 1.0, 1.0, 1.3]), random.choice([0.5, 0.7, 0.7, 0.85])) if number else Style()
        order: Sequence[int]
        if number % 3 == 0:
            order = in_layers(self.stretches, (0.0, 1.0, random.random())[min(number // 3, 2)])
        elif number % 3 == 1 or not self.best:
            order = self._written
        else:
            order = by_copies(self.stretches, self.best.plan.order, self.best.copies_used)
        self.tag = f"explore{number % 3} {style[:2]}"
        starts = [*self.starts, *([self.best.plan.start] if self.best else [])]
        if number > 2:
            starts = [tuple(random.sample(each, len(each))) if self.paths.cluster.links else each for each in starts]
            starts = random.sample(starts, min(len(starts), 3))
        ends = self._beam(order, style, starts, work)
        if ends and self._width(work):
            self._beam(order, style, self._beam(order[::-1], style, ends, work, False) or starts, work)

    def polish(self, guide: Steps, number: int, work: float) -> None:
        """Looks for better plans near one."""
        plan = guide.plan
        order = by_copies(self.stretches, plan.order, guide.copies_used) if number % 2 else plan.order
        share = self._random.uniform(0.2, 0.7) if number > 1 else 0.0
        self.tag = f"polish{number % 2} {share:.1f}"
        self._beam(order, Style(share, 0.7, plan, 1 - share), [plan.start], work)

    def consider(self, plan: Plan) -> None:
        self._effort.spend(30 * len(plan.events))
        with suppress(DoesNotFit):
            steps = Steps(self.stretches, self.paths, plan)
            LOG.append((self.tag, len(self._written), steps.rank, round(self._effort.spent / 1e6, 2)))
            if not self.best or steps.rank <= self.best.rank:
                self.best = steps

    def _width(self, work: float) -> int:
        """Of a beam whose pass takes about this much work."""
        size = self.stretches.qubits, len(self.paths.nodes)
        each = work / (2 * len(self._written) + 1) - step_work(*size, 0)
        return max(0, min(int(each / (step_work(*size, 2) - step_work(*size, 0))), _WIDEST_BEAM))

    def _beam(
        self, order: Sequence[int], style: Style, starts: list[Homes], work: float, forwards: bool = True
    ) -> list[Homes]:
        """Gives the homes at its end."""
        width = max(self._width(work), 4)
        beam = Beam(self.stretches, self.paths, order, style, width)
        try:
            plan, ends = beam.search(starts[: 2 * width], self._effort.spend)
        except DoesNotFit:
            return []
        if forwards:
            self.consider(plan)
        return ends
