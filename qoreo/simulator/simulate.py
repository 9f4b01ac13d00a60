"""The exact distribution of a program's outputs."""

import math
from collections.abc import Mapping

from qoreo.externs.supply import NO_FUNCTIONS, Functions
from qoreo.limits import room_to_recurse
from qoreo.physics.model import Physics
from qoreo.results.counts import Outcome
from qoreo.results.distribution import Distribution
from qoreo.simulator.budget import DEFAULT_BUDGET, MAX_PURE_QUBITS, Advice, Budget
from qoreo.simulator.hardware import left_out
from qoreo.simulator.interpreter import Interpreter
from qoreo.simulator.programs import PreparedProgram
from qoreo.simulator.terms import functions_of
from qoreo.simulator.truncation import NOTABLE_DRIFT, with_least_drift
from qoreo.syntax.core import Choreography
from qoreo.syntax.types import Data

CUT_OFF = 1e-9

_ELSEWHERE = "sample it with `qoreo simulate --shots N`, or run it with `qoreo deploy`"
_ADVICE = Advice(
    _ELSEWHERE,
    f"measure qubits sooner. `qoreo simulate --shots N` holds {MAX_PURE_QUBITS} entangled qubits whatever the noise, "
    "and any number if all gates are Clifford gates",
    f"if all its gates are Clifford gates, {_ELSEWHERE}",
)


@room_to_recurse()
def simulate(
    choreography: Choreography,
    inputs: Mapping[str, Data] = {},
    physics: Physics | None = None,
    budget: int = DEFAULT_BUDGET,
    externs: Functions = NO_FUNCTIONS,
    given: Mapping[str, Data] = {},
) -> Distribution:
    """Inputs go by their full names, such as `Alice.secret`. Without `physics` the network is ideal.

    Raises `RunError` if any branch fails, and its subclass `TooLarge` past `budget` steps or another limit.
    """
    functions, physics = functions_of(choreography.definitions, externs), physics or Physics()
    program = PreparedProgram(choreography, inputs, physics.decays)

    def run(close: float) -> tuple[tuple[dict[Outcome, float], float], float]:
        interpreter = Interpreter(functions, physics, Budget(budget, _ADVICE), CUT_OFF, close=close)
        found: dict[Outcome, float] = {}
        for outcome, probability in program.run(interpreter):
            found[outcome] = found.get(outcome, 0.0) + probability
        return (found, interpreter.truncation.probability), interpreter.truncation.drift

    (found, cut_off), drift = with_least_drift(run)
    # Rounding errors build up over many rounds, and the last digits are theirs: 0.5 is not to be 0.49999999999999994.
    scale = (1 - cut_off) / math.fsum(found.values())
    probabilities = {outcome: float(f"{p * scale:.13g}") for outcome, p in found.items() if p}
    drift = min(drift, 1.0) if drift > NOTABLE_DRIFT else 0.0
    return Distribution(program.names, probabilities, cut_off, left_out(physics, sampled=False), drift, tuple(externs))
