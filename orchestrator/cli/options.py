"""The arguments and options that commands share, and the deployment that they describe."""

import math
import shlex
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import click

from orchestrator.cli.failures import print_warnings
from qoreo.externs.supply import ExternFile
from qoreo.network.config.values import parse_value
from qoreo.network.deployment import Deployment
from qoreo.network.load import load_deployment

_Command = TypeVar("_Command", bound=Callable[..., Any])


def _pairs(context: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> list[tuple[str, object]]:
    pairs = []
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals and value):
            raise click.BadParameter(f"`{text}` should have the form {option.metavar}")
        try:
            pairs.append((name, parse_value(value)))
        except ValueError as error:
            raise click.BadParameter(f"{name}: {error}") from None
    return pairs


def _assignments(context: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> dict[str, object]:
    values = {}
    for name, value in _pairs(context, option, texts):
        if name in values:
            raise click.BadParameter(f"`{name}` is given twice")
        values[name] = value
    return values


class _Count(click.ParamType):  # type: ignore[type-arg, unused-ignore]
    """A whole number from 1 up, which may be written as `1e6` or `10_000`."""

    name = "count"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        try:
            number = parse_value(str(value))
        except ValueError:
            number = None
        if isinstance(number, bool) or not isinstance(number, int | float) or not 1 <= number < 2**63 or number % 1:
            self.fail(f"`{value}` is not a whole number from 1 up", param, ctx)
        return int(number)


COUNT = _Count()


def _seconds(context: click.Context, option: click.Parameter, text: str) -> float:
    with suppress(ValueError):
        if 0 <= float(text) < math.inf:
            return float(text)
    raise click.BadParameter(f"`{text}` is not a finite number of seconds from 0 up")


def in_shell(path: Path) -> str:
    """As an argument of a command that the user may paste."""
    return shlex.quote(f"./{path}" if str(path).startswith("-") else str(path))


file_argument = click.argument("file", type=click.Path(path_type=Path))
_program_option = click.option(
    "--program",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="The .qor file to run on the network, in place of its `program:`.",
)
_param_option = click.option(
    "--param",
    "params",
    multiple=True,
    metavar="NAME=VALUE",
    callback=_assignments,
    help="Set a param of the program. Repeatable.",
)
input_option = click.option(
    "--input",
    "inputs",
    multiple=True,
    metavar="ACTOR.NAME=JSON",
    callback=_assignments,
    help="Give an actor one of its inputs. Repeatable.",
)
given_option = click.option(
    "--given",
    multiple=True,
    metavar="ACTOR.NAME=JSON",
    callback=_pairs,
    help="Report only the shots in which this output has this value. Repeatable.",
)
externs_option = click.option(
    "--externs",
    type=click.Path(dir_okay=False),
    metavar="FILE.py",
    callback=lambda context, option, path: None if path is None else ExternFile.read(path),
    help="The Python file whose functions this machine supplies for `extern def`.",
)
shots_option = click.option("--shots", type=COUNT, metavar="N", help="How often to run it, in place of `shots:`.")
backend_option = click.option("--backend", metavar="NAME", help="The back end to run it on, in place of `backend:`.")
retry_option = click.option(
    "--retry",
    default="0",
    metavar="SECONDS",
    callback=_seconds,
    help="After a lost process, agent or network, try again until no shot has finished for this long.",
)
wait_option = click.option(
    "--no-wait",
    "wait",
    is_flag=True,
    callback=lambda context, option, given: not given,
    help="Fail if a node is busy or an agent is full, and do not queue.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object, on failure too.")


def program_options(command: _Command) -> _Command:
    """FILE, `--program` and `--param`, which the command takes as `file`, `program` and `params`."""
    return file_argument(_program_option(_param_option(command)))


def deployment_of(
    file: Path,
    program: Path | None,
    params: Mapping[str, object],
    inputs: Mapping[str, object] = {},
    shots: int | None = None,
    backend: str | None = None,
    externs: ExternFile | None = None,
) -> Deployment:
    """Loads what the options describe, and shows its warnings on standard error."""
    deployment = load_deployment(
        file, program=program, params=params, inputs=inputs, shots=shots, backend=backend, externs=externs
    )
    print_warnings(deployment.warnings)
    return deployment
