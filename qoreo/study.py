"""Simulating, verifying and drawing a deployment, for both the command line and the Python API.

The simulator loads numpy, so it is imported only when it is needed.
"""

from collections.abc import Callable, Collection
from functools import partial

from qoreo.display.diagram import Diagram
from qoreo.display.outline import outline
from qoreo.errors import Diagnostic, UsageError
from qoreo.externs.supply import require
from qoreo.network.deployment import Deployment
from qoreo.network.load import require_inputs
from qoreo.results.counts import Counts
from qoreo.results.distribution import Distribution
from qoreo.results.given import NO_CONDITION, Condition
from qoreo.syntax.expressions import Extern
from qoreo.verify.verdicts import Verification


def distribution(deployment: Deployment, budget: int, given: Condition = NO_CONDITION) -> Distribution:
    from qoreo.simulator.simulate import simulate

    _require_input_values(deployment)
    return simulate(
        deployment.choreography,
        deployment.inputs,
        deployment.physics,
        budget,
        require(deployment.externs, deployment.extern_callers()),
        given,
    )


def samples(
    deployment: Deployment,
    shots: int,
    seed: int,
    budget: int,
    given: Condition = NO_CONDITION,
    jobs: int | None = 1,
    progress: Callable[[int, int], None] | None = None,
) -> Counts:
    """In up to `jobs` processes. None stands for one on each core that this process may use."""
    from qoreo.simulator.sample import sample
    from qoreo.workers import usable_cores

    _require_input_values(deployment)
    externs = require(deployment.externs, deployment.extern_callers())
    program, inputs, physics = deployment.choreography, deployment.inputs, deployment.physics
    return sample(program, inputs, shots, seed, physics, budget, externs, given, jobs or usable_cores(), progress)


def verification(deployment: Deployment, budget: int) -> Verification:
    """On a network, it also has each proc's fidelity wherever the program calls it."""
    from qoreo.verify.arguments import expressions_reached
    from qoreo.verify.placement import place_procedure
    from qoreo.verify.verify import verify

    program, callers = deployment.written, dict[Extern, str]()
    definitions = {definition.name: definition for definition in program.definitions}
    for procedure in program.procedures:
        if procedure.specification:
            externs = (each for each in expressions_reached(procedure, definitions) if isinstance(each, Extern))
            callers |= dict.fromkeys(externs, f"proc `{procedure.name}`")
    place = partial(place_procedure, deployment) if deployment.on_network else None
    return verify(program, place, budget, require(deployment.externs, callers))


def diagram(deployment: Deployment, actors: Collection[str], depth: int, steps: int) -> Diagram:
    """With the repeaters that routing has added."""
    routed = deployment.choreography
    repeaters = set(routed.actors) - set(deployment.written.actors)
    return outline(routed, actors=actors, repeaters=repeaters, routes=deployment.routes, depth=depth, steps=steps)


def _require_input_values(deployment: Deployment) -> None:
    for name in deployment.input_files:
        message = f"`simulate` cannot read `input_files`: the file for `{name}` stays on its actor's node"
        advice = f"pass --input {name}=VALUE to simulate with that value, or `inputs=` in Python"
        raise UsageError(Diagnostic("missing-input", message, help=advice))
    require_inputs(deployment)
