"""How shots wait, run ahead and give way."""

import asyncio

import pytest

from node_agent.actor.flow_control import CREDIT, ITEM_BYTES, READY, WINDOW_BYTES
from node_agent.actor.shot import MAX_AHEAD
from tests.node_agent.actor.lone import Lone, lone, message
from tests.node_agent.harness import run

ANSWER = 0, b"", 0.0, ""
FLOOD = "let B.n = 0; repeat 3000 {\nA.1 ~> B.x;\nlet B.n = n + x; } output B.n;"
PAIR = "let A.q = new(0);\nA.a <~> B.b;\nB.(Measure(b)) ~> A.m;\nlet A.r = (Measure(a), Measure(q));"


async def test_a_fast_sender_stops_until_it_gets_credit():
    async with lone(FLOOD, "A") as a:
        sent = len(a.items)
        assert 0 < sent <= WINDOW_BYTES // ITEM_BYTES
        assert a.actor.waiting_at().line == 2
        a.actor.deliver("B", [(0, CREDIT, WINDOW_BYTES // 2)])
        await a.settle()
        assert sent < len(a.items) < 2 * sent


def test_credit_is_not_counted():
    done = run(FLOOD, 3)
    assert done.only == {"B.n": 3000}
    assert done.items["B"]
    assert [(actor.messages_sent, actor.messages_received) for actor in map(done.actors.get, "AB")] == [
        (9000, 0),
        (0, 9000),
    ]


def test_messages_larger_than_the_window_pass_in_every_direction():
    text = f"""def fill(xs: list[real]) -> list[real] =
      if len(xs) * 8 > {WINDOW_BYTES} then xs else fill(push(xs, 0.5));
    let A.xs = fill([]); let B.xs = fill([]); let C.n = 0;
    repeat 5 {{ A.xs ~> B.ys; B.xs ~> A.ys; A.xs ~> C.ys; B.ys ~> C.zs; let C.n = n + int(ys == zs); }}
    output C.n;"""
    assert run(text).only == {"C.n": 5}


def test_the_counters_count_pairs_messages_and_choices():
    done = run(
        "A.a <~> B.b; let B.m = Measure(b); if A.(Measure(a)) { B.m ~> C.x; } else { B.m ~> C.x; } A.1 ~> C.y;", 5
    )
    a, b, c = map(done.actors.get, "ABC")
    assert (a.epr_pairs, b.epr_pairs, c.epr_pairs) == (5, 5, 0)
    assert a.messages_sent + b.messages_sent == b.messages_received + c.messages_received
    done = run("if A.(Measure(H(new(0)))) { let B.x = 1; } else { let B.x = 2; } output B.x;", 5)
    assert (done.actors["A"].messages_sent, done.actors["B"].messages_received) == (5, 5)


async def test_a_message_may_come_before_its_shot():
    async with lone("A.5 ~> B.x; output B.x;", "B", shots=()) as b:
        b.actor.deliver("A", [message(8, shot=1), message(7)])
        b.actor.grant([0, 1])
        await b.settle()
        assert b.finished == {0: (7,), 1: (8,)}
        assert b.actor.waiting_at() is None


@pytest.mark.parametrize("in_flight", [1, 3, 1000])
async def test_a_shot_runs_only_so_far_ahead_of_the_controller(in_flight):
    text = "let A.q = new(0); repeat 1000000 { let A.q = H(q); } let A.m = Measure(q);"
    async with lone(text, "A", messages_in_flight=in_flight) as a:
        assert len(a.subroutines) in ((in_flight,) if in_flight < MAX_AHEAD else (MAX_AHEAD, MAX_AHEAD + 1))
        before = len(a.subroutines)
        a.actor.answer([ANSWER] * 2 if in_flight > 1 else [ANSWER])
        await a.settle()
        assert before < len(a.subroutines) <= before + 2


async def test_no_more_shots_start_than_the_back_end_takes():
    async with lone("let A.m = Measure(new(0));", "A", shots=range(5), shots_in_flight=2) as a:
        assert [shot for shot, *_ in a.subroutines] == [0, 1]


async def test_a_pair_is_asked_for_before_the_shot_blocks_and_is_where_it_waits():
    async with lone(PAIR, "A") as a:
        assert (len(a.subroutines), a.actor.waiting_at().line) == (1, 2)
        a.actor.answer([ANSWER])
        await a.settle()
        assert a.actor.waiting_at().line == 3


async def test_a_creator_waits_for_its_controller_and_until_its_peer_has_asked():
    async with lone(PAIR, "A", rendezvous=True) as a:
        a.actor.deliver("B", [(0, READY)])
        await a.settle()
        assert (len(a.subroutines), a.items) == (1, [])
        a.actor.answer([ANSWER])
        await a.settle()
        assert (len(a.subroutines), a.items) == (1, [(0, READY)])
        a.actor.deliver("B", [(0, READY)])
        await a.settle()
        assert (len(a.subroutines), a.actor.messages_sent, a.actor.messages_received) == (2, 0, 0)


async def test_a_receiver_asks_once_its_peer_is_ready_and_then_says_so():
    async with lone(PAIR, "B", rendezvous=True, messages_in_flight=1) as b:
        assert (len(b.subroutines), b.items) == (0, [(0, READY)])
        b.actor.deliver("A", [(0, READY)])
        await b.settle()
        assert (len(b.subroutines), b.items) == (1, [(0, READY)] * 2)


@pytest.mark.parametrize(
    "endless", ["let A.n = spin(0);", "while A.true { }", "repeat 9000000000000000000 { let A.n = 1; }"]
)
async def test_an_endless_computation_leaves_the_event_loop_alive_and_holds_no_pair_back(endless):
    text = f"def spin(n: int) -> int = spin(n); A.a <~> B.b; {endless} let A.m = Measure(a); let B.m = Measure(b);"
    a = Lone(text, "A", {})
    a.actor.grant([0])
    while not a.subroutines:
        await asyncio.sleep(0)
    assert not a.finished
    a.task.cancel()
    with pytest.raises(asyncio.CancelledError):
        await a.task


def test_the_traced_shot_has_its_events_in_order():
    text = "A.a <~> B.b;\nA.(Measure(a)) ~> B.x;\nif B.x { let A.y = 1; }\nlet B.m = Measure(b);\noutput B.m;"
    traces = run(text, 3).traces
    seen = {name: [(event.kind, event.peer, event.line) for event in events] for name, events in traces.items()}
    assert sorted(seen["A"]) == [("entangle", "B", 1), ("learn", "B", 3), ("quantum", "", 2), ("send", "B", 2)]
    assert sorted(seen["B"]) == [
        ("entangle", "A", 1),
        ("output", "", 5),
        ("quantum", "", 4),
        ("receive", "A", 2),
        ("tell", "A", 3),
    ]
    assert all([event.line for event in events] == sorted(event.line for event in events) for events in traces.values())
    assert all(0 < event.start <= event.end for events in traces.values() for event in events)
