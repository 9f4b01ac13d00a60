"""A result as a terminal and a notebook show it."""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING

from qoreo.display.histogram import histogram_text
from qoreo.display.markup import Markup, element, table
from qoreo.errors import Cancelled, Diagnostic, RunError, render
from qoreo.results.summary import summary_lines
from qoreo.spans import Span
from qoreo.text import aligned, plural, printable, shorten, some_of
from qoreo.units import duration

if TYPE_CHECKING:
    from orchestrator.results.result import Result

ACTOR_COLUMNS = ("actor", "node", "host", "pid", "EPR pairs", "sent", "received")
LOWER_BOUNDS = "These counters are lower bounds, since an attempt ended early or left no record."

_MAX_ACTORS = 24
_MAX_PLACES = 20


def result_text(result: Result, width: int = 100) -> str:
    """The histogram, a line per actor, the noise and the times. Empty if no shot finished."""
    if not result.shots:
        return ""
    noise = result.noise.lines()
    sections = [
        [histogram_text(result.counts.names, result.counts.tally, width)] if result.counts.tally else [],
        _actors(result) + [LOWER_BOUNDS] * (bool(result.actors) and not result.counters_exact),
        ["noise in force:", *(f"  {line}" for line in noise)] if noise else [],
        [headline(result), *findings(result)],
    ]
    return printable("\n\n".join("\n".join(map(str.rstrip, lines)) for lines in sections if lines))


def notebook_view(result: Result) -> Markup:
    noise = result.noise.lines()
    actors = [table(ACTOR_COLUMNS, actor_rows(result)), None if result.counters_exact else element("p", LOWER_BOUNDS)]
    return element(
        "div",
        element("p", element("b", result.name), f": {headline(result)}"),
        None if result.ok else element("pre", ending_text(result), style="border-left:4px solid #c81e25;padding:8px"),
        result.counts.histogram() if result.counts.tally else None,
        (element("p", line) for line in findings(result)),
        element("details", element("summary", "noise in force"), element("pre", "\n".join(noise))) if noise else None,
        element("details", element("summary", plural(len(result.actors), "actor")), actors) if result.actors else None,
    )


def ending_text(result: Result) -> str:
    """Why the run ended early, and where its actors were. Empty if it did not."""
    if result.ok:
        return ""
    done = f"after {result.shots:,} of {plural(result.planned, 'shot')}"
    if result.error is None:
        return f"interrupted {done}"
    if isinstance(result.error, Cancelled):
        return printable(f"{result.error.message}, {done}")
    return printable("\n".join([_error(result.error), *_waiting(result), f"the run failed {done}"]))


def headline(result: Result) -> str:
    shots = plural(result.shots, "shot")
    if result.resumed == result.shots:
        return f"{shots} on {result.backend}" + (", all from the earlier run" if result.resumed else "")
    earlier = f" ({result.resumed:,} from the earlier run)" if result.resumed else ""
    if len(result.attempts) > 1:
        earlier += f", in {len(result.attempts):,} attempts"
    if not (result.run_seconds or result.startup_seconds):  # as for a run that was killed
        return f"{shots} on {result.backend}{earlier}"
    times = f"{result.run_seconds:.2f} s of wall-clock time, after {result.startup_seconds:.2f} s of start-up"
    return f"{shots} on {result.backend}{earlier}: {times}"


def findings(result: Result) -> list[str]:
    """A line each for the shots that matched, their time, their rate, and the probes."""
    ends = [duration(time.min), duration(time.max)] if (time := result.simulated_time) else []
    lines = summary_lines(result.counts, f", from {ends[0]} to {ends[1]}" if len(set(ends)) > 1 else "")
    if probes := result.skipped_probes:
        lines.append(f"probes skipped: {some_of(probes)}; only `qoreo simulate` can look at a state")
    return lines


def actor_rows(result: Result) -> list[list[str]]:
    """A row of `ACTOR_COLUMNS` per actor."""
    return [
        [name, a.node, a.host, str(a.pid), f"{a.epr_pairs:,}", f"{a.messages_sent:,}", f"{a.messages_received:,}"]
        for name, a in result.actors.items()
    ]


def _actors(result: Result) -> list[str]:
    rows = [[shorten(cell, 32) for cell in row] for row in actor_rows(result)]
    if len(rows) <= _MAX_ACTORS:
        return aligned([ACTOR_COLUMNS, *rows]) if rows else []
    shown = _MAX_ACTORS // 2
    return [*aligned([ACTOR_COLUMNS, *rows[:shown]]), f"… and {len(rows) - shown:,} more actors; --json lists all"]


def _error(error: RunError) -> str:
    cause = str(RunError(error.message, error.actor, error.node))
    return render(Diagnostic("run-failed", cause, error.span))


def _waiting(result: Result) -> list[str]:
    places: defaultdict[Span, list[str]] = defaultdict(list)
    states = result.actors
    for actor, span in result.survivors().items():
        state = states.get(actor)
        places[span].append(f"{actor} on node {state.node}" if state and state.node != actor else actor)
    lines = []
    for span, actors in list(places.items())[:_MAX_PLACES]:
        who = some_of(actors)
        lines.append(f"note: {who} {'was' if len(actors) == 1 else 'were'} waiting at {span}")
        if text := span.source.line(span.line).strip():
            lines.append(f"  {span.line} | {shorten(text, 160)}")
    return (
        [*lines, f"note: and others at {len(places) - _MAX_PLACES} more places"] if len(places) > _MAX_PLACES else lines
    )
