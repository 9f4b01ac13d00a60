"""What the supplied externs compute, as far as that can be seen without running them."""

import ast
import hashlib
from collections.abc import Iterable
from functools import partial
from types import CellType, CodeType, FunctionType
from typing import Any

from qoreo.externs.supply import ExternFile, Supply


def fingerprint(supply: Supply, names: Iterable[str]) -> object:
    """JSON that ignores comments and layout. It does not follow imports, and leaves out objects that can change."""
    if not isinstance(supply, ExternFile):
        functions = supply.load()
        return [_essence(functions.get(name), set()) for name in sorted(names)]
    try:
        return ast.unparse(ast.parse(supply.source))
    except (SyntaxError, ValueError):  # the run will report it
        return None


def _essence(value: Any, seen: set[int]) -> object:
    match value:
        case None | int() | float() | str() | bytes():
            return repr(value)
        case tuple():
            return [_essence(item, seen) for item in value]
        case partial():
            return _essence((value.func, value.args, tuple(value.keywords.items())), seen)
        case CodeType():
            return _essence((value.co_code, value.co_names, value.co_consts), seen)
        case FunctionType() if id(value) not in seen:
            seen.add(id(value))
            cells = [cell.cell_contents for cell in value.__closure__ or () if cell != CellType()]
            used = [value.__globals__.get(name) for name in _names(value.__code__)]
            defaults = value.__defaults__, tuple((value.__kwdefaults__ or {}).items())
            return _essence((value.__code__, defaults, *cells, *used), seen)
    if type(value).__name__ == "ndarray" and not value.dtype.hasobject:
        return hashlib.sha256(value.tobytes()).hexdigest()
    return type(value).__name__


def _names(code: CodeType) -> list[str]:
    return [*code.co_names, *(name for each in code.co_consts if isinstance(each, CodeType) for name in _names(each))]
