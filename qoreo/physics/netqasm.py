"""The one translation to NetQASM's `network.yaml`, as SquidASM applies it."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from qoreo.physics.channels import Paulis
from qoreo.physics.links import NOISE_TYPES
from qoreo.physics.model import Physics
from qoreo.physics.settings import DURATIONS, GATE_FIDELITIES, LIFETIMES, settings_of

MOST_QUBITS = 255  # an application asks for its qubits with one byte

_CARRIED = ("qubits", "gate_fidelity", *LIFETIMES, "fidelity")
_TIMING = (*DURATIONS, "success_probability")


class Loss(NamedTuple):
    """A setting that the translation changes or leaves out. It is `harmless` if no outcome depends on it."""

    setting: str
    where: str
    instead: str
    harmless: bool = False


def to_netqasm(
    physics: Physics, nodes: Mapping[str, str], qubits: Mapping[str, int], pairs: Iterable[tuple[str, str]]
) -> tuple[dict[str, Any], list[Loss]]:
    """The file's contents, for each actor's node and a link for each pair. `qubits` is for nodes that set none."""
    decays = any(physics.device(actor).decays for actor in nodes)
    network: dict[str, Any] = {"nodes": [], "links": []}
    losses: dict[tuple[str, str], Loss] = {}

    def lose(setting: str, where: str, instead: str = "NetQASM has no such setting", harmless: bool = False) -> None:
        losses[setting, where] = Loss(setting, where, instead, harmless or (setting in _TIMING and not decays))

    for actor, name in nodes.items():
        device, where = physics.device(actor), f"on `{name}`"
        if (count := device.qubits or qubits[actor]) > MOST_QUBITS:
            lose("qubits", where, f"the node has {MOST_QUBITS}", harmless=True)
        memories = enumerate(map(device.memory_at, range(min(count, MOST_QUBITS))))
        listed = [{"id": position, "t1": memory.t1, "t2": memory.t2} for position, memory in memories]
        network["nodes"].append({"name": name, "gate_fidelity": device.one_qubit_fidelity, "qubits": listed})
        for setting in settings_of(device):
            if setting in GATE_FIDELITIES:
                lose(setting, where, f"all operations have one `gate_fidelity`, of {device.one_qubit_fidelity:g}")
            elif setting == "hardware":
                lose(setting, where, f"the node is generic, not {device.hardware}")
            elif setting == "relaxation":
                lose(setting, where, "qubits relax towards I/2, by Pauli errors")
            elif setting not in _CARRIED:
                lose(setting, where)

    for one, other in pairs:
        link, where = physics.link(one, other), _between(nodes[one], nodes[other])
        written = link.noise_type if link.noise_type and NOISE_TYPES[link.noise_type].in_netqasm else "Depolarise"
        exact = written == link.noise_type and not any(link.basis_states)
        written = written if exact else "Depolarise"
        fidelity = NOISE_TYPES[written].fidelity_for(
            Paulis(z=1 - link.fidelity) if any(link.basis_states) else link.errors
        )
        if not exact:
            true = 1 - NOISE_TYPES[written].errors(fidelity).total
            instead = f"the nearest is `{written}` with `fidelity: {fidelity:g}`, whose true fidelity is {true:g}"
            given = f"noise_type: {link.noise_type}" if link.noise_type else "fidelity"
            lose(f"model: {link.fibre.model}" if link.fibre else given, where, instead)
        ends = {"name": f"link_{len(network['links'])}", "node_name1": nodes[one], "node_name2": nodes[other]}
        network["links"].append({**ends, "noise_type": written, "fidelity": fidelity})
        for setting in settings_of(link):
            if setting not in _CARRIED:
                lose(setting, where, harmless=setting == "latency")  # which counts only where messages pass, below
    for (one, other), latency in physics.latencies.items():
        if latency:
            lose("latency", _between(nodes[one], nodes[other]))
    return network, list(losses.values())


def _between(one: str, other: str) -> str:
    return f"between `{one}` and `{other}`"
