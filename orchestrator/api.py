"""Deploying, sweeping and plotting from Python."""

import os
import reprlib
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from numbers import Integral, Real
from pathlib import Path
from typing import TypeAlias, Unpack

from orchestrator.results.folder import planned_shots
from orchestrator.results.result import Result
from orchestrator.run.recording import run_deployment
from orchestrator.sweep.axes import axis_of
from orchestrator.sweep.cluster import dask_cluster
from orchestrator.sweep.counter import counter
from orchestrator.sweep.grid import plan, refuse_clashes
from orchestrator.sweep.panels import Panel as Panel
from orchestrator.sweep.panels import plot as plot
from orchestrator.sweep.result import Sweep
from orchestrator.sweep.simulation import advice_to_simulate, require_deployed, simulation_of
from orchestrator.sweep.sweeping import run_sweep
from qoreo.builder.base import BaseProgram
from qoreo.builder.files import load
from qoreo.builder.options import (
    NetworkLike,
    Options,
    ProgramOptions,
    by_name,
    count,
    misuse,
    placing,
    takes_options,
    warn,
)
from qoreo.errors import Diagnostic, RunError
from qoreo.network.deployment import Deployment
from qoreo.network.load import require_inputs
from qoreo.results.given import condition

_Path: TypeAlias = str | os.PathLike[str]


class DeployError(RunError):
    """A run failed. `result` holds the shots that did finish, and where each actor stopped."""

    result: Result


class SweepError(RunError):
    """Points of a sweep failed. `result` holds those that did finish."""

    result: Sweep


@takes_options
def deploy(
    program: BaseProgram | _Path,
    network: NetworkLike | None = None,
    *,
    shots: int | None = None,
    backend: str | None = None,
    out: _Path | None = None,
    resume: bool = False,
    given: Mapping[str, object] | None = None,
    retry: float = 0,
    wait: bool = True,
    **options: Unpack[ProgramOptions],
) -> Result:
    """Runs a program as one process per actor and waits for it, as `qoreo deploy` does, also in a notebook.

    `program` is a `Program`, a loaded file, or the path of a `.qor` file or a `network.yaml`. `network` is a
    `network.yaml` to run it on, or a dict with its keys. The other arguments override that network's settings.
    With `given`, such as `{"Bob.ok": 1}`, the result counts only the shots that match.
    After an outage it tries again, until no shot has finished for `retry` seconds. With `wait=False`, a busy node is an
    error.
    """
    folder = None if out is None else Path(out)
    if resume and folder is None:
        raise misuse("`resume` needs `out`, the folder of the run to finish")
    if resume and folder and shots is None:
        shots = planned_shots(folder)
    deployment = _placing(program, {**options, "network": network})(shots=shots, backend=backend)
    deployment = _with_patience(deployment, retry, wait)
    require_inputs(deployment)
    warn(deployment.warnings)

    result = run_deployment(deployment, folder, resume, given=condition(deployment, by_name("given", given).items()))
    warn(result.warnings)
    if result.interrupted:
        raise KeyboardInterrupt
    if cause := result.error:
        error = DeployError(cause.message, cause.actor, cause.node, cause.span)
        error.result = result
        for actor, span in result.survivors().items():
            error.add_note(f"{actor} was waiting at {span}")
        raise error
    return result


@takes_options
def sweep(
    program: BaseProgram | _Path,
    vary: Mapping[str, Iterable[object]],
    *,
    shots: int | None = None,
    backend: str | None = None,
    given: Mapping[str, object] | None = None,
    simulate: bool = False,
    seed: int | None = None,
    budget: int | None = None,
    out: _Path | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    retry: float = 0,
    wait: bool = True,
    **options: Unpack[Options],
) -> Sweep:
    """Deploys a program at every point of a grid and waits for it, as `qoreo sweep` does, also in a notebook.

    `vary` gives each key its values, as in `{"links.fidelity": [0.8, 0.9, 1], "rounds": range(1, 4)}`. The first key is
    the plot's horizontal axis. With `out`, that folder keeps each point, and the points that it holds do not run again.
    With `simulate`, each point is simulated: exactly, or as `shots` that `seed` fixes, whatever `jobs` and `scheduler`
    are. The `KeyboardInterrupt` of Ctrl-C has the finished points as its `result`. `retry` and `wait` are those of
    `deploy`, for each point.
    """
    try:
        axes = [axis_of(key, values) for key, values in by_name("vary", vary).items()]
    except ValueError as mistake:
        raise misuse(f"in `vary`, {mistake}") from None
    if not axes:
        raise misuse("`vary` names nothing to vary", 'write it like `vary={"links.fidelity": [0.8, 0.9, 1]}`')
    jobs = None if jobs is None else count("jobs", jobs)
    place = partial(_placing(program, options), shots=shots, backend=backend)
    refuse_clashes(axes, options.get("params") or {}, options.get("inputs") or {}, shots, backend)
    if not isinstance(seed, Integral | None):
        raise misuse(f"`seed` must be an int, not {seed!r}")
    seed, budget = None if seed is None else int(seed), None if budget is None else count("budget", budget)
    simulation = simulation_of(simulate, axes, shots, seed, budget, backend)
    require_deployed(simulate, retry, wait, ("retry", "wait"))
    points = plan(
        axes, lambda overrides: _with_patience(place(overrides=overrides), retry, wait), by_name("given", given).items()
    )
    warn(warning for point in points if point.deployment for warning in point.deployment.warnings)

    cluster = None if scheduler is None else dask_cluster(scheduler, lambda note: warn([Diagnostic("cluster", note)]))
    folder = None if out is None else Path(out)
    advice = "" if simulate or backend else advice_to_simulate(points, "simulate=True", ", shots={}")
    with counter() as progress:
        result = run_sweep(points, folder, simulation, cluster, jobs, progress, advice=advice)
    warn(warning for point in points for warning in point.warnings)
    if result.interrupted:
        interrupt = KeyboardInterrupt("\n".join(result.ending()))
        vars(interrupt)["result"] = result  # not a subclass, for which Python would exit with another status
        interrupt.add_note(f"this exception's `result` holds:\n{result!r}")
        raise interrupt
    if problems := result.problems():
        error = SweepError(problems[0])
        error.result = result
        error.add_note(f"{len(result.finished):,} of {len(points):,} points finished, and are in this error's `result`")
        raise error
    return result


def _with_patience(deployment: Deployment, retry: float, wait: bool) -> Deployment:
    if isinstance(retry, bool) or not isinstance(retry, Real) or not 0 <= retry <= sys.float_info.max:
        raise misuse(f"`retry` must be a finite number of seconds from 0 up, not {reprlib.repr(retry)}")
    if not isinstance(wait, bool):
        raise misuse(f"`wait` must be True or False, not {reprlib.repr(wait)}")
    return replace(deployment, retry=float(retry), wait=wait)


def _placing(program: BaseProgram | _Path, options: Options) -> Callable[..., Deployment]:
    if isinstance(program, str | os.PathLike):
        program = load(program)
    if not isinstance(program, BaseProgram):
        raise misuse(f"the program must be a `Program`, a loaded file or a path, not a `{type(program).__name__}`")
    return placing(program.tree(), program._network, options)
