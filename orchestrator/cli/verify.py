"""`qoreo verify`: whether each proc does what its `implements` says, and how well it does on a network."""

from pathlib import Path

import click

from orchestrator.cli.failures import Status, print_json
from orchestrator.cli.options import deployment_of, externs_option, json_option, program_options
from orchestrator.cli.simulate import budget_option
from orchestrator.cli.terminal import output_aside
from qoreo import study
from qoreo.externs.supply import ExternFile


@click.command()
@program_options
@externs_option
@budget_option
@json_option
def command(
    file: Path, program: Path | None, params: dict[str, object], externs: ExternFile | None, budget: int, as_json: bool
) -> Status:
    """Compare each proc with its `implements`, as quantum channels.

    For a proc that is wrong it shows an input, what should have come out, and what did. If FILE is a network.yaml, it
    also gives each proc's fidelity on that network, wherever the program calls it. Noise never makes a proc fail.

    \b
    Example:
      qoreo verify teleport.qor
      qoreo verify network.yaml
    """
    deployment = deployment_of(file, program, params, externs=externs)
    with output_aside():
        verification = study.verification(deployment, budget)
    if as_json:
        print_json(verification.to_json())
    else:
        click.echo(repr(verification))
    return Status.OK if verification.ok else Status.REJECTED
