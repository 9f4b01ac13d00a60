"""The back end's name, checked as far as that can be done before any agent is asked."""

from collections.abc import Iterable

from orchestrator.config.settings import Given, suggest
from qoreo.errors import Diagnostic, UsageError
from qoreo.network.model import Node
from qoreo.protocol.abilities import ENTRY_POINT_GROUP, OWN_BACKENDS


def backend_name(given: Given[str], nodes: Iterable[Node]) -> str:
    if given.value.lower() in OWN_BACKENDS:
        return given.value.lower()
    if any(node.agent for node in nodes):  # which may have plugins that this machine lacks
        return given.value

    from importlib.metadata import entry_points

    known = [*OWN_BACKENDS, *sorted(entry_points(group=ENTRY_POINT_GROUP).names)]
    if given.value not in known:
        help = suggest(given.value, known, "the back ends")
        raise UsageError(Diagnostic("unknown-backend", f"there is no back end `{given.value}`", given.span, help=help))
    return given.value
