"""Holds a run to the hardware that it queued for, whatever its later orders say."""

from collections.abc import Collection

from msgspec.structs import replace

from node_agent.settings import AgentSettings
from qoreo.errors import RunError
from qoreo.network.model import SIMULATORS
from qoreo.wire.addresses import parse_address
from qoreo.wire.messages import Connect, Hosting, Inspect, StartActor, StartController


class Allowance:
    """Its methods raise `RunError` for an order that goes beyond what was asked for and granted."""

    def __init__(self, question: Inspect, hosting: dict[str, Hosting], settings: AgentSettings) -> None:
        self._question, self._unused = question, dict(hosting)
        own = range(settings.ports[0], settings.ports[1] + 1)
        ports = (parse_address(node.controller).port for node in settings.nodes if node.controller)
        self._controller_ports: Collection[int] = {port for port in ports if port not in own}

    def start(self, order: StartActor | StartController) -> StartActor | StartController:
        """The order, with the address of the node's controller from this agent's own claim."""
        backend, quantum = self._question.backend, order.quantum
        if isinstance(order, StartController):
            if order.quantum.backend != backend or backend not in SIMULATORS:
                raise RunError(f"the run did not ask for a simulator `{order.quantum.backend}`")
            return order
        node = self._question.nodes.get(order.worker, "")
        if (hosting := self._unused.pop(node, None)) is None:
            raise RunError(f"an order to start `{order.worker}` came out of turn: the run has no free node for it here")
        if hosting.refusal:
            raise RunError(f"node {node}: {hosting.refusal}")
        if quantum is None:
            return order
        if quantum.backend != backend or quantum.nodes.get(order.worker) != node or not hosting.claim:
            raise RunError(f"the run did not queue for the hardware that `{order.worker}` is to use")
        if hosting.id not in (None, quantum.node_ids.get(order.worker)):
            raise RunError(f"node {node} has the id {hosting.id}")
        return replace(order, quantum=replace(quantum, addresses={order.worker: hosting.claim.controller}))

    def connect(self, order: Connect) -> Connect:
        for name, peer in order.peers.items():
            if peer.port in self._controller_ports:
                raise RunError(
                    f"`{name}` listens on port {peer.port}, which is a controller's here; change its --ports"
                )
        return order
