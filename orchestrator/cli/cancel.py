"""`qoreo cancel`: ends a running or waiting run."""

import re
from pathlib import Path

import click

from orchestrator.cli.failures import print_json
from orchestrator.cli.options import file_argument, json_option
from orchestrator.cli.runs import run_json
from orchestrator.cli.status import ask_testbed, print_problems
from qoreo.errors import Diagnostic, RunError, UsageError
from qoreo.text import printable

_ID_LENGTH = 12


@click.command("cancel")
@file_argument
@click.argument("run")
@json_option
def command(file: Path, run: str, as_json: bool) -> None:
    """End a running or waiting run: one of your own, or with an operator's key any.

    FILE is a network.yaml, and RUN an id from `qoreo runs`. The run keeps the shots that it has finished, and is not
    retried.

    \b
    Example:
      qoreo cancel network.yaml 5f0c2a91be47
    """
    from orchestrator.run.status import merged_runs
    from qoreo.wire.messages import RUN_PATTERN, Cancel

    advice = f"`qoreo runs {file}` lists the runs"
    if not re.fullmatch(RUN_PATTERN, id_ := run.strip().lower()):
        raise UsageError(Diagnostic("usage", f"`{run}` is not the id of a run", help=advice))
    agents = ask_testbed(file, Cancel(id_))
    if ended := merged_runs([each for each in agents if each.listing and not each.listing.forbidden]):
        if as_json:
            print_json({"ok": True, "cancelled": run_json(ended[0])})
        else:
            click.echo(printable(f"cancelled run {ended[0].run} of {ended[0].owner}"))
        print_problems(agents, "warning")
    elif found := merged_runs(agents):
        message = f"run {id_} belongs to {found[0].owner}, and only that key or an operator's may cancel it"
        raise UsageError(Diagnostic("keys", message))
    elif silent := next((each for each in agents if each.problem), None):
        raise RunError(f"run {id_} was not found, but {silent.problem}", node=silent.site.nodes[0])
    else:
        why = (
            "it may have ended, or be between two attempts"
            if len(id_) == _ID_LENGTH
            else f"an id has {_ID_LENGTH} characters"
        )
        raise UsageError(Diagnostic("usage", f"no agent of {file} has a run {id_}; {why}", help=advice))
