"""`qoreo runs`: who runs, and who waits, at the agents of a network."""

from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING

import click

from orchestrator.cli.failures import Status, print_json
from orchestrator.cli.options import file_argument, json_option
from orchestrator.cli.status import ask_testbed, print_problems, problems_json
from qoreo.text import aligned, printable, shorten, some_of

if TYPE_CHECKING:
    from qoreo.wire.messages import Listed

_HEADINGS = ("run", "state", "owner", "age", "shots", "nodes", "program")


@click.command("runs")
@file_argument
@json_option
def command(file: Path, as_json: bool) -> Status:
    """List the running and waiting runs at the agents of a network, in their order.

    FILE is a network.yaml. The exit status is 3 if an agent did not answer, so that runs may be missing.

    \b
    Example:
      qoreo runs network.yaml
    """
    from orchestrator.run.status import merged_runs
    from qoreo.wire.messages import ListRuns

    agents = ask_testbed(file, ListRuns())
    runs, ok = merged_runs(agents), not any(status.problem for status in agents)
    if as_json:
        print_json({"ok": ok, "runs": list(map(run_json, runs)), **problems_json(agents)})
    else:
        none = "no runs" if ok else "no runs at the agents that answered"
        lines = aligned([_HEADINGS, *map(_row, runs)]) if runs else [none]
        for line in lines if agents else [f"no node of {file} has an `agent`, and only agents list their runs"]:
            click.echo(printable(line.rstrip()))
        print_problems(agents)
    return Status.OK if ok else Status.RUN_FAILED


def run_json(run: "Listed") -> dict[str, object]:
    return {
        "id": run.run,
        "state": "running" if run.running else "waiting",
        "owner": run.owner,
        "seconds": round(run.seconds, 1),
        "shots": run.shots,
        "planned": run.planned,
        "nodes": list(run.nodes),
        "program": run.program,
        "public_key": run.key or None,
    }


def _row(run: "Listed") -> list[str]:
    age, shots = str(timedelta(seconds=round(run.seconds))), f"{run.shots:,} of {run.planned:,}"
    cells = run.run, str(run_json(run)["state"]), run.owner, age, shots, some_of(run.nodes), run.program
    return [shorten(" ".join(cell.split()), 60) for cell in cells]
