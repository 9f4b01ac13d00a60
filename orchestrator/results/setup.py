"""A copy of the program and the network as they were run, which people can read and rerun, and a report can load."""

import json
import os
import platform
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from orchestrator.results.storage import damaged, document_text, read_as
from qoreo import __version__
from qoreo.errors import Diagnostic
from qoreo.externs.supply import ExternFile
from qoreo.limits import room_to_recurse
from qoreo.network.deployment import Deployment
from qoreo.network.load import open_network, place
from qoreo.network.origin import Origin, ProgramText
from qoreo.results.given import Condition
from qoreo.spans import Source, Span
from qoreo.syntax.core import Output
from qoreo.syntax.json_data import as_json
from qoreo.syntax.parser import parse
from qoreo.syntax.printer import print_module
from qoreo.syntax.sources import read_source
from qoreo.syntax.surface import Import
from qoreo.syntax.traversal import nodes, walk

SETUP, NETWORK = "setup.json", "network.yaml"

_BUILT = "program.qor"


class Remark(NamedTuple):
    """A warning as it is stored."""

    code: str
    message: str
    file: str | None
    line: int | None

    @staticmethod
    def of(warning: Diagnostic) -> "Remark":
        span = warning.span
        return Remark(warning.code, warning.message, span.source.name if span else None, span.line if span else None)

    def diagnostic(self) -> Diagnostic:
        return Diagnostic(self.code, self.message, line_of(self.file, self.line))


@dataclass(frozen=True, slots=True)
class PythonLines:
    """The lines that built a program, which its errors and its timeline refer to. The rest of a script is not kept."""

    texts: dict[str, dict[int, str]] = field(default_factory=dict)  # by file and line
    withheld: list[tuple[str, int]] = field(default_factory=list)  # those of outputs that stay on their nodes


@dataclass(frozen=True, slots=True)
class Setup:
    """setup.json. `files` has each copy's name with its original's, the program first."""

    file: str
    files: dict[str, str]
    params: dict[str, Any]
    given: dict[str, Any]
    versions: dict[str, str]
    externs: str | None  # where they came from
    warnings: list[Remark]
    python: PythonLines


def versions() -> dict[str, str]:
    from importlib import metadata  # only a run with a folder pays for loading it

    return {"qoreo": __version__, "netqasm": metadata.version("netqasm"), "python": platform.python_version()}


def line_of(file: str | None, line: int | None) -> Span | None:
    return Span(Source(file), line, 1, line, 1) if file and line else None


@room_to_recurse()
def setup_files(deployment: Deployment, origin: Origin, given: Condition) -> dict[str, str]:
    """The text of each file of the copy, by its name. setup.json is last, so a copy that has it is whole."""
    originals = [each.content.name if isinstance(each.content, Source) else _BUILT for each in origin.files]
    names = list(_distinct(originals))
    externs = deployment.externs
    setup = Setup(
        file=deployment.name,
        files=dict(zip(names, originals, strict=True)),
        params=_as_json(origin.params),
        given=_as_json(given),
        versions=versions(),
        externs=externs.path if isinstance(externs, ExternFile) else "Python functions" if externs else None,
        warnings=list(map(Remark.of, deployment.warnings)),
        python=_python_lines(deployment, origin.files[0]),
    )
    programs = {name: _program_text(each, names) for name, each in zip(names, origin.files, strict=True)}
    return {**programs, NETWORK: _network_text(deployment, origin, names[0]), SETUP: document_text(setup)}


def read_setup(folder: Path) -> Setup:
    if (setup := read_as(Setup, folder / SETUP)) is None:
        raise damaged(folder / SETUP, "it is missing")
    return setup


def load_setup(folder: Path, setup: Setup) -> Deployment:
    """The deployment again, with its files under their original names. It reads no file outside `folder`."""
    for name in (*setup.files, NETWORK):
        if os.path.basename(name) != name or not os.path.isfile(folder / name):
            raise damaged(folder / SETUP, f"the file {name} is not beside it")
    sources = {name: Source(original, read_source(folder / name).text) for name, original in setup.files.items()}
    if not sources:
        raise damaged(folder / SETUP, "it names no program")
    deployment = place(parse(next(iter(sources.values()))), open_network(folder / NETWORK), imports=sources)
    return replace(deployment, name=setup.file, warnings=tuple(each.diagnostic() for each in setup.warnings))


def _as_json(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: as_json(value) for name, value in values.items()}


def _distinct(paths: Iterable[str]) -> Iterator[str]:
    """Plain names for files that will lie side by side, also where letter case does not count."""
    taken: set[str] = set()
    for path in paths:
        stem = re.sub(r"[^\w.-]", "_", os.path.basename(path).removesuffix(".qor"))[:60].lstrip(".-") or "program"
        while stem.casefold() in taken:
            stem += "_"
        taken.add(stem.casefold())
        yield f"{stem}.qor"


def _program_text(file: ProgramText, names: list[str]) -> str:
    """Its imports name the copies. All else stays as it was written, on the same lines."""
    if not isinstance(file.content, Source):
        copies = {each: replace(each, name=names[position]) for each, position in file.imports}
        items = (copies.get(each, each) if isinstance(each, Import) else each for each in file.content.items)
        return print_module(replace(file.content, items=tuple(items)))
    lines = file.content.text.split("\n")
    for each, position in reversed(file.imports):
        span, line = each.span, lines[each.span.line - 1]
        lines[span.line - 1] = f'{line[: span.column - 1]}"{names[position]}"{line[span.end_column - 1 :]}'
    return "\n".join(lines)


def _python_lines(deployment: Deployment, file: ProgramText) -> PythonLines:
    if isinstance(file.content, Source):
        return PythonLines()
    outputs = (each for each in walk(deployment.choreography.body) if isinstance(each, Output))
    withheld = {(each.span.source.name, each.span.line) for each in outputs if each.name in deployment.output_files}
    numbers: defaultdict[Source, set[int]] = defaultdict(set)
    for each in nodes(file.content.items):
        numbers[each.span.source].add(each.span.line)
    texts = {
        source.name: {number: line for number, line in enumerate(source.text.split("\n"), 1) if number in wanted}
        for source, wanted in numbers.items()
        if source.text
    }
    return PythonLines(texts, sorted(withheld))


def _network_text(deployment: Deployment, origin: Origin, program: str) -> str:
    """YAML with JSON for its values. It has what options, `roles.yaml` and input files gave, and no comments."""
    roles = {actor: deployment.nodes[actor].name for actor in deployment.written.actors}
    own = {
        "params": _as_json(deployment.params),
        "inputs": _by_actor(_as_json(deployment.inputs)),
        "input_files": _by_actor(deployment.input_files),
        "output_files": _by_actor(deployment.output_files),
        "roles": {actor: node for actor, node in roles.items() if actor != node},
        "keys": deployment.keys and os.path.abspath(deployment.keys),
    }
    keys: dict[str, object] = {"program": program, "shots": deployment.shots, "backend": deployment.backend}
    keys |= {key: value for key, value in own.items() if value}
    lines = []
    for key, value in (keys | {key: _with_numbers(value) for key, value in origin.network.items()}).items():
        if isinstance(value, list) and value:
            lines += [f"{key}:", *(f"  - {json.dumps(item, ensure_ascii=False)}" for item in value)]
        else:
            lines.append(f"{key}: {json.dumps(value, ensure_ascii=False)}")
    return "\n".join(lines) + "\n"


def _by_actor(values: Mapping[str, object]) -> dict[str, dict[str, object]]:
    actors: dict[str, dict[str, object]] = {}
    for full_name, value in values.items():
        actor, _, name = full_name.partition(".")
        actors.setdefault(actor, {})[name] = value
    return actors


def _with_numbers(value: object) -> object:
    """A scalar means the same with and without quotes, so plain numerals lose theirs."""
    if isinstance(value, dict):
        return {key: _with_numbers(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(_with_numbers, value))
    if isinstance(value, str) and re.fullmatch(r"(0|[1-9][0-9]{0,17})(\.[0-9]+)?", value):
        return number if repr(number := json.loads(value)) == value else value
    return value
