"""A program with all that a run of it needs: checked, placed on its network, and routed."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from qoreo.costs.extern_use import externs_by_actor
from qoreo.errors import Diagnostic
from qoreo.externs.supply import Supply
from qoreo.network.model import Network, Node
from qoreo.network.origin import Origin
from qoreo.physics.model import Physics
from qoreo.syntax.core import Choreography, Output
from qoreo.syntax.expressions import Extern
from qoreo.syntax.traversal import walk
from qoreo.syntax.types import Data


@dataclass(frozen=True, slots=True)
class Deployment:
    """Inputs and outputs go by their full names, such as `Alice.secret`."""

    name: str  # the file that the user gave
    written: Choreography  # before routing
    choreography: Choreography  # after routing, so with repeaters among its actors
    network: Network
    nodes: Mapping[str, Node]  # of each actor of `choreography`
    physics: Physics
    routes: tuple[tuple[str, ...], ...]  # for actors without a link: all along a path, to the end that corrects
    params: Mapping[str, Data] = field(default_factory=dict)  # those that were overridden
    inputs: Mapping[str, Data] = field(default_factory=dict)  # those that were given, checked against their types
    input_files: Mapping[str, str] = field(default_factory=dict)  # JSON files in the data folder of the actor's agent
    output_files: Mapping[str, str] = field(default_factory=dict)  # outputs that stay there
    shots: int = 1
    backend: str = "builtin"
    keys: Path | None = None
    timeout: float = 10.0  # seconds within which a fault ends the run
    wait: bool = True  # for a busy node or a full agent; otherwise the run is refused
    retry: float = 0.0  # seconds without progress for which an outage is followed by another attempt
    simulator: str | None = None  # the node whose agent hosts a simulated controller; None for the first in use
    on_network: bool = False  # whether the user gave a network
    folder: Path = Path()  # the data folder of a local agent
    warnings: tuple[Diagnostic, ...] = ()  # settings that were read but have no effect, and defaults that mislead
    externs: Supply | None = None  # for simulation and for local nodes
    has_stacks: bool = False  # whether the network's format was SquidASM's
    origin: Origin | None = field(default=None, compare=False, repr=False)

    def extern_callers(self, only_local: bool = False) -> dict[Extern, str]:
        """The externs that may be called, each with an actor that does so, in words."""
        return {
            each: f"{actor} on node {self.nodes[actor].name}"
            for actor, own in externs_by_actor(self.written).items()
            if not (only_local and self.nodes[actor].agent)
            for each in own
        }

    def local_externs(self) -> set[str]:
        """The names of those that a run takes from `externs`."""
        return {each.name for each in self.extern_callers(only_local=True)}

    def reported_outputs(self) -> list[Output]:
        """The outputs that leave their nodes, in program order."""
        outputs = (each for each in walk(self.choreography.body) if isinstance(each, Output))
        return [output for output in outputs if output.name not in self.output_files]
