"""Whether a sleep is blamed for an outage, on a clock that the test moves."""

from types import SimpleNamespace

import pytest

from orchestrator.run import absence
from orchestrator.run.sites import find_sites
from qoreo.network.model import Node

(SITE,) = find_sites([Node("A", agent="127.0.0.1:7001")])


@pytest.mark.parametrize(
    ("asleep", "unheard", "heard", "blamed"),
    [(40, 0, 1, True), (40, 60, 1, True), (2, 0, 60, False), (40, 60, 60, False), (2, 0, 1, False)],
    ids=["on waking", "once the network is back", "long after a hiccup", "long after all was well again", "too brief"],
)
def test_a_sleep_is_blamed_for_a_dropped_run_only_until_the_agents_have_answered(
    monkeypatch, asleep, unheard, heard, blamed
):
    now = 0.0
    monkeypatch.setattr(absence, "time", SimpleNamespace(monotonic=lambda: now, time=lambda: now))
    watch = absence.Absence(patience=3600)
    watch.tolerated = 30
    now += asleep
    for silence in [1 + tick / 5 for tick in range(5 * unheard)] + [0.0] * 5 * heard:
        now += 0.2
        watch.look({SITE: silence})
    assert ("slept" in (watch.explain(given_up=True) or "")) == blamed
