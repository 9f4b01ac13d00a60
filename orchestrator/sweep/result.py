"""What a sweep found, which shows itself in a terminal or a notebook."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from orchestrator.sweep.plot import plot
from orchestrator.sweep.points import Point, Quantity
from orchestrator.sweep.tables import point_records, points_csv, points_notes, points_text, precision
from qoreo.display.markup import Markup, element
from qoreo.errors import RunError
from qoreo.network.deployment import Deployment
from qoreo.results.estimates import Estimate
from qoreo.text import plural, printable, some_of


@dataclass(slots=True, repr=False)
class Sweep:
    points: Sequence[Point]
    reused: int = 0  # points that the folder already held
    error: RunError | None = None  # one that ended the whole sweep
    files: list[Path] = field(default_factory=list)

    @property
    def finished(self) -> list[Point]:
        return [point for point in self.points if point.estimates is not None]

    @property
    def due(self) -> list[tuple[Point, Deployment]]:
        return [(point, point.deployment) for point in self.points if point.deployment and point.estimates is None]

    @property
    def failed(self) -> list[Point]:
        return [point for point in self.points if point.error]

    @property
    def interrupted(self) -> bool:
        return not self.error and len(self.finished) + len(self.failed) < len(self.points)

    def problems(self) -> list[str]:
        return [*([str(self.error)] if self.error else []), *(f"at the point {p}: {p.error}" for p in self.failed)]

    def ending(self) -> list[str]:
        """What became of the points of a sweep that did not finish them all."""
        how = "interrupted" if self.interrupted else "the sweep failed"
        lines = [f"{how} with {len(self.finished):,} of {plural(len(self.points), 'point')} finished"]
        if dropped := [f"({point})" for point in self.points if point.dropped and not point.kept]:
            lines.append(
                f"stopped {plural(len(dropped), 'point')} under way, of which nothing is kept: {some_of(dropped)}"
            )
        if kept := [f"{point.kept:,} of {run.shots:,} at ({point})" for point, run in self.due if point.kept]:
            lines.append(f"kept the shots of {plural(len(kept), 'unfinished point')}: {some_of(kept)}")
        return lines

    def series(self, x: Quantity, y: Quantity) -> list[tuple[Estimate, Estimate]]:
        """For `qoreo.plot`: two of `Point.estimate`, at each finished point that has both.

        Raises `KeyError` if none has.
        """
        pairs, lacking = [], None
        for point in self.finished:
            try:
                pairs.append((point.estimate(x), point.estimate(y)))
            except KeyError as error:
                lacking = error
        if lacking and not pairs:
            raise lacking
        return pairs

    def to_records(self) -> list[dict[str, Any]]:
        """A flat dict per finished point, with the columns of sweep.csv, for `pandas.DataFrame`."""
        return point_records(self.points)

    def to_csv(self, path: str | Path | None = None) -> str:
        """The records as CSV, also written to `path` if one is given."""
        return points_csv(self.points, path)

    def to_svg(self, path: str | Path | None = None) -> str:
        """The plot, also written to `path` if one is given."""
        text = plot(self.points)
        if path is not None:
            Path(path).write_text(text, encoding="utf-8")
        return text

    def __repr__(self) -> str:
        if not self.finished:
            return f"none of {plural(len(self.points), 'point')} finished"
        earlier = f", {self.reused:,} from an earlier sweep" if self.reused else ""
        summary = f"{plural(len(self.finished), 'point')}{earlier}; {precision(self.finished)}"
        return printable("\n".join([points_text(self.points), "", summary, *points_notes(self.finished)]))

    def _repr_html_(self) -> str:
        return element("div", Markup(self.to_svg()), style="overflow: auto")
