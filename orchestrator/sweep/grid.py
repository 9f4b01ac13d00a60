"""The grid of a sweep, whose points are all loaded and checked before any runs."""

import itertools
import math
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace

from orchestrator.results.identity import identity
from orchestrator.sweep.axes import MAX_POINTS, Axis
from orchestrator.sweep.points import Point
from qoreo.errors import DiagnosedError, Diagnostic, UsageError
from qoreo.externs.supply import require
from qoreo.network.deployment import Deployment
from qoreo.network.load import require_inputs
from qoreo.results.given import condition


def plan(
    axes: Sequence[Axis],
    load: Callable[[dict[str, object]], Deployment],
    given: Collection[tuple[str, object]] = (),
    progress: Callable[[int, int], None] | None = None,
) -> list[Point]:
    """Every combination, with the last axis changing fastest. `load` takes the settings to override.

    A point that is refused gets its `error`. It raises only if all are, or if a value is wrong wherever it stands.
    """
    settings, units = [axis.setting for axis in axes], {axis.key: axis.unit for axis in axes if axis.unit}
    if repeated := [axis.key for index, axis in enumerate(axes) if axis.setting in settings[:index]]:
        raise UsageError(Diagnostic("usage", f"`{repeated[0]}` is varied twice", help="list all its values at once"))
    if (size := math.prod(len(axis.values) for axis in axes)) > MAX_POINTS:
        raise UsageError(Diagnostic("usage", f"the grid has {size:,} points, and the limit is {MAX_POINTS:,}"))
    points, refusals, sound = list[Point](), [], set[tuple[int, int]]()
    for indices in itertools.product(*(range(len(axis.values)) for axis in axes)):
        if progress:
            progress(len(points), size)
        chosen = [(axis, axis.values[index]) for axis, index in zip(axes, indices, strict=True)]
        point = Point({a.key: value for a, value in chosen}, {a.setting: value for a, value in chosen}, None, {}, units)
        points.append(point)
        try:
            deployment = load({axis.setting: axis.override(value) for axis, value in chosen})
            require_inputs(deployment)
            point.given = condition(deployment, given)
        except DiagnosedError as error:
            point.refuse(error)
            refusals.append((point, error, indices))
            if isinstance(error, UsageError) and any(each.code != "contradiction" for each in error.diagnostics):
                continue
        else:
            if not deployment.externs:  # otherwise each point's agent looks into what is supplied
                require(None, deployment.extern_callers(only_local=True))
            point.deployment, point.identity = deployment, identity(deployment)
        sound.update(enumerate(indices))
    for point, refusal, indices in refusals:
        if len(refusals) == size or not sound.issuperset(enumerate(indices)):
            raise type(refusal)(*(_at_point(each, point) for each in refusal.diagnostics))
    return points


def refuse_clashes(
    axes: Sequence[Axis], params: Iterable[str], inputs: Iterable[str], shots: int | None, backend: str | None
) -> None:
    """Raises `UsageError` if an axis varies what one of the other arguments sets."""
    fixed = {f"params.{name}" for name in params} | {f"inputs.{name}" for name in inputs}
    fixed |= {name for name, value in (("shots", shots), ("backend", backend)) if value}
    if clashes := [axis.key for axis in axes if axis.setting in fixed]:
        raise UsageError(Diagnostic("usage", f"`{clashes[0]}` is both varied and given one value by another option"))


def _at_point(diagnostic: Diagnostic, point: Point) -> Diagnostic:
    help = diagnostic.help
    for key in point.values:
        if "." not in key and f"no param `{key}`" in diagnostic.message:
            help = "; ".join(filter(None, [help, f"a setting of the network is written links.{key} or nodes.{key}"]))
        if (section := key[:4].lower()) in ("link", "node") and f"no input `{key}`" in diagnostic.message:
            setting = key.rpartition(".")[2]
            help = f"write {section}s.{setting} for every {section}, or {section}s.NAME.{setting} for one"
    return replace(diagnostic, message=f"{diagnostic.message} (at the point {point})", help=help)
