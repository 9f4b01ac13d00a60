"""How many shots may be in flight: enough to fill messages and cover a network's delay, and no more."""

import time
from collections import deque
from collections.abc import Iterable

from qoreo.costs.model import Costs
from qoreo.wire.abilities import Abilities

_FEWEST, _MOST = 32, 2048
_AMPLE = 512  # to keep all workers busy; more shots only push each other out of the CPU's cache
_HIGHEST_RATE = 50_000  # shots a second, for which a network's delay is covered
_ACTOR_SHOTS = 16_384  # over all actors
_STATE_BYTES = 64 * 2**20  # over all shots
_SECONDS = 1.0


def most_in_flight(costs: Costs, abilities: Iterable[Abilities]) -> int:
    """States are sized as if all qubits were entangled. Since they may not be, a few shots are always allowed: a back
    end that takes several knows their true size, and runs large ones one after another.
    """
    fitting = 0
    if (qubits := costs.live_qubits) is not None:
        # A stabiliser tableau is quadratic. A state vector has a 16-byte amplitude for each basis state.
        fitting = _STATE_BYTES // (1 + qubits**2) if costs.clifford else (_STATE_BYTES // 16) >> qubits
    own = min(_MOST, max(_FEWEST, fitting), _ACTOR_SHOTS // len(costs.actors))
    return min(own, *(each.shots_in_flight for each in abilities))


class Window:
    """As many shots as finished in the last second. So short shots soon fill it, while long ones finish steadily,
    where thousands side by side would all finish at the end.

    It grows past `_AMPLE` only to cover a network's delay, which shows in the time that the quickest shot took.
    """

    def __init__(self, most: int) -> None:
        self._most = most
        self._recent: deque[tuple[float, int]] = deque()
        self._grants: deque[tuple[float, int]] = deque()  # when, and how many shots had started before
        self._in_recent = self._started = self._finished = 0
        self._quickest = _SECONDS

    def finish(self, count: int) -> None:
        now = time.monotonic()
        self._finished += count
        self._recent.append((now, count))
        self._in_recent += count
        while self._recent[0][0] < now - _SECONDS:
            self._in_recent -= self._recent.popleft()[1]
        while self._grants and self._grants[0][1] < self._finished:
            self._quickest = min(self._quickest, now - self._grants.popleft()[0])

    def take(self) -> int:
        """How many more shots to start now. It is 0 until they are worth a message."""
        size = min(self._most, _FEWEST + self._in_recent, max(_AMPLE, round(_HIGHEST_RATE * self._quickest)))
        room = size - (self._started - self._finished)
        if room < max(1, size // 8):
            return 0
        self._grants.append((time.monotonic(), self._started))
        self._started += room
        return room
