"""The entry point, which loads a subcommand's file only when it is asked for."""

import importlib
import io
import sys

import click

from orchestrator.cli.failures import exit_status
from qoreo import __version__

COMMANDS = (
    "init",
    "check",
    "draw",
    "project",
    "simulate",
    "verify",
    "deploy",
    "sweep",
    "export",
    "keygen",
    "agent",
    "status",
    "doctor",
)


class _Subcommands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = importlib.import_module(f"orchestrator.cli.{cmd_name}").command
        return command


@click.group("qoreo", cls=_Subcommands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="qoreo")
def qoreo() -> None:
    """Write a quantum-network protocol once, as a choreography, and run it as one process per actor.

    \b
    Example:
      qoreo init hello
      qoreo deploy hello/network.yaml
    """


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a terminal that lacks `⟩` or `█` is no reason to lose a result
        sys.stdout.reconfigure(errors="replace")
    sys.exit(exit_status(lambda: qoreo.main(prog_name="qoreo", standalone_mode=False), "--json" in sys.argv[1:]))
