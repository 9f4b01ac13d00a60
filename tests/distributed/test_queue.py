"""Several users at agents on loopback: waiting, `runs`, `cancel`, `status`, and orchestrators that fall silent."""

import os
import signal
import sys

import pytest

from qoreo.wire.keys import OPERATOR_FILE, authorize, create_keys
from tests.distributed.processes import wait_for
from tests.distributed.programs import TELEPORT, assert_right

slow = pytest.mark.slow
ENDLESS = 10**12


class Testbed:
    """Two agents with an exclusive node each. The lab's own key is Ada's."""

    __test__ = False

    def __init__(self, lab, *options, **keywords):
        self.lab = lab
        self.agents = {name: lab.agent("--node", f"{name}=builtin", *options, **keywords) for name in "AB"}
        self.keys = {"ada": lab.keys, "bo": lab.folder / "bo", "op": lab.folder / "op"}
        bo, op = (create_keys(self.keys[user]).public for user in ("bo", "op"))
        for agent in self.agents.values():
            authorize(agent.keys, lab.key, "ada")
            authorize(agent.keys, bo, "bo")
            authorize(agent.keys, op, "op", OPERATOR_FILE)

    def network(self, user, order="AB"):
        return {"keys": self.keys[user], "nodes": [self.agents[name].node(name) for name in order]}

    def deploy(self, user, *options, order="AB", **network):
        return self.lab.deploy(TELEPORT, *options, **self.network(user, order), **network)

    def ask(self, user, *command, status=0):
        return self.lab.ask(*command, **self.network(user)).result(status)

    def assert_one_run_at_a_time(self):
        for agent in self.agents.values():
            holder = None
            for entry in agent.log():
                if entry["event"] == "run admitted":
                    assert holder is None
                    holder = entry["run"]
                elif entry["event"] == "process ready":
                    assert entry["run"] == holder
                elif entry["event"] == "run ended" and entry["run"] == holder:
                    holder = None


@pytest.fixture(scope="module")
def bed(shared_lab):
    bed = Testbed(shared_lab)
    yield bed
    bed.assert_one_run_at_a_time()


def queued(deploy):
    """Waits until it says that it waits, and returns its id."""
    wait_for(lambda: "is waiting" in deploy.stderr or deploy.process.poll() is not None)
    assert "is waiting" in deploy.stderr, deploy.stderr
    return deploy.stderr.partition(" is waiting")[0].split()[-1]


def test_two_users_take_turns_and_see_each_other(bed):
    first = bed.deploy("ada", "--retry", 60, shots=ENDLESS)
    first.under_way()
    second = bed.deploy("bo", order="BA", shots=20)
    waiting = queued(second)
    running, behind = bed.ask("bo", "runs")["runs"]
    assert (running["state"], running["owner"], running["planned"]) == ("running", "ada", ENDLESS)
    assert 0 < running["shots"] <= len(first.shots())
    assert (behind["id"], behind["state"], behind["owner"], behind["shots"]) == (waiting, "waiting", "bo", 0)
    assert 0 <= behind["seconds"] < running["seconds"]
    assert f"behind run {running['id']} of ada" in second.stderr
    assert "node A, node B" not in second.stderr  # but in the order of its file

    assert "belongs to ada" in bed.ask("bo", "cancel", running["id"], status=2)["diagnostics"][0]["message"]
    assert bed.ask("ada", "cancel", running["id"])["cancelled"]["id"] == running["id"]
    cancelled = first.result(3)
    assert cancelled["error"]["node"] is None
    assert "cancelled by its owner" in cancelled["error"]["message"]
    assert cancelled["shots"] == len(first.shots()) > 0
    assert_right(second.result(0), 20)


@slow
def test_a_busy_node_shows_in_the_status_and_refuses_a_run_that_will_not_wait(bed):
    assert [node["state"] for node in bed.ask("bo", "status")["nodes"]] == ["free", "free"]
    first = bed.deploy("ada", shots=ENDLESS)
    first.started()
    (run,) = bed.ask("bo", "runs")["runs"]
    node = bed.ask("bo", "status", status=3)["nodes"][0]
    assert (node["state"], node["taken_by"], node["error"]) == ("busy", run["id"], None)
    refused = bed.deploy("bo", "--no-wait").result(3)
    assert f"run {run['id']} of ada" in refused["error"]["message"]
    assert [each["end"] for each in refused["attempts"]] == ["refused"]
    assert "12 characters" in bed.ask("op", "cancel", run["id"][:6], status=2)["diagnostics"][0]["message"]
    bed.ask("op", "cancel", run["id"])
    assert "cancelled by the operator op" in first.result(3)["error"]["message"]
    assert_right(bed.deploy("bo", "--no-wait").result(0), 1)
    assert bed.ask("op", "runs")["runs"] == []
    assert "may have ended" in bed.ask("op", "cancel", run["id"], status=2)["diagnostics"][0]["message"]


@slow
def test_runs_start_in_the_order_of_their_coming_and_a_waiting_one_can_leave(bed):
    first = bed.deploy("ada", shots=ENDLESS)
    first.started()
    deploys = {}
    for order in ("BA", "AB", "BA", "AB", "BA"):
        deploy = bed.deploy("bo", order=order, shots=10)
        deploys[queued(deploy)] = deploy
    assert [run["id"] for run in bed.ask("ada", "runs")["runs"][1:]] == list(deploys)
    _, cancelled, _, interrupted, _ = deploys
    bed.ask("bo", "cancel", cancelled)
    assert deploys.pop(cancelled).result(3)["shots"] == 0
    deploys[interrupted].process.send_signal(signal.SIGINT)
    deploys.pop(interrupted).result(130)
    first.process.send_signal(signal.SIGINT)
    for deploy in deploys.values():
        assert_right(deploy.result(0), 10)
    assert [entry["run"] for entry in bed.agents["A"].log("run admitted")[-3:]] == list(deploys)


@slow
def test_a_full_agent_queues_runs_up_to_its_limit(lab):
    agent = lab.agent("--max-runs", 1, "--max-queue", 1, "--run-time", 1000)
    # A run that knows the agent by two names takes one place, or it would wait for itself.
    nodes = [agent.node("A"), agent.node("B", agent=agent.address.replace("127.0.0.1", "localhost"))]
    first = lab.deploy(TELEPORT, nodes=nodes, shots=ENDLESS)
    first.started()
    node = lab.ask("status", nodes=nodes).result(3)["nodes"][0]
    assert (node["state"], node["queue_full"]) == ("full", False)
    second = lab.deploy(TELEPORT, nodes=nodes)
    queued(second)
    assert lab.ask("status", nodes=nodes).result(3)["nodes"][0]["queue_full"]
    error = lab.deploy(TELEPORT, "--no-wait", "--retry", 600, nodes=nodes).result(3)["error"]
    assert "queue is at its limit of 1 run" in error["message"]
    assert error["actor"] is None
    impatient = lab.deploy(TELEPORT, "--no-wait", "--retry", 600, nodes=nodes)
    assert "queue is at its limit of 1 run" in impatient.result(3, seconds=30)["error"]["message"]
    first.process.send_signal(signal.SIGINT)
    assert_right(second.result(0), 1)


@slow
def test_time_in_the_queue_is_no_part_of_a_runs_time(lab):
    bed = Testbed(lab, "--run-time", 6)
    for agent in bed.agents.values():  # or the start of its fork server would count
        lab.ask("status", nodes=[agent.node("any")]).result(0)
    ahead = [bed.deploy("ada", shots=ENDLESS) for _ in range(2)]
    wait_for(lambda: bed.agents["A"].log("run waiting"))
    last = bed.deploy("bo")
    for deploy in ahead:
        assert "limit of 6 s" in deploy.result(3)["error"]["message"]
    assert_right(last.result(0), 1)


HASTY = "import node_agent.settings as s; s.CONTESTED_SILENCE = 2\nfrom orchestrator.cli.main import main; main()"


@slow
@pytest.mark.parametrize("sign", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "suspended"])
def test_a_dead_orchestrator_makes_way_whatever_its_timeout(lab, sign):
    bed = Testbed(lab, "--max-silence", 3)
    running = bed.deploy("ada", shots=ENDLESS, timeout=10_000)
    running.started()
    waiting = bed.deploy("ada", timeout=10_000)
    queued(waiting)
    for deploy in (waiting, running):
        os.kill(deploy.pid, sign)
    assert_right(bed.deploy("bo").result(0, seconds=30), 1)
    bed.assert_one_run_at_a_time()
    if sign == signal.SIGSTOP:
        os.kill(running.pid, signal.SIGCONT)
        error = running.result(3)["error"]
        assert (error["node"], error["actor"]) == (None, None)
        assert "this machine slept, or the orchestrator was suspended" in error["message"]


@slow
def test_by_default_a_silent_orchestrator_has_its_timeout_until_another_run_waits(lab):
    bed = Testbed(lab, command=[sys.executable, "-c", HASTY])
    running = bed.deploy("ada", shots=ENDLESS, timeout=10_000)
    running.started()
    os.kill(running.pid, signal.SIGSTOP)
    since = bed.ask("bo", "runs")["runs"][0]["seconds"]
    wait_for(lambda: bed.ask("bo", "runs")["runs"][0]["seconds"] > since + 4)
    assert bed.ask("bo", "status")["ok"]
    assert_right(bed.deploy("bo", "--no-wait").result(0, seconds=30), 1)


@slow
def test_a_run_that_was_cancelled_while_its_laptop_slept_is_not_tried_again(bed):
    deploy = bed.deploy("ada", "--retry", 60, shots=ENDLESS, timeout=20)
    deploy.under_way()
    os.kill(deploy.pid, signal.SIGSTOP)
    bed.ask("op", "cancel", bed.ask("op", "runs")["runs"][0]["id"])
    # Each agent forgets the stream once the patience is over, and its news with it.
    since = bed.lab.deploy("let A.x = 1;\nrepeat 1000000000000 { let A.x = x + 1; }\n", **bed.network("bo", "A"))
    since.started()
    wait_for(lambda: bed.ask("bo", "runs")["runs"][0]["seconds"] > 19)
    since.end()
    os.kill(deploy.pid, signal.SIGCONT)
    assert "cancelled by the operator" in deploy.result(3)["error"]["message"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [(["cancel", "../x"], "is not the id of a run"), (["cancel", "5f0c2a91be47"], "has a run 5f0c2a91be47")],
)
def test_cancelling_what_is_no_run(lab, arguments, words):
    assert words in lab.ask(*arguments).result(2)["diagnostics"][0]["message"]


@slow
def test_agents_that_are_all_down_are_not_taken_for_a_cut_in_the_network(lab):
    bed = Testbed(lab)
    network = bed.network("ada")
    for agent in bed.agents.values():
        agent.end()
    error = lab.deploy(TELEPORT, **network, timeout=3).result(3)["error"]
    assert error["node"] == "A"
    assert "is `qoreo agent` running" in error["message"]
