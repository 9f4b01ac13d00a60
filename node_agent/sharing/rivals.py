"""Which runs want the same node: each run posts some keys, and watches for those that its rivals would post.

A set of runs is the bits of an int, so that a full queue is gone through in milliseconds.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from node_agent.sharing.machine import digest_of
from qoreo.wire.messages import Ahead, Claim


class Keys(NamedTuple):
    posted: frozenset[str] = frozenset()
    watched: frozenset[str] = frozenset()


class Wants:
    """The keys of a run's nodes: `here` for this agent's other runs, and `abroad` for the machine's other agents.

    A name means one node, except where both runs say at which address it is. Among agents it does so only between
    `netqasm` and a plugin, whose address nobody knows.
    """

    def __init__(self, claims: Iterable[Claim] = ()) -> None:
        self.by_node: dict[str, frozenset[str]] = {}  # all that is watched
        here, abroad = [], []
        for claim in claims:
            address, plugin = (f"{claim.node.casefold()} by {way}" for way in ("address", "plugin"))
            own, other = (address, plugin) if claim.backend == "netqasm" else (plugin, address)
            here.append(near := Keys(claim.locks | {own}, claim.locks | {other, plugin}))
            abroad.append(far := Keys(_digests(claim, own), _digests(claim, other)))
            self.by_node[claim.node] = near.watched | far.watched
        self.here, self.abroad = _joined(here), _joined(abroad)


class Lineup:
    """Runs are added in the queue's order. `settled` is those that were so where they first stand."""

    def __init__(self) -> None:
        self._runs: list[tuple[str, str]] = []
        self._bits: dict[str, int] = {}
        self._posters = defaultdict[str, int](int)
        self.settled = 0

    def add(self, run: str, owner: str, settled: bool, posted: Iterable[str]) -> None:
        if not (bit := self._bits.get(run, 0)):
            bit = self._bits[run] = 1 << len(self._runs)
            self._runs.append((run, owner))
            self.settled |= bit * settled
        for key in posted:
            self._posters[key] |= bit

    def rivals(self, watched: Iterable[str], but: str = "") -> int:
        """The runs that have posted any of these keys, but for one."""
        found = 0
        for key in watched:
            found |= self._posters.get(key, 0)
        return found & ~self._bits.get(but, 0)

    def named(self, runs: int, watched: Mapping[str, frozenset[str]]) -> Iterator[Ahead]:
        """In order, each with those of the nodes that it wants."""
        wanting = [(node, self.rivals(keys)) for node, keys in watched.items()]
        while first := runs & -runs:
            yield Ahead(*self._runs[first.bit_length() - 1], tuple(node for node, bits in wanting if bits & first))
            runs ^= first


def _digests(claim: Claim, name: str) -> frozenset[str]:
    """A simulated node is its agent's alone."""
    return frozenset(map(digest_of, claim.locks and claim.locks | {name}))


def _joined(keys: list[Keys]) -> Keys:
    return Keys(*(frozenset[str]().union(*each) for each in zip(*keys, strict=True)))
