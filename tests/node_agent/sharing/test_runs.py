"""What one key's runs can do to another's, and to a node, by the ids that they give."""

import pytest

from node_agent.answers import Cancellation
from node_agent.settings import AgentSettings
from node_agent.sharing.queue import Entry
from node_agent.sharing.runs import OpenRun, Runs
from node_agent.sharing.users import User
from qoreo.errors import RunError
from qoreo.wire.messages import Claim, Open


def open_run(runs, key, id_, first=None):
    run = OpenRun(Open(id_, 10, first), key, Entry(id_, key, lambda _: None, lambda _: runs.remove(run)), 0)
    runs.add(run)
    return run


@pytest.mark.parametrize(
    ("attempt", "user"), [("a1", User("ada")), ("a2", User("ada")), ("a1", User("op", operator=True))]
)
def test_a_run_that_claims_to_continue_anothers_does_not_confuse_its_cancellation(attempt, user):
    runs = Runs(AgentSettings())
    other = open_run(runs, "bo", "b1", first="a1")
    open_run(runs, "ada", attempt, first="a1")
    answer = Cancellation("a1", user, runs).answer()
    assert ([run.run for run in answer.runs], answer.forbidden) == ([attempt], False)
    assert runs.open == [other]


def test_two_connections_with_one_id_do_not_both_get_a_node():
    runs = Runs(AgentSettings())
    x, y = ((Claim(node, "builtin", "", frozenset()),) for node in "xy")
    for claims in (x, y):
        runs.join(open_run(runs, "ada", "a1"), claims)
    with pytest.raises(RunError, match="asked for node x already"):
        runs.join(open_run(runs, "ada", "a1"), x)
