"""The orchestrator's connections to agents: their reports in one queue, and word of any agent that is lost."""

import asyncio
from collections.abc import AsyncIterator, Callable, Iterable, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass
from typing import TypeAlias

from orchestrator.run.absence import Absence
from orchestrator.run.local import LocalAgent
from orchestrator.run.sites import AgentSite
from qoreo import __version__
from qoreo.errors import Outage, RunError
from qoreo.wire import messages as m
from qoreo.wire.dialer import Dialer, Setback
from qoreo.wire.keys import KeyPair
from qoreo.wire.sockets import Context, new_context
from qoreo.wire.stream import Stream
from qoreo.wire.supervision import describe_exit, meanwhile
from qoreo.wire.timing import tick

_LOCAL_START_SECONDS = 120.0  # its process is watched meanwhile, and a loaded machine may be very slow
_FAREWELL_MILLISECONDS = 100


@dataclass(frozen=True, slots=True)
class Lost:
    """The last that is heard of an agent. `reason` follows its name in a sentence."""

    reason: str
    kind: type[RunError] = Outage
    gave_up: bool = False  # it may have dropped the run because it did not hear from us


News: TypeAlias = tuple["Agent", m.Report | Lost]


class Agent:
    """It is greeted at once, and its own `Greeting` is reported if the versions agree."""

    def __init__(
        self,
        site: AgentSite,
        context: Context,
        keys: KeyPair | None,
        local: LocalAgent | None,
        tell: Callable[[News], None],
    ) -> None:
        self.site, self._keys, self._tell = site, keys, tell
        self._local = None if site.address else local
        self.greeting: m.Greeting | None = None
        self.lost = False
        self._stream = Stream(m.AT_ORCHESTRATOR, self._receive, self._broken)
        self.send: Callable[[m.Order], None] = self._stream.send
        endpoint = site.address.endpoint if site.address else local.endpoint if local else ""
        self._dialer = Dialer(context, endpoint, self._stream, keys, site.public_key)
        self.send(m.Greeting(m.PROTOCOL, __version__))

    @property
    def reached(self) -> bool:
        return self._stream.heard or self._dialer.setback > Setback.UNREACHABLE

    @property
    def silence(self) -> float:
        """The seconds since there was any sign of it."""
        return 0.0 if self.reached and not self._stream.heard else self._stream.silence

    def tick(self, seconds: float, patience: float) -> None:
        if self.lost:
            return
        self._dialer.tick(seconds, keepalive=True)
        if self._local and (status := self._local.process.poll()) is not None:
            self._lose(_local_exit(status), gave_up=status == 0)
        elif self._stream.heard:
            if self._stream.silence > patience:
                why = "it is dead or frozen, or either its machine or this one is cut off"
                self._lose(f"has not answered for {patience:g} s: {why}")
        elif self._local:
            if self._stream.silence > _LOCAL_START_SECONDS:
                self._lose(f"did not start within {_LOCAL_START_SECONDS:g} s")
        elif self._stream.silence > patience or self._dialer.setback >= Setback.MISMATCHED:
            self._lose(self._never_heard(patience), Outage if self._dialer.setback < Setback.MISMATCHED else RunError)

    def close(self) -> None:
        farewell = self._stream.heard and not self.lost and not self._local
        self._stream.close()
        self._dialer.close(_FAREWELL_MILLISECONDS if farewell else 0)

    def _receive(self, reports: Sequence[m.Report]) -> None:
        for report in reports:
            if isinstance(report, m.Greeting):
                self.greeting = report
                if report != m.Greeting(m.PROTOCOL, __version__):
                    self._lose(
                        f"runs qoreo {report.version} (protocol {report.protocol}), but this is qoreo {__version__} "
                        f"(protocol {m.PROTOCOL}); install the same version on both",
                        RunError,
                    )
            if not self.lost:
                self._tell((self, report))

    def _broken(self, reason: str | None) -> None:
        if reason:
            self._lose(f"cannot be talked to: {reason}", RunError)
        elif self.greeting:
            why = "it was restarted, or did not hear from the orchestrator for too long"
            self._lose(f"has dropped this run: {why}", gave_up=True)
        else:
            self._lose("takes no more connections just now: it is shutting down, or has too many")

    def _never_heard(self, patience: float) -> str:
        match self._dialer.setback:
            case Setback.UNREACHABLE:
                return (
                    f"cannot be reached, after {patience:g} s of trying; is `qoreo agent` running, and its port open?"
                )
            case Setback.MUTE:
                return f"has not answered for {patience:g} s, though its port is open: it is frozen, or not an agent"
            case Setback.DROPPED:
                advice = "if that is a tunnel or a proxy, is `qoreo agent` running behind it?"
                return f"has not answered for {patience:g} s, and its port hangs up on each connection; {advice}"
            case Setback.WRONG_KEY:
                advice = "the right one is in the file `public.key` of its --keys folder"
                return f"has another key than the `public_key` in network.yaml; {advice}"
            case Setback.UNLISTED if self._keys:
                return (
                    f"does not list this orchestrator's key; there, run: qoreo keygen DIR --allow '{self._keys.public}'"
                )
        if self.site.public_key:
            return "runs without --keys, but has a `public_key` in network.yaml; remove that, or give the agent keys"
        return "runs with --keys; give its `public_key` in network.yaml"

    def _lose(self, reason: str, kind: type[RunError] = Outage, gave_up: bool = False) -> None:
        if not self.lost:
            self.lost = True
            self._stream.close()
            if self._local:
                self._local.process.kill()
            self._tell((self, Lost(reason, kind, gave_up)))


def _local_exit(status: int) -> str:
    if status == 0:
        return "has ended: it was told to, or did not hear from the orchestrator for too long"
    return describe_exit(status)


@asynccontextmanager
async def connect(
    sites: Iterable[AgentSite], keys: KeyPair | None, local: LocalAgent | None, patience: float
) -> AsyncIterator[tuple[list[Agent], "asyncio.Queue[News]", Absence]]:
    """Keeps dialling each agent for `patience` seconds, so that they may start in any order."""
    news: asyncio.Queue[News] = asyncio.Queue()
    agents: list[Agent] = []
    absence = Absence(patience)

    async def keep_time() -> None:
        while True:
            seconds = await tick()
            for agent in agents:
                agent.tick(seconds, patience)
            absence.look({agent.site: agent.silence for agent in agents if agent.site.address})

    with new_context() as context:
        try:
            agents.extend(Agent(site, context, keys, local, news.put_nowait) for site in sites)
            async with meanwhile(keep_time()):
                yield agents, news, absence
        finally:
            for agent in agents:
                agent.close()
