"""The one interface between actors and NetQASM controllers.

An actor first sends the SDK's INIT_NEW_APP, and an OPEN_EPR_SOCKET per peer in the order of their names, as shot
`SETUP`. Its application id is 0, and its EPR socket to a peer has that peer's node id as its own id, unless the
back end declares `Abilities.fresh_sockets`. Then come the subroutines of its shots, each shot closed by `END_OF_SHOT`.
Shots are independent: each has its own qubits, registers, arrays and clock, and starts with the application and sockets
of `SETUP`. Of two peers, the lower node id creates pairs.

An angle is sent as a sum of n·π/2^d. Its first term has d ≤ `COARSE_ANGLE_BITS`; the others have a larger d, and only
refine it, so a simulator gives them no noise and no time.

A back end that declares `Abilities.pair_terms` also gets deadlines and blocks, as `terms.py` says. Any other gets plain
NetQASM, which waits for each pair before it asks for the next.
"""

from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass
from typing import Protocol, TypeAlias

from qoreo.errors import Outage, RunError
from qoreo.physics.model import Physics
from qoreo.spans import Span
from qoreo.wire.abilities import Abilities

SETUP = -1
END_OF_SHOT = b""  # in place of a message; it gets no reply
COARSE_ANGLE_BITS = 7
OUTAGE = "outage: "  # begins the error of a reply if the controller is out of reach, and did not refuse

# The shot; a host message of netqasm.backend.messages, without its TCP header; the simulated time before which it
# does not start. Plain tuples, since hundreds of thousands pass each second.
Request: TypeAlias = tuple[int, bytes, float]
# The shot; the RET_ARR and RET_REG messages, joined, in netqasm's own format; the actor's simulated clock afterwards;
# what went wrong, or "". Each request gets one reply, in order within an actor's shot.
Reply: TypeAlias = tuple[int, bytes, float, str]


def reported(error: str, span: Span | None = None) -> RunError:
    """The exception for a reply's error."""
    return (Outage if error.startswith(OUTAGE) else RunError)(error.removeprefix(OUTAGE), span=span)


@dataclass(frozen=True, slots=True)
class Setup:
    """What a controller knows of its run."""

    nodes: Mapping[str, str]  # each actor's node
    node_ids: Mapping[str, int]  # each actor's NetQASM node id, from `Backend.node_ids`
    served: tuple[str, ...]  # the actors that it serves: all if it is shared, otherwise one
    physics: Physics
    gates: frozenset[str]  # those that the program may use
    addresses: Mapping[str, str]  # HOST:PORT of each actor's `controller`, where `network.yaml` gives one
    memory_limit: int  # bytes of quantum state, over all shots in flight
    timeout: float = 10.0  # seconds within which a fault ends the run
    traced_shot: int | None = None  # whose replies may carry the times of `marks.py`


class Controller(Protocol):
    def submit(self, actor: str, requests: Iterable[Request]) -> None:
        """Takes requests without blocking on another worker. Replies may come during this call, or later."""


class Backend(Protocol):
    """Importing a back end's module is cheap: it loads its simulator when it is opened."""

    def abilities(self) -> Abilities:
        """Raises `RunError`, saying how to get it, if the back end is not installed."""

    def node_ids(self, nodes: Mapping[str, str], network: tuple[str, ...]) -> dict[str, int]:
        """Each actor's node id, given each actor's node and all nodes' names as `network.yaml` lists them."""

    def open(self, setup: Setup, reply: Callable[[str, Reply], None]) -> AbstractAsyncContextManager[Controller]:
        """Starts or reaches the controller. `reply(actor, ...)` is called on the event loop's thread.

        A fault outside any request raises `RunError` from the `async with`, at once. Leaving it releases everything.
        """
