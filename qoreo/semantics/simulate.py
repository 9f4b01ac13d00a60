"""The exact distribution of a program's outputs."""

import math
from collections.abc import Mapping

from qoreo.limits import room_to_recurse
from qoreo.network.model import Physics
from qoreo.outcomes import Outcome
from qoreo.semantics.budget import DEFAULT_BUDGET, Budget
from qoreo.semantics.distribution import Distribution
from qoreo.semantics.interpreter import Interpreter
from qoreo.semantics.laboratory import left_out
from qoreo.semantics.programs import Program
from qoreo.semantics.terms import functions_of
from qoreo.syntax.core import Choreography
from qoreo.syntax.types import Data

CUT_OFF = 1e-9

_ADVICE = "sample it with `qoreo simulate --shots N`, or run it with `qoreo deploy`"


@room_to_recurse()
def simulate(
    choreography: Choreography,
    inputs: Mapping[str, Data] = {},
    physics: Physics | None = None,
    budget: int = DEFAULT_BUDGET,
) -> Distribution:
    """Inputs go by their full names, such as `Alice.secret`. Without `physics` the network is ideal.

    Raises `RunError` if any branch fails, and its subclass `TooLarge` past `budget` steps or another limit.
    """
    functions, physics = functions_of(choreography.definitions), physics or Physics()
    interpreter = Interpreter(functions, physics, Budget(budget, _ADVICE), CUT_OFF)
    program = Program(choreography, inputs, interpreter.laboratory.timed)
    found: dict[Outcome, float] = {}
    for outcome, probability in program.run(interpreter):
        found[outcome] = found.get(outcome, 0.0) + probability
    cut_off = interpreter.cutoff.probability
    # Rounding errors build up over many rounds, and the last digits are theirs: 0.5 is not to be 0.49999999999999994.
    scale = (1 - cut_off) / math.fsum(found.values())
    probabilities = {outcome: float(f"{p * scale:.13g}") for outcome, p in found.items() if p}
    return Distribution(program.names, probabilities, cut_off, left_out(physics, sampled=False))
