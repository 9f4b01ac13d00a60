"""A point of a sweep: its settings, and what was found there."""

import itertools
import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

from orchestrator.sweep.axes import show_setting
from orchestrator.sweep.quantities import expectation, expectations, quantities
from qoreo.errors import DiagnosedError, Diagnostic, did_you_mean
from qoreo.network.deployment import Deployment
from qoreo.results.counts import Counts, Outcome, as_data, weight_of
from qoreo.results.distribution import Distribution
from qoreo.results.estimates import RATE, SHARE, TIME, Estimate, around, proportion
from qoreo.results.given import Condition, matching
from qoreo.results.probes import ProbedState
from qoreo.results.timing import Measured, Moments, Timing
from qoreo.spans import Source, Span

# A name; the values of outputs, for their frequency; or a function, followed by the quantities that it takes.
Quantity: TypeAlias = "str | Mapping[str, object] | tuple[Callable[..., float], *tuple[Quantity, ...]]"

EARLIER_SAMPLER = Diagnostic(
    "earlier-sampler",
    "the folder has points from an earlier sampler: their figures hold, but this seed now gives other shots",
    help="for a sweep that its seed repeats, choose another folder",
)

_MAX_UNCERTAIN = 8


@dataclass(slots=True, repr=False)
class Point:
    """`estimates` is there once it has finished, with `counts` or an exact `distribution`; `error` if it could not."""

    values: dict[str, object]  # by the keys as the user wrote them
    settings: dict[str, object]  # by the keys of network.yaml
    deployment: Deployment | None  # None if it was refused
    identity: dict[str, Any]
    units: Mapping[str, str] = field(default_factory=dict)  # of the values that were written with one
    given: Condition = field(default_factory=dict)
    counts: Counts | None = None
    distribution: Distribution | None = None
    estimates: dict[str, Estimate] | None = None
    standard_errors: dict[str, float] = field(default_factory=dict)  # of the estimates that come from one
    probes: dict[str, ProbedState] = field(default_factory=dict)
    skipped_probes: tuple[str, ...] = ()
    seed: int | None = None
    dropped: bool = False  # whether it was under way, or queued on a cluster, when the sweep ended
    kept: int = 0  # shots that the folder holds of it, while it has not finished
    runs: dict[str, list[range]] = field(default_factory=dict)  # by the id of a deployed run, its shots that count
    error: str | None = None
    warnings: tuple[Diagnostic, ...] = ()  # of its run

    @property
    def shots(self) -> int | None:
        """All that finished, matching or not."""
        return self.counts.all_shots if self.counts else None

    @property
    def simulated_time(self) -> float | None:
        """The mean of a matching shot, in nanoseconds."""
        return self.estimates[TIME].value if self.estimates and TIME in self.estimates else None

    def estimate(self, quantity: Quantity) -> Estimate:
        """A quantity with its 95% interval. Raises `KeyError` if this point lacks it.

        It is a varied key; the name of one of `estimates`; a dict such as `{"A.x": 1, "B.y": 0}`, for how often the
        outputs have these values; or `(function, quantity, ...)`, whose interval is the range of the function over the
        intervals of its arguments.
        """
        if isinstance(quantity, tuple):
            function, *arguments = quantity
            return _derived(function, list(map(self.estimate, arguments)))
        if not isinstance(quantity, str):
            return self._frequency(quantity)
        numbers = {key: Estimate(x, x, x) for key, x in self.values.items() if isinstance(x, int | float)}
        if quantity not in (known := {**(self.estimates or {}), **numbers}):
            advice = did_you_mean(quantity, known) or f"it has {', '.join(known) or 'none'}"
            raise KeyError(f"the point {self} has no number `{quantity}`; {advice}")
        return known[quantity]

    def finish(self, result: Mapping[str, Any]) -> None:
        """Takes the JSON of a successful run or simulation."""
        assert self.deployment
        outputs = self.deployment.reported_outputs()
        names = [output.name for output in outputs]
        rows = result["outcomes" if "outcomes" in result else "counts"]
        outcomes = [as_data([row["outputs"][name] for name in names]) for row in rows]
        self.probes = {name: _probed(**fields) for name, fields in result.get("probes", {}).items()}
        self.skipped_probes = tuple(result.get("skipped_probes", ()))
        measured: dict[str, Measured | None]
        if "outcomes" in result:
            self.distribution = replace(_distribution(names, outcomes, result), probes=self.probes, given=self.given)
            measured = {**expectations(outputs, self.distribution)}
            if self.given:
                measured[SHARE] = Measured(result["given_probability"], result["given_error"])
            found = {name: around(*each) for name, each in measured.items() if each}
        else:
            self.counts = _counts(names, outcomes, result, self.given)
            self.counts.probes = self.probes
            found, timing = quantities(outputs, self.counts) | self.counts.estimates, self.counts.timing
            measured = {TIME: timing.mean_ns, RATE: timing.rate_hz} if timing and self.counts.shots else {}
        for name, probe in self.probes.items():
            if (fidelity := probe.fidelity) is not None:
                error = math.nan if probe.error is None else probe.error
                _, low, high = around(fidelity, error, self.counts.shots if self.counts else None)
                measured[f"fidelity({name})"] = Measured(fidelity, error)
                found[f"fidelity({name})"] = Estimate(fidelity, max(low, 0.0), min(high, max(fidelity, 1.0)))
        self.standard_errors = {name: each.error for name, each in measured.items() if each}
        self.seed, self.warnings = result.get("seed"), tuple(map(stored_warning, result.get("warnings", ())))
        # An earlier release ran all shots of a point at one go.
        runs = result.get("runs", {result["run_id"]: [(0, result["shots"])]} if "run_id" in result else {})
        self.runs = {run: [range(*ends) for ends in ranges] for run, ranges in runs.items()}
        self.estimates, self.kept = found, 0

    def refuse(self, refusal: DiagnosedError) -> None:
        self.error = "; ".join(str(each.to_json()["message"]) for each in refusal.diagnostics)

    def shown(self, key: str) -> str:
        return show_setting(self.values[key], self.units.get(key, ""))

    def _frequency(self, outputs: Mapping[str, object]) -> Estimate:
        if self.counts and self.counts.shots:
            return proportion(int(weight_of(outputs, self.counts.names, self.counts.tally)), self.counts.shots)
        if (exact := self.distribution) and exact.probabilities:
            rows = [
                (weight_of(outputs, exact.names, {outcome: 1}), (p, exact.errors.get(outcome, 0.0)))
                for outcome, p in exact.items()
            ]
            return around(*expectation(rows))
        raise KeyError(f"the point {self} has no outcome")

    def __str__(self) -> str:
        return ", ".join(f"{key}={self.shown(key)}" for key in self.values)

    def __repr__(self) -> str:
        return f"<point {self}>"


def point_key(settings: Mapping[str, object]) -> str:
    """The same text for the same point, in whatever order and with `1` or `1.0`."""
    plain = {key: int(v) if isinstance(v, float) and v.is_integer() else v for key, v in settings.items()}
    return json.dumps(plain, sort_keys=True)


def _derived(function: Callable[..., float], arguments: Sequence[Estimate]) -> Estimate:
    """The arguments come from the same shots, so all may be off together: their errors do not add in squares."""
    value = float(function(*(each.value for each in arguments)))
    if sum(each.low < each.high for each in arguments) > _MAX_UNCERTAIN:
        raise ValueError(f"a derived quantity takes at most {_MAX_UNCERTAIN} arguments with intervals")
    if any(math.isnan(each.low) for each in arguments):
        return Estimate(value, math.nan, math.nan)
    try:
        reached = [float(function(*corner)) for corner in itertools.product(*map(set, arguments))]
    except (ArithmeticError, ValueError):  # an interval reaches past the function's domain
        reached = [math.nan]
    if any(map(math.isnan, reached)):
        return Estimate(value, math.nan, math.nan)
    return Estimate(value, min(reached), max(reached))


def _distribution(names: Sequence[str], outcomes: Sequence[Outcome], result: Mapping[str, Any]) -> Distribution:
    """Outcomes that differ only in outputs that stay on their nodes become one."""
    probabilities, errors = dict.fromkeys(outcomes, 0.0), dict.fromkeys(outcomes, 0.0)
    for outcome, row in zip(outcomes, result["outcomes"], strict=True):
        probabilities[outcome] += row["probability"]
        errors[outcome] += row["error"]
    rest = {key: result[key] for key in ("cut_off", "drift", "draws", "given_probability", "given_error")}
    return Distribution(tuple(names), probabilities, errors=errors if result["draws"] else {}, **rest)


def _probed(
    qubits: list[str], fidelity: float | None, error: float | None, density_matrix: Any, **_: Any
) -> ProbedState:
    matrix = density_matrix and tuple(tuple(complex(*entry) for entry in row) for row in density_matrix)
    return ProbedState(tuple(qubits), fidelity, error, matrix)


def _counts(names: Sequence[str], outcomes: Sequence[Outcome], result: Mapping[str, Any], given: Condition) -> Counts:
    """A run comes with all its shots, and a simulation with those that match."""
    counts, timing = Counts(names), Timing(Moments(), Moments())
    sizes, matches = [int(row["count"]) for row in result["counts"]], matching(given, names, outcomes)
    time = result["simulated_ns"] or {"mean": 0.0}
    # A folder of an earlier release has only the mean of all shots, and their spread is unknown unless there is none.
    times = result.get("times") or [(time["mean"], 0.0 if time.get("min") == time.get("max") else math.nan)] * len(
        sizes
    )
    for outcome, size, kept, moments in zip(outcomes, sizes, matches, times, strict=True):
        (timing.matching if kept else timing.others).merge(Moments(size, *moments))
        if kept:
            counts.tally[outcome] += size
    if sampled := result.get("timing"):
        timing = Timing(Moments(**sampled["matching"]), Moments(**sampled["others"]))
    counts.given, counts.timing = given, timing if timing.total_ns else None
    counts.timed_shots = result.get("timed_shots")
    counts.unmatched = result.get("shots", sum(sizes)) - counts.shots
    return counts


def stored_warning(fields: Mapping[str, Any]) -> Diagnostic:
    place = fields["line"], fields["column"]
    span = Span(Source(fields["file"]), *place, *place) if fields["file"] else None
    return Diagnostic(fields["code"], fields["message"], span)
