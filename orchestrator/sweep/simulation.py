"""Simulating the points of a sweep, in place of deploying them."""

import hashlib
import secrets
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from random import Random
from typing import Any

from orchestrator.sweep.axes import Axis
from orchestrator.sweep.points import Point, point_key
from qoreo import __version__, study
from qoreo.errors import Diagnostic, UsageError
from qoreo.externs.fingerprint import fingerprint
from qoreo.externs.supply import portable
from qoreo.network.deployment import Deployment
from qoreo.results.counts import extern_lines
from qoreo.results.given import Condition
from qoreo.simulator.budget import DEFAULT_BUDGET
from qoreo.syntax.json_data import as_json
from qoreo.workers import report_count

SAMPLER = 2  # stored with each point. It goes up whenever a seed comes to give other shots

_UNSEEN = 1e-8  # a probability that loops may leave without a warning


@dataclass(frozen=True, slots=True)
class SimulatedPoint:
    """All that another process needs to simulate a point: exactly, or with a seed its shots."""

    deployment: Deployment
    given: Condition
    seed: int | None
    budget: int
    jobs: int

    def run(self) -> dict[str, Any]:
        """The JSON of `qoreo simulate`, and what else `Point.finish` needs."""
        if self.seed is not None:
            shots = self.deployment.shots
            counts = study.samples(
                self.deployment,
                shots,
                self.seed,
                self.budget,
                self.given,
                self.jobs,
                lambda done, _: report_count(done),
            )
            fields = counts.sample_json(self.seed) | {"timing": counts.timing and asdict(counts.timing)}
            caveats = extern_lines(counts.externs)  # the sweep's own notes tell of `timed_shots`
        else:
            found = study.distribution(self.deployment, self.budget, self.given)
            fields = found.to_json()
            caveats = replace(found, draws=0, cut_off=found.cut_off * (found.cut_off > _UNSEEN)).caveats()
        return {"ok": True, **fields, "warnings": [Diagnostic("simulation", caveat).to_json() for caveat in caveats]}


@dataclass(frozen=True, slots=True)
class Simulation:
    sampled: bool
    seed: int | None = None
    budget: int = DEFAULT_BUDGET

    def request(self, point: Point, deployment: Deployment) -> dict[str, Any]:
        """What a stored point must have been asked, beside its experiment, to serve again."""
        shots, given = deployment.shots if self.sampled else None, {n: as_json(v) for n, v in point.given.items()}
        asked = {"qoreo": __version__, "shots": shots, "seed": self.seed, "given": given}
        # An experiment's identity leaves out those of remote nodes, but a simulation takes all from one supply.
        if deployment.externs and (remote := _extern_names(deployment) - deployment.local_externs()):
            asked["externs"] = hashlib.sha256(repr(fingerprint(deployment.externs, remote)).encode()).hexdigest()
        return asked

    def of(self, point: Point, deployment: Deployment, jobs: int) -> SimulatedPoint:
        """Each point has a seed of its own, so that their errors are independent, whatever else the grid holds."""
        own = Random(f"{self.seed} {point_key(point.settings)}").randrange(10**9)
        seed = secrets.randbelow(10**9) if self.seed is None else own
        copy = replace(deployment, externs=portable(deployment.externs, _extern_names(deployment)))
        return SimulatedPoint(copy, dict(point.given), seed if self.sampled else None, self.budget, jobs)


def simulation_of(
    simulate: bool, axes: Sequence[Axis], shots: int | None, seed: int | None, budget: int | None, backend: str | None
) -> Simulation | None:
    """None for a sweep that deploys. Raises `UsageError` for an option that would have no effect."""
    varied = {axis.setting for axis in axes}
    sampled = shots is not None or "shots" in varied
    if seed is not None and not (simulate and sampled):
        raise UsageError(Diagnostic("usage", "`seed` needs `simulate` and `shots`: no other sweep can be repeated"))
    if budget is not None and not simulate:
        raise UsageError(Diagnostic("usage", "`budget` needs `simulate`"))
    if simulate and (backend is not None or "backend" in varied):
        raise UsageError(Diagnostic("usage", "`backend` does not go with `simulate`, which uses no back end"))
    return Simulation(sampled, seed, budget or DEFAULT_BUDGET) if simulate else None


def require_deployed(simulate: bool, retry: float, wait: bool, names: tuple[str, str]) -> None:
    """Raises `UsageError` if `retry` or `wait`, which the user knows by these names, would have no effect."""
    if simulate and (retry or not wait):
        message = f"`{names[0 if retry else 1]}` does not go with `simulate`, which uses no agent and no node"
        raise UsageError(Diagnostic("usage", message))


def advice_to_simulate(points: Sequence[Point], flag: str, with_shots: str) -> str:
    """A line for a deployed sweep that could be simulated; otherwise empty. `with_shots` is a format."""
    deployments = [point.deployment for point in points if point.deployment]
    if "backend" in points[0].settings or not all(map(_is_only_simulated, deployments)):
        return ""
    options = flag if "shots" in points[0].settings else flag + with_shots.format(deployments[0].shots)
    return f"note: this sweep deploys each point; with `{options}` it samples the same physics, usually far faster"


def _is_only_simulated(deployment: Deployment) -> bool:
    """Whether a run of it has the simulator's physics, and touches no other machine and no file of a node."""
    elsewhere = any(node.agent or node.controller for node in deployment.nodes.values())
    return deployment.backend == "builtin" and not (elsewhere or deployment.input_files or deployment.output_files)


def _extern_names(deployment: Deployment) -> set[str]:
    return {each.name for each in deployment.extern_callers()}
