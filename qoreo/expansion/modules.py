"""Following a program's imports, and what each top-level name means in each file."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import TypeAlias

from qoreo.errors import Note, UsageError, did_you_mean, refuse
from qoreo.limits import MAX_IMPORT_DEPTH
from qoreo.spans import Source, Span
from qoreo.syntax import surface as s
from qoreo.syntax.expressions import Definition
from qoreo.syntax.parser import parse
from qoreo.syntax.sources import read_source
from qoreo.syntax.types import Data

LIBRARY = Path(__file__).parent.parent / "library"
# Unique names are part of a stored run's fingerprint, so the library's other names get theirs after all of the user's.
_FIRST_RELEASED = frozenset(
    {"coin", "cphase", "toffoli", "teleport", "share_control", "release_control", "remote_cnot", "remote_cz"}
    | {"swap_entanglement", "purify"}
)

Declaration: TypeAlias = s.Param | Definition | s.ExternDef | s.Proc


@dataclass(eq=False, slots=True)
class Global:
    """A param, def, extern or proc. `name` is unique in the whole program, though two files may use one name."""

    name: str
    declaration: Declaration
    home: Namespace
    value: Data | None = None  # of a param, once the program is expanded


@dataclass(eq=False, slots=True)
class Namespace:
    """A file's own names hide those that it imports, and those hide the library's: so the library may grow."""

    in_library: bool
    names: dict[str, Global] = field(default_factory=dict)
    clashes: dict[str, Global] = field(default_factory=dict)  # a second import with the same name

    def find(self, name: str, span: Span) -> Global | None:
        if name in self.clashes:
            notes = (Note(each[name].declaration.span, "declared here") for each in (self.names, self.clashes))
            refuse("duplicate", span, f"two imported files both declare `{name}`", *notes, help="rename one of them")
        return self.names.get(name)

    def include(self, other: Namespace) -> None:
        for name, new in (*other.names.items(), *other.clashes.items()):
            old = self.names.setdefault(name, new)
            if old.home.in_library and not new.home.in_library:
                self.names[name] = new
            elif old is not new and not new.home.in_library:
                self.clashes[name] = new


class Modules:
    """`main` is the program's own namespace, and `globals` holds the declarations of all its files.

    If `imports` are given, by the names that the program imports, then no file but the library is read.
    """

    def __init__(self, module: s.Module, imports: Mapping[str, Source] | None = None) -> None:
        self._imports = imports
        self._real_paths: dict[tuple[str, str], str] = {}
        self.globals: dict[str, Global] = {}
        self._loaded: dict[str, Namespace] = {}
        self._open = [os.path.realpath(module.span.source.name)]
        self.files = {self._open[0]: module}  # the user's own, by their real paths
        self._newer: list[Global] = []
        self.main = self._namespace(module, in_library=False)
        for each in self._newer:
            self._register(each)

    def real_path(self, item: s.Import) -> str:
        """Of a file that has been imported."""
        return self._real_paths[item.span.source.name, item.name]

    def _register(self, new: Global) -> None:
        while new.name in self.globals:
            new.name += "_"
        self.globals[new.name] = new

    def _namespace(self, module: s.Module, in_library: bool) -> Namespace:
        namespace = Namespace(in_library)
        own: dict[str, Global] = {}
        for item in module.items:
            if isinstance(item, Declaration):
                if item.name in own:
                    first = Note(own[item.name].declaration.span, "first declared here")
                    refuse("duplicate", item.span, f"`{item.name}` is declared twice", first)
                own[item.name] = Global(item.name, item, namespace)
                if in_library and item.name not in _FIRST_RELEASED:
                    self._newer.append(own[item.name])
                else:
                    self._register(own[item.name])
        for item in module.items:
            if isinstance(item, s.Import):
                namespace.include(self._import(item))
        namespace.names.update(own)
        namespace.clashes = {name: clash for name, clash in namespace.clashes.items() if name not in own}
        return namespace

    def _import(self, item: s.Import) -> Namespace:
        given = None
        if item.is_path and self._imports is not None and (given := self._imports.get(item.name)) is None:
            refuse("unknown-name", item.span, f"there is no file {item.name}")
        path = _locate(item)
        real = item.name if given else os.path.realpath(path)
        if item.is_path:
            self._real_paths[item.span.source.name, item.name] = real
        if real in self._open:
            cycle = " → ".join(map(os.path.basename, [*self._open[self._open.index(real) :], real]))
            refuse("import-cycle", item.span, f"these files import each other: {cycle}")
        if len(self._open) > MAX_IMPORT_DEPTH:
            refuse("limit", item.span, f"imports are nested deeper than the limit of {MAX_IMPORT_DEPTH}")
        if real not in self._loaded:
            self._open.append(real)
            module = _parsed(given.name, given.text) if given else _read(path, item)
            if item.is_path:
                self.files[real] = module
            self._loaded[real] = self._namespace(module, in_library=not item.is_path)
            self._open.pop()
        return self._loaded[real]


def _locate(item: s.Import) -> str:
    if item.is_path:
        if "\0" in item.name:
            refuse("unknown-name", item.span, "this is not a file's name")
        return os.path.join(os.path.dirname(item.span.source.name), item.name)
    libraries = [path.stem for path in LIBRARY.glob("*.qor")]
    if item.name not in libraries:
        help = did_you_mean(item.name, libraries) or f'a file of your own is imported as `import "{item.name}.qor";`'
        refuse("unknown-name", item.span, f"there is no library `{item.name}`", help=help)
    return str(LIBRARY / f"{item.name}.qor")


def _read(path: str, item: s.Import) -> s.Module:
    if os.path.exists(path) and not os.path.isfile(path):  # reading a pipe or a device could block
        refuse("unknown-name", item.span, f"cannot read {path}: it is not a file")
    try:
        source = read_source(path)
    except UsageError as error:
        cause = error.diagnostics[0]
        refuse("unknown-name" if cause.code == "file" else cause.code, item.span, cause.message, help=cause.help)
    return _parsed(source.name if item.is_path else f"<{item.name}>", source.text)


@lru_cache(maxsize=8)
def _parsed(name: str, text: str) -> s.Module:
    """A loop in Python checks its program again and again."""
    return parse(Source(name, text), imported=True)
