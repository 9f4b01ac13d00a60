"""Runs a point that calls externs in a fork of its worker process, as a run has a fork of each actor for them.

What they leave in memory then reaches no other point. And the worker stays able to end them all when the sweep is
killed, even while they hold the interpreter's lock.
"""

import ctypes
import os
import pickle
import sys
import tempfile
from collections.abc import Callable
from importlib import import_module
from typing import IO, Any

from qoreo.errors import RunError
from qoreo.workers import how_it_ended


def in_fork(run: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    """Raises what `run` does, or `RunError` if the fork dies."""
    import_module("qoreo.simulator.sample")  # once, and not in each fork
    try:
        with tempfile.TemporaryFile() as file:
            if not (child := os.fork()):
                try:
                    _answer(run, file)
                finally:
                    os._exit(0)
            status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
            file.seek(0)
            answer: dict[str, Any] | Exception = pickle.load(file)
    except OSError as error:
        raise RunError(f"cannot start a process for the externs: {error.strerror}") from None
    except (EOFError, pickle.UnpicklingError):
        raise RunError(f"the process that calls the externs {how_it_ended(status)}") from None
    if isinstance(answer, Exception):
        raise answer
    return answer


def _answer(run: Callable[[], dict[str, Any]], file: IO[bytes]) -> None:
    import_module("numpy.random").seed()  # or all forks would draw the same numbers; `random` sees to that itself
    try:
        pickle.dump(run(), file)
    except Exception as error:
        pickle.dump(error, file)
    file.flush()
    sys.stdout.flush()
    ctypes.CDLL(None).fflush(None)
