"""What the owner of a machine supplies for `extern def`: a Python file, or functions by name."""

import inspect
import os
import traceback
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from qoreo.errors import Diagnostic, UsageError, did_you_mean
from qoreo.externs.files import run_file
from qoreo.syntax.expressions import Extern
from qoreo.text import plural

Functions: TypeAlias = Mapping[str, Callable[..., Any]]

NO_FUNCTIONS: Functions = {}
HOW_TO_SUPPLY = "pass --externs FILE.py with a function of that name, or `externs={...}` in Python"
_LONGEST_MESSAGE = 2000


@dataclass(frozen=True, slots=True)
class ExternFile:
    """A file as it was when it was read. Only `load` runs it."""

    path: str
    source: bytes

    @staticmethod
    def read(path: str | os.PathLike[str]) -> "ExternFile":
        try:
            with open(path, "rb") as file:
                return ExternFile(os.path.abspath(path), file.read())
        except OSError as error:
            raise UsageError(Diagnostic("file", f"cannot read the externs in {path}: {error.strerror}")) from None

    def load(self) -> Functions:
        try:
            return run_file(self.path, self.source)
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            message = f"cannot load the externs in {self.path}: {describe(error, self.path)}"
            raise UsageError(Diagnostic("extern", message)) from None


@dataclass(frozen=True, slots=True)
class ExternDict:
    """The caller's own functions; or once `portable` has packed them, copies."""

    functions: Functions | bytes

    def load(self) -> Functions:
        if not isinstance(self.functions, bytes):
            return self.functions
        from qoreo.externs.pickling import unpack

        try:
            functions: Functions = unpack(self.functions)
        except Exception as error:
            raise _not_copied(error) from None
        return functions


Supply: TypeAlias = ExternFile | ExternDict


def portable(supply: Supply | None, names: Collection[str]) -> Supply | None:
    """What plain `pickle` can take to another process: the functions of these names, and the names of the rest."""
    if not names:
        return None
    if not isinstance(supply, ExternDict) or isinstance(functions := supply.functions, bytes):
        return supply
    from qoreo.externs.pickling import pack

    try:
        return ExternDict(pack({name: each if name in names else None for name, each in functions.items()}))
    except Exception as error:
        raise _not_copied(error) from None


def require(supply: Supply | None, externs: Mapping[Extern, str]) -> Functions:
    """The functions of just these externs. Each extern comes with words for who calls it. Raises `UsageError`."""
    functions = supply.load() if supply and externs else {}
    faults = [
        Diagnostic("extern", f"{caller} calls the extern `{each.name}`, but {fault}", each.span, help=HOW_TO_SUPPLY)
        for each, caller in externs.items()
        if (fault := fault_of(functions, each.name, len(each.parameters)))
    ]
    if faults:
        raise UsageError(*faults)
    return {each.name: functions[each.name] for each in externs}


def fault_of(functions: Functions, name: str, arguments: int) -> str:
    """Why there is no function to call with so many arguments; empty if there is one."""
    if name not in functions:
        meant = did_you_mean(name, functions)
        return "no such function is supplied" + (f" ({meant})" if meant else "")
    try:
        signature = inspect.signature(functions[name], follow_wrapped=False)
    except (TypeError, ValueError):  # native code need not tell
        return ""
    try:
        signature.bind(*range(arguments))
    except TypeError:
        declared = plural(arguments, "parameter")
        return f"it is declared with {declared}, and the Python function takes ({', '.join(signature.parameters)})"
    return ""


def describe(error: BaseException, file: str | None) -> str:
    """An exception in one line, with the last place in `file` that it passed."""
    lines = [line for frame, line in traceback.walk_tb(error.__traceback__) if frame.f_code.co_filename == file]
    try:
        text = str(error)
    except Exception:
        text = ""
    if isinstance(error, SyntaxError) and error.filename and error.lineno:
        text, file, lines = error.msg, error.filename, [error.lineno]
    text = text[:_LONGEST_MESSAGE].encode(errors="replace").decode()
    place = f" ({os.path.basename(file)}:{lines[-1]})" if file and lines else ""
    return f"{type(error).__name__}{': ' if text else ''}{text}{place}"


def _not_copied(error: Exception) -> UsageError:
    message = f"the externs cannot be copied to the actors' processes: {describe(error, None)}"
    advice = "put them in a file, which each actor then loads for itself, and pass its path as `externs`"
    return UsageError(Diagnostic("extern", message, help=advice))
