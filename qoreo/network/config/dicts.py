"""A network that is given as a Python dict, as the document that its `network.yaml` would be."""

import reprlib
from collections.abc import Mapping

from qoreo.errors import Diagnostic, UsageError
from qoreo.network.config.document import MAX_NESTING, Item
from qoreo.spans import Source, Span
from qoreo.syntax.collector import collector_paused


@collector_paused()
def document_of(network: Mapping[str, object]) -> Item:
    """In place of a line of a file, each item has the subscripts that lead to it: `network['links']['fidelity']`."""
    return _item(network, "network", 0)


def _item(value: object, path: str, depth: int) -> Item:
    if hasattr(value, "tolist"):  # numpy's arrays and scalars
        value = value.tolist()
    # Sources are told apart by their names, and like mistakes at two keys must stay two.
    span = Span(Source(f"<{path}>", f"{path} = {reprlib.repr(value)}"), 1, 1, 1, len(path) + 1)
    if depth > MAX_NESTING:
        raise UsageError(Diagnostic("limit", f"values are nested more than {MAX_NESTING} deep", span))
    if isinstance(value, Mapping):
        return Item({str(key): _item(each, f"{path}[{key!r}]", depth + 1) for key, each in value.items()}, span, span)
    if isinstance(value, list | tuple | range) and not all(type(each) in (int, float, bool) for each in value):
        return Item([_item(each, f"{path}[{index}]", depth + 1) for index, each in enumerate(value)], span, span)
    return Item.of(list(value) if isinstance(value, range) else value, span)
