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
from qoreo.results.estimates import proportion
from qoreo.results.timing import Timing
from qoreo.syntax.json_data import as_json
from qoreo.syntax.types import Data

Outcome = tuple[Data, ...]


class Counts:
    """How often each outcome came. An outcome holds a value for each of `names`, such as `Bob.r`."""

    def __init__(self, names: Sequence[str], shots: Iterable[Outcome] | Mapping[Outcome, int] = ()) -> None:
        self.names = tuple(names)
        self.tally: Counter[Outcome] = Counter(shots)
        self.left_out: tuple[str, ...] = ()  # the kinds of noise that sampled shots do not include
        self.externs: tuple[str, ...] = ()  # those that sampled shots have called
        self.timing: Timing | None = None  # None without a simulated clock
        self.probes: dict[str, Any] = {}  # by name, over these shots; only a simulation has them

    @property
    def shots(self) -> int:
        return self.tally.total()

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
        names = ", ".join(self.externs)
        called = f"Externs were called at each use, so the seed fixes the shots only if these are pure: {names}."
        return left_out_lines(self.left_out) + [called] * bool(self.externs)

    def to_json(self) -> list[dict[str, Any]]:
        return [{"outputs": outputs_json(self.names, outcome), "count": count} for outcome, count in self.items()]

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

    def __repr__(self) -> str:
        return "\n".join([histogram_text(self.names, self.tally), *self.caveats()])

    def _repr_html_(self, exact: Probabilities | None = None, rows: int = MAX_ROWS) -> Markup:
        histogram = histogram_html(self.names, self.tally, proportion, exact, rows)
        return join(histogram, (element("p", each) for each in self.caveats()))


def purity_lines(externs: Sequence[str]) -> list[str]:
    pure = "Externs were taken as pure functions, whose results depend on their arguments alone"
    return [f"{pure}: {', '.join(externs)}."] * bool(externs)


def left_out_lines(noises: Iterable[str]) -> list[str]:
    return [f"Left out: {noise}." for noise in noises]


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
