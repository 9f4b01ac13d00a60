"""`qoreo init`: a deployment to start from."""

import shlex
from pathlib import Path

import click

from orchestrator.cli.examples import copy_example, examples, title
from orchestrator.cli.failures import print_json
from qoreo.errors import did_you_mean
from qoreo.text import printable


def _complete(context: click.Context, option: click.Parameter, start: str) -> list[str]:
    return [name for name in examples() if name.startswith(start)]


@click.command("init")
@click.argument("folder", metavar="DIR", required=False, type=click.Path(file_okay=False, path_type=Path))
@click.option(
    "--from",
    "example",
    default="teleport",
    show_default=True,
    metavar="EXAMPLE",
    shell_complete=_complete,
    help="The example to copy.",
)
@click.option("--list", "list_them", is_flag=True, help="List the examples.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object, on failure too.")
def command(folder: Path | None, example: str, list_them: bool, as_json: bool) -> None:
    """Write a deployment that runs at once. No existing file is replaced.

    \b
    Example:
      qoreo init hello
      qoreo init keys --from bb84
    """
    known = examples()
    if list_them:
        titles = {name: title(path) for name, path in known.items()}
        if as_json:
            print_json({"ok": True, "examples": titles})
        else:
            click.echo("\n".join(f"{name:{max(map(len, titles))}}  {text}" for name, text in titles.items()))
        return
    if folder is None:
        raise click.UsageError("name the folder to write, as in `qoreo init hello`")
    if example not in known:
        help = did_you_mean(example, known) or f"there are {', '.join(known)}"
        raise click.BadParameter(printable(f"there is no example `{example}`; {help}"), param_hint="--from")

    files = copy_example(known[example], folder)
    if as_json:
        print_json({"ok": True, "example": example, "files": [str(file) for file in files]})
        return
    network = shlex.quote(str(folder / "network.yaml"))
    lines = [f"{title(known[example])}: wrote {', '.join(file.name for file in files)} in {folder}", "", "Next:"]
    lines += [f"  python {shlex.quote(str(file))}" for file in files if file.name == "study.py"]
    click.echo(printable("\n".join([*lines, *(f"  qoreo {step} {network}" for step in ("check", "draw", "deploy"))])))
