"""What a deployment was made from, so that a run's folder can keep it."""

from collections.abc import Mapping
from dataclasses import dataclass

from qoreo.expansion.modules import Modules
from qoreo.spans import Source
from qoreo.syntax.surface import Import, Module
from qoreo.syntax.types import Data


@dataclass(frozen=True, slots=True)
class ProgramText:
    """A file as it was read, or a program that was built in Python. Each import has the position of its file."""

    content: Source | Module
    imports: tuple[tuple[Import, int], ...]


@dataclass(frozen=True, slots=True)
class Origin:
    files: tuple[ProgramText, ...]  # the program, and then what it imports, but for the library
    params: Mapping[str, Data]  # all, defaults too
    network: Mapping[str, object]  # its keys, with text for their scalars; none that a deployment has a field for


def origin_of(modules: Modules, network: Mapping[str, object]) -> Origin:
    """`modules` are those of a program that has been checked."""
    positions = {path: position for position, path in enumerate(modules.files)}
    files = []
    for module in modules.files.values():
        is_parsed = module.span[1:] == (1, 1, 1, 1)  # the builder gives it the place of a Python call
        imports = (each for each in module.items if isinstance(each, Import) and each.is_path)
        targets = tuple((each, positions[modules.real_path(each)]) for each in imports)
        files.append(ProgramText(module.span.source if is_parsed else module, targets))
    params: dict[str, Data] = {}
    for each in modules.globals.values():
        if each.value is not None:
            name = each.declaration.name  # `--param` sets the first of a name
            params[f"{each.declaration.span.source.name}:{name}" if name in params else name] = each.value
    return Origin(tuple(files), params, network)
