"""`qoreo agent`: runs a node agent until it is stopped."""

import os
import re
import socket
import tempfile
from contextlib import nullcontext, suppress
from pathlib import Path

import click

from node_agent.settings import CONTESTED_SILENCE, GIB, AgentSettings, DeclaredNode
from orchestrator.cli.options import externs_option
from qoreo.errors import Diagnostic, UsageError
from qoreo.externs.supply import ExternFile
from qoreo.network.model import OWN_BACKENDS, spelt_backend
from qoreo.wire.addresses import Address, is_loopback, parse_address, parse_host

_DEFAULTS = AgentSettings()
_NODE_FORM = "NAME=BACKEND[,controller=HOST:PORT][,id=N]"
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


def _parse_node(text: str) -> DeclaredNode:
    pairs = [(key.strip(), value.strip()) for key, _, value in (part.partition("=") for part in text.split(","))]
    (name, backend), keys = pairs[0], dict(pairs[1:])
    if not all(all(pair) for pair in pairs) or len(keys) < len(pairs) - 1 or keys.keys() - {"controller", "id"}:
        raise ValueError(f"`{text}` is not {_NODE_FORM}, such as delft=netqasm,controller=127.0.0.1:8002,id=0")
    backend = spelt_backend(backend)
    if backend == "netqasm" and "controller" not in keys:
        raise ValueError(f"the back end `netqasm` needs an address: write {name}=netqasm,controller=HOST:PORT")
    if backend != "netqasm" and "controller" in keys:
        raise ValueError(f"`{name}` has a `controller`, which only the back end `netqasm` uses")
    if not re.fullmatch(r"[0-9]{1,9}", keys.get("id", "0")):
        raise ValueError(f"the id of `{name}` is not a whole number from 0 up")
    controller = str(parse_address(keys["controller"])) if "controller" in keys else ""
    return DeclaredNode(name, backend, controller, int(keys["id"]) if "id" in keys else None)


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
    "--node",
    "nodes",
    type=_parse_node,
    multiple=True,
    metavar=_NODE_FORM,
    help="Declare a node, which serves one run at a time. No other hardware is then served. Repeatable.",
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
@click.option(
    "--max-queue",
    type=click.IntRange(0, 500),
    default=_DEFAULTS.max_queue,
    show_default=True,
    metavar="N",
    help="How many runs may wait their turn.",
)
@click.option(
    "--max-silence",
    type=lambda text: _parse_amount(text, 2),
    metavar="SECONDS",
    help="End a run whose orchestrator is silent for this long, whatever its timeout. "
    f"By default {CONTESTED_SILENCE:g}, and only if another run waits for it.",
)
@click.option(
    "--metrics",
    type=parse_address,
    metavar="HOST:PORT",
    help="Serve Prometheus metrics at http://HOST:PORT/metrics, to anyone who reaches it. Off by default.",
)
def command(
    listen: Address,
    keys: Path | None,
    ports: tuple[int, int],
    advertise: str | None,
    data: str | None,
    nodes: tuple[DeclaredNode, ...],
    plugins: tuple[tuple[str, str], ...],
    externs: ExternFile | None,
    memory: float,
    run_time: float,
    max_runs: int,
    max_queue: int,
    max_silence: float | None,
    metrics: Address | None,
) -> None:
    """Serve this machine's nodes to the orchestrators that its keys list, until it is stopped.

    It logs to standard error, a JSON object a line.

    \b
    Example:
      qoreo agent --listen 0.0.0.0:7001 --keys /etc/qoreo/keys
      qoreo agent --listen 0.0.0.0:7001 --keys keys --node delft=netqasm,controller=127.0.0.1:8002,id=0
    """
    from node_agent.daemon import serve
    from node_agent.logs import logging_to_stderr
    from node_agent.processes.launch import launch_server
    from node_agent.sharing.nodes import check_declared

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
        nodes=nodes,
        max_queue=max_queue,
        max_silence=max_silence,
    )
    check_declared(settings)
    with (
        _listen_for_scrapes(metrics) if metrics else nullcontext() as scrapes,
        logging_to_stderr(),
        tempfile.TemporaryDirectory(prefix="qoreo-", ignore_cleanup_errors=True) as folder,
    ):
        serve(Address(host, listen.port).endpoint, keys, launch_server(Path(folder), settings), metrics=scrapes)


def _listen_for_scrapes(address: Address) -> socket.socket:
    host = _resolve(address.host)
    try:
        return socket.create_server((host, address.port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else "it is not an IP address"
        raise UsageError(Diagnostic("usage", f"cannot serve --metrics on {address}: {reason}")) from None


def _resolve(host: str) -> str:
    """ZeroMQ listens on addresses, not names. It dials a name's IPv4 address, so that is the one to take."""
    try:
        return host if ":" in host else socket.gethostbyname(host)
    except (OSError, UnicodeError):
        raise UsageError(Diagnostic("usage", f"cannot listen on `{host}`: no host has that name")) from None
