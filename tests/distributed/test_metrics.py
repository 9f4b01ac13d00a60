"""`qoreo agent --metrics`: its counts against those of the runs themselves, and clients that misbehave."""

import os
import random
import signal
import socket
from contextlib import ExitStack, closing, suppress
from http.client import HTTPConnection
from pathlib import Path

import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families

from node_agent.monitoring.endpoint import MOST_CLIENTS
from qoreo.wire.addresses import parse_address
from qoreo.wire.keys import create_keys, fresh_keys
from tests.distributed.processes import descendants, wait_for
from tests.distributed.programs import GHZ, RING, TELEPORT, assert_right

slow = pytest.mark.slow
METRICS = ("--metrics", "127.0.0.1:0")


def address_of(agent):
    return parse_address(wait_for(lambda: agent.log("listening"))[0]["metrics"])


def families(agent):
    with closing(HTTPConnection(*address_of(agent), timeout=60)) as connection:
        connection.request("GET", "/metrics")
        response = connection.getresponse()
        assert (response.status, response.headers.get_content_type()) == (200, "text/plain")
        return list(text_string_to_metric_families(response.read().decode()))


def scrape(agent):
    """Each sample under its name and its label's value, such as `runs running`."""
    samples = (sample for family in families(agent) for sample in family.samples)
    return {" ".join([each.name.removeprefix("qoreo_"), *each.labels.values()]): each.value for each in samples}


def counted(agent, name):
    """The labels of a metric that are not at zero."""
    return {key.split()[1]: value for key, value in scrape(agent).items() if key.startswith(f"{name} ") and value}


@pytest.fixture(scope="module")
def agent(shared_lab):
    return shared_lab.agent(*METRICS)


def test_shots_and_pairs_agree_with_the_runs_own_counters(shared_lab, agent):
    """The agent has two of the three actors, and is known by two names."""
    before, alias = scrape(agent), agent.address.replace("127.0.0.1", "localhost")
    nodes = [agent.node("A"), agent.node("B", agent=alias), {"name": "C"}]
    result = shared_lab.deploy(GHZ, shots=700, nodes=nodes).result(0)
    assert_right(result, 700)
    after = scrape(agent)
    assert after.keys() == before.keys()
    assert result["actors"]["A"]["epr_pairs"] + result["actors"]["B"]["epr_pairs"] == 3 * 700
    risen = {key: after[key] - before[key] for key in after if after[key] != before[key]}
    assert {key: rise for key, rise in risen.items() if not key.startswith(("process_", "queue_wait"))} == {
        "shots_total": 700,
        "pair_halves_total": 3 * 700,
        "runs_ended_total completed": 1,
    }
    assert risen["queue_wait_seconds_count"] == risen["queue_wait_seconds_bucket 0.0"] == 1
    assert (agent.log("run ended")[-1]["outcome"], agent.log("run ended")[-1]["shots"]) == ("completed", 700)


def test_the_manual_lists_every_metric_and_label(agent):
    manual = (Path(__file__).parents[2] / "docs" / "monitoring.md").read_text()
    for family in families(agent):
        assert f"`{family.name}{'_total' * (family.type == 'counter')}`" in manual
        if family.type == "counter":
            assert all(f"`{value}`" in manual for sample in family.samples for value in sample.labels.values())


@slow
def test_the_queue_and_the_nodes_show_while_runs_take_turns(lab):
    declared = [word for name in "ABC" for word in ("--node", f"{name}=builtin")]
    agent = lab.agent(*METRICS, *declared, "--max-queue", 7)
    nodes = [agent.node("A"), agent.node("B")]
    first = lab.deploy(TELEPORT, shots=10**12, nodes=nodes)
    first.under_way()
    second = lab.deploy(TELEPORT, shots=20, nodes=nodes)
    wait_for(lambda: scrape(agent)["queue_oldest_seconds"] > 1)
    stored, now = len(first.shots()), scrape(agent)
    assert [now[key] for key in ("runs running", "runs waiting", "queue_length", "queue_limit")] == [1, 1, 1, 7]
    assert [now[f"node_busy {name}"] for name in "ABC"] == [1, 1, 0]
    assert now["shots_total"] >= stored > 0

    lab.ask("cancel", agent.log("run opened")[0]["run"], nodes=nodes).result(0)
    results = first.result(3), second.result(0)
    end = scrape(agent)
    assert counted(agent, "runs_ended_total") == {"cancelled": 1, "completed": 1}
    assert counted(agent, "faults_total") == counted(agent, "node_busy") == counted(agent, "runs") == {}
    assert end["queue_length"] == end["queue_oldest_seconds"] == 0
    assert (end["queue_wait_seconds_count"], end["queue_wait_seconds_bucket 1.0"]) == (2, 1)
    assert end["queue_wait_seconds_sum"] >= now["queue_oldest_seconds"]
    assert end["shots_total"] >= sum(result["shots"] for result in results)


@slow
def test_each_way_of_ending_counts_once(lab):
    agent = lab.agent(*METRICS, "--max-silence", 3)
    nodes = [agent.node(name) for name in "ABC"]
    lab.deploy("let A.x = get([1], int(Measure(new(0))) + 5);\noutput A.x;", nodes=nodes).result(3)
    killed = lab.deploy(RING, nodes=nodes)
    os.kill(killed.started()["B"], signal.SIGKILL)
    killed.result(3)
    for sign in (signal.SIGINT, signal.SIGKILL):
        deploy = lab.deploy(RING, nodes=nodes)
        deploy.started()
        deploy.process.send_signal(sign)
    wait_for(lambda: len(agent.log("run ended")) == 4)
    assert counted(agent, "runs_ended_total") == {"failed": 3, "stopped": 1}
    assert counted(agent, "faults_total") == {"process_error": 1, "process_outage": 1, "orchestrator_lost": 1}


@slow
def test_refused_keys_are_counted(shared_lab, agent):
    create_keys(shared_lab.folder / "stranger")
    shared_lab.ask("runs", keys=shared_lab.folder / "stranger", nodes=[agent.node("A")]).result(3)
    assert counted(agent, "refused_handshakes_total") == {"unlisted_key": 1}
    shared_lab.ask("runs", nodes=[agent.node("A", public_key=fresh_keys().public)]).result(3)
    assert counted(agent, "refused_handshakes_total").keys() == {"unlisted_key", "wrong_key"}


@pytest.mark.parametrize(
    ("request_", "status"),
    [
        (b"HEAD /metrics?x=1 HTTP/1.0\n\n", 200),
        (b"GET /favicon.ico HTTP/1.1\r\n\r\n", 404),
        (b"POST /metrics HTTP/1.1\r\n\r\n", 501),
        (random.Random(1).randbytes(500) + b"\r\n\r\n", 400),
        (b"GET /" + b"a" * 17_000, 431),
    ],
    ids=lambda each: each if isinstance(each, int) else "",
)
def test_other_requests_get_a_short_answer_and_no_line_in_the_log(agent, request_, status):
    with socket.create_connection(address_of(agent), timeout=60) as client, client.makefile("rb") as answer:
        before = agent.stderr
        client.sendall(request_[:7])
        client.sendall(request_[7:])
        assert answer.readline().split()[1] == b"%d" % status
        assert b"qoreo_" not in answer.read()
    assert agent.stderr == before


@slow
def test_silent_clients_are_few_and_hold_up_neither_a_scrape_nor_a_run_nor_the_exit(lab):
    agent = lab.agent(*METRICS)
    address, descriptors = address_of(agent), scrape(agent)["process_open_fds"]
    with ExitStack() as stack:
        clients = [stack.enter_context(socket.create_connection(address, timeout=60)) for _ in range(300)]
        assert scrape(agent)["process_open_fds"] <= descriptors + MOST_CLIENTS
        deploy = lab.deploy(RING, nodes=[agent.node(name) for name in "ABC"])
        deploy.started()
        held = [each.laddr for pid in descendants(agent.pid) for each in psutil.Process(pid).net_connections("tcp")]
        assert held
        assert address not in held
        with suppress(ConnectionResetError):
            assert clients[-1].recv(1) == b""
        stack.enter_context(socket.create_connection(address)).sendall(b"GET /met")
        agent.process.terminate()
        assert agent.wait() == 0
    assert agent.log()[-1]["event"] == "stopped"


@slow
def test_without_the_option_there_is_no_port_and_no_library(lab):
    agent = lab.agent(env={"PYTHONPROFILEIMPORTTIME": "1"})
    wait_for(lambda: '"listening"' in agent.stderr)
    assert len(psutil.Process(agent.pid).net_connections("tcp")) == 1
    agent.end()
    assert "node_agent.daemon" in agent.stderr
    assert "prometheus" not in agent.stderr
