"""A worker's streams to the other workers of its run, each known by the key that it made for that run."""

import errno
import os
import random
from collections.abc import Callable
from functools import partial
from typing import Any, NoReturn

import msgpack
import zmq

from node_agent.backends.interface import Reply, Request
from node_agent.worker import Worker
from qoreo.errors import Outage, RunError
from qoreo.wire.addresses import Address
from qoreo.wire.dialer import Dialer
from qoreo.wire.keys import fresh_keys
from qoreo.wire.listener import Listener
from qoreo.wire.messages import CONTROLLER, Connected, Peer, Ready, expecting
from qoreo.wire.sockets import new_context
from qoreo.wire.stream import Codec, Stream
from qoreo.wire.timing import stream_patience, tick

BETWEEN_ACTORS = Codec(msgpack.Packer().pack, partial(msgpack.unpackb, use_list=False, max_ext_len=0, max_map_len=0))
AT_CONTROLLER, FROM_CONTROLLER = expecting(Request), expecting(Reply)

_OWN_ADDRESS = {"0.0.0.0": "127.0.0.1", "::": "::1"}


class PeerStreams:
    def __init__(self, worker: Worker, timeout: float) -> None:
        self._worker, self._name, self._patience = worker, worker.name or "", stream_patience(timeout)
        self._keys = fresh_keys()
        self._context = new_context()
        self._streams: dict[str, Stream] = {}
        self._callers: dict[str, Stream] = {}  # the streams of the peers that dial, by their keys
        self._dialers: dict[str, Dialer] = {}
        self._listener: Listener | None = None
        self._unheard: set[str] = set()

    def add(self, peer: str, codec: Codec, receive: Callable[[Any], object]) -> Callable[[Any], None]:
        """Makes the stream to a peer, and returns what sends on it."""
        stream = self._streams[peer] = Stream(codec, receive, partial(self._broken, peer))
        stream.on_first_frame = partial(self._heard, peer)
        self._unheard.add(peer)
        return stream.send

    async def serve(self, listens: bool) -> NoReturn:
        """Reports that the worker is ready, connects its streams, and keeps them until one is cut off for too long."""
        self._worker.report(Ready(self._name, os.getpid(), self._keys.public, self._listen() if listens else 0))
        peers = (await self._worker.peers).peers
        if peers.keys() != self._streams.keys():
            raise RunError("the orchestrator named other peers than the process has")
        for name, peer in peers.items():
            if peer.port:
                self._dialers[name] = Dialer(
                    self._context, self._endpoint(peer), self._streams[name], self._keys, peer.key
                )
            else:
                self._callers[peer.key] = self._streams[name]
        if self._listener:
            self._listener.start()
        self._heard(None)
        while True:
            seconds = await tick()
            for stream in self._callers.values():
                stream.tick(seconds)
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
        settings = self._worker.settings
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
        raise Outage("every port from {} to {} is taken; widen `qoreo agent --ports`".format(*settings.ports))

    def _admits(self, key: str) -> bool:
        return key in self._callers

    def _accept(self, key: str) -> Stream | None:
        stream = self._callers.get(key)
        return stream if stream and not stream.attached and not stream.closed else None

    def _endpoint(self, peer: Peer) -> str:
        if peer.host:
            return Address(peer.host, peer.port).endpoint
        host = self._worker.settings.host
        return self._own_endpoint(host and _OWN_ADDRESS.get(host, host), peer.port)

    def _own_endpoint(self, host: str | None, port: int) -> str:
        return Address(host, port).endpoint if host else f"ipc://{self._worker.folder}/{port}/s"

    def _heard(self, peer: str | None) -> None:
        if peer:
            self._unheard.discard(peer)
        if not self._unheard:
            self._worker.report(Connected(self._name))

    def _broken(self, peer: str, reason: str | None) -> None:
        kind = RunError if reason else Outage
        self._worker.fail(kind(f"the connection to {_title(peer)} broke: {reason or 'the other end closed it'}"))

    def _cut_off(self, name: str, peer: Peer) -> RunError:
        where = self._endpoint(peer).removeprefix("tcp://")
        if self._streams[name].heard:
            return Outage(f"lost the connection to {_title(name)} at {where} for {self._patience:.0f} s")
        advice = "open that agent's --ports in the firewall, or give it an address that others reach with --advertise"
        advice += ", unless the network has just split"
        return Outage(f"cannot reach {_title(name)} at {where}; {advice}")


def _title(worker: str) -> str:
    return "the controller" if worker == CONTROLLER else worker
