"""A repeater chain on SimQN's scheduler, with its Werner pairs. Each repeater swaps as soon as it has both halves.

It runs as `python simqn_chain.py SHOTS LINKS SUCCESS FIDELITY COHERENCE [CUTOFF]` under an interpreter that has `qns`,
and needs nothing of Qoreo. Times are counted in attempts. It prints the means, and the seconds without start-up.

It is as lean as SimQN allows: one simulator runs all shots, one after another, and a link's whole wait is one event.
There are no nodes, channels, memories or messages.
"""

import json
import math
import random
import sys
import time

from qns.models.epr import WernerStateEntanglement
from qns.simulator.event import Event
from qns.simulator.simulator import Simulator
from qns.simulator.ts import Time

_SLOTS = 2  # in an attempt: pairs come in the first and are dropped in the second, so one as old as the cutoff counts


class _Herald(Event):
    def __init__(self, chain: "_Chain", link: int, now: int) -> None:
        super().__init__(Time(_SLOTS * now))
        self.chain, self.link, self.now = chain, link, now

    def invoke(self) -> None:
        self.chain.herald(self.link, self.now)


class _Drop(Event):
    def __init__(self, chain: "_Chain", link: int, now: int) -> None:
        super().__init__(Time(_SLOTS * now + 1))
        self.chain, self.link, self.now = chain, link, now

    def invoke(self) -> None:
        self.chain.drop(self.link, self.now)


class _Chain:
    """Link i joins the nodes i and i + 1. A cutoff is for one repeater, where a stored pair is always one link's."""

    def __init__(self, shots: int, links: int, success: float, fidelity: float, coherence: float, cutoff: int) -> None:
        self.simulator = Simulator(0, 1e9)
        self.shots_left, self.links, self.fidelity, self.cutoff = shots, links, fidelity, cutoff
        self.log_failure, self.decay_rate = math.log1p(-success), 2 / coherence  # both halves of a pair decay
        # By node, the pair that it holds towards that side: the node at its other end, the pair, and since when.
        self.leftward: dict[int, tuple[int, WernerStateEntanglement, int]] = {}
        self.rightward: dict[int, tuple[int, WernerStateEntanglement, int]] = {}
        self.pending_drop: _Drop | None = None
        self.total_attempts, self.total_fidelity = 0, 0.0

    def start_shot(self, now: int) -> None:
        for link in range(self.links):
            self.attempt(link, now)

    def attempt(self, link: int, now: int) -> None:
        self.simulator.add_event(_Herald(self, link, now + 1 + int(math.log1p(-random.random()) / self.log_failure)))

    def herald(self, link: int, now: int) -> None:
        left, right, pair = link, link + 1, WernerStateEntanglement(self.fidelity)
        if left in self.leftward:
            left, stored, since = self.leftward.pop(left)
            stored.store_error_model(now - since, self.decay_rate)
            pair = stored.swapping(pair)
        if right in self.rightward:
            right, stored, since = self.rightward.pop(right)
            stored.store_error_model(now - since, self.decay_rate)
            pair = pair.swapping(stored)
        if right - left == self.links:
            self.end_shot(pair, now)
            return
        self.rightward[left], self.leftward[right] = (right, pair, now), (left, pair, now)
        if self.cutoff:
            self.pending_drop = _Drop(self, link, now + self.cutoff)
            self.simulator.add_event(self.pending_drop)

    def drop(self, link: int, now: int) -> None:
        del self.rightward[link], self.leftward[link + 1]
        self.attempt(link, now)

    def end_shot(self, pair: WernerStateEntanglement, now: int) -> None:
        self.total_attempts = now
        self.total_fidelity += pair.fidelity
        self.leftward.clear()
        self.rightward.clear()
        if self.pending_drop is not None:
            self.pending_drop.cancel()
        self.shots_left -= 1
        if self.shots_left:
            self.start_shot(now)


def main(shots: int, links: int, success: float, fidelity: float, coherence: float, cutoff: int = 0) -> None:
    random.seed(0)
    chain = _Chain(shots, links, success, fidelity, coherence, cutoff)
    start = time.perf_counter()
    chain.start_shot(0)
    chain.simulator.run()
    seconds = time.perf_counter() - start
    means = {"attempts": chain.total_attempts / shots, "fidelity": chain.total_fidelity / shots}
    print(json.dumps({**means, "seconds": {"run": seconds}}))


if __name__ == "__main__":
    main(*map(json.loads, sys.argv[1:]))
