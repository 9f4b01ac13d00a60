"""The inputs and outputs that a user names, checked against those of the program."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from qoreo.errors import Diagnostic
from qoreo.network.config.settings import Given, NetworkSettings, find_name, refuse, suggest
from qoreo.syntax.core import Choreography, Output
from qoreo.syntax.json_data import from_json
from qoreo.syntax.traversal import walk
from qoreo.syntax.types import Data

_Value = TypeVar("_Value")


@dataclass(slots=True)
class Ports:
    """By full names, such as `Alice.secret`."""

    inputs: dict[str, Data] = field(default_factory=dict)
    input_files: dict[str, str] = field(default_factory=dict)
    output_files: dict[str, str] = field(default_factory=dict)
    warnings: list[Diagnostic] = field(default_factory=list)


def resolve_ports(
    choreography: Choreography, settings: NetworkSettings, inputs: Mapping[str, object], defaults: NetworkSettings
) -> Ports:
    """Raises `UsageError`.

    `inputs` take the place of the file's, those the place of NetQASM's input files, and all that of the `defaults`.
    """
    types = {f"{port.actor}.{port.name}": port.type for port in choreography.inputs}
    ports, mistakes = Ports(), []

    def known(given: Mapping[str, Given[_Value]], declared: Collection[str], kind: str) -> dict[str, Given[_Value]]:
        found = {}
        for name, each in given.items():
            actor, _, variable = name.partition(".")
            if (full := f"{find_name(actor, choreography.actors)}.{variable}") in declared:
                found[full] = each
            else:
                advice = suggest(name, declared, f"its {kind}s") or f"it has no {kind} at all"
                message = f"the program has no {kind} `{name}`"
                mistakes.append(Diagnostic(f"unknown-{kind}", message, each.key_span, help=advice))
        return found

    written, files = known(settings.inputs, types, "input"), known(settings.input_files, types, "input")
    for name in written.keys() & files.keys():
        mistakes.append(
            Diagnostic("duplicate", f"`{name}` is in both `inputs` and `input_files`", files[name].key_span)
        )
    passed = known({name: Given(value) for name, value in inputs.items()}, types, "input")
    ports.input_files = {name: each.value for name, each in files.items() if name not in passed}
    beside = _beside(settings.path, choreography.actors, types, ports.warnings) if settings.path else {}
    inherited = _beside(defaults.path, choreography.actors, types, ports.warnings) if defaults.path else {}
    inherited |= known(defaults.inputs, types, "input")
    for name, each in (inherited | beside | written | passed).items():
        try:
            if name not in ports.input_files:
                ports.inputs[name] = from_json(each.value, types[name])
        except ValueError as error:
            mistakes.append(Diagnostic("bad-value", f"the input `{name}` is wrong: {error}", each.span))
    if settings.output_files:
        outputs = [each.name for each in walk(choreography.body) if isinstance(each, Output)]
        ports.output_files = {name: x.value for name, x in known(settings.output_files, outputs, "output").items()}
    refuse(mistakes)
    return ports


def _beside(
    network_file: Path, actors: Collection[str], declared: Collection[str], warnings: list[Diagnostic]
) -> dict[str, Given[object]]:
    """NetQASM keeps each role's inputs in `<role>.yaml`."""
    from qoreo.network.config.network_file import read_inputs

    others = sorted(set(network_file.parent.glob("*.yaml")) - {network_file})
    files = {path.stem: path for path in others if path.stem not in ("roles", "network") and path.is_file()}
    found: dict[str, Given[object]] = {}
    for actor in actors:
        if (stem := find_name(actor, files)) is None:
            continue
        own = [name.removeprefix(f"{actor}.") for name in declared if name.startswith(f"{actor}.")]
        if not own:
            message = f"{files[stem]} is not read, since the program declares no input of `{actor}`"
            warnings.append(Diagnostic("no-effect", message))
            continue
        given, unused = read_inputs(files[stem], actor, own)
        found |= given
        warnings += unused
    return found
