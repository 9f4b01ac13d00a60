"""What the controller keeps of each actor: a `Station` for the whole run, and a `Node` in each shot."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from node_agent.backends.builtin.processor import Hardware, Processor
from node_agent.backends.builtin.state.world import World
from node_agent.backends.builtin.storage import Arrays, Entries, Registers
from node_agent.backends.interface import Request
from qoreo.network.model import Link

# Does an instruction's work. Returns None to go on, the next step's index to jump, or one of the two below.
Step: TypeAlias = "Callable[[Node], int | None]"
DONE = -1
WAIT = -2  # and try this step again once a pair has come


@dataclass(frozen=True, slots=True)
class Subroutine:
    steps: Sequence[Step]
    origins: Sequence[int]  # each step's instruction


@dataclass(frozen=True, slots=True)
class Socket:
    id: int
    peer: str
    peer_id: int
    link: Link
    bell_states: tuple[int, ...]


@dataclass(slots=True, eq=False)
class PairRequest:
    socket: Socket
    creates: bool
    addresses: list[int]  # of a qubit for each pair
    results: Entries
    since: float  # on the node's clock
    delivered: int = 0


@dataclass(slots=True, eq=False)
class Station:
    actor: str
    hardware: Hardware
    started: bool = False  # its application
    sockets: dict[int, Socket] = field(default_factory=dict)  # by the peer's node id
    nodes: dict[int, "Node"] = field(default_factory=dict)  # by shot, until the actor ends it


class Shot:
    __slots__ = ("nodes", "number", "ready", "unfinished", "world")

    def __init__(self, number: int, world: World, ready: deque["Node"]) -> None:
        self.number = number
        self.world = world
        self.ready = ready  # the controller's queue, for all shots
        self.nodes: dict[str, Node] = {}  # of the actors that have joined, ended or not
        self.unfinished = 0


class Node:
    """The first request of `inbox` is the one that runs."""

    __slots__ = (
        "arrays",
        "asked",
        "counter",
        "ended",
        "failure",
        "inbox",
        "message",
        "processor",
        "registers",
        "returned",
        "shot",
        "station",
        "steps_taken",
        "subroutine",
        "waiting",
    )

    def __init__(self, station: Station, shot: Shot) -> None:
        self.station = station
        self.shot = shot
        self.processor = Processor(station.hardware, shot.world)
        self.registers = Registers()
        self.arrays = Arrays()
        self.inbox: list[Request] = []
        self.asked: list[PairRequest] = []
        self.waiting = self.ended = False
        self.failure = ""
        self.subroutine: Subroutine | None = None
        self.message = b""
        self.returned = bytearray()
        self.counter = self.steps_taken = 0

    def wake(self) -> None:
        if self.waiting:
            self.waiting = False
            self.shot.ready.appendleft(self)  # first, so that one shot's replies do not wait for all other shots
