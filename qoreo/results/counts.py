"""Shots, counted by their outputs."""

import csv
import io
import json
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Any

from qoreo.display.histogram import MAX_ROWS, Probabilities, histogram_html, histogram_text
from qoreo.display.markup import Markup, element, join
from qoreo.results.estimates import RATE, SHARE, TIME, Estimate, finite, proportion
from qoreo.results.given import Condition
from qoreo.results.probes import ProbedState, probe_lines, probes_json
from qoreo.results.summary import summary_lines
from qoreo.results.timing import Timing
from qoreo.syntax.json_data import as_json
from qoreo.syntax.types import Data
from qoreo.text import plural

Outcome = tuple[Data, ...]


class Counts:
    """How often each outcome came. An outcome holds a value for each of `names`, such as `Bob.r`.

    Only the shots that match `given` are counted.
    """

    def __init__(self, names: Sequence[str], shots: Iterable[Outcome] | Mapping[Outcome, int] = ()) -> None:
        self.names = tuple(names)
        self.tally: Counter[Outcome] = Counter(shots)
        self.left_out: tuple[str, ...] = ()  # always empty, since all noise is simulated
        self.externs: tuple[str, ...] = ()  # those that sampled shots have called
        self.given: Condition = {}
        self.unmatched = 0  # the shots that `given` left out
        self.timing: Timing | None = None  # None without a simulated clock
        self.timed_shots: int | None = None  # if `timing` is estimated from fewer than all
        self.probes: dict[str, ProbedState] = {}  # by name, over these shots; only a simulation has them
        self.run_seconds = 0.0  # of wall-clock time that sampling took, with its compilation

    @property
    def shots(self) -> int:
        return self.tally.total()

    @property
    def all_shots(self) -> int:
        return self.shots + self.unmatched

    @property
    def rate_hz(self) -> float | None:
        """Matching shots over the simulated time of all shots. None without a simulated clock, or if no time passed."""
        rate = self.timing and self.timing.rate_hz
        return finite(rate.value) if rate else None

    @property
    def rate_hz_error(self) -> float | None:
        """Its standard error. None also where the shots cannot tell it: there is only one, or none matched."""
        rate = self.timing and self.timing.rate_hz
        return finite(rate.error) if rate and rate.value else None

    @property
    def estimates(self) -> dict[str, Estimate]:
        """Those of `matching_share`, `simulated_ns` and `rate_hz` that there are, with their 95% intervals."""
        found = {
            SHARE: proportion(self.shots, self.all_shots) if self.given and self.all_shots else None,
            TIME: self.timing and self.timing.time_interval(),
            RATE: self.timing and self.timing.rate_interval(bool(self.given)),
        }
        return {name: estimate for name, estimate in found.items() if estimate}

    def add(self, shots: Iterable[Outcome]) -> None:
        self.tally.update(shots)

    def items(self) -> list[tuple[Outcome, int]]:
        """Each outcome with its count, in ascending order of outcomes."""
        return sorted(self.tally.items())

    def frequency(self, outputs: Mapping[str, object]) -> float:
        """The share of shots with these values, whatever their other outputs: `frequency({"Bob.r": 1})`."""
        matches = weight_of(outputs, self.names, self.tally)
        return matches / self.shots if self.tally else math.nan

    def caveats(self) -> list[str]:
        sampled = (
            f"The time and the rate come from {self.timed_shots or 0:,} further shots, which their intervals allow for."
            if self.timing
            else "There is no time or rate: too few shots that match could be run one by one within the budget."
        )
        return [sampled] * (self.timed_shots is not None) + extern_lines(self.externs)

    def to_json(self) -> list[dict[str, Any]]:
        return [{"outputs": outputs_json(self.names, outcome), "count": count} for outcome, count in self.items()]

    def summary_json(self) -> dict[str, Any]:
        """The keys that stand beside `counts` in a command's JSON."""
        found, time = self.estimates, None
        if TIME in found and self.timing and (mean := self.timing.mean_ns):
            numbers = (*mean, found[TIME].low, found[TIME].high)
            time = dict(zip(("mean", "error", "low", "high"), map(finite, numbers), strict=True))
        return {
            "given": {name: as_json(value) for name, value in self.given.items()},
            "matching": self.shots,
            "simulated_ns": time,
            "rate_hz": self.rate_hz,
            "rate_hz_error": self.rate_hz_error,
            "rate_hz_low": finite(found[RATE].low) if RATE in found else None,
            "rate_hz_high": finite(found[RATE].high) if RATE in found else None,
        }

    def sample_json(self, seed: int) -> dict[str, Any]:
        """What `qoreo simulate --shots --json` prints."""
        fields = {"shots": self.all_shots, "seed": seed, "counts": self.to_json(), **self.summary_json()}
        fields |= {"timed_shots": self.timed_shots, "probes": probes_json(self.probes)}
        return {**fields, "left_out": self.left_out, "externs": self.externs}

    def to_records(self) -> list[dict[str, Any]]:
        """A flat dict per outcome, with its `count` and `frequency`, for `pandas.DataFrame`."""
        shots = self.shots
        return [
            {**outputs_json(self.names, outcome), "count": count, "frequency": count / shots}
            for outcome, count in self.items()
        ]

    def to_csv(self, path: str | Path | None = None) -> str:
        """The records as CSV, also written to `path` if one is given."""
        return csv_text([*self.names, "count", "frequency"], self.to_records(), path)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Counts) and (self.names, self.tally) == (other.names, other.tally)

    def remarks(self) -> list[str]:
        """All that is shown beside the histogram."""
        return [*summary_lines(self), *probe_lines(self.probes), *self.caveats()]

    def histogram(self, exact: Probabilities | None = None, rows: int = MAX_ROWS) -> Markup:
        return histogram_html(self.names, self.tally, proportion, exact, rows)

    def __repr__(self) -> str:
        histogram = [] if self.unmatched and not self.tally else [histogram_text(self.names, self.tally)]
        return "\n".join([*histogram, *self.remarks()])

    def _repr_html_(self) -> Markup:
        histogram = None if self.unmatched and not self.tally else self.histogram()
        return join(histogram, (element("p", each) for each in self.remarks()))


def interruption(done: int, planned: int) -> str:
    return f"interrupted after {done:,} of {plural(planned, 'shot')}"


def extern_lines(externs: Sequence[str]) -> list[str]:
    called = "Externs were called at each use, so the seed fixes the shots only if these are pure"
    return [f"{called}: {', '.join(externs)}."] * bool(externs)


def purity_lines(externs: Sequence[str]) -> list[str]:
    pure = "Externs were taken as pure functions, whose results depend on their arguments alone"
    return [f"{pure}: {', '.join(externs)}."] * bool(externs)


def weight_of(outputs: Mapping[str, object], names: Sequence[str], weights: Mapping[Outcome, float]) -> float:
    """The total weight of the outcomes with these values."""
    if unknown := [name for name in outputs if name not in names]:
        raise KeyError(f"there is no output {unknown[0]}; the outputs are {', '.join(names) or 'none'}")
    wanted = [(names.index(name), as_data(value)) for name, value in outputs.items()]
    return sum(weight for outcome, weight in weights.items() if all(outcome[i] == value for i, value in wanted))


def outputs_json(names: Sequence[str], outcome: Outcome) -> dict[str, Any]:
    return dict(zip(names, map(as_json, outcome), strict=True))


def as_data(value: Any) -> Any:
    """The reverse of `as_json`. Raises `TypeError` for what is not data."""
    if isinstance(value, list | tuple):
        return tuple([item if type(item) is int else as_data(item) for item in value])
    if not isinstance(value, Real):
        raise TypeError(f"{value!r} is not a number or a list")
    return value


def csv_text(columns: Sequence[str], records: Iterable[Mapping[str, object]], path: str | Path | None = None) -> str:
    """Records as CSV, also written to `path`. A list becomes its JSON, and a missing value an empty cell."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    for record in records:
        cells = map(record.get, columns)
        writer.writerow([json.dumps(cell) if isinstance(cell, list | dict) else cell for cell in cells])
    if path is not None:
        Path(path).write_text(text.getvalue(), encoding="utf-8")
    return text.getvalue()
