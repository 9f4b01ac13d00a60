"""What an agent counts and logs, at sizes and times that a real run seldom has."""

import re
from pathlib import Path

import msgspec

from node_agent.monitoring import refusals
from node_agent.monitoring.journal import Journal
from node_agent.monitoring.tally import Tally
from node_agent.sharing.queue import Entry
from node_agent.sharing.runs import OpenRun
from qoreo.wire import messages as m

ROOT = Path(__file__).parents[2]


def test_a_shot_counts_when_the_slowest_actor_has_finished_it_in_reports_of_any_size():
    journal = Journal(tally := Tally())
    journal.opened(OpenRun(m.Open("a", 10), "", Entry("a", "ada", print, print), 0))
    for name in ("A", "B", m.CONTROLLER):
        journal.reported(name, m.Ready(name, 1, "", 0))
    total = 0
    for size in (0, 1, 15, 16, 65_535, 65_536):
        packed = msgspec.msgpack.encode([(0, (), 0.0)] * size)
        for name, expected in (("A", total), ("B", total + size)):
            journal.reported(name, m.Finished(name, m.Counters(0, 0, 0), packed))
            assert tally.shots == expected
        total += size
    journal.reported("late", m.Ready("late", 1, "", 0))
    journal.ended()
    assert (tally.shots, tally.open) == (total, {})


def test_refusals_are_all_counted_and_logged_once_a_minute(monkeypatch):
    now, lines, tally = 0.0, [], Tally()
    monkeypatch.setattr(refusals, "monotonic", lambda: now)
    monkeypatch.setattr(refusals, "log", lambda event, level, public_key, reason: lines.append(public_key))
    note = refusals.Refusals(tally).note
    for key in ["ada", "bo"] * 50 + [f"stranger {n}" for n in range(100)]:
        note("unlisted_key", key)
        note("wrong_key", None)
    assert lines == ["ada", None, "bo", *(f"stranger {n}" for n in range(18))]
    now = 61.0
    note("unlisted_key", "ada")
    assert lines[21:] == ["ada"]
    assert tally.refusals == {"unlisted_key": 201, "wrong_key": 200}


def test_the_manual_lists_exactly_the_events_that_are_logged():
    source = "".join(path.read_text() for path in (ROOT / "node_agent").rglob("*.py"))
    calls = re.findall(r'(?:\b|_)log\(\s*"([a-z ]+)"(?: if \S+ else "([a-z ]+)")?', source)
    table = (ROOT / "docs" / "monitoring.md").read_text().partition("| Event |")[2].partition("\n\n")[0]
    listed = {event for row in table.splitlines()[2:] for event in re.findall("`(.*?)`", row.split("|")[1])}
    assert listed == {event for call in calls for event in call if event}
