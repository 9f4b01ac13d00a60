"""`qoreo draw`: a choreography as a sequence diagram."""

import shutil
from pathlib import Path

import click

from orchestrator.cli.failures import print_json
from orchestrator.cli.options import COUNT, deployment_of, json_option, program_options
from orchestrator.cli.terminal import show
from qoreo import study
from qoreo.display.mermaid import as_mermaid
from qoreo.display.outline import DEPTH, STEPS
from qoreo.display.svg import as_svg
from qoreo.display.terminal import as_text
from qoreo.errors import Diagnostic, UsageError

_FORMATS = {".txt": "text", ".svg": "svg", ".mmd": "mermaid", ".mermaid": "mermaid"}


@click.command("draw")
@program_options
@click.option(
    "--format",
    "format_",
    type=click.Choice(["text", "svg", "mermaid"], case_sensitive=False),
    help="By default text, or what the ending of --out says.",
)
@click.option(
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="Write the diagram to this .txt, .svg or .mmd file.",
)
@click.option("--actor", "actors", multiple=True, metavar="NAME", help="Show only this actor's part. Repeatable.")
@click.option(
    "--depth",
    type=click.IntRange(0, 50),
    default=DEPTH,
    show_default=True,
    metavar="N",
    help="Show the inside of calls, choices and loops down to this depth.",
)
@click.option("--steps", type=COUNT, default=STEPS, show_default=True, metavar="N", help="Stop after so many steps.")
@json_option
def command(
    file: Path,
    program: Path | None,
    params: dict[str, object],
    format_: str | None,
    out: Path | None,
    actors: tuple[str, ...],
    depth: int,
    steps: int,
    as_json: bool,
) -> None:
    """Draw a program as a sequence diagram.

    For a network.yaml, the diagram includes the repeaters that routing adds.

    \b
    Example:
      qoreo draw teleport.qor
      qoreo draw network.yaml --out teleport.svg
    """
    if out and out.suffix.lower() in (".qor", ".yaml", ".yml", ".py"):
        raise click.BadParameter(f"{out} is named like a program or a network, not a diagram", param_hint="--out")
    format_ = format_ or (_FORMATS.get(out.suffix.lower()) if out else "text")
    if format_ is None:
        raise click.BadParameter("name a .txt, .svg or .mmd file, or give --format", param_hint="--out")

    diagram = study.diagram(deployment_of(file, program, params), actors, depth, steps)
    if format_ == "text":
        text = as_text(diagram) if out or as_json else as_text(diagram, shutil.get_terminal_size((100, 24)).columns)
    else:
        text = as_svg(diagram) if format_ == "svg" else as_mermaid(diagram)

    if out:
        try:
            out.write_text(text, encoding="utf-8")
        except OSError as error:
            raise UsageError(Diagnostic("file", f"cannot write {out}: {error.strerror}")) from None
    if as_json:
        print_json({"ok": True, "format": format_, "diagram": text})
    elif out:
        click.echo(f"wrote {click.format_filename(out)}", err=True)
    elif format_ != "text":
        click.echo(text.encode(), nl=False)
    else:
        show(text.removesuffix("\n"))
