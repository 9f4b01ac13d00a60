"""What the orchestrator and an agent say to each other, and the agent passes on to the processes of a run.

    orchestrator                         agent
    Greeting                       ⇄     Greeting
    Open, Inspect                  ⇄     Offer
    Place                          ⇄     Waiting, if it must; then Turn
    StartController, StartActor    ⇄     Ready, from each worker
    Connect                        ⇄     Connected
    Grant, Progress                ⇄     Finished, Traced, Warned
    Stop                           ⇄     Stopped, from each worker; then Ended

After the greeting, and in place of a run:

    Inspect                        ⇄     Offer
    ListRuns, or Cancel            ⇄     Listing

A worker is an actor's process or the controller's. `Failed` may come at any time. Messages are msgpack, and one that
differs from its declaration here in any way is refused.
"""

import math
from typing import Annotated, Any, Literal, NamedTuple, TypeAlias

import msgspec
from msgspec import Meta

from qoreo.errors import Cancelled, Outage, QueueFull, RunError
from qoreo.physics.devices import Device
from qoreo.physics.model import Physics
from qoreo.spans import Source, Span
from qoreo.wire.abilities import Abilities
from qoreo.wire.addresses import HOST_PATTERN
from qoreo.wire.keys import KEY_PATTERN
from qoreo.wire.stream import Codec
from qoreo.wire.trace import MAX_EVENTS, Event, SimulatedTrace

PROTOCOL = 4  # rises with any change to these messages, or to those between workers
CONTROLLER = "<controller>"  # as a worker's name, which no actor can have
MAX_GRANT = 2**16
RUN_PATTERN = "[0-9a-z-]{1,16}"
MAX_HOSTED = 10_000
MAX_TICKET = 2**50
MOST_AHEAD = 3  # runs that a `Waiting` names

Count: TypeAlias = Annotated[int, Meta(ge=0)]
Key: TypeAlias = Annotated[str, Meta(pattern=rf"\A{KEY_PATTERN}\Z")]
Name: TypeAlias = Annotated[str, Meta(max_length=10_000)]
Label: TypeAlias = Annotated[str, Meta(max_length=200)]
RunId: TypeAlias = Annotated[str, Meta(pattern=rf"\A{RUN_PATTERN}\Z")]
Ticket: TypeAlias = Annotated[int, Meta(ge=0, le=MAX_TICKET)]


Cause: TypeAlias = Literal["busy", "cancelled", "outage", "silence", "error"]
_CAUSES: dict[Cause, type[RunError]] = {
    "busy": QueueFull,
    "cancelled": Cancelled,
    "outage": Outage,
    "silence": Outage,  # the orchestrator's own
    "error": RunError,
}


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
    """Begins a run, which lasts until the stream closes. `first` is the id of its first attempt, if this is another."""

    run: RunId
    timeout: Annotated[float, Meta(gt=0)]
    first: RunId | None = None
    user: Label = ""  # as the orchestrator says
    program: Label = ""
    planned: Count = 0
    shots: Count = 0  # that earlier attempts finished


class Inspect(Message, frozen=True):
    """Asks about one back end, or with `survey` about all that are installed and about who uses the nodes."""

    backend: Name = "builtin"
    nodes: dict[str, str] = {}  # of each actor
    network: tuple[str, ...] = ()
    externs: tuple[tuple[str, Count], ...] = ()  # each name, with its number of parameters
    # The nodes under this agent, each with the `controller` that network.yaml gives it, or "".
    hosted: Annotated[dict[Name, Name], Meta(max_length=MAX_HOSTED)] = {}
    survey: bool = False


class Claim(Message, frozen=True):
    """A node that serves one run at a time. `locks` name its hardware, for all agents of the machine."""

    node: str
    backend: str
    controller: str
    locks: frozenset[str]


class Ahead(NamedTuple):
    """A run that another waits for. Without `nodes`, it is for one of the agent's places."""

    run: str
    owner: str
    nodes: tuple[str, ...]


class Hosting(Message, frozen=True):
    """What an agent says of one node. `declared` and `id` are the back end and NetQASM id that its operator gave."""

    claim: Claim | None = None
    declared: str | None = None
    id: Count | None = None
    refusal: str = ""
    taken_by: Ahead | None = None  # in a survey: the run that has it, or is next
    wanted_by: Count = 0  # that run, and those behind it


class Listed(Message, frozen=True):
    run: str
    running: bool
    owner: str
    key: str
    program: str
    nodes: tuple[str, ...]
    seconds: float  # since it was opened
    shots: Count
    planned: Count
    ticket: Ticket


class Offer(Message, frozen=True):
    """`problem` says why the back end that was asked about, or else any plugin, is not among `backends`."""

    host: str
    advertised: str | None
    netqasm: str
    backends: dict[str, Abilities]
    problem: str = ""
    node_ids: dict[str, int] = {}
    hosting: dict[str, Hosting] = {}
    ticket: Ticket = 0  # for a run: the earliest place in the queue that it may take
    max_silence: float = math.inf  # for a run: after how long a silence the agent may end it, whatever its timeout
    runs: tuple[Listed, ...] = ()  # in a survey
    max_runs: int = 0
    full: bool = False
    queue_full: bool = False
    unfit_externs: tuple[tuple[str, Count, str], ...] = ()  # those asked about that cannot be called, and why
    externs_problem: str = ""  # why none could be loaded


class Place(Message, frozen=True):
    """The highest ticket that the run's agents have offered."""

    ticket: Ticket


class Waiting(Message, frozen=True):
    """The first of the `count` runs that are in the way. It comes again when they change."""

    ahead: Annotated[tuple[Ahead, ...], Meta(min_length=1, max_length=MOST_AHEAD)]
    count: Count
    max_runs: Count


class Turn(Message, frozen=True):
    """The run has this agent's nodes and one of its places, until it has ended."""


class Progress(Message, frozen=True):
    shots: Count


class ListRuns(Message, frozen=True):
    pass


class Cancel(Message, frozen=True):
    run: RunId


class Listing(Message, frozen=True):
    """After a `Cancel`, the runs that it matched: they have ended, unless the key was `forbidden` to end them."""

    runs: tuple[Listed, ...]
    forbidden: bool = False


class BackendSetup(Message, frozen=True):
    """What a back end is opened with."""

    backend: Name
    nodes: dict[str, str]
    node_ids: dict[str, int]
    physics: Physics
    gates: frozenset[str]
    addresses: dict[str, str]  # of the controllers; the agent fills them in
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
    cause: Cause = "error"

    @staticmethod
    def of(worker: str | None, error: RunError) -> "Failed":
        cause = next(cause for cause, kind in _CAUSES.items() if isinstance(error, kind))
        return Failed(worker, error.message, WireSpan.of(error.span), error.actor, cause)

    @property
    def kind(self) -> type[RunError]:
        return _CAUSES[self.cause]


class Stop(Message, frozen=True):
    """A process is killed if it has not ended after `grace` seconds."""

    grace: Annotated[float, Meta(ge=0, le=60)]
    complete: bool = False  # whether the orchestrator has every shot


class Stopped(Message, frozen=True):
    worker: str
    counters: Counters
    waiting: WireSpan | None


class Ended(Message, frozen=True):
    """No process of the run is left under this agent."""


_Question: TypeAlias = Inspect | ListRuns | Cancel
Order: TypeAlias = (
    Greeting | _Question | Open | Place | StartController | StartActor | Connect | Grant | Progress | Stop
)
_FromWorker: TypeAlias = Offer | Ready | Connected | Finished | Traced | Warned | Failed | Stopped
Report: TypeAlias = Greeting | Listing | Waiting | Turn | _FromWorker | Ended


def expecting(item: Any) -> Codec:
    """The codec of an end that accepts just this type."""
    return Codec(msgspec.msgpack.Encoder().encode, msgspec.msgpack.Decoder(list[item]).decode)


AT_AGENT, AT_ORCHESTRATOR = expecting(Order), expecting(Report)
