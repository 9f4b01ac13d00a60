"""The devices, links and latencies that the actors of a program meet."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from qoreo.physics.devices import Device
from qoreo.physics.links import Link, pair


@dataclass(frozen=True, slots=True)
class Physics:
    """A network as a routed program meets it, by the names of its actors. Each actor has a node to itself.

    Whatever is missing is ideal. The keys of `links` and `latencies` are sorted pairs of actors.
    """

    devices: Mapping[str, Device] = field(default_factory=dict)
    links: Mapping[tuple[str, str], Link] = field(default_factory=dict)
    latencies: Mapping[tuple[str, str], float] = field(default_factory=dict)

    @property
    def decays(self) -> bool:
        """Whether any qubit does. Only then can time change an outcome."""
        return any(device.decays for device in self.devices.values())

    def device(self, actor: str) -> Device:
        return self.devices.get(actor) or Device()

    def link(self, one: str, other: str) -> Link:
        ends = pair(one, other)
        return self.links.get(ends) or Link(ends)

    def turns(self, actors: Iterable[str]) -> dict[str, float]:
        """The `turn_time` of each of these actors whose links take turns."""
        return {actor: time for actor in actors if (time := self.device(actor).turn_time) is not None}

    def latency(self, one: str, other: str) -> float:
        return self.latencies.get(pair(one, other), 0.0)
