"""`qoreo simulate`: the exact distribution of a program's outputs, or seeded shots of it."""

import secrets
from pathlib import Path

import click

from orchestrator.cli.failures import Status, print_json
from orchestrator.cli.options import (
    COUNT,
    deployment_of,
    externs_option,
    given_option,
    input_option,
    json_option,
    program_options,
)
from orchestrator.cli.terminal import output_aside, progress_bar
from qoreo import study
from qoreo.display.noise import describe_noise
from qoreo.errors import RunError
from qoreo.externs.supply import ExternFile
from qoreo.network.deployment import Deployment
from qoreo.results.counts import Counts, interruption
from qoreo.results.distribution import Distribution
from qoreo.results.given import Condition, condition
from qoreo.results.probes import probe_lines
from qoreo.simulator.budget import DEFAULT_BUDGET
from qoreo.text import plural, printable

budget_option = click.option(
    "--budget",
    type=COUNT,
    default=DEFAULT_BUDGET,
    metavar="STEPS",
    help=f"Give up after this many steps of work, in place of {DEFAULT_BUDGET:,}.",
)


@click.command()
@program_options
@input_option
@externs_option
@given_option
@click.option("--shots", type=COUNT, metavar="N", help="Draw this many shots, in place of exact probabilities.")
@click.option("--seed", type=int, metavar="S", help="Fix the shots. Without it, a seed is drawn and shown.")
@click.option(
    "--jobs", type=COUNT, metavar="J", help="Draw shots in up to this many processes, in place of one per core."
)
@budget_option
@json_option
@click.option("--csv", "as_csv", is_flag=True, help="Print a line per outcome, as CSV.")
def command(
    file: Path,
    program: Path | None,
    params: dict[str, object],
    inputs: dict[str, object],
    externs: ExternFile | None,
    given: list[tuple[str, object]],
    shots: int | None,
    seed: int | None,
    jobs: int | None,
    budget: int,
    as_json: bool,
    as_csv: bool,
) -> Status:
    """Give the exact probability of each outcome.

    FILE is a .qor program, or a network.yaml whose noise then applies. With --shots it draws shots instead. That
    also works for programs that are too large to be exact, and a seed gives the same shots on any number of cores.
    Ctrl-C gives the shots so far.

    \b
    Example:
      qoreo simulate teleport.qor
      qoreo simulate teleport.qor --given Bob.r=1
      qoreo simulate ghz.qor --param n=128 --shots 100 --seed 7
    """
    if seed is not None and shots is None:
        raise click.UsageError("--seed needs --shots, since exact probabilities involve no chance")
    if jobs is not None and shots is None:
        raise click.UsageError("--jobs needs --shots, since exact probabilities are found in one process")
    if as_json and as_csv:
        raise click.UsageError("choose one of --json and --csv")
    deployment = deployment_of(file, program, params, inputs, externs=externs)
    chosen = condition(deployment, given)
    remarks = describe_noise(deployment).lines()
    if shots is None:
        with output_aside():
            exact = study.distribution(deployment, budget, chosen)
        if as_json:
            print_json({"ok": True, **exact.to_json()})
        else:
            _show(exact, remarks, as_csv)
        return Status.OK

    seed = secrets.randbelow(10**9) if seed is None else seed
    counts = _shots_so_far(deployment, shots, seed, budget, chosen, jobs)
    ok = counts.all_shots == shots
    if as_json:
        fields = {"ok": ok, **counts.sample_json(seed), "planned": shots, "seconds": {"run": counts.run_seconds}}
        print_json(fields if ok else {**fields, "interrupted": True, "error": RunError("interrupted").to_json()})
    elif ok:
        _show(counts, [*remarks, f"{plural(shots, 'shot')}, with --seed {seed}."], as_csv)
    else:  # a run of fewer shots would divide them otherwise, so the seed does not repeat these
        if counts.all_shots:
            _show(counts, remarks, as_csv)
        click.echo(interruption(counts.all_shots, shots), err=True)
    return Status.OK if ok else Status.INTERRUPTED


def _shots_so_far(
    deployment: Deployment, shots: int, seed: int, budget: int, given: Condition, jobs: int | None
) -> Counts:
    """All of them, but for Ctrl-C."""
    from orchestrator.run.blocking import interrupt_on_termination

    interrupt_on_termination()
    try:
        with output_aside(), progress_bar("shots") as progress:
            return study.samples(deployment, shots, seed, budget, given, jobs, progress)
    except KeyboardInterrupt as interrupt:
        return getattr(interrupt, "result", Counts(()))


def _show(result: Distribution | Counts, remarks: list[str], as_csv: bool) -> None:
    click.echo(result.to_csv() if as_csv else repr(result), nl=not as_csv)
    for line in remarks + (_beside(result) if as_csv else []):  # its text holds these already, but its CSV cannot
        click.echo(printable(line), err=as_csv)


def _beside(result: Distribution | Counts) -> list[str]:
    """What a reader of the rows must know, and the probes."""
    if isinstance(result, Distribution):
        return result._remarks(list(result.probabilities))
    return result.remarks() if result.given else probe_lines(result.probes) + result.caveats()
