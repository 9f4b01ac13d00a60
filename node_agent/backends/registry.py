"""Finds a back end by name. A name only selects among what this machine has installed or configured."""

import pkgutil
from collections.abc import Callable, Mapping
from importlib import metadata
from types import MappingProxyType

from node_agent.backends.interface import Backend
from qoreo.errors import RunError, did_you_mean
from qoreo.network.model import ENTRY_POINT_GROUP
from qoreo.wire.abilities import Abilities

_OWN = {
    "builtin": "node_agent.backends.builtin.backend:BuiltinBackend",
    "netqasm": "node_agent.backends.tcp.backend:TcpBackend",
    "simulaqron": "node_agent.backends.simulaqron.backend:SimulaQronBackend",
    "squidasm": "node_agent.backends.squidasm.backend:SquidAsmBackend",
}
_NO_PLUGINS: Mapping[str, str] = MappingProxyType({})


def find_backend(name: str, plugins: Mapping[str, str] = _NO_PLUGINS) -> Backend:
    """`plugins` is from the agent's own settings: a `module:attribute` by name. It cannot replace Qoreo's own."""
    if name in _OWN:
        backend: Backend = pkgutil.resolve_name(_OWN[name])()
        return backend
    known = _with_installed(plugins)
    if name not in known:
        names = [*_OWN, *known]
        advice = did_you_mean(name, names) or "a lab adds its own with `qoreo agent --plugin`"
        raise RunError(f"there is no back end `{name}` here, only {', '.join(names)}; {advice}")
    from node_agent.backends.plugin.backend import PluginBackend

    return PluginBackend(name, known[name])


def available(
    plugins: Mapping[str, str] = _NO_PLUGINS, broken: Callable[[str], object] = lambda _: None
) -> dict[str, Abilities]:
    """The back ends that can be used here. `broken` is told why a plugin is not among them."""
    found = {}
    for name in [*_OWN, *_with_installed(plugins)]:
        try:
            found[name] = find_backend(name, plugins).abilities()
        except RunError as error:
            if name not in _OWN:
                broken(error.message)
    return found


def plugin_target(name: str, plugins: Mapping[str, str]) -> str | None:
    """The `module:attribute` behind a back end's name, if it is a plugin."""
    return None if name in _OWN else _with_installed(plugins).get(name)


def _with_installed(plugins: Mapping[str, str]) -> dict[str, str]:
    installed = {point.name: point.value for point in metadata.entry_points(group=ENTRY_POINT_GROUP)}
    return {name: target for name, target in sorted({**installed, **plugins}.items()) if name not in _OWN}
