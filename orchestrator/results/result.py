"""What came of a run."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from itertools import compress
from pathlib import Path
from typing import Any, NamedTuple

from orchestrator.results.attempt import Attempt, total_actors
from orchestrator.results.observer import ActorState, FinishedShot
from orchestrator.results.text import ending_text, notebook_view, result_text
from qoreo.display.noise import Noise, describe_noise
from qoreo.errors import Diagnostic, RunError
from qoreo.network.deployment import Deployment
from qoreo.results.counts import Counts, Outcome
from qoreo.results.estimates import Estimate, finite
from qoreo.results.given import NO_CONDITION, Condition, matching
from qoreo.results.timing import Moments, Timing
from qoreo.spans import Span
from qoreo.syntax.core import Probe
from qoreo.syntax.traversal import walk
from qoreo.wire.trace import Event, SimulatedTrace


class SimulatedTime(NamedTuple):
    """How long a matching shot takes on the simulated network, in nanoseconds."""

    mean: float
    min: float
    max: float


@dataclass(repr=False, eq=False)
class Result:
    """The shots that finished, and how the run ended.

    `shots` is the number of all of them, and `counts` has those that match its `given`.
    After a resume, all but the seconds covers the earlier `attempts` too.
    """

    name: str
    backend: str
    planned: int
    counts: Counts
    noise: Noise
    run_id: str | None = None
    resumed: int = 0  # shots that the folder already held
    attempts: list[Attempt] = field(default_factory=list)
    startup_seconds: float = 0.0
    run_seconds: float = 0.0
    error: RunError | None = None
    interrupted: bool = False
    waiting: dict[str, Span] = field(default_factory=dict)  # after a fault: where each actor stopped, if known
    trace: dict[str, tuple[Event, ...]] = field(default_factory=dict)  # of one shot
    folder: Path | None = None
    warnings: list[Diagnostic] = field(default_factory=list)
    skipped_probes: tuple[str, ...] = ()  # only a simulation can look at a state
    times: defaultdict[Outcome, Moments] | None = None  # of each outcome, for a caller that chooses among them later
    simulated_trace: dict[str, SimulatedTrace] = field(default_factory=dict)  # of the same shot as `trace`
    corrected: bool = False  # whether its shots are from before a correction to their physics, so that none may follow
    _timing: Timing = field(default_factory=lambda: Timing(Moments(), Moments()), init=False)
    _shortest: float = field(default=math.inf, init=False)
    _longest: float = field(default=0.0, init=False)

    @property
    def ok(self) -> bool:
        return self.error is None and not self.interrupted

    @property
    def shots(self) -> int:
        return self.counts.all_shots

    @property
    def actors(self) -> dict[str, ActorState]:
        """Each actor's latest process, with its counters over all attempts."""
        return total_actors(self.attempts)

    @property
    def counters_exact(self) -> bool:
        """Otherwise they are lower bounds."""
        return (
            all(each.counted_all for each in self.attempts) and sum(each.shots for each in self.attempts) == self.shots
        )

    @property
    def simulated_time(self) -> SimulatedTime | None:
        """None on a back end without a clock, or if no shot matched."""
        mean = self.counts.timing and self.counts.timing.mean_ns
        return SimulatedTime(mean.value, self._shortest, self._longest) if mean else None

    @property
    def rate_hz(self) -> float | None:
        """Matching shots over the simulated time of all shots. It says nothing of how fast this machine ran them."""
        return self.counts.rate_hz

    @property
    def rate_hz_error(self) -> float | None:
        return self.counts.rate_hz_error

    @property
    def estimates(self) -> dict[str, Estimate]:
        """Those of `matching_share`, `simulated_ns` and `rate_hz` that there are, with their 95% intervals."""
        return self.counts.estimates

    def add(self, shots: Sequence[FinishedShot]) -> None:
        if not shots:
            return
        counts, (_, outcomes, times) = self.counts, zip(*shots, strict=True)
        if self.times is not None:
            for outcome, time in zip(outcomes, times, strict=True):
                self.times[outcome].add(time)
        if counts.given:
            matches = matching(counts.given, counts.names, outcomes)
            self._timing.others.merge(Moments.of([time for time, kept in zip(times, matches, strict=True) if not kept]))
            outcomes, times = tuple(compress(outcomes, matches)), tuple(compress(times, matches))
            counts.unmatched = self._timing.others.count
        counts.add(outcomes)
        self._timing.matching.merge(Moments.of(times))
        self._shortest, self._longest = min((self._shortest, *times)), max((self._longest, *times))
        counts.timing = self._timing if self._timing.total_ns else None

    def items(self) -> list[tuple[Outcome, int]]:
        """Each outcome with its count, in ascending order of outcomes."""
        return self.counts.items()

    def frequency(self, outputs: Mapping[str, object]) -> float:
        """The share of shots with these values, whatever their other outputs: `frequency({"Bob.r": 1})`."""
        return self.counts.frequency(outputs)

    def to_records(self) -> list[dict[str, Any]]:
        """A flat dict per outcome, with its `count` and `frequency`, for `pandas.DataFrame`."""
        return self.counts.to_records()

    def to_csv(self, path: str | Path | None = None) -> str:
        """The records as CSV, also written to `path` if one is given."""
        return self.counts.to_csv(path)

    def to_json(self) -> dict[str, Any]:
        """What `qoreo deploy --json` prints."""
        summary = self.counts.summary_json()
        if time := self.simulated_time:
            summary["simulated_ns"] |= {"min": finite(time.min), "max": finite(time.max)}
        fields = {
            "ok": self.ok,
            "shots": self.shots,
            "backend": self.backend,
            "counts": self.counts.to_json(),
            "actors": actors_json(self.actors),
            "counters_exact": self.counters_exact,
            "seconds": {"startup": self.startup_seconds, "run": self.run_seconds},
            "run_id": self.run_id,
            "planned": self.planned,
            "resumed": self.resumed,
            "noise": self.noise.to_json(),
            **summary,
            "skipped_probes": list(self.skipped_probes),
            "warnings": [warning.to_json() for warning in self.warnings],
            "attempts": [asdict(attempt) for attempt in self.attempts],
        }
        if self.ok:
            return fields
        error = (self.error or RunError("interrupted")).to_json()
        waiting = {actor: {"file": span.source.name, "line": span.line} for actor, span in self.waiting.items()}
        places = [f"{actor} was waiting at {span}" for actor, span in self.survivors().items()]
        error["message"] = "; ".join([str(error["message"]), *places])
        return {**fields, "interrupted": self.interrupted, "error": {**error, "waiting": waiting}}

    def survivors(self) -> dict[str, Span]:
        """After a failure: where each actor waited, unless the error itself gives its line."""
        if self.error is None:
            return {}
        placed = self.error.actor if self.error.span else None
        return {actor: span for actor, span in self.waiting.items() if actor != placed}

    def __repr__(self) -> str:
        return "\n\n".join(filter(None, [result_text(self), ending_text(self)]))

    def _repr_html_(self) -> str:
        return notebook_view(self)


def blank_result(deployment: Deployment, given: Condition = NO_CONDITION) -> Result:
    counts = Counts([output.name for output in deployment.reported_outputs()])
    counts.given = given
    result = Result(deployment.name, deployment.backend, deployment.shots, counts, describe_noise(deployment))
    result.skipped_probes = tuple(each.name for each in walk(deployment.written.body) if isinstance(each, Probe))
    return result


def actors_json(actors: Mapping[str, ActorState]) -> dict[str, Any]:
    return {name: asdict(state) for name, state in actors.items()}
