"""How every command ends: a user's mistake becomes a message, or JSON, and an exit status."""

import json
import os
import sys
from collections.abc import Callable, Iterable
from enum import IntEnum

import click

from qoreo.errors import DiagnosedError, Diagnostic, ProgramError, RunError, render
from qoreo.limits import room_to_recurse
from qoreo.text import printable


class Status(IntEnum):
    """A command returns one of these, or None for success."""

    OK = 0
    REJECTED = 1
    BAD_USAGE = 2
    RUN_FAILED = 3
    INTERRUPTED = 130


def print_json(value: object) -> None:
    click.echo(json.dumps(value))


def print_warnings(warnings: Iterable[Diagnostic]) -> None:
    for warning in warnings:
        click.echo(render(warning, "warning"), err=True)


def warning_printer() -> Callable[[Iterable[Diagnostic]], None]:
    """Prints what it has not yet printed for the same line, in whichever form that came."""
    seen: set[object] = set()

    def print_new(warnings: Iterable[Diagnostic]) -> None:
        for each in warnings:
            if (key := (each.message, each.span and (each.span.source.name, each.span.line))) not in seen:
                seen.add(key)
                print_warnings([each])

    return print_new


def exit_status(command: Callable[[], int | None], as_json: bool) -> int:
    def fail(status: Status, text: str, **fields: object) -> int:
        if as_json:
            print_json({"ok": False, **fields})
        else:
            click.echo(printable(text), err=True)
        return status

    try:
        with room_to_recurse():
            return command() or Status.OK
    except DiagnosedError as error:
        status = Status.REJECTED if isinstance(error, ProgramError) else Status.BAD_USAGE
        return fail(status, str(error), diagnostics=[each.to_json() for each in error.diagnostics])
    except RunError as error:
        return fail(Status.RUN_FAILED, f"error: {error}", error=error.to_json())
    except click.ClickException as error:
        if as_json:
            return fail(Status.BAD_USAGE, "", diagnostics=[Diagnostic("usage", error.format_message()).to_json()])
        error.show()
        return Status.BAD_USAGE
    except (click.Abort, KeyboardInterrupt):
        return fail(Status.INTERRUPTED, "interrupted", error=RunError("interrupted").to_json())
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough. Python would complain when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return Status.OK
