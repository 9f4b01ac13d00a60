"""The points of a sweep's grid, each loaded and checked before any runs."""

import itertools
import json
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from orchestrator.results.identity import identity
from orchestrator.sweep.axes import MAX_POINTS, Axis, show_setting
from orchestrator.sweep.quantities import quantities
from qoreo.errors import DiagnosedError, Diagnostic, UsageError
from qoreo.externs.supply import require
from qoreo.network.deployment import Deployment
from qoreo.network.load import require_inputs
from qoreo.results.counts import Counts, as_data
from qoreo.results.estimates import Estimate
from qoreo.spans import Source, Span


@dataclass(slots=True)
class Point:
    """`counts` is there once all its shots have run, and `error` if they could not."""

    values: dict[str, object]  # by the keys as the user wrote them
    settings: dict[str, object]  # by the keys of network.yaml
    deployment: Deployment
    identity: dict[str, Any]
    counts: Counts | None = None
    estimates: Mapping[str, Estimate] | None = None
    simulated_time: float | None = None  # the mean of a shot, in nanoseconds
    error: str | None = None
    warnings: tuple[Diagnostic, ...] = ()  # of its run

    def finish(self, result: Mapping[str, Any]) -> None:
        """Takes the JSON of a successful run."""
        outputs = self.deployment.reported_outputs()
        names = [output.name for output in outputs]
        tally = {as_data([row["outputs"][name] for name in names]): int(row["count"]) for row in result["counts"]}
        self.counts = Counts(names, tally)
        self.estimates = quantities(outputs, self.counts)
        self.simulated_time = (result["simulated_ns"] or {}).get("mean")
        self.warnings = tuple(map(_stored_warning, result.get("warnings", ())))

    def __str__(self) -> str:
        return _label(self.values)


def plan(axes: Sequence[Axis], load: Callable[[dict[str, object]], Deployment]) -> list[Point]:
    """Every combination, with the last axis changing fastest. `load` takes the settings to override."""
    settings = [axis.setting for axis in axes]
    if repeated := [axis.key for index, axis in enumerate(axes) if axis.setting in settings[:index]]:
        raise UsageError(Diagnostic("usage", f"`{repeated[0]}` is varied twice", help="list all its values at once"))
    if (size := math.prod(len(axis.values) for axis in axes)) > MAX_POINTS:
        raise UsageError(Diagnostic("usage", f"the grid has {size:,} points, and the limit is {MAX_POINTS:,}"))
    points = []
    for combination in itertools.product(*(axis.values for axis in axes)):
        values = {axis.key: value for axis, value in zip(axes, combination, strict=True)}
        overrides = dict(zip(settings, combination, strict=True))
        try:
            deployment = load(overrides)
            require_inputs(deployment)
        except DiagnosedError as error:
            raise type(error)(*(_at_point(each, values) for each in error.diagnostics)) from None
        if not deployment.externs:  # otherwise each point's agent looks into what is supplied
            require(None, deployment.extern_callers(only_local=True))
        points.append(Point(values, overrides, deployment, identity(deployment)))
    return points


def refuse_clashes(
    axes: Sequence[Axis], params: Iterable[str], inputs: Iterable[str], shots: int | None, backend: str | None
) -> None:
    """Raises `UsageError` if an axis varies what one of the other arguments sets."""
    fixed = {f"params.{name}" for name in params} | {f"inputs.{name}" for name in inputs}
    fixed |= {name for name, value in (("shots", shots), ("backend", backend)) if value}
    if clashes := [axis.key for axis in axes if axis.setting in fixed]:
        raise UsageError(Diagnostic("usage", f"`{clashes[0]}` is both varied and given one value by another option"))


def point_key(settings: Mapping[str, object]) -> str:
    """The same text for the same point, in whatever order and with `1` or `1.0`."""
    plain = {key: int(v) if isinstance(v, float) and v.is_integer() else v for key, v in settings.items()}
    return json.dumps(plain, sort_keys=True)


def _stored_warning(fields: Mapping[str, Any]) -> Diagnostic:
    place = fields["line"], fields["column"]
    span = Span(Source(fields["file"]), *place, *place) if fields["file"] else None
    return Diagnostic(fields["code"], fields["message"], span)


def _at_point(diagnostic: Diagnostic, values: Mapping[str, object]) -> Diagnostic:
    help = diagnostic.help
    for key in values:
        if "." not in key and f"no param `{key}`" in diagnostic.message:
            help = "; ".join(filter(None, [help, f"a setting of the network is written links.{key} or nodes.{key}"]))
        if (section := key[:4].lower()) in ("link", "node") and f"no input `{key}`" in diagnostic.message:
            setting = key.rpartition(".")[2]
            help = f"write {section}s.{setting} for every {section}, or {section}s.NAME.{setting} for one"
    return replace(diagnostic, message=f"{diagnostic.message} (at the point {_label(values)})", help=help)


def _label(values: Mapping[str, object]) -> str:
    return ", ".join(f"{key}={show_setting(value)}" for key, value in values.items())
