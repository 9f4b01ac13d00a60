"""Runs a file of externs, and finds the functions that are its own."""

import ast
import os
import sys
from collections.abc import Callable
from functools import partial
from types import ModuleType
from typing import Any

_MODULE = "_qoreo_externs"
_added: list[str] = []  # the folder that the latest file added to `sys.path`


def run_file(path: str, source: bytes) -> dict[str, Callable[..., Any]]:
    """Raises whatever the file does."""
    tree = ast.parse(source, path)
    _offer_neighbours(os.path.dirname(path))
    module = sys.modules[_MODULE] = ModuleType(_MODULE)
    module.__file__ = path
    exec(compile(tree, path, "exec", dont_inherit=True), vars(module))
    # A decorator may return anything, from any module.
    decorated = {each.name for each in tree.body if isinstance(each, ast.FunctionDef) and each.decorator_list}
    public = {name: value for name, value in vars(module).items() if callable(value) and not name.startswith("_")}
    return {name: value for name, value in public.items() if name in decorated or _is_own(value)}


def _is_own(function: object) -> bool:
    if isinstance(function, partial):
        return _is_own(function.func)
    return not isinstance(function, type) and getattr(function, "__module__", None) == _MODULE


def _offer_neighbours(folder: str) -> None:
    """They come last, so none stands in for an installed module. Those of an earlier file may have the same names."""
    if _added and (earlier := _added.pop()) in sys.path:
        sys.path.remove(earlier)
        for name, module in list(sys.modules.items()):
            file = getattr(getattr(module, "__spec__", None), "origin", None) or ""
            if file.startswith(os.path.join(earlier, name.partition(".")[0])):
                del sys.modules[name]
    if folder not in sys.path:
        sys.path.append(folder)
        _added.append(folder)
    sys.path_importer_cache.pop(folder, None)
