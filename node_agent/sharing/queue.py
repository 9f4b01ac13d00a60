"""The order in which runs get an agent's nodes and its places for runs.

Each agent of a run offers it a ticket higher than any in its queue, and the run takes the highest of these at all of
them, as in Skeen's algorithm for ordered multicast. So all queues are in one order, without a clock or a coordinator.
A run waits only for runs that are earlier in that order, and the earliest waits for none: there is no deadlock, and
none is overtaken at a node. Until a run is `placed`, its ticket can only rise, so it holds back those behind it.
"""

from collections.abc import Callable, Collection, Iterable
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import NamedTuple

from node_agent.sharing.machine import Notice, NoticeBoard, digest_of
from node_agent.sharing.nodes import collide, locks_posted, locks_watched
from qoreo.errors import Outage, QueueFull, RunError
from qoreo.text import plural
from qoreo.wire.messages import MAX_TICKET, MOST_AHEAD, Ahead, Claim, Turn, Waiting


@dataclass(eq=False, slots=True)
class Entry:
    """`tell` gets whom it waits for, and then its turn. `refuse` must make it leave."""

    run: str
    owner: str
    tell: Callable[[Waiting | Turn], None]
    refuse: Callable[[RunError], None]
    claims: tuple[Claim, ...] = ()
    ticket: int = 0
    placed: bool = False
    admitted: bool = False
    leaving: bool = False  # it is ending, or will be ended as soon as it is in another's way
    told: Waiting | None = None
    notices: ExitStack = field(default_factory=ExitStack)

    @property
    def rank(self) -> tuple[int, str]:
        return self.ticket, self.run

    @property
    def settled(self) -> bool:
        """Any other is no news to those behind it: in a moment it may be behind them, or gone."""
        return self.placed and not self.leaving


class _Rival(NamedTuple):
    rank: tuple[int, str]
    settled: bool
    foreign: bool  # it is in the queue of another agent of this machine
    who: Ahead


class Queue:
    def __init__(self, max_runs: int, max_waiting: int) -> None:
        self._max_runs, self._max_waiting = max_runs, max_waiting
        self._entries: list[Entry] = []
        self._board, self._last_read = NoticeBoard(), set[Notice]()

    @property
    def full(self) -> bool:
        return sum(each.settled for each in self._admitted().values()) >= self._max_runs

    def join(self, entry: Entry) -> int:
        """Returns the ticket that this agent offers."""
        self._post(entry)  # with ticket 0, so that other agents wait while it is chosen, as in Lamport's bakery
        others = [notice.ticket for _, notice in _foreign(entry.claims, self._notices([entry]))]
        entry.ticket = 1 + max([0, *others, *(each.ticket for each in self._entries)])
        if entry.ticket > MAX_TICKET:
            raise Outage("the queue has run out of tickets until it is empty; `qoreo runs` shows who is in it")
        self._entries.append(entry)
        self._post(entry)
        return entry.ticket

    def place(self, entry: Entry, ticket: int) -> None:
        if entry not in self._entries or entry.placed or ticket < entry.ticket:
            raise RunError("the order `Place` came out of turn")
        entry.ticket, entry.placed = ticket, True
        self._post(entry)
        self._advance()

    def leave(self, entry: Entry) -> None:
        entry.notices.close()
        if entry in self._entries:
            self._entries.remove(entry)
            self._advance()

    def mark(self, entry: Entry, leaving: bool) -> None:
        was_leaving, entry.leaving = entry.leaving, leaving
        if was_leaving and not leaving:
            self._advance()

    def tick(self) -> None:
        """Other agents' runs end without a word."""
        if self._notices(each for each in self._entries if not each.admitted) != self._last_read:
            self._advance()

    def users(self, claim: Claim) -> list[Ahead]:
        """The runs that have a node or wait for it, in order."""
        rivals = self._rivals([claim], self._board.read() if claim.locks else set())
        return [rival.who for rival in rivals if rival.settled]

    def is_in_the_way(self, entry: Entry) -> bool:
        full = len(self._admitted()) >= self._max_runs
        if full and any(not each.admitted and each.run != entry.run for each in self._entries):
            return True
        return any(rival.who.run != entry.run for rival in self._rivals(entry.claims, self._notices([entry])))

    def _advance(self) -> None:
        self._entries.sort(key=lambda each: each.rank)
        waiting = [each for each in self._entries if not each.admitted]
        notices, holders, overflow = self._notices(waiting), self._admitted(), []
        self._last_read = notices
        for entry in waiting:
            rivals = [r for r in self._rivals(entry.claims, notices) if r.rank < entry.rank and r.who.run != entry.run]
            # While it waits for a node here it needs no place, since the run before it will leave one.
            if len(holders) < self._max_runs and all(rival.foreign for rival in rivals):
                holders.setdefault(entry.run, entry)
            if entry.placed and not rivals and entry.run in holders:
                entry.admitted, entry.told = True, None
                entry.tell(Turn())
            elif entry.placed and (news := self._waiting(entry, rivals, holders.values())) and news != entry.told:
                if (
                    not entry.told
                    and len({each.run for each in waiting if each.told} | {entry.run}) > self._max_waiting
                ):
                    overflow.append(entry)
                else:
                    entry.told = news
                    entry.tell(news)
        for entry in overflow:
            entry.refuse(QueueFull(f"it is busy, and its queue is at its limit of {plural(self._max_waiting, 'run')}"))

    def _waiting(self, entry: Entry, rivals: list[_Rival], holders: Iterable[Entry]) -> Waiting | None:
        ahead = [rival.who for rival in rivals if rival.settled]
        if not rivals and all(each.settled for each in holders):
            before = (each for each in self._entries if each.admitted or (each.settled and each.rank < entry.rank))
            ahead = [Ahead(each.run, each.owner, ()) for each in sorted(before, key=lambda each: not each.admitted)]
        return Waiting(tuple(ahead[:MOST_AHEAD]), len(ahead), self._max_runs) if ahead else None

    def _rivals(self, claims: Collection[Claim], notices: set[Notice]) -> list[_Rival]:
        """Each run that wants any of the same nodes, in order."""
        own = [
            _Rival(each.rank, each.settled, False, Ahead(each.run, each.owner, tuple(nodes)))
            for each in self._entries
            if (nodes := collide(claims, each.claims))
        ]
        foreign = [
            _Rival((notice.ticket, notice.run), notice.placed, True, Ahead(notice.run, notice.owner, (node,)))
            for node, notice in _foreign(claims, notices)
        ]
        merged: dict[str, _Rival] = {}
        for rival in sorted(own + foreign):
            known = merged.get(rival.who.run, rival)
            both = tuple(dict.fromkeys(known.who.nodes + rival.who.nodes))
            merged[rival.who.run] = known._replace(who=known.who._replace(nodes=both))
        return list(merged.values())

    def _admitted(self) -> dict[str, Entry]:
        """A run that knows this agent by two names has two entries, and one place."""
        return {each.run: each for each in self._entries if each.admitted}

    def _notices(self, entries: Iterable[Entry]) -> set[Notice]:
        return self._board.read() if any(_has_locks(each.claims) for each in entries) else set()

    def _post(self, entry: Entry) -> None:
        locks = {lock for claim in entry.claims for lock in locks_posted(claim)}
        try:
            posted = self._board.post(
                Notice(digest_of(lock), entry.ticket, entry.placed, entry.run, entry.owner) for lock in locks
            )
        except OSError as error:
            raise Outage(f"the agent cannot claim its hardware: {error.strerror}") from None
        entry.notices.close()
        entry.notices = posted


def _has_locks(claims: Iterable[Claim]) -> bool:
    return any(claim.locks for claim in claims)


def _foreign(claims: Iterable[Claim], notices: set[Notice]) -> list[tuple[str, Notice]]:
    nodes = {digest_of(lock): claim.node for claim in claims for lock in locks_watched(claim)} if notices else {}
    return [(nodes[notice.digest], notice) for notice in notices if notice.digest in nodes]
