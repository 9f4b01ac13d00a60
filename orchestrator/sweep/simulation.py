"""Simulating the points of a sweep in this process, in place of deploying them."""

import secrets
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from random import Random
from typing import Any

from orchestrator.sweep.axes import Axis
from orchestrator.sweep.points import Point, point_key
from qoreo import __version__, study
from qoreo.errors import Diagnostic, UsageError
from qoreo.network.deployment import Deployment
from qoreo.results.counts import extern_lines
from qoreo.simulator.budget import DEFAULT_BUDGET
from qoreo.syntax.json_data import as_json

_UNSEEN = 1e-8  # a probability that loops may leave without a warning


@dataclass(frozen=True, slots=True)
class Simulation:
    sampled: bool
    seed: int | None = None
    budget: int = DEFAULT_BUDGET

    def request(self, point: Point) -> dict[str, Any]:
        """What a stored point must have been asked, beside its experiment, to serve again."""
        shots = point.deployment.shots if self.sampled and point.deployment else None
        given = {name: as_json(value) for name, value in point.given.items()}
        return {"qoreo": __version__, "shots": shots, "seed": self.seed, "given": given}

    def run(self, point: Point, deployment: Deployment) -> dict[str, Any]:
        """The JSON of `qoreo simulate`, and what else `Point.finish` needs."""
        if self.sampled:
            # A seed for each point, so that their errors are independent, whatever else the grid holds.
            own = Random(f"{self.seed} {point_key(point.settings)}").randrange(10**9)
            seed = secrets.randbelow(10**9) if self.seed is None else own
            counts = study.samples(deployment, deployment.shots, seed, self.budget, point.given)
            fields = counts.sample_json(seed) | {"timing": counts.timing and asdict(counts.timing)}
            caveats = extern_lines(counts.externs)  # the sweep's own notes tell of `timed_shots`
        else:
            found = study.distribution(deployment, self.budget, point.given)
            fields = found.to_json()
            caveats = replace(found, draws=0, cut_off=found.cut_off * (found.cut_off > _UNSEEN)).caveats()
        return {**fields, "warnings": [Diagnostic("simulation", caveat).to_json() for caveat in caveats]}


def simulation_of(
    simulate: bool, axes: Sequence[Axis], shots: int | None, seed: int | None, budget: int | None, **deployed: object
) -> Simulation | None:
    """None for a sweep that deploys. Raises `UsageError` for an option that would have no effect."""
    varied = {axis.setting for axis in axes}
    sampled = shots is not None or "shots" in varied
    if seed is not None and not (simulate and sampled):
        raise UsageError(Diagnostic("usage", "`seed` needs `simulate` and `shots`: no other sweep can be repeated"))
    if budget is not None and not simulate:
        raise UsageError(Diagnostic("usage", "`budget` needs `simulate`"))
    if simulate and (idle := [name for name, value in deployed.items() if value is not None or name in varied]):
        message = f"`{idle[0]}` does not go with `simulate`, which takes the points one by one in this process"
        raise UsageError(Diagnostic("usage", message))
    return Simulation(sampled, seed, budget or DEFAULT_BUDGET) if simulate else None
