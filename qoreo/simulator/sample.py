"""Shots of a program, drawn in this process. A seed fixes them."""

import contextlib
import importlib.util
import math
from collections.abc import Iterator, Mapping
from random import Random

import numpy as np

from qoreo.errors import RunError
from qoreo.externs.supply import NO_FUNCTIONS, Functions
from qoreo.limits import room_to_recurse
from qoreo.physics.model import Physics
from qoreo.results.counts import Counts, Outcome
from qoreo.results.distribution import Distribution
from qoreo.simulator.budget import DEFAULT_BUDGET, Advice, Budget, OverBudget
from qoreo.simulator.hardware import left_out
from qoreo.simulator.interpreter import Interpreter
from qoreo.simulator.product_state import Qubits
from qoreo.simulator.programs import PreparedProgram
from qoreo.simulator.simulate import simulate
from qoreo.simulator.terms import functions_of
from qoreo.syntax.core import Choreography
from qoreo.syntax.types import Data

_ADVICE = Advice(
    "run it with `qoreo deploy`",
    "measure qubits sooner, or keep to Clifford gates, which Stim simulates on thousands of qubits",
)

# The exact distribution is tried for about as long as the shots of a small program would take one by one. For a long
# program it is tried again, for a fraction of the time that its first shot foretells.
_STEPS_PER_SHOT = 300
_FRACTION = 10


@room_to_recurse()
def sample(
    choreography: Choreography,
    inputs: Mapping[str, Data],
    shots: int,
    seed: int,
    physics: Physics | None = None,
    budget: int = DEFAULT_BUDGET,
    externs: Functions = NO_FUNCTIONS,
    given: Mapping[str, Data] = {},
) -> Counts:
    """All noise is drawn, the attempts at each pair included. `budget` is for each shot.

    Raises `RunError` if a shot fails, and its subclass `TooLarge` if one passes a limit.
    """
    physics = physics or Physics()
    runner = _ShotRunner(choreography, inputs, physics, budget, externs)
    # An extern may be random, which the exact distribution would miss.
    exact = not externs and left_out(physics, sampled=False) == left_out(physics, sampled=True)
    for steps in _allowances(runner, shots, seed) if exact else ():
        try:
            distribution = simulate(choreography, inputs, physics, steps)
        except OverBudget:
            continue
        except RunError:  # it is too large, or fails in a branch that these shots may not take
            break
        if distribution.drift * math.sqrt(shots) < 0.01:  # far below the spread of the frequencies
            return _draw(distribution, shots, seed)
    return Counts(runner.program.names, (runner.run_shot(f"{seed} {shot}") for shot in range(shots)))


def _allowances(runner: "_ShotRunner", shots: int, seed: int) -> Iterator[int]:
    """The steps for each try at the exact distribution."""
    yield (first := min(shots * _STEPS_PER_SHOT, DEFAULT_BUDGET))
    runner.run_shot(f"{seed} 0")
    if (second := min(shots * runner.steps_taken // _FRACTION, DEFAULT_BUDGET)) > 2 * first:
        yield second


def _draw(distribution: Distribution, shots: int, seed: int) -> Counts:
    """Uses numpy's old generator, whose stream is promised never to change."""
    outcomes, probabilities = zip(*distribution.items(), strict=True)
    generator = np.random.RandomState(Random(str(seed)).getrandbits(32))
    weights = np.array(probabilities).round(12)
    counts = generator.multinomial(shots, weights / weights.sum()).tolist()
    return Counts(distribution.names, {outcome: n for outcome, n in zip(outcomes, counts, strict=True) if n})


class _ShotRunner:
    """Runs shots on a tableau until a gate needs kets. Both draw random numbers alike, so the shots are the same."""

    def __init__(
        self, choreography: Choreography, inputs: Mapping[str, Data], physics: Physics, steps: int, externs: Functions
    ) -> None:
        self._rng, self._budget = Random(), Budget(steps, _ADVICE)
        self._interpreter = Interpreter(
            functions_of(choreography.definitions, externs), physics, self._budget, rng=self._rng
        )
        self.program = PreparedProgram(choreography, inputs, self._interpreter.hardware.timed)
        self._on_tableau = importlib.util.find_spec("stim") is not None
        self._latest: tuple[str, Outcome] | None = None

    @property
    def steps_taken(self) -> int:
        """By the latest shot, apart from the work on its qubits, which depends on whether Stim is installed."""
        return self._budget.steps - self._budget.left - self._budget.on_states

    def run_shot(self, seed: str) -> Outcome:
        """The first shot is asked for twice, and may take long."""
        if self._latest is None or self._latest[0] != seed:
            self._latest = seed, self._run_anew(seed)
        return self._latest[1]

    def _run_anew(self, seed: str) -> Outcome:
        if self._on_tableau:
            from qoreo.simulator.stabilizers import NotClifford, Tableau

            with contextlib.suppress(NotClifford):
                return self._run(seed, Tableau())
            self._on_tableau = False
        return self._run(seed, None)

    def _run(self, seed: str, qubits: Qubits | None) -> Outcome:
        self._rng.seed(seed)
        self._budget.left, self._budget.on_states = self._budget.steps, 0
        [(outcome, _)] = self.program.run(self._interpreter, qubits)
        return outcome
