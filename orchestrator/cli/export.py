"""`qoreo export`: a program as a standard NetQASM application."""

from pathlib import Path

import click

from orchestrator.cli.failures import print_json, print_warnings
from orchestrator.cli.options import deployment_of, externs_option, input_option, json_option, program_options
from qoreo.errors import Diagnostic, UsageError
from qoreo.export.application import application
from qoreo.export.losses import losses
from qoreo.export.plan import plan_export
from qoreo.externs.supply import ExternFile
from qoreo.network.load import require_inputs


@click.command("export")
@program_options
@input_option
@externs_option
@click.option("--out", required=True, type=click.Path(path_type=Path), metavar="DIR", help="A new or empty folder.")
@json_option
def command(
    file: Path,
    program: Path | None,
    params: dict[str, object],
    inputs: dict[str, object],
    externs: ExternFile | None,
    out: Path,
    as_json: bool,
) -> None:
    """Write a standard NetQASM application, which runs without Qoreo.

    \b
    Example:
      qoreo export teleport.qor --out app
      cd app && netqasm simulate --simulator simulaqron --formalism dm
    """
    deployment = deployment_of(file, program, params, inputs, externs=externs)
    if kept := [*deployment.input_files, *deployment.output_files]:
        help = "export the program without `input_files` and `output_files`"
        raise UsageError(
            Diagnostic("export", f"an exported application cannot keep `{kept[0]}` on its node", help=help)
        )
    require_inputs(deployment)
    nodes = {actor: node.name for actor, node in deployment.nodes.items()}
    plan = plan_export(deployment.choreography, deployment.physics)
    files = application(plan, deployment.inputs, nodes)
    try:
        if out.exists() and any(out.iterdir()):
            raise UsageError(Diagnostic("file", f"{out} is not empty", help="export to a new folder"))
        for name, text in files.items():
            (out / name).parent.mkdir(parents=True, exist_ok=True)
            (out / name).write_text(text, encoding="utf-8")
        if externs:
            (out / "externs.py").write_bytes(externs.source)
    except OSError as error:
        raise UsageError(Diagnostic("file", f"cannot write to {out}: {error.strerror}")) from None
    print_warnings(lost := losses(deployment, plan))
    if as_json:
        warnings = [warning.to_json() for warning in (*deployment.warnings, *lost)]
        print_json({"ok": True, "files": [*files, *["externs.py"] * bool(externs)], "warnings": warnings})
    else:
        apps = ", ".join(name for name in files if name.startswith("app_"))
        click.echo(f"Wrote {apps} and their runtime to {out}. Its README.md says how to run them.")
