"""A reply that returns nothing waits for company, but never for long."""

import asyncio

import pytest

from node_agent import replies as module
from node_agent.backends.interface import SETUP
from node_agent.replies import Replies

EMPTY, LATER = (0, b"", 1.0, ""), (1, b"", 2.0, "")


@pytest.fixture
async def sending():
    replies, sent = Replies(), {"A": asyncio.Queue(), "B": asyncio.Queue()}
    replies.senders = {actor: queue.put_nowait for actor, queue in sent.items()}
    return replies.send, sent["A"], sent["B"]


@pytest.mark.parametrize("urgent", [(0, b"bits", 3.0, ""), (0, b"", 0.0, "a fault"), (SETUP, b"", 0.0, "")])
async def test_it_leaves_before_the_actors_next_reply_that_cannot_wait(sending, urgent):
    send, to_a, to_b = sending
    send("A", EMPTY)
    send("A", LATER)
    send("B", urgent)
    assert (to_a.qsize(), to_b.qsize()) == (0, 1)
    send("A", urgent)
    assert [to_a.get_nowait() for _ in range(to_a.qsize())] == [EMPTY, LATER, urgent]


async def test_once_one_was_held_in_vain_none_is_held_until_a_pause_is_over(sending, monkeypatch):
    monkeypatch.setattr(module, "PAUSE", 0.2)
    send, to_a, to_b = sending
    send("A", EMPTY)
    assert await asyncio.wait_for(to_a.get(), 10) == EMPTY
    send("B", LATER)
    assert to_b.get_nowait() == LATER
    await asyncio.sleep(0.25)
    send("B", LATER)
    assert to_b.empty()
