"""`qoreo deploy`."""

import shutil
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from orchestrator.cli import options
from orchestrator.cli.failures import Status, print_json, warning_printer
from orchestrator.cli.terminal import progress_bar, show
from qoreo.errors import is_in_program
from qoreo.externs.supply import ExternFile
from qoreo.text import printable

if TYPE_CHECKING:
    from orchestrator.results.result import Result


@click.command("deploy")
@options.program_options
@options.input_option
@options.externs_option
@options.shots_option
@options.backend_option
@options.given_option
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Keep each shot as it finishes, the result and a report in this folder.",
)
@click.option("--resume", is_flag=True, help="Run only the shots that the --out folder still lacks.")
@options.retry_option
@options.wait_option
@options.json_option
def command(
    file: Path,
    program: Path | None,
    params: dict[str, object],
    inputs: dict[str, object],
    externs: ExternFile | None,
    shots: int | None,
    backend: str | None,
    given: list[tuple[str, object]],
    out: Path | None,
    resume: bool,
    retry: float,
    wait: bool,
    as_json: bool,
) -> Status:
    """Run a program, with a process for each actor, and count its outcomes.

    FILE is a network.yaml, or a .qor file to run on an ideal local network. Ctrl-C ends the run and shows the shots
    that finished.

    \b
    Example:
      qoreo deploy network.yaml --shots 10000 --out run1
      qoreo deploy network.yaml --out run1 --resume
      qoreo deploy network.yaml --shots 1e8 --out night --retry 600
      qoreo deploy network.yaml --given Bob.r=1
    """
    from orchestrator.results.folder import planned_shots
    from orchestrator.run.blocking import interrupt_on_termination
    from orchestrator.run.recording import run_deployment
    from qoreo.network.load import require_inputs
    from qoreo.results.given import condition

    if resume and out is None:
        raise click.UsageError("--resume needs --out DIR, the folder of the run to finish")
    interrupt_on_termination()
    deployment = options.deployment_of(file, program, params, inputs, shots, backend, externs)
    deployment = replace(deployment, retry=retry, wait=wait)
    require_inputs(deployment)
    chosen = condition(deployment, given)
    if resume and out is not None:
        if (planned := planned_shots(out)) is None:
            show(printable(f"note: no run has started in {out}, so there is nothing to resume"), err=True)
        deployment = replace(deployment, shots=shots or planned or deployment.shots)
    warn = warning_printer()
    with progress_bar("shots") as progress:
        result = run_deployment(deployment, out, resume, progress, chosen, warn)
    warn(result.warnings)
    if as_json:
        print_json(result.to_json())
    else:
        _show_result(result)
    return Status.RUN_FAILED if result.error else Status.INTERRUPTED if result.interrupted else Status.OK


def _show_result(result: "Result") -> None:
    from orchestrator.results.folder import REPORT, reported_given
    from orchestrator.results.text import ending_text, result_text

    show(result_text(result, min(shutil.get_terminal_size((100, 24)).columns, 160)))
    if result.folder and (result.folder / REPORT).exists():
        stale = reported_given(result.folder) != result.counts.summary_json()["given"]
        show(printable(f"report: {result.folder / REPORT}{', as first written, for another --given' * stale}"))
    show(ending_text(result), err=True)
    if result.folder and result.shots and not (result.ok or result.corrected or is_in_program(result.error)):
        show("help: to run the remaining shots, repeat the command with --resume", err=True)
