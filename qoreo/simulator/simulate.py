"""The distribution of a program's outputs: exact, or an average of exact runs if a random wait can change it."""

import functools
import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field

from qoreo.externs.supply import NO_FUNCTIONS, Functions
from qoreo.limits import room_to_recurse
from qoreo.physics.model import Physics
from qoreo.results.counts import Outcome
from qoreo.results.distribution import Distribution
from qoreo.results.given import NO_CONDITION, Condition, matching
from qoreo.results.probes import ProbedState
from qoreo.simulator import probes
from qoreo.simulator.averaging import BUDGETS, MATCH, average
from qoreo.simulator.budget import DEFAULT_BUDGET, MAX_PURE_QUBITS, Advice, Budget
from qoreo.simulator.clocks import NeedsDraws
from qoreo.simulator.interpreter import Interpreter
from qoreo.simulator.programs import PreparedProgram
from qoreo.simulator.tensors import Array
from qoreo.simulator.terms import functions_of
from qoreo.simulator.truncation import CLOSE, NOTABLE_DRIFT, with_least_drift
from qoreo.simulator.waits import Waits
from qoreo.syntax.core import Choreography
from qoreo.syntax.types import Data

CUT_OFF = 1e-9

_ELSEWHERE = "sample it with `qoreo simulate --shots N`, or run it with `qoreo deploy`"
ADVICE = Advice(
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
    given: Condition = NO_CONDITION,
    only_exact: bool = False,
) -> Distribution:
    """Inputs go by their full names, such as `Alice.secret`. Without `physics` the network is ideal.

    With `only_exact` it raises `NeedsDraws`, in place of averaging over drawn waits.

    Raises `RunError` if any branch fails, and its subclass `TooLarge` past `budget` steps or another limit.
    """
    simulation = Simulation(choreography, inputs, physics or Physics(), externs, given)
    errors: Mapping[Hashable, float] = {}
    try:
        totals, draws = simulation.exact(budget), 0
    except NeedsDraws:
        if only_exact:
            raise
        steps, reads_clock = Budget(budget, ADVICE), simulation.program.plan.reads_clock
        run = functools.partial(simulation.run, steps, CLOSE)
        totals, errors, draws = average(
            run, _add, simulation.figures, steps, reads_clock, BUDGETS * budget, lambda each: each.matching_runs
        )
    if not (figures := simulation.figures(totals))[MATCH]:
        return Distribution.unmatched(simulation.program.names, given, totals.cut_off / totals.runs, draws)
    found = {key: _rounded(p) for key, p in figures.items() if type(key) is tuple}
    share = figures[MATCH] + totals.cut_off / totals.runs
    drift = totals.drift / totals.runs
    return Distribution(
        simulation.program.names,
        found,
        totals.cut_off / totals.runs / (share if given else 1),
        drift=min(drift / share, 1.0) if drift > NOTABLE_DRIFT else 0.0,
        pure_externs=tuple(externs),
        errors={outcome: errors[outcome] for outcome in found} if draws else {},
        draws=draws,
        probes=simulation.probed_states(totals, errors),
        given=dict(given),
        given_probability=_rounded(figures[MATCH]) if given else 1.0,
        given_error=errors.get(MATCH, 0.0) if given else 0.0,
    )


@dataclass(slots=True)
class Totals:
    """Sums over some runs. `match` and `seen`, which has what each probe saw, are of the matching outcomes only."""

    runs: int = 0
    matching_runs: int = 0
    outcomes: dict[Outcome, float] = field(default_factory=dict)
    match: float = 0.0
    seen: dict[int, Array] = field(default_factory=dict)
    cut_off: float = 0.0
    drift: float = 0.0


class Simulation:
    def __init__(
        self,
        choreography: Choreography,
        inputs: Mapping[str, Data],
        physics: Physics,
        externs: Functions,
        given: Condition,
    ) -> None:
        self.program, self._given = PreparedProgram(choreography, inputs, physics), given
        functions, timed = functions_of(choreography.definitions, externs), self.program.plan.timed
        self._interpreter = functools.lru_cache(1)(
            lambda budget, close: Interpreter(functions, physics, budget, timed, close=close, mix_probes=not given)
        )
        self._tolerance = CUT_OFF

    def exact(self, steps: int) -> Totals:
        """Raises `NeedsDraws`."""

        def run(close: float) -> tuple[Totals, float]:
            return (totals := self.run(Budget(steps, ADVICE), close, None)), totals.drift

        return with_least_drift(run)[0]

    def run(self, budget: Budget, close: float, waits: Waits | None) -> Totals:
        interpreter = self._interpreter(budget, close)
        interpreter.restart(self._tolerance, waits)
        endings = self.program.run(interpreter)
        totals = Totals(1, cut_off=interpreter.truncation.probability, drift=interpreter.truncation.drift)
        # Rounding errors build up over many rounds.
        scale = (1 - totals.cut_off) / math.fsum(each.probability for each in endings)
        matches = matching(self._given, self.program.names, [each.outcome for each in endings])
        for (outcome, probability, sightings, _), match in zip(endings, matches, strict=True):
            if weight := probability * scale:
                totals.outcomes[outcome] = totals.outcomes.get(outcome, 0.0) + weight
                totals.match += weight * match
                for index, sighting in enumerate(sightings * match):
                    totals.seen[index] = totals.seen.get(index, 0) + weight * sighting.array
        totals.matching_runs = int(totals.match > 0)
        if self._given and self._tolerance == CUT_OFF and totals.cut_off > 1000 * CUT_OFF * totals.match:
            self._tolerance = CUT_OFF * max(totals.match, CUT_OFF) / 2  # what is cut off might have matched
            return self.run(budget, close, waits)
        return totals

    def figures(self, totals: Totals) -> dict[Hashable, float]:
        """The probability of a match, that of each outcome given a match, and the figures of each probe."""
        figures: dict[Hashable, float] = {MATCH: totals.match / totals.runs}
        whole = totals.match + totals.cut_off if self._given else totals.runs
        matches = matching(self._given, self.program.names, totals.outcomes)
        figures |= {each: p / whole for (each, p), match in zip(totals.outcomes.items(), matches, strict=True) if match}
        for index, seen in totals.seen.items():
            for number, figure in enumerate(probes.figures(self.program.probes[index], seen / totals.match)):
                figures[f"{index} {number}"] = float(figure)
        return figures

    def probed_states(self, totals: Totals, errors: Mapping[Hashable, float]) -> dict[str, ProbedState]:
        states = {}
        for index, seen in totals.seen.items():
            probe, error = self.program.probes[index], max(errors.get(f"{index} {n}", 0.0) for n in range(3))
            states[probe.name] = probes.probed_state(
                probe, seen / totals.match, error, self.program.foresees(probe, self._given)
            )
        return states


def _add(parts: Sequence[Totals]) -> Totals:
    total = Totals()
    for part in parts:
        total.runs += part.runs
        total.matching_runs += part.matching_runs
        total.match += part.match
        total.cut_off += part.cut_off
        total.drift += part.drift
        for outcome, weight in part.outcomes.items():
            total.outcomes[outcome] = total.outcomes.get(outcome, 0.0) + weight
        for index, seen in part.seen.items():
            total.seen[index] = total.seen.get(index, 0) + seen
    return total


def _rounded(probability: float) -> float:
    """The last digits are those of rounding errors: 0.5 is not to be 0.49999999999999994."""
    return float(f"{probability:.13g}")
