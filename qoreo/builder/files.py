"""`.qor` files from Python: as programs, and as libraries whose procs and defs are Python functions."""

import os
from typing import Any

from qoreo.builder.base import BaseProgram
from qoreo.builder.draft import Draft
from qoreo.builder.imported import ImportedProc
from qoreo.builder.literals import expanded
from qoreo.builder.naming import RESERVED
from qoreo.builder.operations import BUILTINS, Operation
from qoreo.builder.sites import CallSite
from qoreo.errors import did_you_mean
from qoreo.expansion.modules import LIBRARY, Modules
from qoreo.network.load import open_program
from qoreo.syntax import expressions as e
from qoreo.syntax import surface as s
from qoreo.syntax import types as t
from qoreo.syntax.parser import parse


class ProgramFile(BaseProgram):
    """A file as it was when loaded. Its procs and defs are its attributes, and `file["name"]` finds any of them."""

    def __init__(self, path: str | os.PathLike[str], library: str | None = None) -> None:
        source, self._network = open_program(path)
        self._module = parse(source)
        self._import = s.Import(library, False) if library else s.Import(os.path.abspath(source.name), True)
        callables = (item for item in self._module.items if isinstance(item, s.Proc | e.Definition | s.ExternDef))
        self._items = {item.name: item for item in callables}

    def tree(self) -> s.Module:
        return self._module

    def __getitem__(self, name: str) -> Any:
        if name not in self._items:
            raise KeyError(self._lacks(name))
        item = self._items[name]
        return (
            ImportedProc(item, self._module, self._import_for) if isinstance(item, s.Proc) else _Definition(self, item)
        )

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in self._items:
            raise AttributeError(self._lacks(name))
        return self[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._items]

    def _lacks(self, name: str) -> str:
        return f"{self._import.name} has no proc or def `{name}`; {did_you_mean(name, self._items)}".rstrip("; ")

    def _import_for(self, name: str, draft: Draft, site: CallSite) -> None:
        if '"' in self._import.name or not self._import.name.isprintable():
            site.refuse(f"a program cannot import {self._import.name!r}", "rename the file or its folder")
        import_ = s.Import(self._import.name, self._import.is_path, span=site.span)
        kind = f"a function of {import_.name}"
        draft.claim(name, kind, site)
        if import_ not in draft.imports:
            draft.imports.append(import_)
            for other, found in Modules(self._module).main.names.items():
                if import_.is_path and not found.home.in_library:
                    first = draft.declared.setdefault(other, kind)
                    if other in BUILTINS and other not in RESERVED:
                        draft.claim(f"{other}()", first, site)
        # A file's name would silently hide the library's, whether or not the program uses the file's.
        for other in draft.declared.keys() & std._items.keys():
            if draft.claims.get(other) == f"a function of {std._import.name}":
                draft.claim(other, draft.declared[other], site)


def load(path: str | os.PathLike[str]) -> ProgramFile:
    """Reads a `.qor` file, to study or deploy it, or to call its procs and defs from a `Program`.

    A `network.yaml`, or a folder with one, gives its program, with that network, params and inputs as defaults.
    """
    return ProgramFile(path)


class _Definition(Operation[Any]):
    def __init__(self, file: ProgramFile, definition: e.Definition | s.ExternDef) -> None:
        domain = definition.domain if isinstance(definition, s.ExternDef) else definition.function.domain
        type_ = expanded(t.FunctionType(domain, definition.result), file.tree())
        assert isinstance(type_, t.FunctionType)
        super().__init__(definition.name, type_, f"the def at {definition.span}")
        self._file = file

    def _announce(self, draft: Draft, site: CallSite) -> None:
        self._file._import_for(self.__name__, draft, site)


std = ProgramFile(LIBRARY / "std.qor", "std")
