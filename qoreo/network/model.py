"""A network's nodes and links, and what their noise means. Times are simulated nanoseconds.

The exact semantics and the builtin controller both follow these rules:

- Each actor has a clock, 0 when a shot starts. Its operations happen in program order, and take their durations.
- A new qubit or half of a pair takes the node's lowest free position. Measuring frees it.
- `new(0)` is an `init`, and `new(1)` an `init` and an `x`. A gate is its `lowering`, where a rotation is one gate.
- After `init` and after each gate, each of its qubits is depolarised: ρ → gρ + (1−g)·I/2, with g its fidelity.
- A qubit decays (`Memory`) while it is idle: from the end of one operation on it to the start of the next.
- A pair is attempted from when both ends have asked for it, until an attempt succeeds. Both clocks then read that time.
- A message or a choice arrives at its sender's clock plus the latency, and the receiver's clock waits for it.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from qoreo.syntax.spans import Spanned


class Paulis(NamedTuple):
    """The probabilities of an X, a Y and a Z error on one qubit."""

    x: float = 0.0
    y: float = 0.0
    z: float = 0.0

    @property
    def total(self) -> float:
        return self.x + self.y + self.z


def depolarising(fidelity: float) -> Paulis:
    """ρ → fρ + (1−f)·I/2."""
    each = (1 - fidelity) / 4
    return Paulis(each, each, each)


@dataclass(frozen=True, slots=True)
class Memory:
    """One qubit's coherence times; 0 for no decay of that kind."""

    t1: float = 0.0
    t2: float = 0.0

    def decay(self, time: float) -> Paulis:
        flip = -math.expm1(-time / self.t1) / 4 if self.t1 else 0.0
        phase = -math.expm1(-time / self.t2) / 2 - flip if self.t2 else 0.0
        return Paulis(flip, flip, max(phase, 0.0))


@dataclass(frozen=True, slots=True)
class Device:
    """A node's quantum processor. `memories` gives the first positions, and `memory` all others."""

    qubits: int | None = None  # None: as many as needed
    hardware: Literal["generic", "NV"] = "generic"
    memory: Memory = Memory()
    memories: tuple[Memory, ...] = ()
    init_fidelity: float = 1.0
    one_qubit_fidelity: float = 1.0
    two_qubit_fidelity: float = 1.0
    readout_error: tuple[float, float] = (0.0, 0.0)  # that 0 is read as 1, and that 1 is read as 0
    init_time: float = 1e5
    one_qubit_time: float = 1e3
    two_qubit_time: float = 5e5
    measure_time: float = 0.0

    def memory_at(self, position: int) -> Memory:
        return self.memories[position] if position < len(self.memories) else self.memory


@dataclass(frozen=True, slots=True)
class Node(Spanned):
    """`agent` and `controller` are HOST:PORT. A node without an agent gets a local one."""

    name: str
    device: Device = Device()
    agent: str | None = None
    public_key: str | None = None
    controller: str | None = None


@dataclass(frozen=True, slots=True)
class Link(Spanned):
    """A source of pairs: Φ+, with `errors` on one half. Its true fidelity is thus 1 − errors.total."""

    ends: tuple[str, str]
    errors: Paulis = field(default_factory=Paulis)
    success_probability: float = 1.0
    attempt_time: float = 1e3
    latency: float = 0.0  # classical, one way

    @property
    def fidelity(self) -> float:
        return 1 - self.errors.total


@dataclass(frozen=True, slots=True)
class Network:
    """`links` is None for an ideal link between every two nodes. `classical_links` carry messages but no pairs."""

    nodes: tuple[Node, ...]
    links: tuple[Link, ...] | None = None
    classical_links: tuple[Link, ...] = ()


def pair(one: str, other: str) -> tuple[str, str]:
    """Two names as a key, which is the same in either order."""
    return (one, other) if one <= other else (other, one)


@dataclass(frozen=True, slots=True)
class Physics:
    """A network as a routed program meets it, by the names of its actors. Each actor has a node to itself.

    Whatever is missing is ideal. The keys of `links` and `latencies` are sorted pairs of actors.
    """

    devices: Mapping[str, Device] = field(default_factory=dict)
    links: Mapping[tuple[str, str], Link] = field(default_factory=dict)
    latencies: Mapping[tuple[str, str], float] = field(default_factory=dict)

    def device(self, actor: str) -> Device:
        return self.devices.get(actor) or Device()

    def link(self, one: str, other: str) -> Link:
        ends = pair(one, other)
        return self.links.get(ends) or Link(ends)

    def latency(self, one: str, other: str) -> float:
        return self.latencies.get(pair(one, other), 0.0)
