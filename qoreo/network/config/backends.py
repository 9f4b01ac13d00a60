"""The back end's name, checked as far as that can be done before any agent is asked."""

from collections.abc import Iterable

from qoreo.errors import Diagnostic, UsageError
from qoreo.network.config.settings import Given, suggest
from qoreo.network.model import ENTRY_POINT_GROUP, OWN_BACKENDS, Node, spelt_backend


def idle_controllers(backend: str, nodes: Iterable[Node]) -> list[Diagnostic]:
    """A warning, lest a simulation pass for a run on hardware."""
    node = next((node for node in nodes if node.controller), None)
    if node is None or backend != "builtin":
        return []
    message = f"the `controller` of `{node.name}` has no effect: the back end is `builtin`, which simulates its own"
    return [Diagnostic("no-effect", message, node.span, help="to use it, write `backend: netqasm`")]


def backend_name(given: Given[str], nodes: Iterable[Node]) -> str:
    if (name := spelt_backend(given.value)) in OWN_BACKENDS:
        return name
    if any(node.agent for node in nodes):  # which may have plugins that this machine lacks
        return given.value

    from importlib.metadata import entry_points

    known = [*OWN_BACKENDS, *sorted(entry_points(group=ENTRY_POINT_GROUP).names)]
    if given.value not in known:
        help = suggest(given.value, known, "the back ends")
        raise UsageError(Diagnostic("unknown-backend", f"there is no back end `{given.value}`", given.span, help=help))
    return given.value
