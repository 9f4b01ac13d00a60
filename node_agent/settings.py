"""What the operator of an agent decides. None of it can be changed over the network."""

from dataclasses import dataclass, field

GIB = 2**30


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

    @property
    def out_of_memory(self) -> str:
        return f"out of memory; the limit is {self.memory / GIB:.3g} GiB for each process"
