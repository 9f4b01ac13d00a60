"""The probability of each outcome of a program: exact, or averaged over drawn waits."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qoreo.display.histogram import MAX_ROWS, most_likely, summaries, text_bar
from qoreo.display.labels import columns
from qoreo.display.markup import element, join, table
from qoreo.results.counts import Outcome, csv_text, outputs_json, purity_lines, weight_of
from qoreo.results.figures import with_error
from qoreo.results.probes import ProbedState, probe_lines, probes_json
from qoreo.syntax.json_data import as_json
from qoreo.syntax.types import Data
from qoreo.text import aligned, plural

TARGET_ERROR = 0.002  # the largest standard error that an average over drawn waits aims for


@dataclass(frozen=True, repr=False)
class Distribution:
    """An outcome holds a value for each of `names`, such as `Bob.r`. The probabilities and `cut_off` add up to 1."""

    names: tuple[str, ...]
    probabilities: Mapping[Outcome, float]
    cut_off: float = 0.0  # the probability that was left in loops and recursion
    left_out: tuple[str, ...] = ()  # always empty, since all noise is simulated
    drift: float = 0.0  # about how far rounding may have moved a probability, if that is more than 1e-9
    pure_externs: tuple[str, ...] = ()  # the externs that were taken as pure functions
    errors: Mapping[Outcome, float] = field(default_factory=dict)  # standard errors; empty if no wait was drawn
    draws: int = 0  # how many runs with drawn waits were averaged
    probes: Mapping[str, ProbedState] = field(default_factory=dict)
    given: Mapping[str, Data] = field(default_factory=dict)  # the outputs on which all of it is conditional
    given_probability: float = 1.0
    given_error: float = 0.0

    @classmethod
    def unmatched(cls, names: tuple[str, ...], given: Mapping[str, Data], cut_off: float, draws: int) -> "Distribution":
        """Of a condition that no outcome meets. Its `cut_off` is unconditional."""
        return cls(names, {}, cut_off, draws=draws, given=dict(given), given_probability=0.0)

    def items(self) -> list[tuple[Outcome, float]]:
        """Each outcome with its probability, in ascending order of outcomes."""
        return sorted(self.probabilities.items())

    def probability(self, outputs: Mapping[str, object]) -> float:
        """The probability of these values, whatever the other outputs: `probability({"Bob.r": 1})`.

        It is NaN if nothing matches `given`.
        """
        weight = float(weight_of(outputs, self.names, self.probabilities))
        return weight if self.given_probability or self.probabilities else math.nan

    def caveats(self) -> list[str]:
        """A sentence for each way in which the probabilities fall short of exact."""
        cut = f"Cut off: a probability of {self.cut_off:.1e} was left in loops or recursion."
        drift = f"Rounding: over so many rounds, the probabilities may have drifted by about {self.drift:.1e}."
        errors = [*self.errors.values(), self.given_error, *(each.error or 0.0 for each in self.probes.values())]
        assumed = averaging_lines(self.draws, max(errors)) + purity_lines(self.pure_externs)
        return [cut] * bool(self.cut_off) + [drift] * bool(self.drift) + assumed

    def to_json(self) -> dict[str, Any]:
        outcomes = [
            {"outputs": outputs_json(self.names, outcome), "probability": p, "error": self.errors.get(outcome, 0.0)}
            for outcome, p in self.items()
        ]
        return {
            "outcomes": outcomes,
            "probes": probes_json(self.probes),
            "given": {name: as_json(value) for name, value in self.given.items()},
            "given_probability": self.given_probability,
            "given_error": self.given_error,
            "draws": self.draws,
            "cut_off": self.cut_off,
            "drift": self.drift,
            "left_out": list(self.left_out),
            "pure_externs": list(self.pure_externs),
        }

    def to_records(self) -> list[dict[str, Any]]:
        """A flat dict per outcome, for `pandas.DataFrame`: its `probability`, and its `error` if waits were drawn."""
        return [
            {**outputs_json(self.names, outcome), "probability": p}
            | ({"error": self.errors[outcome]} if self.errors else {})
            for outcome, p in self.items()
        ]

    def to_csv(self, path: str | Path | None = None) -> str:
        """The records as CSV, also written to `path` if one is given."""
        return csv_text([*self.names, "probability", *["error"] * bool(self.errors)], self.to_records(), path)

    def __repr__(self) -> str:
        if not self.probabilities:
            return "\n".join(self._remarks([]))
        shown, largest = self._shown(), max(self.probabilities.values())
        header, *rows = aligned(columns(self.names, shown, 60))
        lines = [f"{header}  probability"]
        figures = list(map(self._figure, shown))
        for label, outcome, figure in zip(rows, shown, figures, strict=True):
            bar = text_bar(self.probabilities[outcome] / largest, 24)
            lines.append(f"{label}  {figure:{max(map(len, figures))}}  {bar}".rstrip())
        lines += self._remarks(shown)
        if len(shown) < len(self.probabilities):
            lines += ["", *(line.rstrip() for line in aligned(summaries(self.names, self.probabilities, 12, 70)))]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        shown = self._shown()
        header, *labels = columns(self.names, shown, 56)
        rows = [
            [
                *(element("code", cell) for cell in label),
                self._figure(outcome),
                element("meter", value=f"{self.probabilities[outcome]:.4f}"),
            ]
            for label, outcome in zip(labels, shown, strict=True)
        ]
        remarks = (element("p", each) for each in self._remarks(shown))
        return join(table([*header, "probability", ""], rows) if rows else None, remarks)

    def _figure(self, outcome: Outcome) -> str:
        return with_error(self.probabilities[outcome], self.errors.get(outcome, 0.0))

    def _shown(self) -> list[Outcome]:
        return most_likely(self.probabilities, MAX_ROWS)

    def _remarks(self, shown: list[Outcome]) -> list[str]:
        remarks = []
        if others := self.probabilities.keys() - shown:
            rest = sum(self.probabilities[outcome] for outcome in others)
            remarks.append(
                f"… and {plural(len(others), 'more outcome')}, with probability {rest:.{3 if self.draws else 6}g}"
            )
        if self.given:
            condition = ", ".join(f"{name} = {as_json(value)}" for name, value in self.given.items())
            chance = with_error(self.given_probability, self.given_error)
            never = "came in none of the draws" if self.draws else "has probability 0"
            remarks.append(
                f"Given {condition}, which has probability {chance}."
                if self.probabilities
                else f"Nothing matches: {condition} {never}."
            )
        return remarks + probe_lines(self.probes) + self.caveats()


def averaging_lines(draws: int, largest_error: float) -> list[str]:
    averaged = f"Not exact: averaged over {draws:,} draws of the waits for pairs. Each ± is one standard error."
    short = (
        f"The budget ran out at a standard error of {largest_error:.2g}, short of {TARGET_ERROR}: "
        "raise it with `--budget`."
    )
    return [averaged] * bool(draws) + [short] * (largest_error > TARGET_ERROR)
