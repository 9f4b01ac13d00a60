"""The order in which runs get an agent's nodes and its places for runs.

Each agent of a run offers it a ticket higher than any in its queue, and the run takes the highest of these at all of
them, as in Skeen's algorithm for ordered multicast. So all queues are in one order, without a clock or a coordinator.
A run waits only for runs that are earlier in that order, and the earliest waits for none: there is no deadlock, and
none is overtaken at a node. Until a run is `placed`, its ticket can only rise, so it holds back those behind it.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from itertools import chain, islice

from node_agent.sharing.machine import Notice, NoticeBoard
from node_agent.sharing.rivals import Lineup, Wants
from qoreo.errors import Outage, QueueFull, RunError
from qoreo.text import plural
from qoreo.wire.messages import MAX_TICKET, MOST_AHEAD, Ahead, Claim, Turn, Waiting

MOMENT = 5.0  # seconds for which a run is not told of those ahead of it that have not settled


@dataclass(eq=False, slots=True)
class Entry:
    """`tell` gets whom it waits for, and then its turn. `refuse` must make it leave."""

    run: str
    owner: str
    tell: Callable[[Waiting | Turn], None]
    refuse: Callable[[RunError], None]
    claims: tuple[Claim, ...] = ()
    wants: Wants = field(default_factory=Wants)  # from `claims`, when it joins
    ticket: int = 0
    placed: bool = False
    admitted: bool = False
    leaving: bool = False  # it is ending, or will be ended as soon as it is in another's way
    waited: float = 0.0  # seconds since it was placed
    told: Waiting | None = None
    notices: ExitStack = field(default_factory=ExitStack)

    @property
    def settled(self) -> bool:
        """Any other is no news to those behind it: in a moment it may be behind them, or gone."""
        return self.placed and not self.leaving


class Queue:
    def __init__(self, max_runs: int, max_waiting: int) -> None:
        self._max_runs, self._max_waiting = max_runs, max_waiting
        self._entries: list[Entry] = []
        self._board, self._last_read = NoticeBoard(), set[Notice]()
        self._holders: dict[str, Entry] = {}  # the runs that have a place, or for which one is kept
        self._crowded_out: set[str] = set()  # those that need one and have none
        self._stale = False

    @property
    def full(self) -> bool:
        return sum(each.settled for each in self._admitted().values()) >= self._max_runs

    @property
    def length(self) -> int:
        """How many runs have been told to wait, which is what `max_waiting` limits."""
        return len({each.run for each in self._entries if each.told})

    def join(self, entry: Entry) -> int:
        """Returns the ticket that this agent offers."""
        entry.wants = Wants(entry.claims)
        self._post(entry)  # with ticket 0, so that other agents wait while it is chosen, as in Lamport's bakery
        others: list[Entry | Notice] = [*self._entries, *self._notices([entry.wants])]
        entry.ticket = 1 + max((each.ticket for each in others), default=0)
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
        """Runs that only waited may leave by the hundred, as at a shutdown, so the next tick deals with them all."""
        entry.notices.close()
        if entry in self._entries:
            self._entries.remove(entry)
            self._stale = True
            if entry.admitted:
                self._advance()

    def mark(self, entry: Entry, leaving: bool) -> None:
        self._stale |= entry.leaving and not leaving
        entry.leaving = leaving

    def tick(self, seconds: float) -> None:
        """Other agents' runs end without a word. Those that come later are behind ours, and need no watching."""
        waiting = [each for each in self._entries if not each.admitted]
        for entry in (each for each in waiting if each.placed):
            self._stale |= entry.waited <= MOMENT < entry.waited + seconds
            entry.waited += seconds
        if self._stale or (self._last_read and self._notices(each.wants for each in waiting) != self._last_read):
            self._advance()

    def users(self, claims: Iterable[Claim]) -> Iterator[tuple[str, Ahead, int]]:
        """Each of these nodes that is wanted, with the run that has it or is next, and how many want it."""
        wants = Wants(claims)
        lineup = self._whole_lineup(wants)
        for node, watched in wants.by_node.items():
            if runs := lineup.rivals(watched) & lineup.settled:
                yield node, next(lineup.named(runs, {node: watched})), runs.bit_count()

    def is_in_the_way(self, entry: Entry) -> bool:
        wants = entry.wants
        return bool(
            self._crowded_out - {entry.run}
            or self._whole_lineup(wants).rivals(wants.here.watched | wants.abroad.watched, but=entry.run)
        )

    def _advance(self) -> None:
        waiting = [each for each in self._entries if not each.admitted]
        self._last_read, self._stale = self._notices(each.wants for each in waiting), False
        self._holders, self._crowded_out = holders, crowded_out = self._admitted(), set[str]()
        lineup, passed, overflow = Lineup(), dict[str, Entry](), []
        counted = {each.run for each in waiting if each.told}
        for entry in self._line_up(lineup, self._last_read):
            if entry.admitted:
                continue
            rivals = lineup.rivals(entry.wants.here.watched, but=entry.run)
            # While it waits for a node here it needs no place, since the run before it will leave one.
            if not rivals and len(holders) < self._max_runs:
                holders.setdefault(entry.run, entry)
            elif not rivals and entry.run not in holders:
                crowded_out.add(entry.run)
            rivals |= lineup.rivals(entry.wants.abroad.watched, but=entry.run)
            passed.pop(entry.run, None)
            if entry.placed and not rivals and entry.run in holders:
                entry.admitted, entry.told = True, None
                counted.discard(entry.run)
                entry.tell(Turn())
            elif entry.settled:
                news = self._behind(entry, rivals, lineup) if rivals else self._for_room(entry, passed)
                if news and not entry.told and entry.run not in counted and len(counted) >= self._max_waiting:
                    entry.leaving = True
                    overflow.append(entry)
                    continue
                if news and news != entry.told:
                    entry.told = news
                    counted.add(entry.run)
                    entry.tell(news)
                if entry.run not in holders:
                    passed[entry.run] = entry
        for entry in overflow:
            entry.refuse(QueueFull(f"it is busy, and its queue is at its limit of {plural(self._max_waiting, 'run')}"))

    def _behind(self, entry: Entry, rivals: int, lineup: Lineup) -> Waiting | None:
        runs = rivals if entry.waited > MOMENT else rivals & lineup.settled
        ahead = tuple(islice(lineup.named(runs, entry.wants.by_node), MOST_AHEAD))
        return Waiting(ahead, runs.bit_count(), self._max_runs) if runs else None

    def _for_room(self, entry: Entry, passed: Mapping[str, Entry]) -> Waiting | None:
        holders = self._holders.values()
        if entry.waited <= MOMENT and not all(each.settled for each in holders):
            return None
        ahead = tuple(Ahead(each.run, each.owner, ()) for each in islice(chain(holders, passed.values()), MOST_AHEAD))
        return Waiting(ahead, len(holders) + len(passed), self._max_runs)

    def _line_up(self, lineup: Lineup, notices: set[Notice]) -> Iterator[Entry]:
        """Adds the runs of all this machine's agents in order, and gives each of our own once it is added."""
        everyone: list[Entry | Notice] = [*self._entries, *notices]
        for each in sorted(everyone, key=lambda each: (each.ticket, each.run)):
            if isinstance(each, Notice):
                lineup.add(each.run, each.owner, each.placed, [each.digest])
            else:
                lineup.add(each.run, each.owner, each.settled, each.wants.here.posted)
                yield each

    def _whole_lineup(self, wants: Wants) -> Lineup:
        list(self._line_up(lineup := Lineup(), self._notices([wants])))
        return lineup

    def _admitted(self) -> dict[str, Entry]:
        """A run that knows this agent by two names has two entries, and one place."""
        return {each.run: each for each in self._entries if each.admitted}

    def _notices(self, wants: Iterable[Wants]) -> set[Notice]:
        watched = set[str]().union(*(each.abroad.watched for each in wants))
        return {notice for notice in self._board.read() if notice.digest in watched} if watched else set()

    def _post(self, entry: Entry) -> None:
        try:
            posted = self._board.post(
                Notice(digest, entry.ticket, entry.placed, entry.run, entry.owner)
                for digest in entry.wants.abroad.posted
            )
        except OSError as error:
            raise Outage(f"the agent cannot claim its hardware: {error.strerror}") from None
        entry.notices.close()
        entry.notices = posted
