"""What the operator of an agent decides. None of it can be changed over the network."""

from dataclasses import dataclass, field
from typing import NamedTuple

GIB = 2**30
CONTESTED_SILENCE = 30.0  # without `max_silence`: the seconds after which a silent orchestrator makes way for another


class DeclaredNode(NamedTuple):
    name: str
    backend: str
    controller: str = ""  # HOST:PORT, for `netqasm`
    id: int | None = None  # its NetQASM node id


@dataclass(frozen=True, slots=True)
class AgentSettings:
    """The defaults are those of `qoreo agent`."""

    host: str | None = None  # the IP address that actors listen on; None for Unix sockets in a private folder
    advertised: str | None = None  # the host by which other machines' actors reach them
    ports: tuple[int, int] = (7100, 7499)  # both included
    data: str | None = None  # the folder of inputs and outputs that stay on this machine
    plugins: dict[str, str] = field(default_factory=dict)  # a `module:attribute` for each back end's name
    memory: int = 4 * GIB  # bytes per process, of which a simulator may fill half with quantum state
    run_time: float | None = 24 * 3600.0  # seconds
    max_runs: int = 16
    externs: str | None = None  # the Python file with the functions behind `extern def`
    pickled_externs: str | None = None  # for a local agent: the file in which its own orchestrator left a `Supply`
    nodes: tuple[DeclaredNode, ...] = ()  # if there are any, no other hardware is served
    max_queue: int = 100
    max_silence: float | None = None  # seconds, whatever a run's timeout is

    def __post_init__(self) -> None:
        """The fork server gets them as JSON."""
        object.__setattr__(self, "nodes", tuple(DeclaredNode(*each) for each in self.nodes))

    @property
    def out_of_memory(self) -> str:
        return f"out of memory; the limit is {self.memory / GIB:.3g} GiB for each process"
