"""The exact probability of each outcome of a program."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qoreo.display.histogram import MAX_ROWS, most_likely, summaries, text_bar
from qoreo.display.labels import columns
from qoreo.display.markup import element, join, table
from qoreo.results.counts import Outcome, csv_text, left_out_lines, outputs_json, purity_lines, weight_of
from qoreo.text import aligned, plural


@dataclass(frozen=True, repr=False)
class Distribution:
    """An outcome holds a value for each of `names`, such as `Bob.r`. The probabilities and `cut_off` add up to 1."""

    names: tuple[str, ...]
    probabilities: Mapping[Outcome, float]
    cut_off: float = 0.0  # the probability that was left in loops and recursion
    left_out: tuple[str, ...] = ()  # the kinds of noise that it does not include
    drift: float = 0.0  # about how far rounding may have moved a probability, if that is more than 1e-9
    pure_externs: tuple[str, ...] = ()  # the externs that were taken as pure functions

    def items(self) -> list[tuple[Outcome, float]]:
        """Each outcome with its probability, in ascending order of outcomes."""
        return sorted(self.probabilities.items())

    def probability(self, outputs: Mapping[str, object]) -> float:
        """The probability of these values, whatever the other outputs: `probability({"Bob.r": 1})`."""
        return float(weight_of(outputs, self.names, self.probabilities))

    def caveats(self) -> list[str]:
        """A sentence for each way in which the probabilities fall short of exact."""
        cut = f"Cut off: a probability of {self.cut_off:.1e} was left in loops or recursion."
        drift = f"Rounding: over so many rounds, the probabilities may have drifted by about {self.drift:.1e}."
        assumed = left_out_lines(self.left_out) + purity_lines(self.pure_externs)
        return [cut] * bool(self.cut_off) + [drift] * bool(self.drift) + assumed

    def to_json(self) -> dict[str, Any]:
        outcomes = [{"outputs": outputs_json(self.names, outcome), "probability": p} for outcome, p in self.items()]
        return {
            "outcomes": outcomes,
            "cut_off": self.cut_off,
            "drift": self.drift,
            "left_out": list(self.left_out),
            "pure_externs": list(self.pure_externs),
        }

    def to_records(self) -> list[dict[str, Any]]:
        """A flat dict per outcome, with its `probability`, for `pandas.DataFrame`."""
        return [{**outputs_json(self.names, outcome), "probability": p} for outcome, p in self.items()]

    def to_csv(self, path: str | Path | None = None) -> str:
        """The records as CSV, also written to `path` if one is given."""
        return csv_text([*self.names, "probability"], self.to_records(), path)

    def __repr__(self) -> str:
        shown, largest = self._shown(), max(self.probabilities.values())
        header, *rows = aligned(columns(self.names, shown, 60))
        lines = [f"{header}  probability"]
        for label, outcome in zip(rows, shown, strict=True):
            p = self.probabilities[outcome]
            lines.append(f"{label}  {_figure(p)}  {text_bar(p / largest, 24)}".rstrip())
        lines += self._remarks(shown)
        if len(shown) < len(self.probabilities):
            lines += ["", *(line.rstrip() for line in aligned(summaries(self.names, self.probabilities, 12, 70)))]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        shown = self._shown()
        header, *labels = columns(self.names, shown, 56)
        rows = [
            [*(element("code", cell) for cell in label), _figure(p), element("meter", value=f"{p:.4f}")]
            for label, p in zip(labels, map(self.probabilities.__getitem__, shown), strict=True)
        ]
        return join(table([*header, "probability", ""], rows), (element("p", each) for each in self._remarks(shown)))

    def _shown(self) -> list[Outcome]:
        return most_likely(self.probabilities, MAX_ROWS)

    def _remarks(self, shown: list[Outcome]) -> list[str]:
        remarks = []
        if others := self.probabilities.keys() - shown:
            rest = sum(self.probabilities[outcome] for outcome in others)
            remarks.append(f"… and {plural(len(others), 'more outcome')}, with probability {rest:.6g}")
        return remarks + self.caveats()


def _figure(probability: float) -> str:
    """Eleven characters."""
    return f"{probability:.5e}" if 0 < probability < 1e-4 else f"{probability:.9f}"
