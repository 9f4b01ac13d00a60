"""Proves that a schedule implements the channel of its circuit, in time that grows with their length."""

from qoreo.circuits.circuit import Circuit
from qoreo.circuits.cluster import Cluster, Room
from qoreo.circuits.replay.failure import require
from qoreo.circuits.replay.stages import check_variant
from qoreo.circuits.replay.steps import check_steps
from qoreo.circuits.schedule import Schedule
from qoreo.circuits.variant import Variant


def replay(circuit: Circuit, variant: Variant, schedule: Schedule, cluster: Cluster) -> tuple[Room, ...]:
    """Gives the most that each node holds at any moment, or raises a `ReplayError` that names the wrong step."""
    check_variant(circuit, variant)
    require(schedule.operations == variant.operations, "the schedule is one of other operations")
    require(len(schedule.start) == len(circuit.qubits), "the schedule has another number of qubits")
    return check_steps(schedule, cluster)
