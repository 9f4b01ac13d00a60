"""Runs on long-lived agents, over TCP and CURVE on loopback."""

import json
import os
import signal
import socket
import stat
import sys
from datetime import datetime
from itertools import pairwise

import psutil
import pytest

from qoreo.wire.keys import authorize, create_keys, fresh_keys, read_keys
from tests.distributed.processes import alive, children, wait_for
from tests.distributed.programs import GHZ, RING, TELEPORT, assert_right

slow = pytest.mark.slow


@pytest.fixture(scope="module")
def agents(shared_lab):
    (shared_lab.folder / "data").mkdir()
    return shared_lab.agent("--data", shared_lab.folder / "data"), shared_lab.agent("--ports", "7600-7649")


def test_local_and_remote_nodes_mix_in_one_run(shared_lab, agents):
    first, second = agents
    result = shared_lab.deploy(GHZ, shots=300, nodes=[first.node("A"), {"name": "B"}, second.node("C")]).result(0)
    assert_right(result, 300)
    assert first.pids().keys() >= {"A", "<controller>"}
    assert result["actors"]["C"]["pid"] == second.pids()["C"]
    assert [result["actors"][name]["epr_pairs"] for name in "ABC"] == [300, 600, 300]
    assert 7600 <= second.log("process ready")[-1]["port"] <= 7649
    assert not first.workers() + second.workers()
    assert first.log("run ended")[-1]["run"] == second.log("run opened")[-1]["run"]
    assert read_keys(first.keys).secret not in first.stderr


@slow
@pytest.mark.parametrize("simulator", ["B", "spare", "C"])
def test_any_node_can_host_the_controller(shared_lab, agents, simulator):
    first, second = agents
    before = len(second.log("process ready"))
    nodes = [first.node("A"), first.node("B"), {"name": "C"}, second.node("spare")]
    assert_right(shared_lab.deploy(GHZ, shots=50, nodes=nodes, simulator=simulator).result(0), 50)
    assert len(second.log("process ready")) - before == (simulator == "spare")


@slow
def test_runs_side_by_side_do_not_meet_and_show_in_the_status(shared_lab, agents):
    nodes = [agents[0].node("A"), agents[1].node("B"), agents[1].node("C")]
    endless = shared_lab.deploy(RING, nodes=nodes)
    endless.started()
    for deploy in [shared_lab.deploy(GHZ, shots=200, nodes=nodes) for _ in range(3)]:
        assert_right(deploy.result(0), 200)
    report = shared_lab.ask("status", nodes=nodes).result(0)["nodes"][1]
    assert (report["name"], report["reachable"], report["authenticated"]) == ("B", True, True)
    assert "builtin" in report["backends"]
    assert report["runs"] == [agents[1].log("run opened")[-4]["run"]]
    assert not agents[1].log("refused")
    endless.process.send_signal(signal.SIGINT)
    endless.result(130)
    assert not agents[0].workers() + agents[1].workers()


def test_an_unlisted_key_is_refused_until_it_is_listed(shared_lab, agents):
    stranger = create_keys(shared_lab.folder / "stranger")
    network = {"keys": shared_lab.folder / "stranger", "nodes": [agents[0].node("A")]}
    (report,) = shared_lab.ask("status", **network).result(3)["nodes"]
    assert (report["reachable"], report["authenticated"]) == (True, False)
    assert f"--allow '{stranger.public}'" in report["error"]
    assert agents[0].log("key refused")[-1]["public_key"] == stranger.public
    authorize(agents[0].keys, stranger.public)
    assert shared_lab.ask("status", **network).result(0)["nodes"][0]["authenticated"]


@pytest.mark.parametrize("command", ["deploy", pytest.param("status", marks=slow), pytest.param("runs", marks=slow)])
@pytest.mark.parametrize(
    ("mistake", "told", "logged"),
    [
        ("wrong", "has another key than the `public_key`", "the wrong `public_key`"),
        pytest.param("missing", "give its `public_key`", "no `public_key`", marks=slow),
        pytest.param("unexpected", "runs without --keys", "runs without --keys", marks=slow),
    ],
)
def test_a_bad_public_key_is_reported_at_once_and_logged_once(shared_lab, agents, mistake, told, logged, command):
    agent = shared_lab.agent(keys=False) if mistake == "unexpected" else agents[0]
    node = {
        "name": "A",
        "agent": agent.address,
        **({} if mistake == "missing" else {"public_key": fresh_keys().public}),
    }
    network = {"timeout": 600, "nodes": [node, agents[1].node("B")]}
    if command == "deploy":
        asked = shared_lab.deploy(TELEPORT, "--retry", 600, **network)
    else:
        asked = shared_lab.ask(command, **network)
    result = asked.result(3, seconds=60)
    assert told in (result["nodes"][0]["error"] if command == "status" else result["error"]["message"])
    assert "trying again" not in asked.stderr
    times = [datetime.fromisoformat(each["time"]) for each in agent.log("handshake failed") if logged in each["reason"]]
    assert times
    assert all((later - earlier).total_seconds() > 59 for earlier, later in pairwise(times))


@slow
def test_a_port_that_hangs_up_is_an_outage_until_the_agent_is_there(lab):
    with socket.create_server(("127.0.0.1", 0)) as tunnel:
        address, folder = f"127.0.0.1:{tunnel.getsockname()[1]}", lab.folder / "late"
        key = create_keys(folder / "keys").public
        nodes = [{"name": name, "agent": address, "public_key": key} for name in "AB"]
        deploy = lab.deploy(TELEPORT, "--retry", 100, timeout=3, nodes=nodes)
        tunnel.settimeout(60)
        while "trying again" not in deploy.stderr:
            tunnel.accept()[0].close()
    assert "its port hangs up" in deploy.stderr
    agent = lab.agent(folder=folder, listen=address)
    assert_right(deploy.result(0), 1)
    assert not agent.log("handshake failed")


SECRET_SUM = (
    "input A.key: list[int];\nlet A.(sum, size) = (get(key, 0) + get(key, 1), len(key));\noutput A.sum, A.size;\n"
)


def test_an_input_and_an_output_can_stay_on_their_node(shared_lab, agents):
    data = shared_lab.folder / "data"
    (data / "key.json").write_text("[31415000, 926]")
    files = {"input_files": {"A": {"key": "key.json"}}, "output_files": {"A": {"sum": "sum.jsonl"}}}
    deploy = shared_lab.deploy(SECRET_SUM, shots=3, nodes=[agents[0].node("A")], **files)
    assert deploy.result(0)["counts"] == [{"outputs": {"A.size": 2}, "count": 3}]
    kept = [json.loads(line) for line in (data / "sum.jsonl").read_text().splitlines()]
    assert sorted((line["shot"], line["outputs"]["A.sum"]) for line in kept) == [(n, 31415926) for n in range(3)]
    assert stat.S_IMODE((data / "sum.jsonl").stat().st_mode) == 0o600
    for text in [path.read_text() for path in deploy.folder.rglob("*") if path.is_file()] + [agents[0].stderr]:
        assert "31415" not in text


@slow
def test_a_version_mismatch_is_refused_by_name(lab):
    older = "import qoreo; qoreo.__version__ = '0.0.7'\nfrom orchestrator.cli.main import main; main()"
    agent = lab.agent(command=[sys.executable, "-c", older])
    error = lab.deploy(TELEPORT, nodes=[{"name": "A"}, agent.node("B")]).result(3)["error"]
    assert error["node"] == "B"
    assert "runs qoreo 0.0.7" in error["message"]
    assert not agent.log("run opened")


@slow
def test_an_agent_may_start_after_the_orchestrator_and_without_keys_on_loopback(lab):
    with socket.create_server(("127.0.0.1", 0)) as placeholder:
        address = f"127.0.0.1:{placeholder.getsockname()[1]}"
        deploy = lab.deploy(TELEPORT, timeout=60, nodes=[{"name": name, "agent": address} for name in "AB"])
        placeholder.settimeout(60)
        placeholder.accept()[0].close()
    lab.agent(listen=address, keys=False)
    assert_right(deploy.result(0), 1)


@slow
def test_an_agent_that_never_starts_is_named(lab):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        nodes = [{"name": "A"}, {"name": "B", "agent": f"127.0.0.1:{reserved.getsockname()[1]}"}]
        error = lab.deploy(TELEPORT, timeout=2, nodes=nodes).result(3)["error"]
    assert error["node"] == "B"
    assert "cannot be reached" in error["message"]


@slow
def test_a_frozen_agent_is_not_taken_for_one_with_another_key(lab):
    agent = lab.agent()
    nodes = [agent.node("A")]
    os.kill(agent.pid, signal.SIGSTOP)
    (report,) = lab.ask("status", nodes=nodes, timeout=5).result(3)["nodes"]
    assert (report["reachable"], report["authenticated"]) == (True, False)
    assert "it is frozen" in report["error"]


@slow
def test_a_plugin_may_lie_in_the_agents_folder_and_the_status_warns_of_a_missing_one(lab):
    (lab.folder / "mylab.py").write_text("import colorsys\ndef connect(app_name, app_id, max_qubits): ...")
    (lab.folder / "colorsys.py").write_text("raise SystemExit('this stood in for an installed module')")
    agent = lab.agent(
        "--plugin", "mylab=mylab:connect", "--plugin", "typo=mylba:connect", folder=lab.folder, keys=False
    )
    (report,) = lab.ask("status", nodes=[agent.node("A")]).result(0)["nodes"]
    assert ("mylab" in report["backends"], "typo" in report["backends"]) == (True, False)
    assert "No module named 'mylba'" in report["warning"]


@slow
def test_a_plugin_that_hangs_on_import_does_not_hang_the_status(lab):
    (lab.folder / "stuck.py").write_text("import time; time.sleep(1000)")
    hasty = "import node_agent.session as s; s.INSPECTION_SECONDS = 0\nfrom orchestrator.cli.main import main; main()"
    path = {"PYTHONPATH": str(lab.folder)}
    agent = lab.agent("--plugin", "stuck=stuck:connect", command=[sys.executable, "-c", hasty], env=path)
    (report,) = lab.ask("status", nodes=[agent.node("A")]).result(3)["nodes"]
    assert "does a plugin hang" in report["error"]
    wait_for(lambda: not agent.workers())


@slow
def test_the_doctor_asks_all_agents_at_once_and_tests_the_nodes_that_answer(shared_lab, agents):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        dead = [{"name": f"dead{n}", "agent": f"127.0.0.1:{reserved.getsockname()[1]}"} for n in range(20)]
        nodes = [agents[0].node("A"), agents[1].node("B"), *dead]
        before = len(agents[0].log("run opened"))
        report = shared_lab.ask("doctor", nodes=nodes, simulator="dead0", timeout=6).result(3, seconds=60)
    assert [node["ok"] for node in report["nodes"]] == [True] * 2 + [False] * 20
    assert "cannot be reached" in report["nodes"][-1]["problem"]
    assert [link["problem"] for link in report["links"][:2]] == [None, "not tested, since `dead0` failed"]
    assert len(agents[0].log("run opened")) == before + 1


@slow
def test_an_agent_keeps_its_limits_and_takes_the_next_run(lab):
    agent = lab.agent("--max-runs", 1, "--run-time", 20, "--memory", 0.5)
    nodes = [agent.node(name) for name in "ABC"]
    endless = lab.deploy(RING, nodes=nodes)
    endless.started()
    assert "limit of 1 runs at once" in lab.deploy(GHZ, "--no-wait", nodes=nodes).result(3)["error"]["message"]
    assert "limit of 20 s" in endless.result(3)["error"]["message"]
    assert_right(lab.deploy(GHZ, nodes=nodes).result(0), 1)


@slow
@pytest.mark.parametrize("crashing", [False, True], ids=["left alone", "in native code"])
def test_an_actor_that_fills_its_memory_is_named(lab, crashing):
    agent = lab.agent("--memory", 0.3)
    hoard = "let A.xs = [(0.5, 0.5)];\nwhile A.true { let A.xs = push(xs, (real(len(xs)), real(len(xs)))); }\n"
    deploy = lab.deploy(hoard, nodes=[agent.node("A")])
    if crashing:
        actor = psutil.Process(deploy.started()["A"])
        wait_for(lambda: actor.memory_info().rss > 0.11 * 2**30)
        actor.send_signal(signal.SIGSEGV)
    error = deploy.result(3)["error"]
    assert error["actor"] == "A"
    assert "out of memory; the limit is 0.3 GiB" in error["message"]


STUCK_WHEN_FULL = """import mmap, time
hoard = []
try:
    while True:
        hoard.append(mmap.mmap(-1, 2**20, mmap.MAP_PRIVATE))
except (OSError, MemoryError):
    time.sleep(1000)
"""


@slow
def test_a_process_that_is_too_full_to_say_so_is_ended(lab):
    (lab.folder / "stuck.py").write_text(STUCK_WHEN_FULL)
    agent = lab.agent("--memory", 0.3, "--plugin", "stuck=stuck:connect", folder=lab.folder, keys=False)
    assert "out of memory" in lab.ask("status", nodes=[agent.node("A")]).result(3)["nodes"][0]["error"]


@slow
@pytest.mark.parametrize("sign", [signal.SIGTERM, signal.SIGHUP])
def test_an_agent_that_is_shut_down_says_so_and_leaves_nothing(lab, sign):
    agent = lab.agent(prefix=["env", "--default-signal=HUP"])
    deploy = lab.deploy(RING, nodes=[agent.node(name) for name in "ABC"])
    pids = deploy.started().values()
    os.kill(agent.pid, sign)
    assert "the agent was shut down" in deploy.result(3)["error"]["message"]
    assert agent.wait() == 0
    assert not alive(pids)
    assert not list(lab.folder.glob("qoreo-*"))


@slow
def test_an_agent_replaces_its_fork_server(lab):
    agent = lab.agent()
    nodes = [agent.node(name) for name in "AB"]
    endless = lab.deploy(TELEPORT, nodes=nodes, shots=10**9)
    endless.started()
    (server,) = children(agent.pid)
    os.kill(server, signal.SIGKILL)
    assert "fork server died" in endless.result(3)["error"]["message"]
    assert not list(lab.folder.glob("qoreo-*/*"))
    assert_right(lab.deploy(TELEPORT, nodes=nodes).result(0), 1)


# The controller's loop stands still at the first shot, as it does in one gate on a huge state.
SLOW_CONTROLLER = """import sys, time
if "node_agent.processes.server" in sys.orig_argv:
    from node_agent.backends.builtin.controller import BuiltinController
    submit, pauses = BuiltinController.submit, [8]
    def slow(self, actor, requests):
        if pauses and requests[-1][0] >= 0:
            time.sleep(pauses.pop())
        submit(self, actor, requests)
    BuiltinController.submit = slow
"""


@slow
def test_a_busy_controller_is_not_taken_for_dead(lab):
    (lab.folder / "sitecustomize.py").write_text(SLOW_CONTROLLER)
    agent = lab.agent(env={"PYTHONPATH": str(lab.folder)})
    result = lab.deploy(TELEPORT, timeout=4, nodes=[agent.node("A"), {"name": "B"}]).result(0)
    assert_right(result, 1)
    assert result["seconds"]["run"] > 7
