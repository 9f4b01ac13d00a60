"""The network that a circuit is spread over: as a cluster for the search, and as the `network.yaml` of the result."""

import io
import os
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import networkx
from ruamel.yaml import YAML
from ruamel.yaml.nodes import ScalarNode
from ruamel.yaml.representer import SafeRepresenter

from qoreo.circuits.cluster import Cluster, Room
from qoreo.errors import Diagnostic, UsageError
from qoreo.network.config.backends import backend_name
from qoreo.network.config.network_file import NetworkDocument
from qoreo.network.config.roles import network_of
from qoreo.network.config.settings import NetworkSettings, find_name
from qoreo.network.model import Node
from qoreo.text import plural

MAX_NODES = 64
SHOTS = 1000  # of a network that the user did not give


@dataclass(frozen=True, slots=True)
class Limits:
    """What the user asks of the nodes. None leaves it to the network, or to the circuit's size."""

    nodes: int | None = None
    qubits: int | None = None
    comm_qubits: int | None = None


class Site:
    """The user's network, or else an ideal one with a link between every two nodes. Raises `UsageError`."""

    def __init__(self, document: NetworkDocument | None, limits: Limits) -> None:
        self._document, self._limits = document, limits
        self._settings = settings = document.settings() if document else NetworkSettings()
        self.warnings = settings.warnings
        names = _node_names(settings, limits.nodes)
        network = network_of(settings, [Node(name, settings.every_device) for name in names])
        backend_name(settings.backend, network.nodes)  # refuses an unknown one before the search
        self.names = [node.name for node in network.nodes]
        self._sizes = [node.device.qubits for node in network.nodes]
        ends = (sorted(map(self.names.index, link.ends)) for link in network.links or ())
        links = frozenset((low, high) for low, high in ends)
        self._links = None if network.links is None or len(links) == len([*combinations(names, 2)]) else links

    def cluster(self, qubits: int) -> Cluster:
        """For a circuit with so many qubits. A node keeps two free to relay, or one if it must and need not relay."""
        nodes, comm = range(len(self.names)), self._limits.comm_qubits
        graph = networkx.complete_graph(nodes) if self._links is None else networkx.Graph(list(self._links))
        graph.add_nodes_from(nodes)
        reserves = [(comm or 2) if graph.degree(node) else 0 for node in nodes]
        rooms = self._rooms(qubits, reserves)
        joined = max(sum(rooms[node].data for node in part) for part in networkx.connected_components(graph))
        if not comm and joined < qubits:
            relays = self._relays()
            reserves = [min(reserve, 2 if node in relays else 1) for node, reserve in enumerate(reserves)]
            rooms = self._rooms(qubits, reserves)
        if (places := sum(room.data for room in rooms)) < qubits:
            raise self._too_small(qubits, places, reserves)
        return Cluster(rooms, self._links)

    def keys(self, actors: Mapping[int, str], peaks: Sequence[Room]) -> dict[str, object]:
        """Those of the result's `network.yaml`, but for `program`."""
        settings, roles = self._settings, {actor: self.names[node] for node, actor in actors.items()}
        if self._document is None:
            nodes = [{"name": name, "qubits": peak.total or 1} for name, peak in zip(self.names, peaks, strict=True)]
            return {"shots": SHOTS, "roles": roles, "nodes": nodes}
        own = {key: value for key, value in self._document.network_keys({}, ()).items() if value is not None}
        if settings.nodes is None:  # then only an actor would make a node, and some may have none
            device: Any = own.get("nodes", {})
            own["nodes"] = [{"name": name, **device} for name in self.names]
            own.pop("simulator", None)
        run: dict[str, object] = {"shots": settings.shots, "backend": settings.backend.value, "roles": roles}
        return run | ({"keys": os.path.abspath(settings.keys)} if settings.keys else {}) | own

    def _rooms(self, qubits: int, reserves: Sequence[int]) -> tuple[Room, ...]:
        most, comm = self._limits.qubits, self._limits.comm_qubits
        data = {node: max(min(size - reserves[node], most or size), 0) for node, size in enumerate(self._sizes) if size}
        unbounded, left = len(self._sizes) - len(data), qubits - sum(data.values())
        share = most or max(-(-qubits // len(self._sizes)), -(-left // max(unbounded, 1)))
        return tuple(Room(min(data.get(node, share), qubits), comm, size) for node, size in enumerate(self._sizes))

    def _relays(self) -> set[int]:
        """Nodes that are enough, as the only stops on the way, to join all that any could."""
        nodes, cluster = range(len(self.names)), Cluster((), self._links)
        neighbours = [{other for other in nodes if cluster.linked(node, other)} for node in nodes]

        def reach(relays: Collection[int]) -> list[set[int]]:
            found = [{node} | neighbours[node] for node in nodes]
            for relay in relays:
                for each in found:
                    if relay in each:
                        each |= found[relay]
            return found

        relays = {node for node, size in enumerate(self._sizes) if size is None or size > 1}
        whole = reach(relays)
        for node in sorted(relays, key=lambda node: len(neighbours[node])):
            if self._sizes[node] and reach(relays - {node}) == whole:
                relays.remove(node)
        return relays

    def _too_small(self, qubits: int, places: int, reserves: Sequence[int]) -> UsageError:
        message = f"the circuit has {plural(qubits, 'qubit')}, and the nodes have room for {places:,}"
        limits, nodes = self._limits, len(reserves)
        if not any(self._sizes):
            advice = f"raise --qubits to {-(-qubits // nodes)}"
            if self._document is None and limits.qubits:
                advice += f", or --nodes to {-(-qubits // limits.qubits)}"
        else:
            message += " beside those that they keep free for pairs"
            spare = (max(size - kept, 0) if size else qubits for size, kept in zip(self._sizes, reserves, strict=True))
            if sum(spare) >= qubits:
                advice = "raise --qubits"
            else:
                advice = "give the network's nodes more `qubits`"
                if (limits.comm_qubits or 1) > 1:
                    advice += ", or lower --comm-qubits"
                if limits.qubits and limits.qubits * nodes < qubits:
                    advice += ", and also raise --qubits"
        return UsageError(Diagnostic("capacity", message, help=advice))


def _node_names(settings: NetworkSettings, wanted: int | None) -> list[str]:
    """A file that lists no nodes may still name some, in its links and roles."""
    names = [node.name for node in settings.nodes or ()]
    if settings.nodes is None and (settings.links or wanted is None):
        ends = [end for link in (*(settings.links or ()), *settings.classical_links) for end in link.ends]
        for name in (*ends, *(role.value for role in settings.roles.values())):
            if find_name(name, names) is None:
                names.append(name)
    if names and wanted not in (None, len(names)):
        message = f"the network has {plural(len(names), 'node')}, not {wanted}"
        raise UsageError(Diagnostic("usage", message, help="leave out --nodes"))
    if not (count := len(names) or wanted):
        advice = "pass --nodes, or a --network that lists them"
        message = f"{settings.path} names no nodes" if settings.path else "the number of nodes is not given"
        raise UsageError(Diagnostic("usage", message, help=advice))
    if count > MAX_NODES:
        raise UsageError(Diagnostic("limit", f"{count:,} nodes are more than the limit of {MAX_NODES} for a circuit"))
    return names or [f"node{number}" for number in range(count)]


class _Representer(SafeRepresenter):
    """To Qoreo a scalar means the same with and without quotes, so numbers that were read as text get none."""

    def represent_text(self, text: str) -> Any:
        if not re.fullmatch(r"[0-9.eE+-]{1,24}|true|false", text):
            return self.represent_str(text)
        return self.represent_scalar(self.dumper.resolver.resolve(ScalarNode, text, (True, False)), text)

    def ignore_aliases(self, data: Any) -> bool:
        return True


_Representer.add_representer(str, _Representer.represent_text)


def network_text(program: str, keys: Mapping[str, object]) -> str:
    writer, text = YAML(typ="safe", pure=True), io.StringIO()
    writer.Representer, writer.width = _Representer, 120
    writer.sort_base_mapping_type_on_output = False  # type: ignore[assignment]
    writer.indent(mapping=2, sequence=4, offset=2)
    writer.dump({"program": program, **keys}, text)
    return text.getvalue()
