"""Putting the statements of included files in their places."""

import os
from pathlib import Path

from qoreo.circuits.qasm.parser import parse, version_of
from qoreo.circuits.qasm.tree import Node
from qoreo.errors import UsageError
from qoreo.limits import MAX_CIRCUIT_GATES, MAX_IMPORT_DEPTH
from qoreo.spans import Source
from qoreo.syntax.sources import read_source

_BUILT_IN = "qelib1.inc", "stdgates.inc"
_ONLY = f"only {' and '.join(_BUILT_IN)} are built in"


def with_includes(source: Source, path: Path | None) -> list[Node]:
    """Each `include` gives way to an empty block and then its file's statements, so that even an empty file counts."""
    version = version_of(source)
    done: dict[Path, list[Node]] = {}

    def load(source: Source, chain: tuple[Path, ...]) -> list[Node]:
        statements: list[Node] = []
        for node in parse(source, version):
            if node.type != "include":
                statements.append(node)
            elif node.parts[1].text[1:-1] not in _BUILT_IN:
                file = _located(node.parts[1], chain)
                if file not in done:
                    done[file] = load(_read(node, file), (*chain, file))
                statements += Node("block", (), node.file, node.start, node.end), *done[file]
                if len(statements) > (most := 2 * MAX_CIRCUIT_GATES):
                    message = f"with its includes, this file has more than the limit of {most:,} statements"
                    node.refuse("limit", message, "include each file once")
        return statements

    return load(source, (path.parent.resolve() / path.name,) if path else ())


def _located(quoted: Node, chain: tuple[Path, ...]) -> Path:
    """`chain` has the circuit's file, and those that led from there to this `include`."""
    name = quoted.text[1:-1]
    if not chain:
        message = f"cannot include {name}, since a circuit given as text has no folder"
        quoted.refuse("include", message, f"{_ONLY}; save the circuit beside that file, and give its path")
    if "\0" in name:
        quoted.refuse("include", "this name has a null character", "remove it")
    file = Path(os.path.realpath(chain[-1].parent / name.replace("\\", "/")))
    if not file.is_relative_to(chain[0].parent):
        quoted.refuse("include", f"{name} is outside the circuit's folder", "copy it into that folder")
    if file in chain:
        quoted.refuse("include", f"{name} includes itself", "remove this `include`")
    if len(chain) > MAX_IMPORT_DEPTH:
        message = f"includes are nested deeper than the limit of {MAX_IMPORT_DEPTH}"
        quoted.refuse("limit", message, "include the files from the circuit itself")
    if os.path.exists(file) and not os.path.isfile(file):  # reading a pipe might never end
        quoted.refuse("include", f"{name} is not a regular file", "include a file of OpenQASM text")
    return file


def _read(include: Node, file: Path) -> Source:
    try:
        return read_source(file)
    except UsageError as error:
        cause = error.diagnostics[0]
        include.refuse("include", cause.message, cause.help or _ONLY)
