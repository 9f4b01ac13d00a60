"""What an application's files and the list of its losses are both made from."""

from collections.abc import Mapping
from dataclasses import dataclass

from qoreo.costs.analysis import costs
from qoreo.costs.model import Costs
from qoreo.physics.devices import Device
from qoreo.physics.model import Physics
from qoreo.projection.project import project
from qoreo.syntax.core import Choreography
from qoreo.syntax.expressions import Definition
from qoreo.syntax.process import Process, quantum_peers

_QUBITS_IF_UNKNOWN = 20


@dataclass(frozen=True, slots=True)
class Plan:
    choreography: Choreography
    physics: Physics
    processes: Mapping[str, Process]
    cost: Costs
    definitions: tuple[Definition, ...]  # those that some actor can reach
    qubits: Mapping[str, int]  # at least 2, since the SDK does not wait for a pair with room for only one
    linked: tuple[tuple[str, str], ...]  # the actors that share pairs


def plan_export(choreography: Choreography, physics: Physics) -> Plan:
    processes, cost = project(choreography), costs(choreography)
    used = {each.name: each for process in processes.values() for each in process.definitions}
    peaks = {actor: each.peak_qubits for actor, each in cost.actors.items()}
    qubits = {
        actor: max((physics.device(actor).qubits or _QUBITS_IF_UNKNOWN) if peak is None else peak, 2)
        for actor, peak in peaks.items()
    }
    linked = sorted((actor, peer) for actor, each in processes.items() for peer in quantum_peers(each) if actor < peer)
    return Plan(choreography, physics, processes, cost, tuple(used.values()), qubits, tuple(linked))


def has_noisy_rotations(device: Device) -> bool:
    """Then each is one rounded instruction on SquidASM, which would give each term of an exact angle its own noise."""
    return device.one_qubit_fidelity < 1
