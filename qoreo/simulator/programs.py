"""A checked choreography made ready to run on a network, with its inputs."""

import itertools
from collections.abc import Collection, Mapping
from typing import NamedTuple

from qoreo.errors import Diagnostic, UsageError
from qoreo.physics.model import Physics
from qoreo.reference.data import from_data, to_data
from qoreo.results.counts import Outcome
from qoreo.simulator.branches import Branch
from qoreo.simulator.clocks import END, Time
from qoreo.simulator.interpreter import OUTPUTS, PROBES, Interpreter
from qoreo.simulator.plans import CLOCK, PlannedStatement, Variable, plan
from qoreo.simulator.probes import Sighting
from qoreo.syntax import core
from qoreo.syntax import expressions as e
from qoreo.syntax.traversal import expressions, walk
from qoreo.syntax.types import Data


class Ending(NamedTuple):
    """How a branch ends."""

    outcome: Outcome
    probability: float
    sightings: tuple[Sighting, ...]  # one for each probe
    time: Time | None


class PreparedProgram:
    def __init__(
        self, choreography: core.Choreography, inputs: Mapping[str, Data], physics: Physics, total_time: bool = False
    ) -> None:
        statements = list(walk(choreography.body))
        self.names = tuple(each.name for each in statements if isinstance(each, core.Output))
        self.probes = tuple(each for each in statements if isinstance(each, core.Probe))
        self.inputs = {(port.actor, port.name): _input(port, inputs) for port in choreography.inputs}
        actors, definitions = choreography.actors, choreography.definitions
        self.plan = plan(choreography.body, actors, self.inputs, (), definitions, physics, total_time)

    def start(self, interpreter: Interpreter) -> Branch:
        start = interpreter.start(self.plan)
        for variable, value in self.inputs.items():
            start.store.set(variable, value)
        return start

    def run(self, interpreter: Interpreter) -> list[Ending]:
        return list(map(_ending_of, interpreter.run(self.plan, [self.start(interpreter)])))

    def foresees(self, probe: core.Probe, outputs: Collection[str]) -> bool:
        """Whether one of these outputs may depend on a measurement that comes after a probe."""
        steps, measured = self.plan.steps if outputs else [], set[Variable]()
        for step in itertools.dropwhile(lambda step: step.statement is not probe, steps):
            uses = set(step.uses).union(*[inner.needs for inner in step.plans])
            if uses & measured or _may_measure(step):
                if isinstance(step.statement, core.Output) and step.statement.name in outputs:
                    return True
                measured.update(step.binds, *[inner.touches for inner in step.plans])
                measured -= {(actor, CLOCK) for actor in self.plan.clocks}
        return False


def _may_measure(step: PlannedStatement) -> bool:
    inside = (
        each for statement in walk((step.statement,)) for x in expressions(statement) for each in e.subexpressions(x)
    )
    called = (each.function for each in inside if isinstance(each, e.Apply))
    return any(not isinstance(function, e.Builtin) or function.name == "Measure" for function in called)


def _input(port: core.Port, inputs: Mapping[str, Data]) -> object:
    name = f"{port.actor}.{port.name}"
    if name not in inputs:
        help = f"give it a value with `--input {name}=...`"
        raise UsageError(Diagnostic("missing-input", f"simulation needs the input `{name}`", port.span, help=help))
    return from_data(inputs[name], port.type)


def _ending_of(branch: Branch) -> Ending:
    values, world = branch.store.values, branch.world
    return Ending(tuple(map(to_data, values[OUTPUTS])), world.probability, values[PROBES], world.clocks.get(END))
