"""`qoreo agent`: runs a node agent until it is stopped."""

import re
import socket
import tempfile
from contextlib import suppress
from pathlib import Path

import click

from node_agent.settings import GIB, AgentSettings
from orchestrator.cli.options import externs_option
from qoreo.errors import Diagnostic, UsageError
from qoreo.externs.supply import ExternFile
from qoreo.network.model import OWN_BACKENDS
from qoreo.wire.addresses import Address, is_loopback, parse_address, parse_host

_DEFAULTS = AgentSettings()
_LEAST_GIB = 0.25  # with much less, a process cannot even report that it is out of memory


def _parse_ports(text: str) -> tuple[int, int]:
    found = re.fullmatch(r"([0-9]{1,5})-([0-9]{1,5})", text)
    if not found or not 0 < int(found[1]) <= int(found[2]) < 2**16:
        raise ValueError(f"`{text}` is not a range of ports, such as 7100-7199")
    return int(found[1]), int(found[2])


def _parse_plugin(text: str) -> tuple[str, str]:
    if not (found := re.fullmatch(r"([\w.-]+)=([\w.]+:[\w.]+)", text)):
        raise ValueError(f"`{text}` is not NAME=MODULE:FACTORY, such as qnodeos=lab.plugin:connect")
    if found[1].lower() in OWN_BACKENDS:
        raise ValueError(f"`{found[1]}` is one of Qoreo's own back ends; give the plugin another name")
    return found[1], found[2]


def _parse_amount(text: str, least: float) -> float:
    with suppress(ValueError):
        if least <= (amount := float(text)) <= 1e9:
            return amount
    raise ValueError(f"`{text}` is not a number from {least:g} to 1e9")


@click.command("agent")
@click.option("--listen", required=True, type=parse_address, metavar="HOST:PORT", help="Where orchestrators connect.")
@click.option(
    "--keys",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="The agent's folder from `qoreo keygen`. Without it, the agent listens on loopback only.",
)
@click.option(
    "--ports",
    type=_parse_ports,
    default="{}-{}".format(*_DEFAULTS.ports),
    show_default=True,
    metavar="LOW-HIGH",
    help="The ports that actors listen on, at most one each.",
)
@click.option(
    "--advertise",
    type=parse_host,
    metavar="HOST",
    help="The host by which other nodes reach this one. By default, the one in network.yaml.",
)
@click.option(
    "--data",
    type=click.Path(exists=True, file_okay=False, resolve_path=True),
    metavar="DIR",
    help="The folder for inputs and outputs that stay on this machine. Without it, there are none.",
)
@click.option(
    "--plugin",
    "plugins",
    type=_parse_plugin,
    multiple=True,
    metavar="NAME=MODULE:FACTORY",
    help="Offer a lab's own connection factory as the back end NAME. Repeatable.",
)
@externs_option
@click.option(
    "--memory",
    type=lambda text: _parse_amount(text, _LEAST_GIB),
    default=f"{_DEFAULTS.memory / GIB:g}",
    show_default=True,
    metavar="GIB",
    help="Memory for each process. A simulator may fill half with quantum state.",
)
@click.option(
    "--run-time",
    type=lambda text: _parse_amount(text, 1),
    default=f"{_DEFAULTS.run_time:g}",
    show_default=True,
    metavar="SECONDS",
    help="How long a run may take.",
)
@click.option(
    "--max-runs",
    type=click.IntRange(min=1),
    default=_DEFAULTS.max_runs,
    show_default=True,
    metavar="N",
    help="How many runs it serves at once.",
)
def command(
    listen: Address,
    keys: Path | None,
    ports: tuple[int, int],
    advertise: str | None,
    data: str | None,
    plugins: tuple[tuple[str, str], ...],
    externs: ExternFile | None,
    memory: float,
    run_time: float,
    max_runs: int,
) -> None:
    """Serve this machine's nodes to the orchestrators that its keys list, until it is stopped.

    It logs to standard error, a JSON object a line.

    \b
    Example:
      qoreo agent --listen 0.0.0.0:7001 --keys /etc/qoreo/keys
    """
    from node_agent.daemon import serve
    from node_agent.logs import logging_to_stderr
    from node_agent.processes.launch import launch_server

    host = _resolve(listen.host)
    if keys is None and not is_loopback(host):
        advice = "run `qoreo keygen DIR --allow KEY` with the orchestrator's public key, and add `--keys DIR`"
        raise UsageError(
            Diagnostic("keys", f"an agent without keys listens on loopback only, not on {listen}", help=advice)
        )
    if externs:
        externs.load()  # so that its operator hears of a fault now
    settings = AgentSettings(
        host,
        advertise,
        ports,
        data,
        dict(plugins),
        int(memory * GIB),
        run_time,
        max_runs,
        externs.path if externs else None,
    )
    with logging_to_stderr(), tempfile.TemporaryDirectory(prefix="qoreo-", ignore_cleanup_errors=True) as folder:
        serve(Address(host, listen.port).endpoint, keys, launch_server(Path(folder), settings))


def _resolve(host: str) -> str:
    """ZeroMQ listens on addresses, not names. It dials a name's IPv4 address, so that is the one to take."""
    try:
        return host if ":" in host else socket.gethostbyname(host)
    except (OSError, UnicodeError):
        raise UsageError(Diagnostic("usage", f"cannot listen on `{host}`: no host has that name")) from None
