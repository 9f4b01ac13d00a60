"""Runs shots one by one, each with its own outcomes, errors and waits."""

import contextlib
import importlib.util
from collections.abc import Mapping
from random import Random

from qoreo.externs.supply import Functions
from qoreo.physics.model import Physics
from qoreo.simulator.budget import Advice, Budget
from qoreo.simulator.interpreter import Interpreter
from qoreo.simulator.noise import Noise
from qoreo.simulator.product_state import Qubits
from qoreo.simulator.programs import Ending, PreparedProgram
from qoreo.simulator.terms import functions_of
from qoreo.simulator.waits import plain
from qoreo.syntax.core import Choreography
from qoreo.syntax.types import Data

_ADVICE = Advice(
    "run it with `qoreo deploy`",
    "measure qubits sooner, or keep to Clifford gates, which Stim simulates on thousands of qubits",
)


class ShotRunner:
    """Runs shots on a tableau until a gate needs kets. Both draw random numbers alike, so the shots are the same."""

    def __init__(
        self, choreography: Choreography, inputs: Mapping[str, Data], physics: Physics, steps: int, externs: Functions
    ) -> None:
        self.program = PreparedProgram(choreography, inputs, physics, total_time=True)
        self.functions, self.physics = functions_of(choreography.definitions, externs), physics
        self._rng, self._budget = Random(), Budget(steps, _ADVICE)
        self._interpreter = Interpreter(self.functions, physics, self._budget, timed=True, rng=self._rng)
        # Probes, and waits that decay nothing, draw from a stream of their own, and so leave a seed's outcomes alone.
        self._aside = Random()
        self._draws_aside = bool(self.program.probes) or (self.program.plan.draws and not physics.decays)
        self._interpreter.restart(0.0, plain(self._rng if physics.decays else self._aside))
        self._interpreter.probe_noise = Noise(self._aside)
        self._on_tableau = importlib.util.find_spec("stim") is not None
        self._latest: tuple[str, Ending] | None = None

    @property
    def steps_taken(self) -> int:
        """By the latest shot, apart from the work on its qubits, which depends on whether Stim is installed."""
        return self._budget.steps - self._budget.left - self._budget.on_states

    def run_shot(self, seed: str) -> Ending:
        """The first shot is asked for twice, and may take long."""
        if self._latest is None or self._latest[0] != seed:
            self._latest = seed, self._run_anew(seed)
        return self._latest[1]

    def _run_anew(self, seed: str) -> Ending:
        if self._on_tableau:
            from qoreo.simulator.stabilizers import NotClifford, Tableau

            with contextlib.suppress(NotClifford):
                return self._run(seed, Tableau())
            self._on_tableau = False
        return self._run(seed, None)

    def _run(self, seed: str, qubits: Qubits | None) -> Ending:
        self._rng.seed(seed)
        if self._draws_aside:
            self._aside.seed(f"{seed} aside")
        self._budget.left, self._budget.on_states = self._budget.steps, 0
        [ending] = self.program.run(self._interpreter, qubits)
        return ending
