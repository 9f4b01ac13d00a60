"""What the long-lived processes hold while the testbed is idle, and whether that stays flat."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple, TypeAlias

import psutil

from benchmarks.soak.faults import SPARED
from benchmarks.soak.testbed import PATIENCE, Testbed, describe, within

_GROWTH = 0.05  # of a process's memory


class Holding(NamedTuple):
    pid: int
    descriptors: int
    threads: int
    megabytes: float


Holdings: TypeAlias = dict[str, Holding]


def settled(bed: Testbed, first: Holdings | None) -> Holdings:
    """An agent keeps the session of an orchestrator that vanished for as long as the patience lasts."""
    history = [_holdings(bed)]

    def steady() -> bool:
        history.append(now := _holdings(bed))
        calm = len(history) > 10 and all(_counts(each) == _counts(now) for each in history[-10:])
        return calm and not any(lab.workers() for lab in bed.labs.values()) and not any(_more(first or now, now))

    within(5 * PATIENCE, steady)
    return history[-1]


def strangers(bed: Testbed, holdings: Holdings) -> list[str]:
    return [f"{describe(pid)} is left after its run" for pid in bed.pids() - {each.pid for each in holdings.values()}]


def growth(rounds: Sequence[Holdings]) -> Iterator[str]:
    """Memory is compared within the life of a process. Descriptors and threads are the same in any life."""
    first, last = rounds[0], rounds[-1]
    yield from _more(first, last)
    for name in (f"agent {SPARED}", f"fork server {SPARED}"):
        if name not in first or name not in last or first[name].pid != last[name].pid:
            yield f"the {name} did not last, so it shows no leak"
    born: dict[int, Holding] = {}
    for holdings in rounds:
        for name, now in holdings.items():
            if now.megabytes > (then := born.setdefault(now.pid, now)).megabytes * (1 + _GROWTH):
                yield f"{name} has grown from {then.megabytes:.1f} MB to {now.megabytes:.1f} MB"


def _more(first: Holdings, last: Holdings) -> Iterator[str]:
    for name in first.keys() & last.keys():
        for what in ("descriptors", "threads"):
            if (now := getattr(last[name], what)) > (then := getattr(first[name], what)):
                yield f"{name} had {then} {what}, and has {now}"


def _counts(holdings: Holdings) -> dict[str, tuple[int, ...]]:
    return {name: each[:3] for name, each in holdings.items()}


def _holdings(bed: Testbed) -> Holdings:
    pids = {f"agent {name}": lab.process.pid for name, lab in bed.labs.items()}
    pids |= {f"fork server {name}": server.pid for name, lab in bed.labs.items() for server in lab.children()[:1]}
    pids |= {f"user {user.name}": user.process.pid for user in bed.users}
    found = {}
    for name, pid in pids.items():
        with suppress(psutil.Error):
            process = psutil.Process(pid)
            found[name] = Holding(pid, process.num_fds(), process.num_threads(), process.memory_info().rss / 1e6)
    return found
