"""Advice that names commands and their flags, reworded for a caller in Python."""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace

from qoreo.errors import UsageError
from qoreo.simulator.budget import TooLarge

_CALLS = {
    "`qoreo simulate --shots N`": "`sample(shots, seed=1)`",
    "`qoreo deploy`": "`qoreo.deploy`",
    "--resume": "`resume=True`",
}
_FLAG = re.compile(r"(?<!\S)`?--([a-z][a-z-]*)(?: ([0-9]+))?`?(?![^\s,;.])")


@contextmanager
def advice_for_python(arguments: Collection[str]) -> Iterator[None]:
    """For a call with these keyword arguments. Only advice changes, and not what quotes the user's own text."""
    try:
        yield
    except TooLarge as error:
        error.message = _reworded(error.message, arguments)
        error.args = error.message, *error.args[1:]
        raise
    except UsageError as error:
        error.args = error.diagnostics = tuple(
            replace(each, help=_reworded(each.help, arguments)) for each in error.diagnostics
        )
        raise


def _reworded(advice: str, arguments: Collection[str]) -> str:
    for command, call in _CALLS.items():
        advice = advice.replace(command, call)

    def argument(flag: re.Match[str]) -> str:
        name = flag[1].replace("-", "_")
        return f"`{name}={flag[2] or ''}`" if name in arguments else flag[0]

    return _FLAG.sub(argument, advice)
