"""What the orchestrator and an agent say to each other, and the agent passes on to the processes of a run.

    orchestrator                         agent
    Greeting                       ⇄     Greeting
    Open, Inspect                  ⇄     Offer
    StartController, StartActor    ⇄     Ready, from each worker
    Connect                        ⇄     Connected
    Grant                          ⇄     Finished, Traced, Warned
    Stop                           ⇄     Stopped, from each worker; then Ended

A worker is an actor's process or the controller's. `Failed` may come at any time. Messages are msgpack, and one that
differs from its declaration here in any way is refused.
"""

from typing import Annotated, Any, NamedTuple, TypeAlias

import msgspec
from msgspec import Meta

from qoreo.physics.devices import Device
from qoreo.physics.model import Physics
from qoreo.spans import Source, Span
from qoreo.wire.abilities import Abilities
from qoreo.wire.addresses import HOST_PATTERN
from qoreo.wire.keys import KEY_PATTERN
from qoreo.wire.stream import Codec
from qoreo.wire.trace import MAX_EVENTS, Event, SimulatedTrace

PROTOCOL = 3  # rises with any change to these messages, or to those between workers
CONTROLLER = "<controller>"  # as a worker's name, which no actor can have
MAX_GRANT = 2**16

Count: TypeAlias = Annotated[int, Meta(ge=0)]
Key: TypeAlias = Annotated[str, Meta(pattern=rf"\A{KEY_PATTERN}\Z")]
Name: TypeAlias = Annotated[str, Meta(max_length=10_000)]


class Message(msgspec.Struct, frozen=True, tag=True, forbid_unknown_fields=True):
    pass


class WireSpan(NamedTuple):
    """A span without its source's text."""

    file: str
    line: int
    column: int
    end_line: int
    end_column: int

    @staticmethod
    def of(span: Span | None) -> "WireSpan | None":
        return WireSpan(span.source.name, *span[1:]) if span else None

    def span(self, source: Source | None = None) -> Span:
        return Span(source or Source(self.file), *self[1:])


class Counters(NamedTuple):
    epr_pairs: Count
    messages_sent: Count
    messages_received: Count


class Greeting(Message, frozen=True):
    """It travels alone and never changes, so that any two versions can name their difference."""

    protocol: int
    version: Name


class Open(Message, frozen=True):
    """Takes one of the agent's places for runs, until the stream closes."""

    run: Annotated[str, Meta(pattern=r"\A[0-9a-z-]{1,64}\Z")]
    timeout: Annotated[float, Meta(gt=0)]


class Inspect(Message, frozen=True):
    """Asks about one back end, or with None about all that are installed."""

    backend: Name | None = None
    nodes: dict[str, str] = {}  # of each actor
    network: tuple[str, ...] = ()
    externs: tuple[tuple[str, Count], ...] = ()  # each name, with its number of parameters


class Offer(Message, frozen=True):
    """`problem` says why the back end that was asked about, or else any plugin, is not among `backends`."""

    host: str
    advertised: str | None
    netqasm: str
    backends: dict[str, Abilities]
    problem: str = ""
    node_ids: dict[str, int] = {}
    runs: tuple[str, ...] = ()
    max_runs: int = 0
    unfit_externs: tuple[tuple[str, Count, str], ...] = ()  # those asked about that cannot be called, and why
    externs_problem: str = ""  # why none could be loaded


class BackendSetup(Message, frozen=True):
    """What a back end is opened with."""

    backend: Name
    nodes: dict[str, str]
    node_ids: dict[str, int]
    physics: Physics
    gates: frozenset[str]
    addresses: dict[str, str]
    traced_shot: int | None = None


class StartController(Message, frozen=True):
    timeout: float
    listens: bool
    quantum: BackendSetup

    @property
    def worker(self) -> str:
        return CONTROLLER


class StartActor(Message, frozen=True):
    """With `quantum`, the actor opens the back end itself. Inputs and outputs go by their full names."""

    worker: Name
    run: str
    timeout: float
    listens: bool
    process: bytes
    peers: tuple[str, ...]
    inputs: dict[str, str]  # as JSON
    input_files: dict[str, str]
    output_files: dict[str, str]
    node_ids: dict[str, int]
    device: Device
    latencies: dict[str, float]
    abilities: Abilities
    traced_shot: int | None
    quantum: BackendSetup | None
    externs: tuple[str, ...] = ()  # the signatures of those that it may call


class Ready(Message, frozen=True):
    """The worker has made a key pair for this run. `port` is 0 unless it listens."""

    worker: str
    pid: int
    key: Key
    port: Count


class Peer(Message, frozen=True):
    """With `port` 0, this peer dials. Otherwise it listens at `host`, or with None under the same agent."""

    key: Key
    host: Annotated[str, Meta(pattern=rf"\A{HOST_PATTERN}\Z")] | None = None
    port: Count = 0


class Connect(Message, frozen=True):
    worker: str
    peers: dict[str, Peer]


class Connected(Message, frozen=True):
    worker: str


class Grant(Message, frozen=True):
    """Lets every actor run the shots from `start` up to `stop`."""

    start: Count
    stop: Count

    def __post_init__(self) -> None:
        if not 0 < self.stop - self.start <= MAX_GRANT:
            raise ValueError(f"a grant is for 1 to {MAX_GRANT} shots")


class Finished(Message, frozen=True):
    """`shots` stays packed while it passes the agent. It lists each shot's number, outputs and simulated time."""

    worker: str
    counters: Counters
    shots: bytes


class Traced(Message, frozen=True):
    worker: str
    events: Annotated[tuple[Event, ...], Meta(max_length=MAX_EVENTS)]
    simulated: SimulatedTrace | None = None


class Warned(Message, frozen=True):
    """The run goes on, but its results differ from what the program asks for. An actor sends each code once."""

    worker: str
    code: Name
    message: Name
    place: WireSpan | None


class Failed(Message, frozen=True):
    """`worker` is None for the agent itself. `actor` is who the fault lies with, if a controller knows."""

    worker: str | None
    message: str
    place: WireSpan | None = None
    actor: str | None = None


class Stop(Message, frozen=True):
    """A process is killed if it has not ended after `grace` seconds."""

    grace: Annotated[float, Meta(ge=0, le=60)]


class Stopped(Message, frozen=True):
    worker: str
    counters: Counters
    waiting: WireSpan | None


class Ended(Message, frozen=True):
    """No process of the run is left under this agent."""


Order: TypeAlias = Greeting | Open | Inspect | StartController | StartActor | Connect | Grant | Stop
Report: TypeAlias = Greeting | Offer | Ready | Connected | Finished | Traced | Warned | Failed | Stopped | Ended


def expecting(item: Any) -> Codec:
    """The codec of an end that accepts just this type."""
    return Codec(msgspec.msgpack.Encoder().encode, msgspec.msgpack.Decoder(list[item]).decode)


AT_AGENT, AT_ORCHESTRATOR = expecting(Order), expecting(Report)
