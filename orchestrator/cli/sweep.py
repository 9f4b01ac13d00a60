"""`qoreo sweep`."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from orchestrator.cli import options
from orchestrator.cli.failures import Status, print_json, warning_printer
from orchestrator.cli.terminal import progress_bar, show
from orchestrator.run.notices import notify
from orchestrator.sweep.axes import Axis, parse_axis
from qoreo.errors import RunError
from qoreo.externs.supply import ExternFile
from qoreo.network.load import open_program, place
from qoreo.syntax.parser import parse
from qoreo.text import printable

if TYPE_CHECKING:
    from orchestrator.sweep.result import Sweep

_MAX_FAILURES = 10


def _axes(context: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> list[Axis]:
    try:
        return list(map(parse_axis, texts))
    except ValueError as error:
        raise click.BadParameter(printable(str(error))) from None


@click.command("sweep")
@options.program_options
@click.option(
    "--vary",
    "axes",
    multiple=True,
    required=True,
    metavar="KEY=VALUES",
    callback=_axes,
    help="A setting and its values. Repeat it for a grid; the first is the plot's horizontal axis.",
)
@options.input_option
@options.externs_option
@options.shots_option
@options.backend_option
@options.given_option
@click.option("--simulate", is_flag=True, help="Simulate each point: exactly, or with --shots sampled.")
@click.option("--seed", type=int, metavar="S", help="Fix the shots of --simulate.")
@click.option("--budget", type=options.COUNT, metavar="STEPS", help="With --simulate, give up a point after so many.")
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    default="sweep",
    show_default=True,
    metavar="DIR",
    help="The folder for the points, the CSV files and the plot.",
)
@click.option(
    "--jobs",
    type=options.COUNT,
    metavar="N",
    help="How many points run at once; by default one per core, or one on a testbed.",
)
@click.option("--scheduler", metavar="ADDRESS", help="Run the points on the Dask cluster with this scheduler.")
@options.retry_option
@options.wait_option
@options.json_option
def command(
    file: Path,
    program: Path | None,
    params: dict[str, object],
    axes: list[Axis],
    inputs: dict[str, object],
    externs: ExternFile | None,
    shots: int | None,
    backend: str | None,
    given: list[tuple[str, object]],
    simulate: bool,
    seed: int | None,
    budget: int | None,
    out: Path,
    jobs: int | None,
    scheduler: str | None,
    retry: float,
    wait: bool,
    as_json: bool,
) -> Status:
    """Run a program over a grid of settings, and write a CSV and a plot with error bars.

    KEY is the name of a param, an input such as Alice.x, links.SETTING, links.NODE-NODE.SETTING, nodes.SETTING,
    nodes.NODE.SETTING, routing.SETTING, shots or backend. VALUES is a list such as 1,2,5, or a range with both ends:
    START:STOP:STEP, START:STOP:xFACTOR, START..STOP:COUNT or START..STOP:logCOUNT. Times and lengths may carry units.
    Points and shots that the folder already holds are not run again.

    \b
    Example:
      qoreo sweep network.yaml --vary links.fidelity=0.7:1:0.05 --shots 5000
      qoreo sweep network.yaml --vary nodes.t2=1e6:1e9:x10 --vary rounds=1,10 --out decay
      qoreo sweep network.yaml --vary nodes.t2=1ms..1s:log7 --simulate --out exact
    """
    from orchestrator.run.blocking import interrupt_on_termination
    from orchestrator.sweep.cluster import dask_cluster
    from orchestrator.sweep.grid import plan, refuse_clashes
    from orchestrator.sweep.simulation import advice_to_simulate, require_deployed, simulation_of
    from orchestrator.sweep.sweeping import run_sweep

    refuse_clashes(axes, params, inputs, shots, backend)
    simulation = simulation_of(simulate, axes, shots, seed, budget, backend)
    require_deployed(simulate, retry, wait, ("--retry", "--no-wait"))
    interrupt_on_termination()
    source, network = open_program(file, program)
    load = partial(
        place, parse(source), network, params=params, inputs=inputs, shots=shots, backend=backend, externs=externs
    )
    with progress_bar("points checked") as progress:
        points = plan(
            axes, lambda overrides: replace(load(overrides=overrides), retry=retry, wait=wait), given, progress
        )
    warn = warning_printer()
    warn(each for point in points if point.deployment for each in point.deployment.warnings)
    cluster = None if scheduler is None else dask_cluster(scheduler, lambda note: notify(f"note: {note}"))
    advice = "" if simulate or backend else advice_to_simulate(points, "--simulate", " --shots {}")
    with progress_bar("points") as progress:
        sweep = run_sweep(points, out, simulation, cluster, jobs, progress, warn, advice)
    warn(warning for point in points for warning in point.warnings)
    (_print_json if as_json else _show)(sweep)
    return _status(sweep)


def _status(sweep: "Sweep") -> Status:
    if sweep.interrupted:
        return Status.INTERRUPTED
    return Status.RUN_FAILED if sweep.error or sweep.failed else Status.OK


def _print_json(sweep: "Sweep") -> None:
    from orchestrator.sweep.tables import point_json

    status, points = _status(sweep), list(map(point_json, sweep.points))
    fields = {"ok": status is Status.OK, "points": points, "reused": sweep.reused, "files": list(map(str, sweep.files))}
    if status is not Status.OK:
        fields["error"] = RunError("interrupted" if status is Status.INTERRUPTED else sweep.problems()[0]).to_json()
    print_json(fields)


def _show(sweep: "Sweep") -> None:
    status, problems = _status(sweep), sweep.problems()
    if sweep.finished:
        show(repr(sweep))
        if all(point.shots == 1 for point in sweep.finished):
            show("each point had a single shot; for more, repeat the command with --shots N")
    if sweep.files:
        show(printable(f"wrote {', '.join(map(str, sweep.files))}"))
    for problem in problems[:_MAX_FAILURES]:
        show(printable(f"error: {problem}"), err=True)
    if status is not Status.OK:
        show(printable("\n".join(sweep.ending())), err=True)
        if sweep.due:
            show("help: to run the rest, repeat the command", err=True)
