"""Calls the functions of `externs.py`, which lies beside this file, for an exported Qoreo application.

A type is "bit", "int" or "real", a tuple of types, or a list that holds the type of its items.
"""

import math
import reprlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from qoreo.externs.files import run_file


@cache
def _functions() -> dict[str, Callable[..., Any]]:
    file = Path(__file__).resolve().with_name("externs.py")
    return run_file(str(file), file.read_bytes()) if file.exists() else {}


def require_externs(*names: str) -> None:
    if missing := [name for name in names if name not in _functions()]:
        raise LookupError(f"externs.py must define {', '.join(missing)}")


def call_extern(name: str, parameters: tuple[Any, ...], result: Any, *arguments: Any) -> Any:
    """A failure is an `ArithmeticError`, which gets its line as those of the built-in functions do."""
    try:
        value = _functions()[name](*map(_plain, arguments, parameters))
    except (Exception, SystemExit) as error:
        raise ArithmeticError(f"the extern `{name}` raised {type(error).__name__}: {error}") from None
    try:
        return () if value is None and result == () else _checked(value, result)
    except TypeError as error:
        raise ArithmeticError(f"the result of the extern `{name}` is not of its type: {error}") from None


def _plain(value: Any, type_: Any) -> Any:
    if isinstance(type_, list):
        return [_plain(item, type_[0]) for item in value]
    if isinstance(type_, tuple):
        return tuple(map(_plain, value, type_))
    return float(value) if type_ == "real" else value


def _checked(value: Any, type_: Any) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value
    match type_, value:
        case list(), list() | tuple():
            return tuple(_checked(item, type_[0]) for item in value)
        case tuple(), list() | tuple() if len(value) == len(type_):
            return tuple(map(_checked, value, type_))
        case "bit", int() | float() if value in (0, 1):
            return int(value)
        case _, bool():
            pass
        case "int", int() | float() if -(2**63) <= value < 2**63 and value == int(value):
            return int(value)
        case "real", int() | float() if math.isfinite(value):
            return float(value) or 0.0
    raise TypeError(f"expected {type_}, found {reprlib.repr(value)}")
