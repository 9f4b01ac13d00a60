"""Hardware behind agents: what an operator's `--node` decides, and that one controller serves one run."""

import json
import signal
import socket
from pathlib import Path

import pytest

from tests.distributed.programs import TELEPORT, assert_right
from tests.distributed.test_queue import ENDLESS, queued
from tests.node_agent.backends.lab import lab as controllers

slow = pytest.mark.slow
PLUGIN = "tests.node_agent.backends.lab:LabConnection"
ROLES = {"A": "delft", "B": "leiden"}


@pytest.fixture
def addresses():
    with controllers(["arnhem", "delft", "leiden"]) as found:
        yield found


@pytest.fixture
def declared(lab, addresses):
    ids = {"delft": 1, "leiden": 2}
    return lab.agent(*(f"--node={name}=netqasm,controller={addresses[name]},id={ids[name]}" for name in ids))


def deploy(lab, nodes, *options, backend="netqasm", program=TELEPORT, **more):
    return lab.deploy(program, *options, **{"backend": backend, "roles": ROLES, "nodes": nodes, "timeout": 60, **more})


def test_the_operator_gives_the_address_and_the_id_and_no_file_can_change_them(lab, declared):
    with socket.create_server(("127.0.0.1", 0)) as elsewhere:
        elsewhere.setblocking(False)
        nodes = [declared.node("delft", controller=f"127.0.0.1:{elsewhere.getsockname()[1]}"), declared.node("leiden")]
        (refusal,) = deploy(lab, nodes).result(2)["diagnostics"]
        assert (refusal["code"], refusal["file"]) == ("declared-node", "network.yaml")
        with pytest.raises(BlockingIOError):
            elsewhere.accept()
    # By the order of these two names alone, their ids would be 0 and 1.
    assert_right(deploy(lab, [declared.node(name) for name in ROLES.values()], shots=10).result(0), 10)


@slow
def test_other_names_and_back_ends_are_refused_and_a_simulation_is_warned_of(lab, declared, addresses):
    nodes = [declared.node(name) for name in ROLES.values()]
    renamed = [declared.node("Delft", controller=addresses["delft"]), declared.node("leiden")]
    refusal = deploy(lab, renamed, roles={"A": "Delft", "B": "leiden"}).result(2)["diagnostics"][0]
    assert "has no node `Delft`" in refusal["message"]
    assert lab.ask("status", backend="netqasm", nodes=renamed).result(3)["nodes"][0]["state"] == "failed"
    assert "`netqasm`, not `lab`" in deploy(lab, nodes, backend="lab").result(2)["diagnostics"][0]["message"]

    nodes[0]["controller"] = addresses["delft"].replace("127.0.0.1", "localhost")
    deploy(lab, nodes, shots=ENDLESS).under_way()
    simulated = deploy(lab, nodes, "--no-wait", backend="builtin").result(0)
    assert "does not use the hardware of `delft`" in simulated["warnings"][0]["message"]


@slow
@pytest.mark.parametrize("second_way", ["localhost", "another agent", "no agent", "plugin"])
def test_a_second_run_waits_however_it_reaches_the_controllers(lab, addresses, second_way):
    env = {"LAB_ADDRESSES": json.dumps(addresses), "PYTHONPATH": str(Path(__file__).parents[2])}
    agent = lab.agent("--plugin", f"lab={PLUGIN}", env=env)
    first = deploy(lab, [agent.node(name, controller=at) for name, at in addresses.items()], shots=ENDLESS)
    first.under_way()
    other = lab.agent() if second_way == "another agent" else agent
    nodes = [other.node(name, controller=at.replace("127.0.0.1", "localhost")) for name, at in addresses.items()]
    if second_way == "no agent":
        nodes = [{"name": node["name"], "controller": node["controller"]} for node in nodes]
    second = deploy(lab, nodes, backend="lab" if second_way == "plugin" else "netqasm", shots=ENDLESS)
    queued(second)
    assert first.process.poll() is None
    second.process.send_signal(signal.SIGINT)
    assert second.result(130)["shots"] == 0


@slow
def test_a_run_follows_one_of_another_agent_at_the_same_controllers(lab, addresses):
    nodes = [{"name": name, "controller": at} for name, at in addresses.items()]
    first = deploy(lab, nodes, program="A.1 ~> B.x;\noutput B.x;\n", shots=ENDLESS)  # it leaves no qubit behind
    first.under_way()
    second = deploy(lab, nodes, shots=10)
    queued(second)
    assert "is in use" in deploy(lab, nodes, "--no-wait").result(3)["error"]["message"]
    first.process.send_signal(signal.SIGINT)
    assert_right(second.result(0), 10)


@slow
def test_two_nodes_of_one_run_cannot_have_one_controller(lab, addresses):
    at = addresses["delft"]
    nodes = [
        {"name": "delft", "controller": at},
        {"name": "leiden", "controller": at.replace("127.0.0.1", "localhost")},
    ]
    # Without pairs, or the controller might first refuse a socket to its own node.
    program = "let A.q = new(0);\nA.(Measure(q)) ~> B.x;\noutput B.x;\n"
    assert "for another node of this one" in deploy(lab, nodes, program=program).result(3)["error"]["message"]
