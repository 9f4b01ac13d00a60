"""From a user's files to a deployment. A bare program gets there without a YAML library, which is slow to import."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any, TypeAlias

from orchestrator.config.ports import resolve_ports
from orchestrator.config.roles import assign_nodes, network_of
from orchestrator.config.settings import Given, Settings, find_name, refuse, unknown_node
from orchestrator.deployment import Deployment
from qoreo.checker.program import check_module, recheck
from qoreo.errors import Diagnostic, UsageError
from qoreo.network.capacity import check_capacity
from qoreo.network.layout import lay_out
from qoreo.network.model import Network
from qoreo.syntax.parser import parse
from qoreo.syntax.sources import read_source
from qoreo.syntax.spans import Source, Span
from qoreo.syntax.surface import Module
from qoreo.syntax.types import Data

_Path: TypeAlias = str | os.PathLike[str]
# The settings of a network; given its nodes' names, also with the overrides of its nodes and links.
_Reader: TypeAlias = Callable[[Sequence[str] | None], Settings]

_NETWORK_SUFFIXES = (".yaml", ".yml", ".json")


def load_deployment(
    path: _Path,
    *,
    program: _Path | None = None,
    params: Mapping[str, object] = {},
    inputs: Mapping[str, object] = {},
    shots: int | None = None,
    backend: str | None = None,
    overrides: Mapping[str, object] = {},
) -> Deployment:
    """Loads a `.qor` file, a network file, or the `network.yaml` of a folder.

    `params` and `inputs` hold JSON values. `overrides` has dotted keys of the network file, and has the last word.
    Raises `ProgramError` if the program is rejected, also for this network, and `UsageError` for any other mistake.
    """
    path = _network_in(Path(path))
    is_network = path.suffix.lower() in _NETWORK_SUFFIXES
    if program is not None and not is_network:
        message = f"--program goes with a network file, and {path} is not one"
        raise UsageError(
            Diagnostic("usage", message, help="write the network.yaml first, and the program after --program")
        )
    read = _reader(path if is_network else None, overrides)
    settings = read(None)
    module = _read_program(Given(Path(program)) if program else settings.program if is_network else Given(path), path)
    return _deploy(str(path), module, read, settings, params, inputs, shots, backend, overrides)


def place(
    module: Module,
    network_file: _Path | None = None,
    *,
    params: Mapping[str, object] = {},
    inputs: Mapping[str, object] = {},
    shots: int | None = None,
    backend: str | None = None,
    overrides: Mapping[str, object] = {},
) -> Deployment:
    """As `load_deployment`, for a program that is already a tree. Without a file, the network is ideal."""
    path = None if network_file is None else _network_in(Path(network_file))
    read = _reader(path, overrides)
    name = str(path or module.span.source.name)
    return _deploy(name, module, read, read(None), params, inputs, shots, backend, overrides)


def load_network(path: _Path) -> Settings:
    """A network file on its own, whatever its program."""
    return _reader(_network_in(Path(path)), {})(None)


def require_inputs(deployment: Deployment) -> None:
    """Raises `UsageError` for each input of the program that has neither a value nor a file."""
    given = deployment.inputs.keys() | deployment.input_files.keys()
    refuse(
        Diagnostic(
            "missing-input",
            f"the input `{name}`, of type `{port.type}`, has no value",
            port.span,
            help=f"pass --input {name}=VALUE, or set it under `inputs:` in network.yaml",
        )
        for port in deployment.choreography.inputs
        if (name := f"{port.actor}.{port.name}") not in given
    )


def _network_in(path: Path) -> Path:
    return path / "network.yaml" if os.path.isdir(path) else path


def _reader(path: Path | None, overrides: Mapping[str, object]) -> _Reader:
    own = {key: value for key, value in overrides.items() if not key.startswith(("params.", "inputs."))}
    if path is None and not own:
        return lambda _: Settings()

    from orchestrator.config.network_file import read_network, settings_of
    from orchestrator.config.overrides import overridden

    document, warnings = read_network(path)
    general = {key: value for key, value in own.items() if not key.startswith(("nodes.", "links."))}
    return lambda nodes: settings_of(
        overridden(document, general if nodes is None else own, nodes or ()), path, warnings
    )


def _read_program(program: Given[Path] | None, network_file: Path) -> Module:
    if program is None:
        advice = "pass --program FILE.qor, or add the line `program: FILE.qor`"
        raise UsageError(
            Diagnostic("missing-key", f"{network_file} names no program", _start(network_file), help=advice)
        )
    try:
        source = read_source(program.value)
    except UsageError as error:
        raise UsageError(*(replace(each, span=program.span) for each in error.diagnostics)) from None
    return parse(source)


def _start(path: Path) -> Span:
    return Span(Source(str(path)), 1, 1, 1, 1)


def _deploy(
    name: str,
    module: Module,
    read: _Reader,
    settings: Settings,
    params: Mapping[str, object],
    inputs: Mapping[str, object],
    shots: int | None,
    backend: str | None,
    overrides: Mapping[str, object],
) -> Deployment:
    if shots is not None and (isinstance(shots, bool) or not isinstance(shots, Integral) or shots < 1):
        raise UsageError(Diagnostic("usage", f"shots must be a whole number from 1 up, not {shots!r}"))
    passed = {key: Given(value) for key, value in {**params, **_under("params.", overrides)}.items()}
    given = {**settings.params, **passed}
    values = {key: each.value for key, each in given.items()}
    written = check_module(module, values, {key: each.key_span for key, each in given.items() if each.key_span})

    nodes, warnings = assign_nodes(written.actors, settings)
    if any(key.startswith(("nodes.", "links.")) for key in overrides):
        settings = read([node.name for node in settings.nodes or nodes.values()])
        nodes, warnings = assign_nodes(written.actors, settings)
    network = network_of(settings, list(nodes.values()))
    ports = resolve_ports(written, settings, {**inputs, **_under("inputs.", overrides)})

    layout = lay_out(written.body, nodes, network)
    routed = recheck(replace(written, actors=tuple(layout.nodes), body=layout.body)) if layout.routes else written
    check_capacity(routed, layout.nodes, layout.routes)
    return Deployment(
        name=name,
        written=written,
        choreography=routed,
        network=network,
        nodes=layout.nodes,
        physics=layout.physics,
        routes=layout.routes,
        params={key: _as_data(value) for key, value in values.items()},
        inputs=ports.inputs,
        input_files=ports.input_files,
        output_files=ports.output_files,
        shots=settings.shots if shots is None or "shots" in overrides else int(shots),
        backend=settings.backend if backend is None or "backend" in overrides else backend,
        keys=settings.keys,
        timeout=settings.timeout,
        simulator=_simulator(settings.simulator, network),
        warnings=(*settings.warnings, *warnings, *ports.warnings),
    )


def _under(prefix: str, overrides: Mapping[str, object]) -> dict[str, object]:
    return {key.removeprefix(prefix): value for key, value in overrides.items() if key.startswith(prefix)}


def _as_data(value: Any) -> Data:
    """A value that the checker has accepted, with tuples for lists and numbers for bits."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list | tuple):
        return tuple(map(_as_data, value))
    return float(value) if isinstance(value, float) else int(value)


def _simulator(given: Given[str] | None, network: Network) -> str | None:
    if given is None:
        return None
    names = [node.name for node in network.nodes]
    if (name := find_name(given.value, names)) is None:
        raise UsageError(unknown_node(given.value, given.span, names))
    return name
