"""What an actor's interpreter is given, and what it asks of the process around it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from node_agent.backends.interface import Request
from qoreo.physics.devices import Device
from qoreo.spans import Span
from qoreo.syntax.expressions import Extern
from qoreo.syntax.process import Process
from qoreo.syntax.types import Data
from qoreo.wire.abilities import Abilities
from qoreo.wire.trace import Event, SimulatedTrace


@dataclass(frozen=True, slots=True)
class Assignment:
    process: Process  # checked
    inputs: Mapping[str, Data]  # checked, by variable name
    node_ids: Mapping[str, int]  # of this actor and its quantum peers, at least
    device: Device
    latencies: Mapping[str, float]  # to each classical peer; 0 if missing
    abilities: Abilities
    traced_shot: int | None
    socket_mask: int = 0  # the id of the EPR socket to a peer is its node id, with these bits flipped


class ActorHost(Protocol):
    """No method blocks. What is sent in one turn of the event loop travels together, once and in order."""

    def send(self, peer: str, item: Sequence[Any]) -> None:
        """Sends msgpack data to a peer's `Actor.deliver`, where arrays arrive as tuples."""

    def submit(self, request: Request) -> None:
        """Sends a request to the controller, whose reply goes to `Actor.answer`."""

    def call(self, extern: Extern, argument: Any, shot: int) -> None:
        """Starts a call of an extern, whose result goes to `Actor.returned`."""

    def finish(self, shot: int, outputs: tuple[Data, ...], clock: float) -> None:
        """Reports a finished shot: the values of the process's `Output`s in their order, and its simulated time."""

    def traced(self, events: Sequence[Event], simulated: SimulatedTrace | None) -> None:
        """Reports the events of the traced shot, just before it finishes."""

    def warn(self, code: str, message: str, span: Span) -> None:
        """Reports that the results differ from what the program asks for."""
