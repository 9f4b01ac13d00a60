"""`qoreo report`."""

from pathlib import Path

import click

from orchestrator.cli import options
from orchestrator.cli.failures import print_json
from orchestrator.cli.terminal import show
from qoreo.text import printable


@click.command("report")
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@options.json_option
def command(folder: Path, as_json: bool) -> None:
    """Write the report of a run again, from its folder alone.

    DIR is the --out folder of `qoreo deploy`. A missing result.json or counts.csv is written too. While the run still
    goes on, the page is report-so-far.html.

    \b
    Example:
      qoreo report run1
    """
    from orchestrator.report.rebuild import rebuild

    done = rebuild(folder)
    if as_json:
        fields = {"report": str(done.report), "written": list(map(str, done.written)), "shots": done.shots}
        print_json({"ok": True, **fields, "running": done.running, "notes": done.notes})
        return
    for note in done.notes:
        show(printable(f"note: {note}"), err=True)
    for file in done.written:
        if file != done.report:
            show(printable(f"wrote {file}"))
    show(printable(f"report: {done.report}"))
