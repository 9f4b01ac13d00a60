"""From a `network.yaml`, or a dict with its keys, to its settings."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from qoreo.errors import Diagnostic, UsageError, did_you_mean
from qoreo.network.config import fields
from qoreo.network.config.channels import FIBRE_KEYS, read_channel
from qoreo.network.config.dicts import document_of
from qoreo.network.config.document import Item, read_document
from qoreo.network.config.hardware import HardwareReader, misnamed_nodes
from qoreo.network.config.overrides import overridden
from qoreo.network.config.schema import ChannelKeys, DeviceKeys, NetworkKeys
from qoreo.network.config.settings import Given, NetworkSettings, refuse
from qoreo.network.config.stacks import from_stacks, with_round_trips
from qoreo.network.config.validation import validate
from qoreo.syntax.sources import read_source

_Value = TypeVar("_Value")

_OF_THE_RUN = {"program", "shots", "backend", "params", "inputs", "input_files", "output_files", "roles", "keys"}
_NETWORK_KEYS = {*NetworkKeys.model_fields, "stacks", "clinks"} - _OF_THE_RUN


class NetworkDocument:
    """A network as it was when it was read. A dict has no `path`."""

    def __init__(self, source: Path | Mapping[str, object]) -> None:
        self.path = source if isinstance(source, Path) else None
        self._written = read_document(read_source(source)) if isinstance(source, Path) else document_of(source)
        self._document, self._warnings = _with_our_keys(self._written)
        self._unchanged: NetworkSettings | None = None

    def settings(
        self, overrides: Mapping[str, object] = {}, nodes: Sequence[str] = (), draft: bool = False
    ) -> NetworkSettings:
        """The first arguments are those of `overridden`. Raises `UsageError`.

        The hardware of a `draft` may be incomplete, such as a `model` whose `length` an override has yet to give.
        """
        if overrides:
            by_model = any(key.startswith("links.") and key.rpartition(".")[2] in FIBRE_KEYS for key in overrides)
            document = _with_our_keys(self._written, by_model)[0] if by_model else self._document
            return self._read(overridden(document, overrides, nodes), draft)
        if self._unchanged is None:
            try:
                self._unchanged = self._read(self._document, draft=False)
            except UsageError:
                if not draft:
                    raise
                return self._read(self._document, draft)
        return self._unchanged

    def network_keys(self, overrides: Mapping[str, object], nodes: Sequence[str]) -> dict[str, object]:
        """Those that say neither what to run nor where each actor is, as plain text, lists and dicts."""
        document = overridden(self._document, overrides, nodes) if overrides else self._written
        return {key: item.plain() for key, item in document.entries.items() if key in _NETWORK_KEYS}

    def _read(self, document: Item, draft: bool) -> NetworkSettings:
        settings = settings_of(document, self.path, self._warnings, draft)
        return with_round_trips(settings) if _has_stacks(self._written) else settings


def _has_stacks(document: Item) -> bool:
    return "stacks" in document.entries or any("stack1" in link.entries for link in document.at("links").items)


def _with_our_keys(document: Item, by_model: bool = False) -> tuple[Item, list[Diagnostic]]:
    """A document of either format, with the keys of `NetworkKeys`; and its warnings."""
    known = [*NetworkKeys.model_fields, "stacks", "clinks"]
    # A key that only holds an anchor, such as `link_cfg: &link_cfg`, takes effect through its aliases.
    holders = {key: item for key, item in document.entries.items() if item.anchor and key not in known}
    warnings = [
        Diagnostic("no-effect", f"`{key}` is no setting, and no alias uses it", item.key, help=did_you_mean(key, known))
        for key, item in holders.items()
        if item.anchor and not item.anchor.used
    ]
    document = document.without(*holders)
    if _has_stacks(document):
        document = from_stacks(document, warnings, by_model)
    return document, warnings


def settings_of(document: Item, path: Path | None, warnings: list[Diagnostic], draft: bool = False) -> NetworkSettings:
    keys = validate(NetworkKeys, replace(document, mistakes=(*document.mistakes, *misnamed_nodes(document))))
    folder = path.parent if path else Path()
    hardware = HardwareReader()
    nodes = hardware.nodes(keys.nodes, document.at("nodes")) if isinstance(keys.nodes, list) else None
    settings = NetworkSettings(
        path=path,
        program=_given(_relative(folder, keys.program), document.at("program")) if keys.program else None,
        shots=keys.shots,
        backend=_given(keys.backend, document.at("backend")),
        keys=_relative(folder, keys.keys) if keys.keys else None,
        simulator=_given(keys.simulator, document.at("simulator")) if keys.simulator else None,
        timeout=keys.timeout,
        params=_each_given(keys.params, document.at("params")),
        inputs=_by_full_name(keys.inputs, document.at("inputs")),
        input_files=_by_full_name(keys.input_files, document.at("input_files")),
        output_files=_by_full_name(keys.output_files, document.at("output_files")),
        roles=_roles_beside(path) if keys.roles is None else _each_given(keys.roles, document.at("roles")),
        nodes=nodes,
    )
    if isinstance(keys.nodes, DeviceKeys):
        settings = replace(settings, every_device=hardware.device(keys.nodes, document.at("nodes")))
    if isinstance(keys.links, ChannelKeys):
        settings = replace(settings, every_link=read_channel(keys.links, document.at("links"), ("", ""), hardware))
    elif keys.links is not None:
        links, classical_links = hardware.links(keys.links, document.at("links"), nodes)
        settings = replace(settings, links=links, classical_links=classical_links)
    elif document.at("links").blank:
        message, advice = "`links` is empty, so all nodes are joined by ideal links", "write `links: []` for no links"
        warnings = [*warnings, Diagnostic("no-effect", message, document.at("links").span, help=advice)]
    if keys.routing:
        settings = replace(settings, routing=hardware.routing(keys.routing, document.at("routing")))
    if not draft:
        refuse(hardware.mistakes)
    return replace(
        settings,
        warnings=tuple(dict.fromkeys(warnings + hardware.warnings)),
        node_pitfalls=tuple(hardware.node_pitfalls),
        untimed_links=hardware.untimed_links,
    )


def read_inputs(path: Path, actor: str, names: Collection[str]) -> tuple[dict[str, Given[object]], list[Diagnostic]]:
    """The inputs of these names in one of NetQASM's input files, and a warning for each other key."""
    document = read_document(read_source(path))
    others = {key: item for key, item in document.entries.items() if key not in names}
    warnings = [
        Diagnostic("no-effect", f"the program has no input `{actor}.{key}`", item.key, help=did_you_mean(key, names))
        for key, item in others.items()
    ]
    values = validate(dict[str, fields.Value], document.without(*others))
    return _by_full_name({actor: values}, Item({actor: document}, document.span)), warnings


def _roles_beside(path: Path | None) -> dict[str, Given[str]]:
    if path is None or not (beside := path.with_name("roles.yaml")).is_file():
        return {}
    document = read_document(read_source(beside))
    return _each_given(validate(dict[str, fields.Name], document), document)


def _relative(folder: Path, name: str) -> Path:
    return folder / (Path.home() / name[2:] if name.startswith("~/") else name)


def _given(value: _Value, item: Item) -> Given[_Value]:
    return Given(value, item.span, item.key)


def _each_given(values: Mapping[str, _Value], item: Item) -> dict[str, Given[_Value]]:
    return {name: _given(value, item.at(name)) for name, value in values.items()}


def _by_full_name(actors: Mapping[str, Mapping[str, _Value]], item: Item) -> dict[str, Given[_Value]]:
    return {
        f"{actor}.{name}": given
        for actor, values in actors.items()
        for name, given in _each_given(values, item.at(actor)).items()
    }
