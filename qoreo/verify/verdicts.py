"""What `verify` found out about each proc."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from qoreo.display.markup import element, join, table
from qoreo.errors import did_you_mean
from qoreo.results.counts import csv_text, purity_lines
from qoreo.results.distribution import averaging_lines
from qoreo.results.figures import with_error
from qoreo.text import plural, printable


@dataclass(frozen=True, slots=True)
class Counterexample:
    """`input` has a state or a value for each parameter. `distance` is the trace distance of the two outputs."""

    input: Mapping[str, str]
    expected: str
    actual: str
    distance: float | None = None  # None if the proc fails with an error


@dataclass(frozen=True, slots=True)
class Placement:
    """A proc on the network, with the actors of one of its calls. `problem` says why it has no fidelity."""

    actors: tuple[str, ...]
    repeaters: tuple[str, ...]
    fidelity: float | None
    problem: str = ""
    error: float = 0.0  # the standard error of the fidelity
    draws: int = 0  # how many runs with drawn waits it is an average of


@dataclass(frozen=True, repr=False)
class Verdict:
    """`ok` says whether the proc was shown to be right on an ideal network. If undecided, `problem` says why.

    A fidelity is that of the Choi states, for the worst classical arguments that were tried.
    """

    name: str
    place: str
    ok: bool
    ideal_fidelity: float | None = None
    counterexample: Counterexample | None = None
    problem: str = ""
    cases: int = 0  # how many sets of classical arguments were compared
    passed_over: int = 0  # how many were not, since they are too large or the specification fails
    sampled: tuple[str, ...] = ()  # the parameters of which not every value was tried
    placements: tuple[Placement, ...] | None = None  # None without a network

    @property
    def fidelity(self) -> float | None:
        """The lowest on the network, where the program calls the proc; without a network or a call, the ideal one."""
        if not self.placements:
            return self.ideal_fidelity
        known = [each.fidelity for each in self.placements if each.fidelity is not None]
        return min(known) if len(known) == len(self.placements) else None

    @property
    def error(self) -> float:
        """The standard error of `fidelity`."""
        return max((each.error for each in self.placements or () if each.fidelity == self.fidelity), default=0.0)

    @property
    def status(self) -> str:
        return "ok" if self.ok else "undecided" if self.problem else "wrong"

    def details(self) -> list[str]:
        lines = [self.problem] if self.problem else []
        if example := self.counterexample:
            given = ", ".join(f"{name} = {value}" for name, value in example.input.items())
            lines += [f"input:     {given or 'none'}", f"expected:  {example.expected}", f"got:       {example.actual}"]
            if example.distance is not None and example.distance < 1e-3:
                lines.append(f"these differ by a trace distance of {example.distance:.2e}")
        elif self.ok and self.sampled:
            lines.append(f"tested, not proved: {plural(self.cases, 'case')}, with samples of {', '.join(self.sampled)}")
        if self.ok and self.passed_over:
            lines.append(
                f"passed over: {plural(self.passed_over, 'case')} on which the specification fails, or too large"
            )
        for each in self.placements or ():
            route = f" through {', '.join(each.repeaters)}" if each.repeaters else ""
            result = each.problem if each.fidelity is None else f"fidelity {with_error(each.fidelity, each.error)}"
            lines.append(f"on the network, at {', '.join(each.actors)}{route}: {result}")
            lines += averaging_lines(each.draws, each.error)
        if self.placements == ():
            lines.append("never called, so it has no fidelity on the network")
        return lines

    def to_json(self) -> dict[str, Any]:
        summary = {"fidelity": self.fidelity, "error": self.error, "status": self.status}
        return {"name": self.name, "ok": self.ok, **summary, **asdict(self)}

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        heading = f"{self.status}: {self.name}"
        if self.status == "wrong" and self.ideal_fidelity is not None:
            heading += f" has fidelity {self.ideal_fidelity:.9f} to its specification"
        lines = [heading] if self.ok else [heading, f"--> {self.place}"]
        return printable("\n  ".join([*lines, *self.details()]))


@dataclass(frozen=True, repr=False)
class Verification:
    """A verdict for each proc that has an `implements`. `verification["teleport"]` is one of them."""

    procs: tuple[Verdict, ...]
    unspecified: tuple[str, ...] = ()  # the procs without an `implements`
    left_out: tuple[str, ...] = ()  # always empty, since all noise is simulated
    uncalled: tuple[str, ...] = ()  # the procs with constant parameters, to which no call gives values
    pure_externs: tuple[str, ...] = ()  # the externs that were taken as pure functions

    @property
    def ok(self) -> bool:
        return all(self.procs)

    def to_json(self) -> dict[str, Any]:
        procs = [verdict.to_json() for verdict in self.procs]
        lists = {"unspecified": self.unspecified, "uncalled": self.uncalled, "left_out": self.left_out}
        lists["pure_externs"] = self.pure_externs
        return {"ok": self.ok, "procs": procs, **{key: list(names) for key, names in lists.items()}}

    def to_records(self) -> list[dict[str, Any]]:
        """A flat dict per proc, for `pandas.DataFrame`."""
        return [{column: getattr(verdict, column) for column in self._columns()} for verdict in self.procs]

    def to_csv(self, path: str | Path | None = None) -> str:
        """The records as CSV, also written to `path` if one is given."""
        return csv_text(self._columns(), self.to_records(), path)

    def __bool__(self) -> bool:
        return self.ok

    def __iter__(self) -> Iterator[Verdict]:
        return iter(self.procs)

    def __getitem__(self, name: str) -> Verdict:
        verdicts = {verdict.name: verdict for verdict in self.procs}
        if name not in verdicts:
            raise KeyError(f"no proc `{name}` was verified. {did_you_mean(name, verdicts)}".strip())
        return verdicts[name]

    def __repr__(self) -> str:
        return "\n".join([*map(repr, self.procs), *map(printable, self._remarks())])

    def _repr_html_(self) -> str:
        rows = [
            [
                element("code", verdict.name),
                verdict.status,
                "" if verdict.fidelity is None else with_error(verdict.fidelity, verdict.error),
                element("pre", "\n".join(verdict.details()), style="text-align:left;white-space:pre-wrap"),
            ]
            for verdict in self.procs
        ]
        remarks = (element("p", remark) for remark in self._remarks())
        return join(table(["proc", "verdict", "fidelity", ""], rows) if rows else None, remarks)

    def _columns(self) -> tuple[str, ...]:
        return (*_COLUMNS, *["error"] * any(verdict.error for verdict in self.procs))

    def _remarks(self) -> list[str]:
        remarks = purity_lines(self.pure_externs)
        if self.unspecified:
            remarks.append(f"Not verified, for want of an `implements`: {', '.join(self.unspecified)}.")
        if self.uncalled:
            remarks.append(f"Not verified, for want of a call that gives the constants: {', '.join(self.uncalled)}.")
        if not self.procs:
            return [
                *remarks,
                "Nothing to verify." if self.uncalled else "Nothing to verify: no proc has an `implements`.",
            ]
        return [*remarks, f"{sum(map(bool, self.procs))} of {plural(len(self.procs), 'proc')} verified."]


_COLUMNS = "name", "ok", "status", "fidelity", "ideal_fidelity", "cases"
