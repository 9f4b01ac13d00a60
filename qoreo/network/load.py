"""From a user's files to a deployment. A bare program gets there without a YAML library, which is slow to import."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from qoreo.checker.program import check_files, recheck
from qoreo.errors import Diagnostic, UsageError
from qoreo.externs.supply import Supply
from qoreo.network.capacity import busy_nodes, check_capacity
from qoreo.network.config.backends import backend_name, idle_controllers
from qoreo.network.config.ports import resolve_ports
from qoreo.network.config.roles import assign_nodes, network_of
from qoreo.network.config.settings import Given, NetworkSettings, find_name, refuse, unknown_node
from qoreo.network.deployment import Deployment
from qoreo.network.layout import lay_out
from qoreo.network.model import Network
from qoreo.network.origin import origin_of
from qoreo.network.pitfalls import pitfalls
from qoreo.spans import Source, Span
from qoreo.syntax.collector import collector_paused
from qoreo.syntax.parser import parse
from qoreo.syntax.sources import read_source
from qoreo.syntax.surface import Module
from qoreo.syntax.types import Data

if TYPE_CHECKING:
    from qoreo.network.config.network_file import NetworkDocument

_Path: TypeAlias = str | os.PathLike[str]

_NETWORK_SUFFIXES = (".yaml", ".yml", ".json")
_NUMBERS, _SEQUENCES = (int, float), (list, tuple)
_HARDWARE = ("nodes.", "links.")
_IDEAL = NetworkSettings()


@collector_paused()
def load_deployment(
    path: _Path,
    *,
    program: _Path | None = None,
    params: Mapping[str, object] = {},
    inputs: Mapping[str, object] = {},
    shots: int | None = None,
    backend: str | None = None,
    overrides: Mapping[str, object] = {},
    externs: Supply | None = None,
) -> Deployment:
    """Loads a `.qor` file, a network file, or the `network.yaml` of a folder.

    `params` and `inputs` hold JSON values. `overrides` has dotted keys of the network file, and has the last word.
    Raises `ProgramError` if the program is rejected, also for this network, and `UsageError` for any other mistake.
    """
    source, network = open_program(path, program)
    return place(
        parse(source),
        network,
        params=params,
        inputs=inputs,
        shots=shots,
        backend=backend,
        overrides=overrides,
        externs=externs,
    )


def open_program(path: _Path, program: _Path | None = None) -> tuple[Source, NetworkDocument | None]:
    """The text of a `.qor` file; or a network, and the text of `program` or else of the program that it names."""
    file = _network_in(Path(path))
    if file.suffix.lower() in _NETWORK_SUFFIXES:
        network = open_network(file)
        return read_source(program) if program else _named_program(network), network
    if program is not None:
        advice = "write the network.yaml first, and the program after --program"
        raise UsageError(Diagnostic("usage", f"--program goes with a network file, not with {file}", help=advice))
    return read_source(file), None


def open_network(network: _Path | Mapping[str, object]) -> NetworkDocument:
    """Reads a network file, the `network.yaml` of a folder, or a dict with the same keys."""
    from qoreo.network.config.network_file import NetworkDocument

    return NetworkDocument(network if isinstance(network, Mapping) else _network_in(Path(network)))


@collector_paused()
def place(
    module: Module,
    document: NetworkDocument | None = None,
    *,
    defaults: NetworkSettings = _IDEAL,
    params: Mapping[str, object] = {},
    inputs: Mapping[str, object] = {},
    shots: int | None = None,
    backend: str | None = None,
    overrides: Mapping[str, object] = {},
    externs: Supply | None = None,
    imports: Mapping[str, Source] | None = None,
) -> Deployment:
    """As `load_deployment`, for a program that is already a tree. Without a `document`, the network is ideal.

    The params and inputs of `defaults` count where nothing else gives them. `imports` replace the user's files.
    """
    if shots is not None and (isinstance(shots, bool) or not isinstance(shots, Integral) or shots < 1):
        raise UsageError(Diagnostic("usage", f"shots must be a whole number from 1 up, not {shots!r}"))
    settings = _settings(document, overrides)
    passed = {key: Given(value) for key, value in {**params, **_under("params.", overrides)}.items()}
    given = {**defaults.params, **settings.params, **passed}
    values = {key: each.value for key, each in given.items()}
    places = {key: each.key_span for key, each in given.items() if each.key_span}
    written, modules = check_files(module, values, places, imports)

    nodes, warnings = assign_nodes(written.actors, settings)
    names = [node.name for node in settings.nodes or nodes.values()]
    if any(key.startswith(_HARDWARE) for key in overrides):
        settings = _settings(document, overrides, names)
        nodes, warnings = assign_nodes(written.actors, settings)
    network = network_of(settings, list(nodes.values()))
    ports = resolve_ports(written, settings, {**inputs, **_under("inputs.", overrides)}, defaults)

    layout = lay_out(written.body, nodes, network, busy_nodes(written, nodes))
    routed = recheck(replace(written, actors=tuple(layout.nodes), body=layout.body)) if layout.routes else written
    check_capacity(routed, layout.nodes, layout.routes)
    if backend is None or "backend" in overrides:
        backend = backend_name(settings.backend, network.nodes)
        warnings += idle_controllers(backend, layout.nodes.values())
    else:
        backend = backend_name(Given(backend), network.nodes)
    name = str(settings.path or module.span.source.name)
    deployment = Deployment(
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
        backend=backend,
        keys=settings.keys,
        timeout=settings.timeout,
        simulator=_simulator(settings.simulator, network),
        on_network=document is not None,
        folder=Path() if document and not document.path else Path(name).parent,
        warnings=(*settings.warnings, *warnings, *ports.warnings),
        externs=externs,
        has_stacks=settings.has_stacks,
        origin=origin_of(modules, _network_keys(document, overrides, names)),
    )
    return replace(deployment, warnings=(*deployment.warnings, *pitfalls(deployment, settings)))


def load_network(path: _Path) -> NetworkSettings:
    """A network file on its own, whatever its program."""
    return open_network(path).settings()


def require_inputs(deployment: Deployment) -> None:
    """Raises `UsageError` for each input of the program that has neither a value nor a file."""
    given = deployment.inputs.keys() | deployment.input_files.keys()
    refuse(
        Diagnostic(
            "missing-input",
            f"the input `{name}`, of type `{port.type}`, has no value",
            port.span,
            help=f"it needs a value: pass --input {name}=VALUE, or set it under `inputs:` in network.yaml; "
            f'in Python, pass `inputs={{"{name}": ...}}`',
        )
        for port in deployment.choreography.inputs
        if (name := f"{port.actor}.{port.name}") not in given
    )


def _network_in(path: Path) -> Path:
    return path / "network.yaml" if os.path.isdir(path) else path


def _settings(
    document: NetworkDocument | None, overrides: Mapping[str, object], nodes: Sequence[str] | None = None
) -> NetworkSettings:
    """Overrides of nodes and links count only if the names of the `nodes` are given, which a file need not list."""
    elsewhere = ("params.", "inputs.", *(_HARDWARE if nodes is None else ()))
    own = {key: value for key, value in overrides.items() if not key.startswith(elsewhere)}
    draft = nodes is None and any(key.startswith(_HARDWARE) for key in overrides)
    if document is None and not own:
        return _IDEAL
    return (document or open_network({})).settings(own, nodes or (), draft)


def _network_keys(
    document: NetworkDocument | None, overrides: Mapping[str, object], nodes: Sequence[str]
) -> dict[str, object]:
    own = {key: value for key, value in overrides.items() if not key.startswith(("params.", "inputs."))}
    return (document or open_network({})).network_keys(own, nodes) if document or own else {}


def _named_program(network: NetworkDocument) -> Source:
    if (program := network.settings(draft=True).program) is None:
        network.settings()  # whose mistakes come first
        start = Span(Source(str(network.path)), 1, 1, 1, 1)
        advice = "pass --program FILE.qor, or add the line `program: FILE.qor`; in Python, pass this file as `network=`"
        raise UsageError(Diagnostic("missing-key", f"{network.path} names no program", start, help=advice))
    try:
        return read_source(program.value)
    except UsageError as error:
        raise UsageError(*(replace(each, span=program.span) for each in error.diagnostics)) from None


def _under(prefix: str, overrides: Mapping[str, object]) -> dict[str, object]:
    return {key.removeprefix(prefix): value for key, value in overrides.items() if key.startswith(prefix)}


def _as_data(value: Any) -> Data:
    """A value that the checker has accepted, with tuples for lists and numbers for bits."""
    if isinstance(value, _SEQUENCES):
        return tuple([item if type(item) in _NUMBERS else _as_data(item) for item in value])
    if hasattr(value, "tolist"):
        return _as_data(value.tolist())
    return float(value) if isinstance(value, float) else int(value)


def _simulator(given: Given[str] | None, network: Network) -> str | None:
    if given is None:
        return None
    names = [node.name for node in network.nodes]
    if (name := find_name(given.value, names)) is None:
        raise UsageError(unknown_node(given.value, given.span, names))
    return name
