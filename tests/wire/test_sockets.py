"""Links over real TCP connections on loopback: who gets in, as whom, and what a reset costs."""

import asyncio
from contextlib import asynccontextmanager, closing, suppress

import pytest

from qoreo.wire.dialer import Dialer, Setback
from qoreo.wire.keys import fresh_keys
from qoreo.wire.listener import Listener
from qoreo.wire.messages import expecting
from qoreo.wire.sockets import new_context
from qoreo.wire.stream import Stream
from qoreo.wire.timing import TICK

CODEC = expecting(int)


class Hub:
    """A listener that echoes what it gets from the keys that it knows, with dialers to it."""

    def __init__(self, context, keyed=True):
        self.context, self.keys, self.refused = context, fresh_keys(), []
        self.known, self.received, self.streams, self.dialers, self.broken = set(), {}, [], [], []
        self.listener = Listener(
            context,
            "tcp://127.0.0.1:0",
            self.keys if keyed else None,
            self.known.__contains__,
            self.accept,
            lambda *why: self.refused.append(why),
        )
        self.listener.start()
        self.port = int(self.listener.endpoint.rpartition(":")[2])

    def accept(self, key):
        def echo(items):
            self.received.setdefault(key, []).extend(items)
            for item in items:
                stream.send(item)
                if item % 100 == 0:  # a frame must fit between two cuts of a connection
                    stream.flush()

        self.streams.append(stream := Stream(CODEC, echo, self.broken.append))
        return stream

    def dial(self, keys, endpoint=None, server_key=None):
        echoed = []
        stream = Stream(CODEC, echoed.extend, self.broken.append)
        self.dialers.append(
            Dialer(
                self.context,
                endpoint or self.listener.endpoint,
                stream,
                keys,
                keys and (server_key or self.keys.public),
            )
        )
        return self.dialers[-1], echoed

    def member(self):
        self.known.add((keys := fresh_keys()).public)
        return keys

    async def until(self, condition):
        async with asyncio.timeout(60):
            while not condition():
                await asyncio.sleep(0.01)
                for dialer in self.dialers:
                    dialer.tick(TICK, keepalive=True)
                for stream in self.streams:
                    stream.tick(TICK)


@pytest.fixture
async def hub(request):
    with new_context() as context:
        hub = Hub(context, getattr(request, "param", True))
        yield hub
        for each in (*hub.dialers, hub.listener):
            each.close()


async def test_each_dialer_is_known_by_its_key_and_hears_only_its_own(hub):
    alice, bob = hub.member(), hub.member()
    (to_alice, at_alice), (to_bob, at_bob) = hub.dial(alice), hub.dial(bob)
    to_alice.stream.send(1)
    to_bob.stream.send(2)
    await hub.until(lambda: at_alice and at_bob)
    assert hub.received == {alice.public: [1], bob.public: [2]}
    assert (at_alice, at_bob) == ([1], [2])


@asynccontextmanager
async def proxy(hub, budget=lambda: (10**9, 10**9), delay=0.0):
    """Yields its endpoint, and a list of its cuts. `budget` gives the bytes that a new connection carries each way.

    A cut ends all connections, as the death of a listener does.
    """
    cuts, tasks, writers = [], [], []

    async def copy(reader, writer, left):
        with suppress(ConnectionError), closing(writer):
            while left > 0 and (data := await reader.read(left)):
                await asyncio.sleep(delay)
                writer.write(data)
                left -= len(data)
        if left <= 0:
            cuts.append(writer)
            while writers:
                writers.pop().close()

    async def forward(reader, writer):
        tasks.append(asyncio.current_task())
        out, back = budget()
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", hub.port)
        writers.extend([writer, far_writer])
        await asyncio.gather(copy(reader, far_writer, out), copy(far_reader, writer, back))

    async with await asyncio.start_server(forward, "127.0.0.1", 0) as server:
        try:
            yield f"tcp://127.0.0.1:{server.sockets[0].getsockname()[1]}", cuts
        finally:
            while hub.dialers:
                hub.dialers.pop().close()
            await asyncio.sleep(0.02)  # for a connection that is being accepted
            await asyncio.gather(*tasks)


async def test_an_unlisted_key_and_a_wrong_server_key_get_nowhere(hub):
    stranger, _ = hub.dial(keys := fresh_keys())
    misled, _ = hub.dial(hub.member(), server_key=fresh_keys().public)
    stranger.stream.send(1)
    misled.stream.send(1)
    await hub.until(lambda: (stranger.setback, misled.setback) == (Setback.UNLISTED, Setback.WRONG_KEY))
    assert set(hub.refused) == {("unlisted_key", keys.public), ("wrong_key", None)}
    assert not hub.streams
    assert stranger.outage > 0


@pytest.mark.parametrize("delay", [0.0, pytest.param(0.05, marks=pytest.mark.slow)], ids=["near", "far"])
@pytest.mark.parametrize(
    ("hub", "keyed", "setback", "refusal"),
    [
        (True, True, Setback.WRONG_KEY, "wrong_key"),
        (True, False, Setback.MISMATCHED, "missing_key"),
        (False, True, Setback.MISMATCHED, "unexpected_key"),
    ],
    indirect=["hub"],
)
async def test_both_ends_of_a_tunnel_learn_what_is_wrong_with_the_keys(hub, keyed, setback, refusal, delay):
    async with proxy(hub, delay=delay) as (endpoint, _):
        dialer, _ = hub.dial(hub.member() if keyed else None, endpoint, fresh_keys().public)
        await hub.until(lambda: dialer.setback > Setback.DROPPED and hub.refused)
    assert dialer.setback is setback
    assert set(hub.refused) == {(refusal, None)}


# A listener sends 10 bytes of signature, 54 more of greeting, and 170 in answer to a dialer with the right key.
@pytest.mark.parametrize("cut", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in (5, 11, 100, 234))])
async def test_a_handshake_that_is_cut_again_and_again_is_no_verdict_on_the_key(hub, cut):
    """As by a tunnel with nothing behind it, or by a listener that dies each time."""
    async with proxy(hub, lambda: (10**9, cut if len(cuts) < 12 else 10**9)) as (endpoint, cuts):
        dialer, echoed = hub.dial(hub.member(), endpoint)
        dialer.stream.send(1)
        await hub.until(lambda: echoed or dialer.setback > Setback.DROPPED)
    assert dialer.setback is Setback.DROPPED
    assert not hub.refused


async def test_a_listener_that_has_forgotten_a_stream_says_so(hub):
    dialer, echoed = hub.dial(hub.member())
    dialer.stream.send(1)
    await hub.until(lambda: echoed)
    hub.streams[0].abandon()
    hub.listener.forget_closed()
    await hub.until(lambda: hub.broken)
    assert hub.broken == [None]
    assert len(hub.streams) == 1


async def test_connections_that_are_cut_in_mid_stream_lose_and_repeat_nothing(hub):
    async with proxy(hub, lambda: (9000, 7000)) as (endpoint, cuts):
        dialer, echoed = hub.dial(keys := hub.member(), endpoint)
        for number in range(10_000):
            dialer.stream.send(number)
            if number % 100 == 0:
                await asyncio.sleep(0)
        await hub.until(lambda: len(echoed) >= 10_000)
    assert echoed == hub.received[keys.public] == list(range(10_000))
    assert len(cuts) >= 3
    assert not hub.broken
