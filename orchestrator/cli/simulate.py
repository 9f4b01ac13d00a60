"""`qoreo simulate`: the exact distribution of a program's outputs, or seeded shots of it."""

import secrets
from pathlib import Path

import click

from orchestrator.cli.failures import print_json
from orchestrator.cli.options import (
    COUNT,
    deployment_of,
    externs_option,
    given_option,
    input_option,
    json_option,
    program_options,
)
from orchestrator.cli.terminal import output_aside
from qoreo import study
from qoreo.display.noise import describe_noise
from qoreo.externs.supply import ExternFile
from qoreo.results.counts import Counts
from qoreo.results.distribution import Distribution
from qoreo.results.given import condition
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
) -> None:
    """Give the exact probability of each outcome.

    FILE is a .qor program, or a network.yaml whose noise then applies. With --shots it draws shots instead. That
    also works for programs that are too large to be exact, and a seed gives the same shots on any number of cores.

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
    result: Distribution | Counts
    if shots is None:
        with output_aside():
            result = study.distribution(deployment, budget, chosen)
        fields = result.to_json()
    else:
        seed = secrets.randbelow(10**9) if seed is None else seed
        with output_aside():
            result = study.samples(deployment, shots, seed, budget, chosen, jobs)
        fields = result.sample_json(seed) | {"seconds": {"run": result.run_seconds}}
        remarks.append(f"{plural(shots, 'shot')}, with --seed {seed}.")
    # Its text holds these already, but its CSV cannot.
    remarks += _beside(result) if as_csv else []
    if as_json:
        print_json({"ok": True, **fields})
        return
    click.echo(result.to_csv() if as_csv else repr(result), nl=not as_csv)
    for line in remarks:
        click.echo(printable(line), err=as_csv)


def _beside(result: Distribution | Counts) -> list[str]:
    """What a reader of the rows must know, and the probes."""
    if isinstance(result, Distribution):
        return result._remarks(list(result.probabilities))
    return result.remarks() if result.given else probe_lines(result.probes) + result.caveats()
