"""The meaning of a file's nodes and links, and the mistakes that no single key shows."""

from collections.abc import Collection
from dataclasses import fields, replace
from typing import Any

from qoreo.errors import Diagnostic, Note
from qoreo.network.config.channels import MESSAGE_KEYS, read_channel
from qoreo.network.config.document import Item
from qoreo.network.config.fields import KeyGroup
from qoreo.network.config.findings import Findings
from qoreo.network.config.schema import ChannelKeys, DeviceKeys, LinkKeys, NodeKeys, RoutingKeys
from qoreo.network.config.settings import NodePitfall, find_name, unknown_node
from qoreo.network.model import Node, Routing
from qoreo.physics.channels import Memory
from qoreo.physics.devices import NV_SETTINGS, Device
from qoreo.physics.links import Link, pair
from qoreo.physics.settings import GATE_FIDELITIES, LIFETIMES
from qoreo.spans import Span
from qoreo.units import duration

_GATE_TIMES = ("one_qubit_time", "two_qubit_time", "carbon_one_qubit_time")


def ends_of(link: Item) -> list[Item]:
    return link.at("between").items or [link.at(key) for key in ("node_name1", "node_name2") if key in link.entries]


def misnamed_nodes(document: Item) -> list[Diagnostic]:
    """Names that two nodes have, or none. This needs no valid document, so it joins the other errors."""
    listed = [node.at("name") for node in document.at("nodes").items]
    names = [(item.value.strip(), item.span) for item in listed if isinstance(item.value, str)]
    nodes: dict[str, Span] = {}
    duplicates = []
    for name, span in names:
        if name in nodes:
            notes = (Note(nodes[name], "the first"),)
            duplicates.append(Diagnostic("duplicate", f"two nodes are named `{name}`", span, notes=notes))
        nodes.setdefault(name, span)
    if not nodes or len(nodes) < len(listed):  # a node lacks its own name, which may be the one that others mention
        return duplicates
    mentions = [end for link in document.at("links").items for end in ends_of(link)]
    mentions += document.entries["roles"].entries.values() if "roles" in document.entries else ()
    named = ((item.value.strip(), item.span) for item in mentions if isinstance(item.value, str))
    return [unknown_node(name, span, nodes) for name, span in named if not find_name(name, nodes)]


class HardwareReader(Findings):
    """Reads validated keys beside their items, and gathers mistakes and warnings on the way."""

    def nodes(self, listed: list[NodeKeys], items: Item) -> tuple[Node, ...]:
        nodes = []
        for keys, item in zip(listed, items.items, strict=True):
            device, span = self.device(keys, item), item.at("name").span
            nodes.append(Node(keys.name, device, keys.agent, keys.public_key, keys.controller, span=span))
            if keys.public_key and not keys.agent:
                self.no_effect("`public_key` has no effect on a node without an `agent`", item.at("public_key"))
        return tuple(nodes)

    def device(self, keys: DeviceKeys, item: Item) -> Device:
        self.check_values(keys, item)
        if keys.hardware == "TrappedIon":
            message, advice = "cannot honour `hardware: TrappedIon`", "the hardware can be `generic` or `NV`"
            self.mistakes.append(Diagnostic("unsupported", message, item.at("hardware").span, help=advice))
        nv: dict[str, Any] = {key: getattr(keys, key) if keys.hardware == "NV" else None for key in NV_SETTINGS}
        if keys.hardware != "NV":
            for key in sorted(keys.model_fields_set.intersection(NV_SETTINGS)):
                self.no_effect(f"`{key}` has no effect on a generic node", item.at(key), "add `hardware: NV`")
        elif keys.model_fields_set.isdisjoint(_GATE_TIMES):
            message = (
                "this NV node has the gate times of a generic one, where an electron and a carbon are equally fast"
            )
            advice = (
                "give its own; SquidASM's are `init_time: 2 us`, `one_qubit_time: 5 ns`, `two_qubit_time: 500 us`, "
                "`measure_time: 3.7 us`, `carbon_init_time: 310 us` and `carbon_one_qubit_time: 500 us`"
            )
            self._pitfall(keys, 0, Diagnostic("misleading", message, item.at("hardware").span, help=advice))
        memories = self._memories(keys, item)
        zero, one = keys.readout_error if isinstance(keys.readout_error, list) else [keys.readout_error] * 2
        derived: dict[str, Any] = {
            "qubits": len(keys.qubits) if isinstance(keys.qubits, list) else keys.qubits,
            "memory": Memory(keys.t1, keys.t2, keys.relaxation),
            "memories": memories,
            "readout_error": (zero, one),
            **{name: _or(getattr(keys, name), keys.gate_fidelity) for name in GATE_FIDELITIES},
        }
        device = Device(**_same_named(Device, keys) | nv | derived)
        if keys.relaxation == "damping" and not any(memory.t1 for memory in device.every_memory):
            self.no_effect("`relaxation` has no effect without a `t1`", item.at("relaxation"))
        return device

    def _memories(self, node: DeviceKeys, item: Item) -> tuple[Memory, ...]:
        """Those of the qubits that are listed. Without a list, it checks an electron's and a carbon's."""
        if not isinstance(node.qubits, list):
            for position in range(min(node.qubits or 2, 2)):
                self._memory(node, item, position)
            return ()
        ids, items = set(), item.at("qubits").items
        for position, (keys, own) in enumerate(zip(node.qubits, items, strict=True)):
            self.check_values(keys, own)
            if keys.id in ids:
                self.refuse("duplicate", f"two qubits have `id: {keys.id}`", own.at("id"))
            elif keys.id is not None:
                ids.add(keys.id)
                if keys.id != position:
                    self.no_effect(f"qubits count in the order of the list, so this is qubit {position}", own.at("id"))
        return tuple(self._memory(node, item, position) for position in range(len(items)))

    def _memory(self, node: DeviceKeys, item: Item, position: int) -> Memory:
        def lifetime(key: str) -> tuple[float, Item]:
            if isinstance(node.qubits, list) and (own := getattr(node.qubits[position], key)) is not None:
                return own, item.at("qubits", position, key)
            if position and node.hardware == "NV" and getattr(node, f"carbon_{key}") is not None:
                key = f"carbon_{key}"
            return getattr(node, key), item.at(key)

        (t1, t1_item), (t2, t2_item) = map(lifetime, LIFETIMES)
        if t1 and t2 > 2 * t1:
            message = f"a T2 of {duration(t2)} is above twice the T1 of {duration(t1)}, which no qubit allows"
            advice = f"with this T1, T2 is at most {duration(2 * t1)}"
            if node.relaxation == "damping":
                self.refuse("bad-value", message, t2_item, advice)
            else:
                self.no_effect(f"{message}; this one dephases as fast as its T1 makes it", t2_item, advice)
        if t1 and not t2 and "relaxation" not in node.model_fields_set:
            message = "with a T1 and no T2, a qubit relaxes towards I/2, not |0⟩, and keeps half its coherence for ever"
            advice = "write `relaxation: damping` for relaxation towards |0⟩ with T2 = 2·T1, or give a T2 as well"
            self._pitfall(node, position, Diagnostic("misleading", message, t1_item.span, help=advice))
        return Memory(t1, t2, node.relaxation)

    def _pitfall(self, node: DeviceKeys, position: int, warning: Diagnostic) -> None:
        self.node_pitfalls.append(NodePitfall(node.name if isinstance(node, NodeKeys) else None, position, warning))

    def links(
        self, listed: list[LinkKeys], items: Item, nodes: tuple[Node, ...] | None
    ) -> tuple[tuple[Link, ...], tuple[Link, ...]]:
        """Those that make pairs, and those that only carry messages."""
        links: dict[tuple[bool, tuple[str, str]], Link] = {}
        timed: set[Link] = set()  # whose latency is no by-product of a model
        names = {node.name for node in nodes or ()}
        for keys, item in zip(listed, items.items, strict=True):
            if (ends := self._ends(keys, item, names)) is None:
                continue
            names.update(ends)  # where no nodes are listed, the first spelling of a name stands for the others
            link = read_channel(keys, item, ends, self)
            if "latency" in keys.model_fields_set or not keys.model:
                timed.add(link)
            # NetQASM's own default network lists each link from both ends.
            first = links.setdefault((keys.classical_only, pair(*ends)), link)
            if first != replace(link, ends=first.ends):
                message = f"two different links join `{ends[0]}` and `{ends[1]}`"
                self.mistakes.append(
                    Diagnostic("duplicate", message, link.span, notes=(Note(first.span, "the first"),))
                )
            if keys.classical_only:
                for key in sorted(keys.model_fields_set & set(ChannelKeys.model_fields) - set(MESSAGE_KEYS)):
                    self.no_effect(f"`{key}` has no effect on a link that is `classical_only`", item.at(key))
        quantum, classical = (tuple(x for (only, _), x in links.items() if only == kind) for kind in (False, True))
        for link in quantum:
            if link in timed and link.latency and (True, pair(*link.ends)) in links:
                message = "this link's `latency` has no effect, since a `classical_only` link joins the same nodes"
                self.warnings.append(Diagnostic("no-effect", message, link.span))
        return quantum, classical

    def _ends(self, keys: LinkKeys, item: Item, nodes: Collection[str]) -> tuple[str, str] | None:
        match keys.between, keys.node_name1, keys.node_name2:
            case ([str(one), str(other)], None, None) | (None, str(one), str(other)):
                one, other = (find_name(end, nodes) or end for end in (one, other))
                if one != other:
                    return one, other
                self.mistakes.append(Diagnostic("bad-value", f"a link joins `{one}` to itself", ends_of(item)[1].span))
            case _:
                message = "a link needs either `between`, or both `node_name1` and `node_name2`"
                self.mistakes.append(Diagnostic("missing-key", message, item.span))
        return None

    def routing(self, keys: RoutingKeys, item: Item) -> Routing:
        self.check_values(keys, item)
        if keys.cutoff is not None and keys.swapping != "parallel":
            message = "a `cutoff` needs parallel swapping, and these routes make their pairs one after another"
            self.refuse("contradiction", message, item.at("cutoff"), "write `swapping: parallel` under `routing:`")
        chosen = "swapping" in keys.model_fields_set
        return Routing(**_same_named(Routing, keys), swapping_is_chosen=chosen, span=item.at("cutoff").span)


def _same_named(part: type[Device | Routing], keys: KeyGroup) -> dict[str, Any]:
    """A key goes to the field of its name."""
    return {field.name: getattr(keys, field.name) for field in fields(part) if field.name in type(keys).model_fields}


def _or(value: float | None, default: float) -> float:
    return default if value is None else value
