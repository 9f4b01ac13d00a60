"""What the controller keeps of each actor: a `NodeState` for the whole run, and a `NodeInShot` in each shot."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeAlias

from node_agent.backends.builtin.limits import Refusal
from node_agent.backends.builtin.processor import DeviceModel, SimulatedProcessor
from node_agent.backends.builtin.state.world import Qubit, World
from node_agent.backends.builtin.storage import Arrays, Entries, Registers
from node_agent.backends.builtin.tracing import TracedProcessor
from node_agent.backends.interface import Request
from node_agent.backends.terms import Cutoff, Terms
from qoreo.physics.links import Link
from qoreo.physics.waiting import wait_for_pair

if TYPE_CHECKING:
    from node_agent.backends.builtin.compiler import Compiler
    from node_agent.backends.builtin.subroutine import Subroutine


class Socket:
    """An open EPR socket, with what every pair would otherwise work out again."""

    __slots__ = ("bell_states", "fixed_wait", "id", "link", "noisy", "peer", "peer_id")

    def __init__(self, id: int, peer: str, peer_id: int, link: Link, bell_states: tuple[int, ...]) -> None:
        self.id, self.peer, self.peer_id, self.link, self.bell_states = id, peer, peer_id, link, bell_states
        self.noisy = any(link.errors) or any(link.basis_states)
        # For a pair without a deadline, if the first attempt always succeeds.
        self.fixed_wait = wait_for_pair(link, lambda: 0.0) if link.success_probability >= 1 else None


@dataclass(slots=True, eq=False)
class PairRequest:
    socket: Socket
    creates: bool
    addresses: list[int]  # of a qubit for each pair
    results: Entries
    since: float  # on the node's clock
    delivered: int = 0
    within: float | None = None


Queue: TypeAlias = tuple[str, bool]  # the peer, and whether this end creates
# Its request, its index there, the qubit, since when that is idle; its result's type, duration and Bell state.
Half: TypeAlias = tuple[PairRequest, int, Qubit, float, tuple[int, int, int]]
Births: TypeAlias = dict[tuple[str, str], deque[float]]  # on each link, in order


@dataclass(slots=True, eq=False)
class Gathering:
    """The actors of a block with a cutoff, until its births are known."""

    missing: set[str]
    ready: dict[str, float] = field(default_factory=dict)  # when each of the others asked


@dataclass(slots=True, eq=False)
class Block:
    """One node's part in a `together`."""

    unasked: int
    unborn: int
    end: float = 0.0  # when the node goes on, as far as is known
    latest: dict[str, float] = field(default_factory=dict)  # birth, by peer
    halves: list[Half] = field(default_factory=list)  # born, but not yet the node's
    gathering: Gathering | None = None
    births: Births | None = None  # under a cutoff; all its nodes share them


@dataclass(slots=True, eq=False)
class NodeState:
    actor: str
    hardware: DeviceModel
    compiler: "Compiler"
    started: bool = False  # its application
    sockets: dict[int, Socket] = field(default_factory=dict)  # by the peer's node id
    nodes: dict[int, "NodeInShot"] = field(default_factory=dict)  # by shot, until the actor ends it


class SharedShot:
    __slots__ = ("gather", "gatherings", "nodes", "number", "ready", "unfinished", "world")

    def __init__(
        self, number: int, world: World, ready: deque["NodeInShot"], gather: Callable[["NodeInShot", Cutoff], None]
    ) -> None:
        self.number = number
        self.world = world
        self.ready = ready  # the controller's queue, for all shots
        self.nodes: dict[str, NodeInShot] = {}  # of the actors that have joined, ended or not
        self.unfinished = 0
        self.gather = gather
        self.gatherings: dict[Cutoff, Gathering] = {}


class NodeInShot:
    """The first request of `inbox` is the one that runs."""

    __slots__ = (
        "array_room",
        "arrays",
        "asked",
        "block",
        "counter",
        "ended",
        "failure",
        "inbox",
        "message",
        "node_state",
        "processor",
        "registers",
        "returned",
        "shot",
        "steps_taken",
        "subroutine",
        "terms",
        "traced",
        "waiting",
    )

    def __init__(self, node_state: NodeState, shot: SharedShot, traced: bool) -> None:
        self.node_state = node_state
        self.shot = shot
        self.traced = TracedProcessor(node_state.hardware, shot.world) if traced else None
        self.processor = self.traced or SimulatedProcessor(node_state.hardware, shot.world)
        self.registers: Registers = {}
        self.arrays: Arrays = {}
        self.array_room = 0  # no less than they take
        self.inbox: list[Request] = []
        self.asked: dict[Queue, list[PairRequest]] = {}  # no list is empty
        self.terms: list[Terms | None] | None = None  # of the subroutine's requests to come, the next one last
        self.block: Block | None = None
        self.waiting = self.ended = False
        self.failure = ""
        self.subroutine: Subroutine | None = None
        self.message = b""
        self.returned = bytearray()
        self.counter = self.steps_taken = 0

    def fail(self, error: Exception) -> None:
        """This answers all its requests from now on."""
        if isinstance(error, MemoryError):
            self.failure = "the controller's machine has run out of memory"
        else:
            self.failure = str(error) if isinstance(error, Refusal) else f"the builtin controller failed: {error!r}"
        self.wake()

    def wake(self) -> None:
        if self.waiting:
            self.waiting = False
            self.shot.ready.appendleft(self)  # first, so that one shot's replies do not wait for all other shots
