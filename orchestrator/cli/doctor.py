"""`qoreo doctor`."""

from dataclasses import replace
from pathlib import Path

import click

from orchestrator.cli import options
from orchestrator.cli.failures import Status, print_json, print_warnings
from orchestrator.cli.terminal import progress_bar, show
from qoreo.network.config.backends import backend_name
from qoreo.network.config.roles import network_of
from qoreo.network.config.settings import Given
from qoreo.network.load import load_deployment, load_network

_BUILTIN_SHOTS = 2000
_OTHER_SHOTS = 100


@click.command("doctor")
@options.file_argument
@click.option(
    "--shots",
    type=options.COUNT,
    metavar="N",
    help=f"How often to run each experiment: {_BUILTIN_SHOTS} on the builtin back end, otherwise {_OTHER_SHOTS}.",
)
@options.backend_option
@options.wait_option
@options.json_option
def command(file: Path, shots: int | None, backend: str | None, wait: bool, as_json: bool) -> Status:
    """Test each node and link of a network, and report measured fidelities.

    FILE is a network.yaml. It needs no program if it lists its nodes. The exit status is 3 if a node or a link does
    not work, or does no better than chance. On a busy testbed it waits its turn.

    \b
    Example:
      qoreo doctor network.yaml --shots 500
    """
    from orchestrator.doctor.examination import Examination
    from orchestrator.doctor.presentation import findings_json, findings_text
    from orchestrator.run.blocking import interrupt_on_termination

    if file.suffix.lower() == ".qor":
        raise click.UsageError(f"doctor tests a network, and {file} is a program; give it the network.yaml")
    interrupt_on_termination()
    settings = load_network(file)
    print_warnings(settings.warnings)
    # Without a list of nodes, there is one for each actor of the program.
    network = network_of(settings, ()) if settings.nodes else load_deployment(file).network
    backend = backend_name(Given(backend) if backend else settings.backend, network.nodes)
    shots = shots or (_BUILTIN_SHOTS if backend == "builtin" else _OTHER_SHOTS)
    settings = replace(settings, backend=Given(backend), shots=shots)
    with progress_bar("shots") as progress:
        findings = Examination(network, settings, progress, wait).findings()
    if as_json:
        print_json(findings_json(findings, backend, shots))
    else:
        show(findings_text(findings, backend, shots))
    return Status.RUN_FAILED if any(finding.problem for finding in findings) else Status.OK
