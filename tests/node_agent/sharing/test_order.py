"""The queues of several agents, under every order in which the runs' messages may arrive."""

import os
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from node_agent.sharing.queue import MOMENT, Entry, Queue
from qoreo.errors import QueueFull
from qoreo.wire.messages import Ahead, Claim, Turn, Waiting

AGENTS, NODES = range(3), "xy"
WANTS = st.dictionaries(st.sampled_from(AGENTS), st.sets(st.sampled_from(NODES)), min_size=1)


class Run:
    """An orchestrator. Each of its `steps` is one message that reaches one agent."""

    def __init__(self, name, wants, queues, one_machine):
        self.queues, self.offers, self.turns, self.placed, self.left = queues, {}, set(), set(), set()
        self.nodes = {node if one_machine else (agent, node) for agent, nodes in wants.items() for node in nodes}
        self.entries = {
            agent: Entry(
                name,
                "",
                lambda news, agent=agent: isinstance(news, Turn) and self.turns.add(agent),
                pytest.fail,
                tuple(Claim(node, "lab", "", frozenset([f"{os.getpid()} {node}"] * one_machine)) for node in nodes),
            )
            for agent, nodes in wants.items()
        }
        self.after = []  # the runs that had their places before this one came

    @property
    def running(self):
        return len(self.turns) == len(self.entries) and not self.left

    def steps(self):
        for agent, entry in self.entries.items():
            if agent not in self.offers:
                yield lambda agent=agent, entry=entry: self.offers.update({agent: self.queues[agent].join(entry)})
            elif len(self.offers) == len(self.entries) and agent not in self.placed:
                yield lambda agent=agent: self._place(agent)
            elif (self.running or self.left) and agent not in self.left:
                yield lambda agent=agent: self.leave(agent)

    def _place(self, agent):
        self.placed.add(agent)
        self.queues[agent].place(self.entries[agent], max(self.offers.values()))

    def leave(self, agent):
        self.left.add(agent)
        self.queues[agent].leave(self.entries[agent])


@pytest.mark.parametrize("one_machine", [False, True] if sys.platform == "linux" else [False])
@settings(max_examples=120)
@given(st.lists(WANTS, min_size=2, max_size=6), st.integers(1, 3), st.randoms(use_true_random=True))
def test_every_run_gets_its_turn_alone_and_after_those_that_came_before(one_machine, wants, places, random):
    queues = [Queue(places, 100) for _ in AGENTS]
    runs = [Run(f"{random.getrandbits(32):08x}", each, queues, one_machine) for each in wants]
    try:
        while steps := [(run, step) for run in runs for step in run.steps()]:
            run, step = random.choice(steps)
            if not run.offers:
                run.after = [other for other in runs if len(other.placed) == len(other.entries)]
            step()
            for queue in queues:
                queue.tick(0.2)
            for run in (run for run in runs if run.running):
                assert not any(other.running and other.nodes & run.nodes for other in runs if other is not run)
                assert all(other.left for other in run.after if other.nodes & run.nodes)
            for agent in AGENTS:
                assert sum(agent in run.turns - run.left for run in runs) <= places
        assert all(len(run.left) == len(run.entries) for run in runs)
    finally:
        for entry in (entry for run in runs for entry in run.entries.values()):
            entry.notices.close()


def test_a_run_that_waits_for_a_node_leaves_the_free_places_to_others():
    queue = Queue(2, 100)
    runs = [Run(name, {0: nodes}, [queue], False) for name, nodes in (("a", "x"), ("b", "x"), ("c", ""), ("d", "y"))]
    for run in runs:
        for _ in ("join", "place"):
            next(run.steps())()
    assert [run.running for run in runs] == [True, False, True, False]
    runs[0].leave(0)
    assert [run.running for run in runs] == [False, True, True, False]


def enter(queue, name, nodes="", placed=True):
    """Returns the entry, and all that it hears."""
    heard = []

    def refuse(error):
        heard.append(error)
        queue.leave(entry)

    entry = Entry(name, "ada", heard.append, refuse, tuple(Claim(node, "builtin", "", frozenset()) for node in nodes))
    ticket = queue.join(entry)
    if placed:
        queue.place(entry, ticket)
    return entry, heard


@pytest.mark.parametrize("nodes", ["x", ""], ids=["for a node", "for room"])
def test_a_run_that_never_takes_its_ticket_is_in_the_way_and_is_named(nodes):
    queue = Queue(1, 100)
    stuck, _ = enter(queue, "stuck", nodes, placed=False)
    assert not queue.is_in_the_way(stuck)
    _, heard = enter(queue, "next", nodes)
    assert queue.is_in_the_way(stuck)
    queue.tick(MOMENT)
    assert heard == []
    queue.tick(0.2)
    assert heard == [Waiting((Ahead("stuck", "ada", tuple(nodes)),), 1, 1)]
    queue.leave(stuck)
    queue.tick(0.2)
    assert heard[1:] == [Turn()]


def test_a_run_hears_of_the_first_that_want_its_nodes_and_of_their_number():
    queue = Queue(16, 100)
    for name, nodes in (("a", "x"), ("b", "z"), ("c", "xY"), ("d", "y"), ("e", "xz")):
        enter(queue, name, nodes)
    ahead = Ahead("a", "ada", ("x",)), Ahead("c", "ada", ("x", "y")), Ahead("d", "ada", ("y",))
    assert enter(queue, "f", "xy")[1] == [Waiting(ahead, 4, 16)]
    asked = [Claim(node, "builtin", "", frozenset()) for node in "wz"]
    assert list(queue.users(asked)) == [("z", Ahead("b", "ada", ("z",)), 2)]


def test_hundreds_of_runs_can_overflow_the_queue_at_once():
    queue = Queue(1, 2)
    first, _ = enter(queue, "first", placed=False)
    behind = [enter(queue, f"r{number}") for number in range(400)]
    queue.leave(first)
    queue.tick(0.2)
    assert [type(news) for _, (news,) in behind] == [Turn, Waiting, Waiting] + [QueueFull] * 397
