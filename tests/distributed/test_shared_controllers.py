"""Stock SimulaQron as the hardware of a shared testbed, in network namespaces.

All tests use one SimulaQron, which is never restarted, so whatever a run leaves behind fails a later one.
"""

import os
import random
import signal
import time

import pytest

from qoreo.wire.keys import authorize, create_keys
from tests.distributed import namespaces
from tests.distributed.namespaces import ADDRESSES
from tests.distributed.processes import alive, wait_for
from tests.distributed.test_queue import ENDLESS, queued
from tests.node_agent.backends import stock_simulaqron
from tests.node_agent.backends.benches import documented_plugin

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not stock_simulaqron.INSTALLED, reason=stock_simulaqron.MISSING)]

ROLES = {"A": "delft", "B": "leiden"}
AGENTS, HARDWARE = {"delft": "lab1", "leiden": "lab2"}, "lab3"
QUBITS = 4
# Each node is filled, which one leaked qubit would prevent. A stale half would make the teleported bit a coin.
CERTAIN = """
import std;
def fill(x: bit) -> (bit, bit, bit, bit) =
  let (a, b, c, d) = (new(x), new(0), new(x), new(0)) in (Measure(a), Measure(b), Measure(c), Measure(d));
let A.full = fill(1); let B.full = fill(1);
let A.kept = new(1); let B.kept = new(1);
let B.q = teleport(A.(new(1)), B);
B.(Measure(q), Measure(kept)) ~> A.r;
let A.k = Measure(kept);
output A.full, B.full, A.r, A.k;
"""
ANSWERS = {"A.full": [1, 0, 1, 0], "B.full": [1, 0, 1, 0], "A.r": [1, 1], "A.k": 1}
ROUNDS = int(os.environ.get("QOREO_INTERRUPTIONS", "2"))  # of each kind, on each back end


def assert_right(deploy, shots):
    assert deploy.result(0)["counts"] == [{"outputs": ANSWERS, "count": shots}]
    assert sorted(line["shot"] for line in deploy.shots()) == list(range(shots))


class Bed:
    """Two agents declare a node each. A third, beside the controllers, declares nothing and has the plugin."""

    def __init__(self, lab, hosts, addresses, environment):
        self.lab, self.hosts, self.environment = lab, hosts, environment
        self.ports = {node: address.partition(":")[2] for node, address in addresses.items()}
        self.keys = {"ada": lab.keys, "bo": lab.folder / "bo"}
        self._bo = create_keys(self.keys["bo"]).public
        self.agents = {}
        for name in (*AGENTS, "plain"):
            self.start(name)

    def start(self, name):
        options = []
        if name in AGENTS:
            controller = f"{ADDRESSES[HARDWARE]}:{self.ports[name]}"
            options = ["--node", f"{name}=netqasm,controller={controller},id={sorted(AGENTS).index(name)}"]
        prefix, folder = self.hosts.prefix(AGENTS.get(name, HARDWARE)), self.lab.folder / name
        self.agents[name] = agent = self.lab.agent(
            *options, folder=folder, listen="0.0.0.0:7001", prefix=prefix, env=self.environment
        )
        authorize(agent.keys, self._bo, "bo")

    def kill(self, name):
        self.agents[name].process.kill()
        self.agents[name].process.wait()

    def network(self, way, user="ada"):
        """`way` is `declared`, `plugin`, or the host by which the file names the controllers; `local` has no agent."""
        local, way = way.startswith("local "), way.removeprefix("local ")
        nodes = []
        for node, port in self.ports.items():
            agent, host = (node, AGENTS[node]) if way == "declared" else ("plain", HARDWARE)
            nodes.append({"name": node} if local else self.agents[agent].node(node, agent=f"{ADDRESSES[host]}:7001"))
            if way not in ("declared", "plugin"):
                nodes[-1]["controller"] = f"{way}:{port}"
        backend = "mylab" if way == "plugin" else "netqasm"
        prefix = self.hosts.prefix(HARDWARE if local else "laptop")
        return {"backend": backend, "nodes": nodes, "keys": self.keys[user], "prefix": prefix}

    def deploy(self, way, shots, *options, user="ada", timeout=30):
        network = self.network(way, user)
        return self.lab.deploy(
            CERTAIN, *options, shots=shots, roles=ROLES, timeout=timeout, env=self.environment, **network
        )


@pytest.fixture(scope="module")
def bed(shared_lab):
    (folder := shared_lab.folder / "simulaqron").mkdir()
    with namespaces.hosts() as hosts:
        namespace = hosts.prefix(HARDWARE)
        with stock_simulaqron.stock_network(folder, list(AGENTS), namespace=namespace, max_qubits=QUBITS) as addresses:
            try:
                yield Bed(shared_lab, hosts, addresses, documented_plugin(folder))
            finally:
                shared_lab.close()


@pytest.mark.timeout(150 * ROUNDS)
@pytest.mark.parametrize("ending", ["Ctrl-C", "killed actor", "killed agent"])
@pytest.mark.parametrize("way", ["declared", "plugin"])
def test_the_next_run_is_right_however_and_whenever_one_ends(bed, way, ending):
    chance = random.Random(f"{way} {ending}")
    for _, actor in zip(range(ROUNDS), "AB" * ROUNDS, strict=False):
        deploy = bed.deploy(way, ENDLESS)
        pids = deploy.started()
        time.sleep(chance.uniform(0.5, 2) if way == "plugin" else chance.uniform(0, 0.6))
        workers = [pid for agent in bed.agents.values() for pid in agent.workers()]
        if ending == "killed actor":
            os.kill(pids[actor], signal.SIGKILL)
        elif ending == "killed agent":
            bed.kill(name := ROLES[actor] if way == "declared" else "plain")
            bed.start(name)
            bed.agents[name].address  # noqa: B018 (the other actor runs on, until this one listens again)
        if ending != "killed actor":
            deploy.process.send_signal(signal.SIGINT)
        assert deploy.wait() in (3, 130)
        assert_right(bed.deploy(way, shots := 1 if way == "plugin" else 3), shots)
        assert not alive(workers)


def test_two_users_share_declared_nodes(bed):
    first, second = bed.deploy("declared", 12), bed.deploy("declared", 12, user="bo")
    assert_right(first, 12)
    assert_right(second, 12)
    assert "is waiting" in first.stderr + second.stderr


def test_the_run_behind_a_cancelled_one_is_right(bed):
    first = bed.deploy("declared", ENDLESS, "--retry", 60)
    first.under_way()
    queued(second := bed.deploy("declared", 3, user="bo"))
    running, _ = bed.lab.ask("runs", **bed.network("declared")).result(0)["runs"]
    bed.lab.ask("cancel", running["id"], **bed.network("declared")).result(0)
    assert "cancelled" in first.result(3)["error"]["message"]
    assert_right(second, 3)


@pytest.mark.parametrize("where", ["", "local "], ids=["agent", "no agents"])
@pytest.mark.parametrize(
    ("one", "other"), [("127.0.0.1", "localhost"), ("plugin", "plugin"), ("plugin", "127.0.0.1")], ids=str
)
def test_a_second_run_waits_however_it_reaches_the_controllers(bed, where, one, other):
    first = bed.deploy(where + one, ENDLESS)
    first.started()
    queued(second := bed.deploy(where + other, 1, user="bo"))
    before = len(first.shots())
    wait_for(lambda: len(first.shots()) > before or first.process.poll() is not None)
    first.process.send_signal(signal.SIGINT)
    assert [row["outputs"] for row in first.result(130)["counts"]] == [ANSWERS]
    assert_right(second, 1)


def test_retrying_gets_over_a_killed_actor_and_a_restarted_agent(bed):
    deploy = bed.deploy("declared", 20, "--retry", 60, timeout=10)
    os.kill(deploy.under_way()["A"], signal.SIGKILL)
    before = len(deploy.shots())
    wait_for(lambda: len(deploy.shots()) > before + 1)
    bed.kill("leiden")
    assert len(deploy.shots()) < 20
    bed.start("leiden")
    assert_right(deploy, 20)
