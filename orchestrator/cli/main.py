"""The entry point, which loads a subcommand's file only when it is asked for."""

import importlib
import sys

import click

from orchestrator.cli.failures import exit_status
from orchestrator.cli.terminal import prepare_streams
from qoreo import __version__
from qoreo.errors import did_you_mean
from qoreo.text import printable

COMMANDS = (
    "init",
    "check",
    "draw",
    "project",
    "simulate",
    "verify",
    "deploy",
    "report",
    "sweep",
    "export",
    "distribute",
    "keygen",
    "agent",
    "status",
    "runs",
    "cancel",
    "doctor",
)
_SYNONYMS = {"run": "deploy", "new": "init", "help": "--help", "version": "--version"}


class _Subcommands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = importlib.import_module(f"orchestrator.cli.{cmd_name}").command
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name = args[0]
        if name not in COMMANDS and not name.startswith("-") and not ctx.resilient_parsing:
            ctx.fail(printable(f"there is no command `{name}`; {_meant(name)}"))
        return super().resolve_command(ctx, args)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """With each command's whole first sentence, which click would cut to one line."""
        commands = ((name, self.get_command(ctx, name)) for name in COMMANDS)
        with formatter.section("Commands"):
            formatter.write_dl([(name, command.get_short_help_str(200)) for name, command in commands if command])


def _meant(name: str) -> str:
    if name.endswith((".qor", ".yaml")):
        return f"to run it, write `qoreo deploy {name}`"
    if name.endswith(".qasm"):
        return f"to make a program of it, write `qoreo distribute {name}`"
    if name in _SYNONYMS:
        return f"did you mean `{_SYNONYMS[name]}`?"
    return did_you_mean(name, COMMANDS) or f"there are {', '.join(COMMANDS)}"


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
    prepare_streams()
    sys.exit(exit_status(lambda: qoreo.main(prog_name="qoreo", standalone_mode=False), "--json" in sys.argv[1:]))
