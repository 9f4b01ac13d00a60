"""What the shots of one actor share."""

from node_agent.actor.interface import Role, Surroundings
from node_agent.actor.messages import Encoder
from node_agent.quantum.nv import NvProcessor
from node_agent.quantum.operations import Dialect
from node_agent.quantum.processor import Processor, Target


class Station:
    """The counters count the program's own pairs, messages and choices."""

    def __init__(self, role: Role, surroundings: Surroundings) -> None:
        abilities, device = role.abilities, role.device
        self.surroundings = surroundings
        self.latencies = role.latencies if abilities.clock else {}
        self.traced_shot = role.traced_shot
        self.encoder = Encoder()
        self.target = Target(
            dialect=Dialect.of(device, abilities),
            qubits=abilities.qubits if device.qubits is None else min(device.qubits, abilities.qubits),
            node_id=role.node_ids[role.process.actor],
            messages_in_flight=abilities.messages_in_flight,
            submit=surroundings.submit,
        )
        self.processor_class = NvProcessor if self.target.dialect is Dialect.NV else Processor
        self.epr_pairs = self.messages_sent = self.messages_received = 0
