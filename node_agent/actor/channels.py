"""A party's links to the other parties of its run, each known by the key that it made for that run."""

import errno
import os
import random
from collections.abc import Callable
from functools import partial
from typing import Any, NoReturn

import msgpack
import zmq

from node_agent.backends.interface import Reply, Request
from node_agent.processes.party import Party
from qoreo.errors import RunError
from qoreo.protocol.addresses import Address
from qoreo.protocol.dialer import Dialer
from qoreo.protocol.keys import fresh_keys
from qoreo.protocol.link import Codec, Link
from qoreo.protocol.listener import Listener
from qoreo.protocol.messages import CONTROLLER, Connected, Peer, Ready, expecting
from qoreo.protocol.sockets import new_context
from qoreo.protocol.timing import link_patience, tick

BETWEEN_ACTORS = Codec(msgpack.Packer().pack, partial(msgpack.unpackb, use_list=False, max_ext_len=0, max_map_len=0))
AT_CONTROLLER, FROM_CONTROLLER = expecting(Request), expecting(Reply)

_OWN_ADDRESS = {"0.0.0.0": "127.0.0.1", "::": "::1"}


class Channels:
    def __init__(self, party: Party, timeout: float) -> None:
        self._party, self._name, self._patience = party, party.name or "", link_patience(timeout)
        self._keys = fresh_keys()
        self._context = new_context()
        self._links: dict[str, Link] = {}
        self._callers: dict[str, Link] = {}  # the links of the peers that dial, by their keys
        self._dialers: dict[str, Dialer] = {}
        self._listener: Listener | None = None
        self._unheard: set[str] = set()

    def add(self, peer: str, codec: Codec, receive: Callable[[Any], object]) -> Callable[[Any], None]:
        """Makes the link to a peer, and returns what sends on it."""
        link = self._links[peer] = Link(codec, receive, partial(self._broken, peer))
        link.on_first_frame = partial(self._heard, peer)
        self._unheard.add(peer)
        return link.send

    async def serve(self, listens: bool) -> NoReturn:
        """Reports that the party is ready, connects its links, and keeps them until one is cut off for too long."""
        self._party.report(Ready(self._name, os.getpid(), self._keys.public, self._listen() if listens else 0))
        peers = (await self._party.peers).peers
        if peers.keys() != self._links.keys():
            raise RunError("the orchestrator named other peers than the process has")
        for name, peer in peers.items():
            if peer.port:
                self._dialers[name] = Dialer(
                    self._context, self._endpoint(peer), self._links[name], self._keys, peer.key
                )
            else:
                self._callers[peer.key] = self._links[name]
        if self._listener:
            self._listener.start()
        self._heard(None)
        while True:
            seconds = await tick()
            for link in self._callers.values():
                link.tick(seconds)
            for name, dialer in self._dialers.items():
                dialer.tick(seconds, keepalive=dialer.remote)
                if dialer.outage > self._patience:
                    raise self._cut_off(name, peers[name])

    def close(self) -> None:
        for socket in (self._listener, *self._dialers.values()):
            if socket:
                socket.close()

    def _listen(self) -> int:
        """Returns the port. That of a Unix socket is the process id, which names its folder."""
        settings = self._party.settings
        ports = list(range(settings.ports[0], settings.ports[1] + 1)) if settings.host else [os.getpid()]
        random.shuffle(ports)
        for port in ports:
            try:
                endpoint = self._own_endpoint(settings.host, port)
                self._listener = Listener(self._context, endpoint, self._keys, self._admits, self._accept)
            except zmq.ZMQError as error:
                if error.errno != errno.EADDRINUSE:
                    raise RunError(f"cannot listen for other actors: {error.strerror}") from None
            else:
                return port
        raise RunError("every port from {} to {} is taken; widen `qoreo agent --ports`".format(*settings.ports))

    def _admits(self, key: str) -> bool:
        return key in self._callers

    def _accept(self, key: str) -> Link | None:
        link = self._callers.get(key)
        return link if link and not link.attached and not link.closed else None

    def _endpoint(self, peer: Peer) -> str:
        if peer.host:
            return Address(peer.host, peer.port).endpoint
        host = self._party.settings.host
        return self._own_endpoint(host and _OWN_ADDRESS.get(host, host), peer.port)

    def _own_endpoint(self, host: str | None, port: int) -> str:
        return Address(host, port).endpoint if host else f"ipc://{self._party.folder}/{port}/s"

    def _heard(self, peer: str | None) -> None:
        if peer:
            self._unheard.discard(peer)
        if not self._unheard:
            self._party.report(Connected(self._name))

    def _broken(self, peer: str, reason: str | None) -> None:
        self._party.fail(RunError(f"the link to {_title(peer)} broke: {reason or 'the other end closed it'}"))

    def _cut_off(self, name: str, peer: Peer) -> RunError:
        where = self._endpoint(peer).removeprefix("tcp://")
        if self._links[name].heard:
            return RunError(f"lost the connection to {_title(name)} at {where} for {self._patience:.0f} s")
        advice = "open that agent's --ports in the firewall, or give it an address that others reach with --advertise"
        return RunError(f"cannot reach {_title(name)} at {where}; {advice}")


def _title(party: str) -> str:
    return "the controller" if party == CONTROLLER else party
