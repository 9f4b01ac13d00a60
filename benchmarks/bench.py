"""What a row works with, and what it gives."""

import math
import statistics
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from benchmarks.measuring import Finished


@dataclass(frozen=True, slots=True)
class Comparison:
    """The ratio of `ours` to `theirs` should lie between `least` and `most`. `theirs` is None if unmeasured."""

    work: str
    ours: float
    reference: str
    theirs: float | None
    unit: str
    least: float = 0.0
    most: float = math.inf


@dataclass(frozen=True, slots=True)
class Sizes:
    rounds: int = 5_000
    shots: int = 50_000
    simulaqron_rounds: int = 30
    actors: int = 128
    qubits: int = 22
    statements: int = 10_000
    items: int = 1_000_000
    repeats: int = 5
    samples: int = 1_000_000  # the rows of `simulate --shots` take multiples and fractions of it
    points: int = 50
    sampling_repeats: int = 3
    circuit_qubits: int = 200


QUICK = Sizes(
    rounds=200,
    shots=1_000,
    simulaqron_rounds=3,
    actors=6,
    qubits=14,
    statements=1_000,
    items=10_000,
    repeats=1,
    samples=5_000,
    points=3,
    sampling_repeats=1,
    circuit_qubits=4,
)


@dataclass(frozen=True, slots=True)
class Bench:
    sizes: Sizes
    folder: Path
    simulaqron_python: Path | None = None
    simqn_python: Path | None = None
    qasmbench: Path | None = None

    def in_turns(self, *measures: Callable[[], float | None], repeats: int | None = None) -> list[float | None]:
        """The median of each, or None for one that gives None. They take turns, since a machine's speed drifts."""
        turns = [[measure() for measure in measures] for _ in range(repeats or self.sizes.repeats)]
        return [None if None in figures else statistics.median(figures) for figures in zip(*turns, strict=True)]

    def tenfold(
        self, count: int, unit: str, measure: Callable[[int], Finished], repeats: int | None = None
    ) -> tuple[Comparison, Comparison]:
        """Time and memory. The long run lies amid short ones, so that both meet the machine's slow spells alike."""
        short = [count] * (repeats or self.sizes.repeats)
        runs = [measure(size) for size in [*short, 10 * count, *short]]
        long, work = runs.pop(len(short)), f"{10 * count:,} {unit}"
        seconds, peak = statistics.mean(r.run_seconds for r in runs), statistics.median(r.peak_bytes for r in runs)
        return (
            Comparison(work, long.run_seconds, "a tenth as many", seconds, "s", most=11),
            Comparison(work, long.peak_bytes / 1e6, "a tenth as many", peak / 1e6, "MB", most=1.1),
        )

    def write(self, name: str, text: str) -> Path:
        (self.folder / name).write_text(text)
        return self.folder / name
