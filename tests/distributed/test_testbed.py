"""A laptop and three lab machines, as network namespaces: the guide's commands, and then every fault."""

import json
import os
import re
import signal
import time
from contextlib import contextmanager

import pytest

from tests.distributed import namespaces
from tests.distributed.namespaces import ADDRESSES
from tests.distributed.processes import Command, alive, wait_for
from tests.distributed.programs import GHZ, RING, RING_LINES, assert_right

pytestmark = pytest.mark.slow

LABS = {"A": "lab1", "B": "lab2", "C": "lab3"}
TIMEOUT = 4
SLACK = 8  # seconds, for a loaded machine


class Bed:
    """An agent on each lab machine, with the controller under the first."""

    def __init__(self, lab, hosts):
        self.lab, self.hosts, self.agents = lab, hosts, {}
        for actor in LABS:
            self.start(actor)

    def start(self, actor):
        host = LABS[actor]
        self.agents[actor] = self.lab.agent(
            folder=self.lab.folder / host, listen="0.0.0.0:7001", prefix=self.hosts.prefix(host)
        )

    def deploy(self, program, *options, local=(), **network):
        nodes = [
            {"name": actor} if actor in local else agent.node(actor, agent=f"{ADDRESSES[LABS[actor]]}:7001")
            for actor, agent in self.agents.items()
        ]
        return self.lab.deploy(program, *options, nodes=nodes, prefix=self.hosts.prefix("laptop"), **network)

    def workers(self):
        return [pid for agent in self.agents.values() for pid in agent.workers()]

    def assert_recovers(self, workers):
        wait_for(lambda: not alive(workers), seconds=TIMEOUT + SLACK)
        assert_right(self.deploy(GHZ, shots=20).result(0), 20)


@pytest.fixture(scope="module")
def hosts():
    with namespaces.hosts() as made:
        yield made


@pytest.fixture(scope="module")
def bed(hosts, shared_lab):
    yield Bed(shared_lab, hosts)
    shared_lab.close()


def assert_survivors_are_placed(error, survivors):
    assert error["waiting"].keys() >= set(survivors)
    for actor in survivors:
        assert error["waiting"][actor]["line"] in RING_LINES


def test_following_the_guide_runs_b92_and_ghz(hosts, lab):
    def qoreo(host, *arguments, folder="."):
        return lab.keep(Command(lab.folder / host / folder, *arguments, prefix=hosts.prefix(host)))

    ours = qoreo("laptop", "keygen", "keys", "--json").result(0)["public_key"]
    nodes = ""
    for host in LABS.values():
        theirs = qoreo(host, "keygen", "keys", "--allow", ours, "--json").result(0)["public_key"]
        qoreo(host, "agent", "--listen", "0.0.0.0:7002", "--keys", "keys")
        nodes += f'  - name: {host}\n    agent: {ADDRESSES[host]}:7002\n    public_key: "{theirs}"\n'

    results = {}
    for example, actors in (("b92", ["Alice", "Bob"]), ("ghz", ["N[0]", "N[1]", "N[2]"])):
        assert qoreo("laptop", "init", example, "--from", example).wait() == 0
        roles = json.dumps(dict(zip(actors, reversed(LABS.values()), strict=False)))
        with (lab.folder / "laptop" / example / "network.yaml").open("a") as file:
            file.write(f"keys: ../keys\nroles: {roles}\nnodes:\n{nodes}")
        status = qoreo("laptop", "status", f"{example}/network.yaml", "--json").result(0)
        assert [node["authenticated"] for node in status["nodes"]] == [True] * 3
        results[example] = qoreo("laptop", "deploy", f"{example}/network.yaml", "--json").result(0, seconds=240)

    (b92,) = [each["outputs"] for each in results["b92"]["counts"]]
    assert b92["Bob.agree"] == 1
    assert abs(b92["Bob.length"] - 2500) < 5 * (10_000 * 1 / 4 * 3 / 4) ** 0.5
    assert {tuple(each["outputs"].values()) for each in results["ghz"]["counts"]} == {(0, 0, 0), (1, 1, 1)}
    assert [actor["node"] for actor in results["ghz"]["actors"].values()] == ["lab3", "lab2", "lab1"]


def test_a_laptop_that_takes_no_connections_can_host_an_actor_and_the_controller(bed):
    with bed.hosts.filtering("laptop", "tcp flags & (syn | ack) == syn drop"):
        assert_right(bed.deploy(GHZ, local="A", shots=100).result(0), 100)


def test_closed_ports_are_named(bed):
    with bed.hosts.filtering("lab3", "tcp dport 7100-7499 drop"):
        error = bed.deploy(GHZ, timeout=TIMEOUT).result(3)["error"]
    assert re.search(rf"cannot reach C at {ADDRESSES['lab3']}:7\d+; open that agent's --ports", error["message"])


@pytest.mark.parametrize(
    ("incoming", "outgoing", "seconds"),
    [
        ("counter drop", "drop", 4),
        ("meta l4proto tcp counter reject with tcp reset", "tcp flags & rst == 0 reject with tcp reset", 1),
        ("numgen random mod 100 < 10 counter drop", "", 3),
    ],
    ids=["silence", "resets", "loss"],
)
@pytest.mark.parametrize("host", ["lab1", "laptop"])
def test_a_short_break_loses_and_repeats_nothing(bed, host, incoming, outgoing, seconds):
    deploy = bed.deploy(RING, params={"rounds": 5}, shots=10**9, timeout=10 + SLACK)
    deploy.under_way()
    with bed.hosts.filtering(host, incoming, outgoing) as rules:
        time.sleep(seconds)
        assert "counter packets 0 " not in rules()
    # Past all that can have been in flight.
    enough = len(deploy.shots()) + 2000
    wait_for(
        lambda: deploy.process.poll() is not None or {shot["shot"] for shot in deploy.shots()} >= set(range(enough))
    )
    deploy.process.send_signal(signal.SIGINT)
    result = deploy.result(130)
    numbers = [shot["shot"] for shot in deploy.shots()]
    assert len(set(numbers)) == len(numbers)
    assert result["counts"] == [{"outputs": {"A.wrong": 0}, "count": len(numbers)}]


def test_a_machine_that_is_cut_off_is_named_within_the_default_timeout(bed):
    deploy = bed.deploy(RING)
    deploy.started()
    workers = bed.workers()
    with bed.hosts.filtering("lab2", "drop", "drop"):
        error = deploy.result(3, seconds=10 + SLACK)["error"]
        wait_for(lambda: not alive(workers), seconds=SLACK)
    assert (error["node"], error["actor"]) == ("B", "B")
    assert "has not answered" in error["message"]
    assert_survivors_are_placed(error, "AC")
    bed.assert_recovers(workers)


def test_a_split_between_two_nodes_that_the_orchestrator_still_reaches(bed):
    deploy = bed.deploy(RING, timeout=TIMEOUT)
    deploy.started()
    workers = bed.workers()
    with bed.hosts.filtering("lab3", f"ip saddr {ADDRESSES['lab2']} drop"):
        error = deploy.result(3, seconds=TIMEOUT + SLACK)["error"]
    assert (error["node"], error["actor"]) == ("B", "B")
    assert f"lost the connection to C at {ADDRESSES['lab3']}" in error["message"]
    assert_survivors_are_placed(error, "ABC")
    assert "B was waiting at program.qor:" in error["message"]
    bed.assert_recovers(workers)


@pytest.mark.parametrize("sign", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "frozen"])
@pytest.mark.parametrize("victim", ["actor", "controller", "agent", "orchestrator"])
def test_a_killed_or_frozen_process_ends_the_run_and_the_agents_take_the_next(bed, victim, sign):
    deploy = bed.deploy(RING, timeout=TIMEOUT)
    actors, workers, agent = deploy.started(), bed.workers(), bed.agents["B"]
    pids = {"actor": actors["B"], "controller": bed.agents["A"].pids()["<controller>"], "agent": agent.pid}
    os.kill(pids.get(victim, deploy.pid), sign)
    if victim != "orchestrator":
        error = deploy.result(3, seconds=TIMEOUT + SLACK)["error"]
        assert (error["node"], error["actor"]) == (("A", None) if victim == "controller" else ("B", "B"))
        assert_survivors_are_placed(error, "ABC" if victim == "controller" else "AC")
    wait_for(lambda: not alive(workers), seconds=TIMEOUT + SLACK)
    if victim == "orchestrator":
        assert "the orchestrator was silent" in agent.log("run failed")[-1]["reason"]
        assert "program.qor:" in agent.log("process stopped")[-1]["at"]
    elif victim == "agent" and sign == signal.SIGKILL:
        agent.wait()
        bed.start("B")
    elif victim == "agent":
        os.kill(agent.pid, signal.SIGCONT)
    bed.assert_recovers(workers)


def test_a_long_computation_is_no_death_and_holds_a_fast_sender_back(bed):
    program = """def spin(n: int) -> int = spin(n % 7 + 1);
    let B.n = spin(0);
    while A.true { A.[0.5, 0.5, 0.5] ~> B.data; }
    """
    deploy = bed.deploy(program, timeout=TIMEOUT)
    deploy.started()
    time.sleep(2 * TIMEOUT)
    deploy.process.send_signal(signal.SIGINT)
    assert 0 < deploy.result(130)["actors"]["A"]["messages_sent"] < 10_000


@pytest.mark.parametrize("how", ["no packets", "no route", "asleep"])
def test_a_laptop_that_is_away_blames_no_node_and_can_carry_on(bed, how):
    @contextmanager
    def away(deploy):
        if how == "asleep":
            os.kill(deploy.pid, signal.SIGSTOP)
            yield
            os.kill(deploy.pid, signal.SIGCONT)
        else:
            with (
                bed.hosts.filtering("laptop", "drop", "drop") if how == "no packets" else bed.hosts.unplugged("laptop")
            ):
                yield

    deploy = bed.deploy(GHZ, "--retry", 120, shots=10**9, timeout=TIMEOUT)
    deploy.under_way()
    workers = bed.workers()
    with away(deploy):
        wait_for(lambda: not alive(workers) and (how == "asleep" or "this machine" in deploy.stderr))
    enough = len(deploy.shots()) + 5000
    wait_for(lambda: deploy.process.poll() is not None or len(deploy.shots()) > enough)
    deploy.process.send_signal(signal.SIGINT)
    deploy.result(130)
    numbers = [shot["shot"] for shot in deploy.shots()]
    assert len(set(numbers)) == len(numbers) > enough
    words = {"no packets": "cut off from the network, unless", "no route": "with no route", "asleep": "slept"}[how]
    assert words in deploy.stderr
    assert "on node" not in deploy.stderr
