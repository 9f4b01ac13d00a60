"""One call of an extern: plain Python values go in, and what comes out is checked against the declared type."""

import inspect
from collections.abc import Callable
from typing import Any

from qoreo.errors import RunError
from qoreo.externs.supply import describe
from qoreo.syntax.expressions import Extern
from qoreo.syntax.json_data import from_json
from qoreo.syntax.types import REAL, Base, Data, ListType, TupleType, Type


def arguments_of(extern: Extern, argument: Any) -> tuple[Any, ...]:
    """New lists and tuples, from any sequences."""
    return tuple(map(_plain, (argument,) if len(extern.parameters) == 1 else argument, extern.parameters))


def call_extern(function: Callable[..., Any], name: str, arguments: tuple[Any, ...], result: Type) -> Data:
    """Raises `RunError`, without an actor or a place."""
    try:
        value = function(*arguments)
    except KeyboardInterrupt:
        raise
    except BaseException as error:
        file = getattr(getattr(inspect.unwrap(function), "__code__", None), "co_filename", None)
        raise RunError(f"the extern `{name}` raised {describe(error, file)}") from None
    try:
        return () if value is None and result == TupleType(()) else from_json(value, result)
    except Exception as error:  # an array of the user's own may fail in any way
        raise RunError(f"the result of the extern `{name}` is not of type `{result}`: {error}") from None


def _plain(value: Any, type_: Type) -> Any:
    match type_:
        case ListType(Base() as element):
            return list(map(float, value) if element is REAL else value)
        case ListType(element):
            return [_plain(item, element) for item in value]
        case TupleType(items):
            return tuple(map(_plain, value, items))
    return float(value) if type_ is REAL else value
