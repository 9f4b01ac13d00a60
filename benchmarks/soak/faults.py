"""The kinds of fault, and when they strike.

An *aimed* fault waits until the witness shows a run in mid-flight. A *stray* one follows some of those at a random
moment, and so meets runs that wait, start, end or recover.
"""

import json
import signal
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from random import Random
from typing import NamedTuple

import psutil

from benchmarks.soak.jobs import NODES, Job
from benchmarks.soak.testbed import ADDRESSES, PATIENCE, Lab, Testbed, User
from qoreo.wire.messages import CONTROLLER

SPARED = NODES[0]  # its agent and fork server are never killed, since a restart would hide a leak
_BRIEF, _LONG, _DOWN = (0.2, PATIENCE / 3), (PATIENCE + 1, PATIENCE + 2.5), (0.2, PATIENCE + 1)
_MOST_STORED = 12
_LAST_STAMPS = PATIENCE + 1  # seconds for which the actors of an attempt that is lost may still run
_STRAYS = 0.5  # for each aimed fault


class Target(NamedTuple):
    bed: Testbed
    user: User
    job: Job
    lab: Lab  # one of the job's
    aimed: bool


class MissedError(Exception):
    """This run has nothing that the fault could strike."""


class Kind(NamedTuple):
    """`blame` matches the reason for which an attempt ends of it. A brief fault has none, and must end no attempt."""

    name: str
    strike: Callable[[Target], AbstractContextManager[object]]
    seconds: tuple[float, float]
    blame: str | None = None


def _worker(target: Target, controller: bool) -> psutil.Process:
    """A stray fault takes the newest process under the agent, which may not be ready yet."""
    lab = target.bed.labs[target.job.simulator] if controller else target.lab
    workers = lab.workers()
    if target.aimed:
        party = CONTROLLER if controller else f"N[{target.job.nodes.index(lab.name)}]"
        ready = (json.loads(line) for line in reversed(lab.log_file.read_text().split("\n")[:-1]) if "ready" in line)
        pid = next((entry["pid"] for entry in ready if entry.get("party") == party), None)
        workers = [worker for worker in workers if worker.pid == pid]
    return _last(workers)


def _actor(target: Target) -> psutil.Process:
    return _worker(target, controller=False)


def _externs(target: Target) -> psutil.Process:
    return _last(_actor(target).children())


def _controller(target: Target) -> psutil.Process:
    return _worker(target, controller=True)


def _agent(target: Target) -> psutil.Process:
    return psutil.Process(target.lab.process.pid)


def _fork_server(target: Target) -> psutil.Process:
    return _last([] if target.lab.name == SPARED else target.lab.children())


def _command(target: Target) -> psutil.Process:
    return _last(target.user.children() if target.job.by_command else [])


def _orchestrator(target: Target) -> psutil.Process:
    return _command(target) if target.job.by_command else psutil.Process(target.user.process.pid)


def _in_mid_flight(target: Target) -> psutil.Process:
    """Python's own start-up answers Ctrl-C with a traceback."""
    return _last([_orchestrator(target)] if target.aimed else [])


def _last(processes: list[psutil.Process]) -> psutil.Process:
    if not processes:
        raise MissedError
    return processes[-1]


def _signalled(
    find: Callable[[Target], psutil.Process], number: signal.Signals
) -> Callable[[Target], AbstractContextManager[None]]:
    @contextmanager
    def strike(target: Target) -> Iterator[None]:
        (process := find(target)).send_signal(number)
        try:
            yield
        finally:
            if number == signal.SIGSTOP:
                with suppress(psutil.NoSuchProcess):
                    process.resume()

    return strike


@contextmanager
def _agent_restarted(number: signal.Signals, target: Target) -> Iterator[None]:
    lab = target.lab
    if lab.name == SPARED or lab.down or lab.process.poll() is not None:  # a restart must not hide a crash
        raise MissedError
    lab.process.send_signal(number)
    lab.down = True
    yield
    lab.process.send_signal(signal.SIGCONT)
    lab.process.communicate(timeout=30)
    lab.start()


def _labs_split(target: Target) -> AbstractContextManager[object]:
    """Every actor talks to the controller."""
    if target.lab.name == target.job.simulator:
        raise MissedError
    other = ADDRESSES[target.job.simulator]
    return target.bed.network.filtering(target.lab.name, f"ip saddr {other} drop", f"ip daddr {other} drop")


def _lab_cut_off(target: Target) -> AbstractContextManager[object]:
    return target.bed.network.filtering(target.lab.name, "drop", "drop")


def _user_cut_off(target: Target) -> AbstractContextManager[object]:
    """With one agent and silent loss, nobody can tell which end is cut off."""
    if len(target.job.nodes) == 1:
        return target.bed.network.unplugged(target.user.name)
    return target.bed.network.filtering(target.user.name, "drop", "drop")


def _both(name: str, strike: Callable[[Target], AbstractContextManager[object]], blame: str) -> tuple[Kind, Kind]:
    return Kind(f"{name} briefly", strike, _BRIEF), Kind(f"{name} for long", strike, _LONG, blame)


KINDS = (
    Kind("actor killed", _signalled(_actor, signal.SIGKILL), (0, 0), "node {lab}.*killed"),
    Kind("externs' process killed", _signalled(_externs, signal.SIGKILL), (0, 0), "node {lab}.*externs.*killed"),
    Kind("controller killed", _signalled(_controller, signal.SIGKILL), (0, 0), "node {simulator}.*controller.*killed"),
    Kind("fork server killed", _signalled(_fork_server, signal.SIGKILL), (0, 0), "node {lab}.*fork server"),
    Kind("agent killed and restarted", partial(_agent_restarted, signal.SIGKILL), _DOWN, "node {lab}.*agent"),
    Kind("agent stopped and restarted", partial(_agent_restarted, signal.SIGTERM), _DOWN, "node {lab}.*shut down"),
    Kind("user's command killed", _signalled(_command, signal.SIGKILL), (0, 0), "^unfinished"),
    Kind("user presses Ctrl-C", _signalled(_in_mid_flight, signal.SIGINT), (0, 0), "^interrupted"),
    *_both("actor frozen", _signalled(_actor, signal.SIGSTOP), "node {lab}.*frozen"),
    *_both("controller frozen", _signalled(_controller, signal.SIGSTOP), "node {simulator}.*controller.*frozen"),
    *_both("fork server frozen", _signalled(_fork_server, signal.SIGSTOP), "node {lab}.*fork server"),
    *_both("agent frozen", _signalled(_agent, signal.SIGSTOP), "node {lab}.*agent"),
    *_both("user suspended", _signalled(_orchestrator, signal.SIGSTOP), "^outage: this machine slept"),
    *_both("two labs split", _labs_split, "node ({lab}|{simulator}).*lost the connection"),
    *_both("lab cut off", _lab_cut_off, "node {lab}.*agent"),
    *_both("user cut off", _user_cut_off, "^outage: this machine was cut off"),
)


@dataclass(slots=True)
class Fault:
    kind: Kind
    job: Job
    lab: str
    actor: int | None  # the process whose stamp it was aimed at
    began: float
    ended: float
    in_flight: bool  # shots were still missing when it had struck
    healing: ExitStack = field(default_factory=ExitStack)


def deck(random: Random, count: int) -> list[Kind]:
    """Every kind comes once before any comes again."""
    return list(islice((kind for _ in range(count) for kind in random.sample(KINDS, len(KINDS))), count))


class Saboteur:
    """`due` holds the kinds that have yet to hit a run in mid-flight."""

    def __init__(self, bed: Testbed, random: Random) -> None:
        self._bed, self._random = bed, random
        self.due: deque[Kind] = deque()
        self.faults: list[Fault] = []
        self._active: list[Fault] = []
        self._strays: list[float] = []
        self._after = 0  # shots that a run must have stored, to be aimed at

    @property
    def busy(self) -> bool:
        return bool(self._active or self._strays)

    def step(self) -> None:
        now, random = time.time(), self._random
        for fault in [fault for fault in self._active if fault.ended <= now]:
            self._active.remove(fault)
            fault.healing.close()
            fault.ended = time.time()
        for lab in random.sample(list(self._bed.labs.values()), len(NODES)):
            if (stamps := lab.new_stamps()) and self.due and not self._active:
                self._aim(lab, stamps[-1].job, stamps[-1].actor)
        for moment in [moment for moment in self._strays if moment <= now]:
            self._strays.remove(moment)
            if (user := random.choice(self._bed.users)).job:
                lab = self._bed.labs[random.choice(user.job.nodes)]
                self._strike(random.choice(KINDS), Target(self._bed, user, user.job, lab, aimed=False), None)

    def _aim(self, lab: Lab, job: int, actor: int) -> None:
        user = next((user for user in self._bed.users if user.job and user.job.number == job), None)
        if not user or not user.job or len(user.job.stored()) < self._after:
            return
        if any(fault.job is user.job and time.time() < fault.ended + _LAST_STAMPS for fault in self.faults):
            return
        for kind in self.due:
            if fault := self._strike(kind, Target(self._bed, user, user.job, lab, aimed=True), actor):
                self._after = self._random.randint(0, _MOST_STORED)
                if fault.in_flight:
                    self.due.remove(kind)
                if self._random.random() < _STRAYS:
                    self._strays.append(time.time() + self._random.uniform(0, 2 * PATIENCE))
                return

    def _strike(self, kind: Kind, target: Target, actor: int | None) -> Fault | None:
        healing, began, job = ExitStack(), time.time(), target.job
        try:
            healing.enter_context(kind.strike(target))
        except (MissedError, psutil.NoSuchProcess):
            return None
        ended = time.time() + self._random.uniform(*kind.seconds)
        in_flight = target.aimed and len(job.stored()) < job.shots
        fault = Fault(kind, job, target.lab.name, actor, began, ended, in_flight, healing)
        self.faults.append(fault)
        self._active.append(fault)
        return fault
