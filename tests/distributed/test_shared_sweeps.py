"""Sweeps and `qoreo doctor` at agents that others use too, and that come and go."""

import json
import os
import signal

import pytest

from tests.distributed.processes import Command, wait_for
from tests.distributed.programs import TELEPORT
from tests.distributed.test_queue import ENDLESS, Testbed, queued

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def bed(shared_lab):
    bed = Testbed(shared_lab)
    yield bed
    bed.assert_one_run_at_a_time()


def sweep(lab, folder, shots, *options, **network):
    (folder / "program.qor").write_text(TELEPORT)
    fields = {"program": "program.qor", "keys": lab.keys, **network}
    (folder / "network.yaml").write_text(json.dumps(fields, default=str))
    return lab.keep(Command(folder, "sweep", "network.yaml", f"--vary=shots={shots}", "--json", *options))


def kept(folder):
    texts = (path.read_text() for path in folder.glob("sweep/unfinished/*/shots.jsonl"))
    return [json.loads(line) for text in texts for line in text.split("\n")[:-1]]


def test_a_sweep_waits_its_turn_and_a_cancelled_point_ends_it(bed, tmp_path):
    other, grid = bed.deploy("ada", shots=ENDLESS), f"5,{ENDLESS},6"
    other.started()
    hasty = sweep(bed.lab, tmp_path, grid, "--no-wait", **bed.network("bo")).result(3)
    assert all("of ada" in point["error"] for point in hasty["points"])
    ours = sweep(bed.lab, tmp_path, grid, "--retry=60", **bed.network("bo"))
    queued(ours)
    other.end()
    wait_for(lambda: any(shot["shot"] > 5 for shot in kept(tmp_path)))
    bed.ask("op", "cancel", kept(tmp_path)[0]["run"])
    result = ours.result(3)
    first, cancelled, last = result["points"]
    assert "cancelled by the operator" in result["error"]["message"]
    assert (first["shots"], cancelled["kept"], last["ok"], last["error"]) == (5, len(kept(tmp_path)), False, None)


def test_a_point_outlasts_a_killed_actor_but_not_a_dead_agent(lab, tmp_path):
    agent = lab.agent()
    nodes, grid = [agent.node("A"), agent.node("B")], f"{ENDLESS},1,2,3"
    ours = sweep(lab, tmp_path, grid, "--retry=4", nodes=nodes, timeout=3)
    wait_for(lambda: kept(tmp_path))
    os.kill(agent.pids()["A"], signal.SIGKILL)
    wait_for(lambda: len({shot["run"] for shot in kept(tmp_path)}) > 1)
    agent.end()
    long, tried, *others = ours.result(3)["points"]
    assert long["kept"] == len({shot["shot"] for shot in kept(tmp_path)}) == len(kept(tmp_path))
    assert "gave up after" in long["error"] and "gave up after" not in tried["error"]
    assert [(point["ok"], point["error"]) for point in others] == [(False, None)] * 2


def test_a_point_goes_on_after_an_agents_limit_with_a_warning(lab, tmp_path):
    agent = lab.agent("--run-time", 4)
    lab.ask("status", nodes=[agent.node("any")]).result(0)  # or the start of its fork server would count
    network = {"program": "program.qor", "keys": str(lab.keys), "nodes": [agent.node("A"), agent.node("B")]}
    (tmp_path / "program.qor").write_text(TELEPORT)
    (tmp_path / "network.yaml").write_text(json.dumps(network))

    def point(shots, status):
        command = Command(tmp_path, "sweep", "network.yaml", "--vary=links.fidelity=1", "--shots", shots, "--json")
        return lab.keep(command).result(status)["points"][0]

    shots = point(ENDLESS, 3)["kept"]
    assert shots == len(kept(tmp_path)) > 0
    finished = point(shots + 1, 0)
    assert len(finished["runs"]) == 2 and "limit of 4 s" in finished["warnings"][0]["message"]


def test_the_doctor_waits_its_turn_and_calls_no_busy_node_broken(bed):
    other = bed.deploy("ada", shots=ENDLESS)
    other.started()
    hasty = bed.ask("bo", "doctor", "--no-wait", status=3)
    assert "of ada" in hasty["error"]["message"] and "nodes" not in hasty
    cancelled, patient = (bed.lab.ask("doctor", "--shots=50", **bed.network("bo")) for _ in range(2))
    bed.ask("bo", "cancel", queued(cancelled))
    assert "cancelled by its owner" in cancelled.result(3)["error"]["message"]
    queued(patient)
    other.end()
    assert [link["fidelities"]["pair"]["value"] for link in patient.result(0)["links"]] == [1]


def test_a_full_queue_is_no_fault_of_a_node(lab):
    agent = lab.agent("--max-runs", 1, "--max-queue", 1)
    nodes = [agent.node("A"), agent.node("B")]
    lab.deploy(TELEPORT, nodes=nodes, shots=ENDLESS).started()
    queued(lab.deploy(TELEPORT, nodes=nodes))
    result = lab.ask("doctor", nodes=nodes).result(3)
    assert "it is busy" in result["error"]["message"] and "nodes" not in result
