"""The repeater chain that Qoreo, SimQN and `lanes.py` all simulate, and its known answers.

Times are counted in attempts. Gates and messages take none, and each repeater swaps as soon as it has both halves.
"""

import json
from dataclasses import dataclass
from itertools import pairwise

from benchmarks.answers import expect_mean, expect_share, werner
from benchmarks.measuring import PROGRAMS

SUCCESS, FIDELITY = 0.01, 0.985  # of an attempt, and of its Werner pair
COHERENCE = 2000  # over which a stored qubit depolarises
ATTEMPT_NS = 1_000_000
INSTANT_GATES = {"init_time": 0, "one_qubit_time": 0, "two_qubit_time": 0}
RETRIES = {"attempt_time": ATTEMPT_NS, "success_probability": SUCCESS}


@dataclass(frozen=True, slots=True)
class Chain:
    """`attempts` and `fidelity` are the means of a shot's time and of its end-to-end pair, summed over all waits."""

    links: int
    attempts: float
    fidelity: float
    cutoff: int | None = None

    def network(self) -> str:
        names = ["Alice", *(f"repeater{i}" for i in range(1, self.links)), "Bob"]
        memory = {"t1": COHERENCE * ATTEMPT_NS, "t2": COHERENCE * ATTEMPT_NS}
        return json.dumps(
            {
                "program": str(PROGRAMS / "pair.qor"),
                "nodes": [{"name": name, **memory, **INSTANT_GATES} for name in names],
                "links": [{"between": ends, "fidelity": FIDELITY, **RETRIES} for ends in pairwise(names)],
                "routing": {"swapping": "parallel"} | ({"cutoff": self.cutoff * ATTEMPT_NS} if self.cutoff else {}),
            }
        )

    def check_time(self, tool: str, shots: int, attempts: float) -> None:
        """A geometric wait spreads by less than its mean, and the longest of several by less still."""
        expect_mean(f"{tool}'s mean of attempts", attempts, shots, self.attempts, spread=self.attempts)

    def check_fidelity(self, tool: str, shots: int, fidelity: float, link_fidelity: float = FIDELITY) -> None:
        """Swapping multiplies the pairs' Werner weights, so other links scale the known answer."""
        weight = werner(self.fidelity) * (werner(link_fidelity) / werner(FIDELITY)) ** self.links
        expect_share(f"{tool}'s fidelity", fidelity * shots, shots, (1 + 3 * weight) / 4)

    def check_agreement(self, tool: str, shots: int, agreeing: int) -> None:
        """Of the pair's two halves, measured along Z."""
        expect_share(f"{tool}'s share of agreeing halves", agreeing, shots, (1 + werner(self.fidelity)) / 2)


TWO, FOUR, EIGHT = Chain(2, 149.7487, 0.905118), Chain(4, 207.790, 0.793649), Chain(8, 270.9245, 0.641764)
WITH_CUTOFF = Chain(2, 178.245, 0.940998, cutoff=100)
