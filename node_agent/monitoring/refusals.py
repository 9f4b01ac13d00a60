"""Counts every handshake that an agent refuses, and logs few enough of them that no client can flood the log."""

from collections import defaultdict
from time import monotonic

from node_agent.logs import log
from node_agent.monitoring.tally import Tally
from qoreo.wire.listener import Refusal

QUIET_SECONDS = 60.0  # for which a refusal is not logged again
MOST_KEYS = 20  # that are logged in that time

_REASONS: dict[Refusal, str] = {
    "unlisted_key": "it is not in authorized_keys or operator_keys",
    "wrong_key": "a client has the wrong `public_key` for this agent",
    "missing_key": "a client has no `public_key` for this agent",
    "unexpected_key": "a client has a `public_key` for this agent, which runs without --keys",
}


class Refusals:
    def __init__(self, tally: Tally) -> None:
        self._tally = tally
        self._logged: dict[Refusal, dict[str | None, float]] = defaultdict(dict)

    def note(self, refusal: Refusal, key: str | None) -> None:
        self._tally.refusals[refusal] += 1
        now = monotonic()
        recent = {each: then for each, then in self._logged[refusal].items() if now - then < QUIET_SECONDS}
        if key not in recent and len(recent) < MOST_KEYS:
            self._logged[refusal] = {**recent, key: now}
            log("key refused" if key else "handshake failed", "warning", public_key=key, reason=_REASONS[refusal])
