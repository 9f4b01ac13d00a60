"""Notices when it is the orchestrator that was away, asleep or cut off, so that no node is blamed for it."""

import errno
import ipaddress
import socket
import threading
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import NamedTuple

from orchestrator.run.sites import AgentSite
from qoreo.text import some_of
from qoreo.wire.addresses import Address

_SHORTEST = 1.0  # seconds; no agent gives up sooner
_SECONDS_TO_HEAR = 3.0  # after which an agent that gave up has said so


class _Spell(NamedTuple):
    seconds: float
    ended: float
    words: str

    def is_recent(self, now: float) -> bool:
        return now - self.ended < _SECONDS_TO_HEAR


class Absence:
    def __init__(self, patience: float) -> None:
        self._patience = patience
        self.tolerated = patience  # the silence after which an agent may give the run up
        self._clocks = time.monotonic(), time.time()
        self._sleep: _Spell | None = None
        self._cut: _Spell | None = None
        self._refused: threading.Event | None = None  # by an agent's machine, in the present silence

    def look(self, silences: Mapping[AgentSite, float]) -> None:
        """Takes, at each tick, for how long each remote agent has not been heard."""
        now = self._look_at_clocks()
        if self._sleep and self._sleep.is_recent(now) and max(silences.values(), default=0.0) >= _SHORTEST:
            self._sleep = self._sleep._replace(ended=now)  # the network can take long to come back
        if (seconds := min(silences.values(), default=0.0)) < _SHORTEST:
            self._refused = None
            return
        agents = some_of([str(site.address) for site in silences])
        if all(map(_has_no_route, silences)):
            self._cut = _Spell(seconds, now, f"this machine was cut off from the network, with no route to {agents}")
        elif len(silences) > 1:
            self._refused = self._refused or _knock(site.address for site in silences if site.address)
            if self._refused.is_set():
                self._cut = None
                return
            words = f"this machine was cut off from the network, unless all its agents are down: {agents}"
            self._cut = _Spell(seconds, now, f"{words} could not be reached for {seconds:.0f} s")

    def explain(self, given_up: bool) -> str | None:
        """Why an outage is ours, if it is. `given_up` says that an agent dropped the run, as it does on silence."""
        now = self._look_at_clocks()
        limit = self.tolerated if given_up else self._patience
        for spell, enough in ((self._sleep, limit), (self._cut, 0.75 * limit)):
            if spell and spell.is_recent(now) and spell.seconds >= enough - _SHORTEST / 2:
                return spell.words
        return None

    def _look_at_clocks(self) -> float:
        """The monotonic clock stands still while a laptop sleeps, and the other can be set."""
        before, self._clocks = self._clocks, (time.monotonic(), time.time())
        seconds = max(now - then for now, then in zip(self._clocks, before, strict=True))
        if seconds > _SHORTEST:
            if self._sleep and self._sleep.is_recent(before[0]):  # a machine stutters as it wakes
                seconds = max(seconds, self._sleep.seconds)
            words = f"this machine slept, or the orchestrator was suspended, for {seconds:.0f} s"
            self._sleep = _Spell(seconds, self._clocks[0], f"{words}, and the agents gave the run up")
        return self._clocks[0]


def _has_no_route(site: AgentSite) -> bool:
    """It sends nothing. A name is not looked up, since that may block."""
    with suppress(ValueError):
        if site.address:
            family = socket.AF_INET6 if ipaddress.ip_address(site.address.host).version == 6 else socket.AF_INET
            try:
                with socket.socket(family, socket.SOCK_DGRAM) as probe:
                    probe.connect(site.address)
            except OSError as error:
                return error.errno == errno.ENETUNREACH
    return False


def _knock(addresses: Iterable[Address]) -> threading.Event:
    """It is set if a connection is refused: that machine is within reach, and only its agent is down.

    ZeroMQ does not say why it cannot connect. A connection that opens proves nothing, since it may be to a tunnel.
    """
    refused = threading.Event()

    def knock(address: Address) -> None:
        try:
            socket.create_connection(address, _SHORTEST).close()
        except ConnectionRefusedError:
            refused.set()
        except (OSError, UnicodeError):
            pass

    for address in addresses:
        threading.Thread(target=knock, args=(address,), daemon=True).start()
    return refused
