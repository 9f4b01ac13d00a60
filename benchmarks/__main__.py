"""The benchmark command. It prints a Markdown table, a line as soon as it is measured."""

import math
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from benchmarks.bench import QUICK, Bench, Comparison, Sizes
from benchmarks.measuring import CHECKOUT, BenchmarkError, byte_compile
from benchmarks.rows import ROWS

_COLUMNS = {"Row": 15, "Work": 42, "Qoreo": 12, "Against": 32, "Ratio": 6, "Target": 6, "Verdict": 12}
# Not resolved: an environment's interpreter is a link, and following it would leave the environment.
_INTERPRETER = click.Path(exists=True, dir_okay=False, executable=True, path_type=Path)


def _line(*cells: str) -> str:
    return "| " + " | ".join(cell.ljust(width) for cell, width in zip(cells, _COLUMNS.values(), strict=True)) + " |"


def _number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 or isinstance(value, int) else f"{value:#.3g}"


def _target(comparison: Comparison) -> str:
    if comparison.most < math.inf:
        return f"≤ {comparison.most:g}"
    return f"≥ {comparison.least:g}" if comparison.least else ""


def _report(row: str, comparison: Comparison, judged: bool) -> bool:
    """Returns whether the target was missed."""
    target = _target(comparison)
    judged = judged and bool(target)
    start = row, comparison.work, f"{_number(comparison.ours)} {comparison.unit}"
    if comparison.theirs is None:
        click.echo(_line(*start, comparison.reference, "", target, "not measured"))
        return False
    ratio = comparison.ours / comparison.theirs if comparison.theirs > 0 else math.nan
    missed = judged and not comparison.least <= ratio <= comparison.most
    against = f"{comparison.reference}: {_number(comparison.theirs)} {comparison.unit}".rstrip()
    click.echo(
        _line(*start, against, _number(ratio), target, "MISSED" if missed else "met" if judged else "not judged")
    )
    return missed


@click.command()
@click.argument("rows", nargs=-1, type=click.Choice(list(ROWS)))
@click.option("--quick", is_flag=True, help="Use small sizes, to see that the rows work. No target is judged.")
@click.option(
    "--simulaqron-python",
    type=_INTERPRETER,
    help="An interpreter that has SimulaQron. Without one, that comparison is left out.",
)
@click.option(
    "--simqn-python",
    type=_INTERPRETER,
    help="An interpreter that has SimQN. Without one, those comparisons are left out.",
)
@click.option(
    "--qasmbench",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="A folder of circuits, with `peers.csv` and `expected.json`. Without one, those comparisons are left out.",
)
def main(rows: tuple[str, ...], quick: bool, **outside: Path | None) -> None:
    """Measure the named rows, or all. The exit status is 1 if an answer is wrong or a target is missed."""
    byte_compile(CHECKOUT)
    click.echo(_line(*_COLUMNS))
    click.echo(_line(*("-" * width for width in _COLUMNS.values())))
    failed = False
    with TemporaryDirectory() as folder:
        paths = {name: path and path.absolute() for name, path in outside.items()}
        bench = Bench(QUICK if quick else Sizes(), Path(folder), **paths)
        for row in rows or ROWS:
            try:
                for comparison in ROWS[row](bench):
                    failed |= _report(row, comparison, judged=not quick)
            except BenchmarkError as error:
                click.echo(f"{row}: {error}", err=True)
                failed = True
    sys.exit(failed)


if __name__ == "__main__":
    main()
