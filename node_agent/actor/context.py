"""What the shots of one actor share."""

import math
from collections.abc import Callable

from node_agent.actor.interface import ActorHost, Assignment
from node_agent.actor.messages import Encoder
from node_agent.quantum.nv import NvProcessor
from node_agent.quantum.processor import Processor, ProcessorSpec
from qoreo.primitives.gates import Dialect
from qoreo.spans import Span


class ActorContext:
    """The counters count the program's own pairs, messages and choices."""

    def __init__(self, assignment: Assignment, host: ActorHost, set_alarm: Callable[[int, float], None]) -> None:
        abilities, device = assignment.abilities, assignment.device
        self.host = host
        self.set_alarm = set_alarm  # wakes the shot of this number after so many seconds
        self.simulated_clock = abilities.clock
        self.latencies = assignment.latencies if abilities.clock else {}
        self.traced_shot, self.node_ids = assignment.traced_shot, assignment.node_ids
        self.encoder = Encoder()
        vanilla = Dialect.VANILLA if abilities.native_s else Dialect.WITHOUT_S
        self.target = ProcessorSpec(
            dialect=Dialect.NV if device.hardware == "NV" else vanilla,
            qubits=abilities.qubits if device.qubits is None else min(device.qubits, abilities.qubits),
            node_id=assignment.node_ids[assignment.process.actor],
            messages_in_flight=abilities.messages_in_flight,
            submit=host.submit,
            angle_bits=abilities.angle_bits_on(device.hardware),
            rounded=self._warn_of_rounding,
            socket_mask=assignment.socket_mask,
        )
        self._warned = False
        self.processor_class = NvProcessor if self.target.dialect is Dialect.NV else Processor
        self.epr_pairs = self.messages_sent = self.messages_received = 0

    def _warn_of_rounding(self, span: Span) -> None:
        """Once, and without the angle, which may be a secret of this node."""
        if not self._warned:
            self._warned, bits = True, self.target.angle_bits
            message = (
                f"the back end takes only multiples of π/{2**bits}, so this angle and any others like it "
                f"were rounded, by up to {math.pi / 2 ** (bits + 1):.2g} rad"
            )
            self.host.warn("rounded-angle", message, span)
