"""What becomes of a controller's connection when its run ends early, seen by a plugin that keeps a diary."""

import os
import signal
import sys

import pytest

from tests.distributed.conftest import lab  # noqa: F401
from tests.distributed.processes import alive, children, wait_for
from tests.node_agent.backends.benches import install_plugin

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="processes are watched through /proc")

PLUGIN = """
import builtins, pathlib, time
from netqasm.sdk.connection import DebugConnection
from netqasm.sdk.shared_memory import SharedMemory

HERE = pathlib.Path(__file__).parent

def note(event):
    with (HERE / "diary").open("a") as diary:
        print(event, file=diary)

class Connection(DebugConnection):
    node_ids = {"diary": 0}
    shared_memory = SharedMemory()
    shared_memory.init_new_array(0, new_array=[1])

    def _commit_serialized_message(self, raw_msg, block=True, callback=None):
        note(["init", "socket", "subroutine", "stop"][raw_msg[0]])
        if raw_msg[0] == 2:
            if (fault := HERE / "fault").exists():
                name = fault.read_text()
                fault.unlink()
                raise getattr(builtins, name)("the laser is off")
            while (HERE / "hold").exists():
                time.sleep(0.02)
            note("done")
"""
PROGRAM = "let A.x = 0;\nlet A.r = Measure(new(1));\noutput A.r;\n"
ONE_RUN = ["init", "subroutine", "done", "stop"]


@pytest.fixture
def deploy(lab, tmp_path):  # noqa: F811
    (tmp_path / "diarist.py").write_text(PLUGIN)
    (tmp_path / "diary").touch()
    environment = install_plugin(tmp_path, "diarist", "diarist:Connection")
    network = {"backend": "diarist", "shots": 1, "roles": {"A": "diary"}, "nodes": [{"name": "diary"}]}
    return lambda *options, **more: lab.deploy(PROGRAM, *options, env=environment, **network, **more)


def diary(folder):
    return (folder / "diary").read_text().split()


def held(deploy, folder, **more):
    """A run that is inside its subroutine, with the pids of its actor and its keeper."""
    (folder / "hold").touch()
    run = deploy(**more)
    actor = run.started()["A"]
    wait_for(lambda: "subroutine" in diary(folder))
    (keeper,) = children(actor)
    return run, actor, keeper


def test_a_killed_actor_s_subroutine_finishes_and_its_application_stops_before_the_next_run(deploy, tmp_path):
    first, actor, keeper = held(deploy, tmp_path)
    os.kill(actor, signal.SIGKILL)
    os.kill(keeper, signal.SIGTERM)
    first.result(3)
    second = deploy()
    with pytest.raises(AssertionError, match="still waiting"):
        wait_for(lambda: diary(tmp_path) != ONE_RUN[:2], seconds=2)
    (tmp_path / "hold").unlink()
    second.result(0)
    assert diary(tmp_path) == ONE_RUN * 2
    assert not alive([keeper])


@pytest.mark.slow
def test_a_keeper_gives_up_on_a_call_that_never_returns(deploy, tmp_path):
    run, _, keeper = held(deploy, tmp_path)
    run.process.kill()
    wait_for(lambda: not alive([keeper]), seconds=30)


@pytest.mark.slow
@pytest.mark.parametrize(("sign", "said"), [(signal.SIGKILL, "killed by SIGKILL"), (signal.SIGSTOP, "frozen")])
def test_a_lost_keeper_ends_the_run(deploy, tmp_path, sign, said):
    run, _, keeper = held(deploy, tmp_path, timeout=3)
    os.kill(keeper, sign)
    assert f"the connection to the controller was {said}" in run.result(3)["error"]["message"]
    assert not alive([keeper])


@pytest.mark.slow
def test_a_lost_connection_is_retried_and_another_error_is_not(deploy, tmp_path):
    (tmp_path / "fault").write_text("ConnectionResetError")
    assert deploy("--retry", 30).result(0)["shots"] == 1
    for fault, options in ("ValueError", ["--retry", 30]), ("ConnectionResetError", []):
        (tmp_path / "fault").write_text(fault)
        error = deploy(*options).result(3)["error"]
        assert (error["actor"], error["line"]) == ("A", 2)
        assert f"program.qor:2:11: the plugin `diarist` failed with {fault}: the laser is off" in error["message"]


@pytest.mark.slow
def test_a_plugin_that_crashes_is_not_retried(deploy, tmp_path):
    run, _, keeper = held(lambda: deploy("--retry", 30), tmp_path)
    os.kill(keeper, signal.SIGSEGV)
    assert [attempt["end"] for attempt in run.result(3, seconds=30)["attempts"]] == ["failed"]
