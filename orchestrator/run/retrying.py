"""After an outage: whether to try again, after how long a pause, and what to say of it."""

import asyncio
import re
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from orchestrator.run.notices import notify
from qoreo.errors import Outage
from qoreo.wire.supervision import meanwhile
from qoreo.wire.timing import TICK, counted

_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 4.0
_QUIET_SECONDS = 60.0  # within which a cause is not told again, even if shots were stored in between
_MOST_CAUSES = 20  # that are told in a row


class Retries:
    """The clock starts at the first outage since a shot was stored, so that outage is always followed by an attempt.

    It counts neither the time in a queue, nor the time for which this machine sleeps.
    """

    def __init__(self, limit: float) -> None:
        self._limit = limit
        self._stalled: float | None = None  # seconds since that outage
        self._pause = _FIRST_PAUSE
        self._told: set[object] = set()
        self._last_told = 0.0
        self._awake, self._looked = 0.0, time.monotonic()
        self._previous = 0.0  # `_awake` at the outage before

    @asynccontextmanager
    async def keeping_time(self) -> AsyncIterator[None]:
        async def watch() -> None:
            while self._limit:
                await asyncio.sleep(TICK)
                self._look()

        async with meanwhile(watch()):
            yield

    def allow(self, outage: Outage, progressed: bool, queued_seconds: float) -> bool:
        """Whether the attempt that has just ended is followed by another."""
        self._look()
        spent, self._previous = max(0.0, self._awake - self._previous - queued_seconds), self._awake
        if progressed or self._stalled is None:
            self._stalled, self._pause = 0.0, _FIRST_PAUSE
            if self._awake - self._last_told > _QUIET_SECONDS:
                self._told.clear()
        else:
            self._stalled += spent
        if self._stalled >= self._limit:
            return False
        self._tell(outage)
        return True

    async def pause(self, stop: asyncio.Event) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(min(self._pause, self._limit - (self._stalled or 0.0))):
                await stop.wait()
        self._pause = min(2 * self._pause, _LONGEST_PAUSE)

    def given_up(self, outage: Outage) -> Outage:
        message = f"{outage.message} (gave up after trying again for {self._limit:g} s without a new shot)"
        return Outage(message, outage.actor, outage.node, outage.span)

    def _look(self) -> None:
        now = time.monotonic()
        self._awake += counted(now - self._looked)
        self._looked = now

    def _tell(self, outage: Outage) -> None:
        cause = (outage.node, outage.actor, re.sub(r"[\d.]+", "", outage.message))
        if cause not in self._told and len(self._told) < _MOST_CAUSES:
            self._told.add(cause)
            self._last_told = self._awake
            notify(f"trying again: {outage}")
