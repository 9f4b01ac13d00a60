"""A network as its file describes it: named nodes, and the links between them."""

from dataclasses import dataclass, field
from typing import Literal

from qoreo.physics.devices import Device
from qoreo.physics.links import Link
from qoreo.spans import Spanned


@dataclass(frozen=True, slots=True)
class Node(Spanned):
    """`agent` and `controller` are HOST:PORT. A node without an agent gets a local one."""

    name: str
    device: Device = field(default=Device())
    agent: str | None = None
    public_key: str | None = None
    controller: str | None = None


@dataclass(frozen=True, slots=True)
class Routing(Spanned):
    """How actors without a link get their pairs. `corrects` is a side of the `<~>`, or the actor that sorts last."""

    swapping: Literal["sequential", "parallel"] = "sequential"
    cutoff: float | None = None  # only with parallel swapping
    corrects: Literal["last_by_name", "left", "right"] = "last_by_name"
    swapping_is_chosen: bool = field(default=False, compare=False)  # and not just left at its default


@dataclass(frozen=True, slots=True)
class Network:
    """`links` is None for an ideal link between every two nodes. `classical_links` carry messages but no pairs."""

    nodes: tuple[Node, ...]
    links: tuple[Link, ...] | None = None
    classical_links: tuple[Link, ...] = ()
    routing: Routing = field(default=Routing())


SIMULATORS = ("builtin", "simulaqron", "squidasm")  # each run starts its own; any other back end is hardware to share
OWN_BACKENDS = (*SIMULATORS, "netqasm")


ENTRY_POINT_GROUP = "qoreo.backends"  # of plugins


def spelt_backend(name: str) -> str:
    """Letter case counts only in the name of a plugin."""
    return name.lower() if name.lower() in OWN_BACKENDS else name
