"""The attempts in a report, with the versions that made them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime

from orchestrator.results.attempt import Attempt
from qoreo.display.markup import Content, element, table
from qoreo.text import plural, shorten, some_of

_MAX_ROWS = 200
_HEADER = ("", "run", "began (UTC)", "seconds", "queued", "shots", "ended")
_WORDS = {"unfinished": "no end is recorded", "unrecorded": "not known: these shots have no record of their attempts"}
_BIAS = "Shots that were in flight at a fault were run afresh, which slightly favours short ones."


def attempts_section(attempts: Sequence[Attempt], versions: Mapping[str, str]) -> Content:
    rows = [_row(number, attempt) for number, attempt in enumerate(attempts, 1)]
    if (hidden := len(rows) - _MAX_ROWS) > 0:
        rows[_MAX_ROWS // 2 : -_MAX_ROWS // 2] = [["⋮", *[""] * 5, plural(hidden, "more attempt")]]
    nodes: defaultdict[str, dict[str, None]] = defaultdict(dict)
    for attempt in attempts:
        for node, agent in attempt.agents.items():
            nodes[_versions({key: value for key, value in agent.items() if key != "host"})][node] = None
    notes = [f"The orchestrator had {_versions(versions)}."] * bool(versions)
    notes += [f"The agent of {some_of(list(names))} had {had}." for had, names in nodes.items()]
    notes += [_BIAS] * any(not attempt.counted_all for attempt in attempts[:-1])
    return [table(_HEADER, rows, "attempts"), element("p", " ".join(notes), class_="note")] if rows else None


def _row(number: int, attempt: Attempt) -> list[Content]:
    seconds = _seconds(attempt.began, attempt.updated)
    return [
        str(number),
        element("code", shorten(attempt.run or "", 32)),
        (attempt.began or "")[:19].replace("T", " "),
        "" if seconds is None else f"{'≥ ' * (attempt.end == 'unfinished')}{seconds:,.1f}",
        f"{attempt.queued_seconds:,.1f}" if attempt.queued_seconds else "",
        f"{attempt.shots:,}",
        [_WORDS.get(attempt.end, attempt.end), f": {shorten(attempt.reason, 400)}" if attempt.reason else None],
    ]


def _seconds(start: str | None, end: str | None) -> float | None:
    try:
        return (datetime.fromisoformat(end or "") - datetime.fromisoformat(start or "")).total_seconds()
    except (ValueError, TypeError):
        return None


def _versions(versions: Mapping[str, str]) -> str:
    return ", ".join(f"{name} {version}" for name, version in versions.items())
