"""The outcomes in a report: the histogram, beside the exact probabilities where those are cheap."""

import math
from collections import defaultdict
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from orchestrator.report.colours import FAINT, INK, swatch
from orchestrator.report.figures import drawn
from orchestrator.results.result import Result
from qoreo.display.histogram import BAR_COLOUR, EXACT_COLOUR, MAX_ROWS, Probabilities, summaries
from qoreo.display.labels import columns
from qoreo.display.markup import Content, element, table
from qoreo.errors import QoreoError
from qoreo.network.deployment import Deployment
from qoreo.results.counts import Counts, Outcome
from qoreo.results.estimates import proportion
from qoreo.text import plural

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_EXACT_BUDGET = 1_000_000  # steps of the exact semantics: about a second
_RANDOM_WAITS = "There are no exact probabilities, since they depend on random waits; `qoreo simulate` averages those."
_MAX_LISTED = 1024
_MAX_COLUMNS = 256
_WIDTH, _HEIGHT = 1000, 260
_PLOT_SHARE = 0.925  # of the width


def outcomes_section(deployment: Deployment | None, result: Result) -> Content:
    counts = result.counts
    if not counts.tally:
        return element("p", "No shot matched." if result.shots else "No shot finished.")
    exact, remark = _exact(deployment, result)
    distinct = len({**(exact or {}), **counts.tally})
    legend = [
        element("span", swatch(BAR_COLOUR), "frequency, with its 95% Wilson interval"),
        element("span", element("span", "◆ ", style=f"color:{EXACT_COLOUR}"), "exact probability") if exact else None,
    ]
    shots = plural(counts.shots, "matching shot" if counts.given else "shot")
    parts: list[Content] = [
        element("p", f"{plural(len(counts.tally), 'distinct outcome')} in {shots}. {remark}"),
        element("p", legend, class_="legend note"),
    ]
    if distinct <= MAX_ROWS:
        parts.append(counts.histogram(exact))
    else:
        listed = f"All {distinct:,} outcomes" if distinct <= _MAX_LISTED else f"The {_MAX_LISTED:,} most frequent"
        parts += [
            drawn(partial(_chart, counts, exact), _WIDTH, _HEIGHT, class_="fitted"),
            element("h3", "The most frequent"),
            counts.histogram(exact, rows=12),
            _folded(listed, counts.histogram(exact, rows=_MAX_LISTED)),
        ]
    if len(counts.names) > 1:
        rows = [[element("code", name), line] for name, line in summaries(counts.names, counts.tally, _MAX_LISTED, 100)]
        each = table(["output", "over the matching shots" if counts.given else "over all shots"], rows)
        parts.append(_folded("Each output on its own", each) if len(rows) > 8 else each)
    return parts


def _folded(title: str, content: Content) -> Content:
    return element("details", element("summary", title), content)


def _exact(deployment: Deployment | None, result: Result) -> tuple[Probabilities | None, str]:
    """The distribution of the outputs that left their nodes, and what a reader should know of it."""
    if deployment is None or not result.ok or result.shots < result.planned:
        return None, ""  # whoever waits for a failed or interrupted run to end should not also wait for this
    if deployment.input_files:
        return None, "There are no exact probabilities, since an input stays on its node."
    if deployment.extern_callers():
        return None, "There are no exact probabilities, since the program calls externs, which a report never runs."
    from qoreo.simulator.clocks import NeedsDraws
    from qoreo.simulator.simulate import simulate

    program = deployment.choreography, deployment.inputs, deployment.physics
    try:
        distribution = simulate(*program, _EXACT_BUDGET, given=result.counts.given, only_exact=True)
    except NeedsDraws:
        return None, _RANDOM_WAITS
    except QoreoError:
        return None, "Exact probabilities are not cheap to compute for this program."
    positions = [distribution.names.index(name) for name in result.counts.names]
    exact: defaultdict[Outcome, float] = defaultdict(float)
    for outcome, probability in distribution.probabilities.items():
        exact[tuple(outcome[position] for position in positions)] += probability
    return dict(exact), " ".join(replace(distribution, cut_off=0.0).caveats())


def _chart(counts: Counts, exact: Probabilities | None, figure: "Figure") -> None:
    """All outcomes side by side, in ascending order. Where they are too many, neighbours share a column."""
    outcomes, shots = sorted({**(exact or {}), **counts.tally}), counts.shots
    size = math.ceil(len(outcomes) / _MAX_COLUMNS)
    groups = [outcomes[start : start + size] for start in range(0, len(outcomes), size)]
    estimates = [proportion(sum(counts.tally[each] for each in group), shots) for group in groups]
    frequencies, lows, highs = zip(*estimates, strict=True)
    places, step = range(len(groups)), _PLOT_SHARE * _WIDTH / len(groups)
    axes = figure.add_axes((0.99 - _PLOT_SHARE, 0.13, _PLOT_SHARE, 0.84))
    axes.vlines(places, 0, frequencies, color=BAR_COLOUR, lw=step * (0.8 if step > 4 else 1.05), gid="frequencies")
    axes.vlines(places, lows, highs, color=INK, lw=min(step / 5, 1.0))
    if exact:
        expected = [sum(exact.get(each, 0.0) for each in group) for group in groups]
        axes.plot(places, expected, "D", color=EXACT_COLOUR, ms=min(max(step / 2, 2), 6), mew=0, gid="exact")
    axes.set(xlim=(-0.5, len(groups) - 0.5), ylim=(0, None), xticks=[])
    axes.spines[["left", "top", "right"]].set_visible(False)
    _, first, last = (" ".join(row) for row in columns(counts.names, [outcomes[0], outcomes[-1]], 36))
    order = "outcomes in ascending order" + (f", {size:,} to a column" if size > 1 else "")
    for x, side, text, colour in (0, "left", first, INK), (0.5, "center", order, FAINT), (1, "right", last, INK):
        axes.text(x, -0.09, text, ha=side, color=colour, transform=axes.transAxes)
