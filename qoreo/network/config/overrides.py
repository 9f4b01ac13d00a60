"""Changes to a network's document by dotted keys, such as `links.fidelity` or `nodes.delft.t2`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations

from qoreo.errors import Diagnostic, UsageError
from qoreo.network.config.channels import MESSAGE_KEYS
from qoreo.network.config.document import Item
from qoreo.network.config.hardware import ends_of
from qoreo.network.config.settings import OVERRIDE, suggest
from qoreo.physics.fibre import MODELS, foreign_keys
from qoreo.physics.settings import CARBON_LIFETIMES, GATE_FIDELITIES
from qoreo.spans import Source, Span

# The keys that would hide a key's new value, and so make way for it.
_FINER = {"gate_fidelity": (*GATE_FIDELITIES, "carbon_init_fidelity", "carbon_one_qubit_fidelity")}


def overridden(document: Item, overrides: Mapping[str, object], nodes: Sequence[str] = ()) -> Item:
    """`nodes` are the network's, for a change to one node or link of a document that does not list them."""
    # A change to all nodes or links comes first, so that a change to one of them survives it. So does a new model.
    for key in sorted(overrides, key=lambda key: (key.count("."), not key.endswith(".model"))):
        text = f"{key}={overrides[key]}"
        span = Span(Source(OVERRIDE, text), 1, 1, 1, len(text) + 1)
        value = Item.of(overrides[key], span)
        section, _, rest = key.partition(".")
        if section in ("nodes", "links") and rest:
            which, _, setting = rest.rpartition(".")
            current = document.entries.get(section, Item(None, span))
            document = _with(document, section, _changed(section, current, which, setting, value, nodes))
        else:
            document = _set(document, key.split("."), value)
    return document


def _with(item: Item, key: str, value: Item) -> Item:
    return replace(item, value=item.entries | {key: value})


def _set(item: Item, path: list[str], value: Item) -> Item:
    key, *rest = path
    return _with(item, key, _set(item.entries.get(key, Item(None, value.span)), rest, value) if rest else value)


def _changed(section: str, current: Item, which: str, setting: str, value: Item, nodes: Sequence[str]) -> Item:
    if not isinstance(current.value, list):
        if not which:
            return _change(current, setting, value)
        key, names = ("name", nodes) if section == "nodes" else ("between", list(combinations(nodes, 2)))
        current = replace(current, value=[_with(current, key, Item.of(name, value.span)) for name in names])
    named = [(item, _names(item)) for item in current.items if _takes(item, setting)]
    chosen = {id(item) for item, names in named if not which or which.casefold() in map(str.casefold, names)}
    if not chosen:
        message = f"the network has no {section[:-1]} `{which}`" if which else f"the network has no {section}"
        advice = suggest(which, [name for _, names in named for name in names[:-1] or names], f"the {section}")
        raise UsageError(Diagnostic(f"unknown-{section[:-1]}", message, value.span, help=advice))
    return replace(current, value=[_change(x, setting, value) if id(x) in chosen else x for x in current.items])


def _takes(part: Item, setting: str) -> bool:
    """A link that only carries messages takes a `latency`, and a new `length` or `speed` if it has a length."""
    if str(part.at("classical_only").value).lower() not in ("true", "yes"):
        return True
    return setting == "latency" or (setting in MESSAGE_KEYS and "length" in part.entries)


def _names(item: Item) -> list[str]:
    """A node goes by its name, and a link also by its ends, in either order."""
    names = [str(item.at("name").value)] if "name" in item.entries else []
    ends = ends_of(item)
    return names + ["-".join(str(end.value) for end in order) for order in (ends, ends[::-1]) if ends]


def _change(item: Item, setting: str, value: Item) -> Item:
    qubits = item.at("qubits").items
    if qubits and setting in ("t1", "t2"):
        item = _with(item, "qubits", Item([qubit.without(setting) for qubit in qubits], value.span))
    elif qubits and setting in CARBON_LIFETIMES:
        carbons = [qubit.without(setting.removeprefix("carbon_")) for qubit in qubits[1:]]
        item = _with(item, "qubits", Item([qubits[0], *carbons], value.span))
    elif qubits and setting == "qubits" and str(value.value).isdecimal() and (count := int(str(value.value))) < 2**16:
        # The listed qubits keep their coherence times, and further ones are like the last.
        value = replace(value, value=(qubits + [qubits[-1].without("id")] * count)[:count])
    elif setting == "fidelity" and str(item.at("noise_type").value).lower() == "nonoise":
        item = item.without("noise_type")
    elif setting == "model" and (model := str(value.value).lower().replace("-", "_")) in MODELS:
        item = item.without(*foreign_keys(model))
    return _with(item.without(*_FINER.get(setting, ())), setting, value)
