"""A run on this machine ends, names the cause and leaves nothing, whatever happens to one of its processes."""

import os
import signal
import stat
import tempfile
from pathlib import Path

import pytest

from tests.distributed.processes import alive, children, descendants, wait_for
from tests.distributed.programs import RING, RING_LINES, TELEPORT, assert_right

slow = pytest.mark.slow


class Running:
    """A local run of the ring, with its processes by role."""

    def __init__(self, lab, temporary, **network):
        self.deploy = lab.deploy(RING, env={"TMPDIR": str(temporary)}, **network)
        self.temporary, self.pids = temporary, self.deploy.started()
        (agent,) = children(self.deploy.pid)
        (server,) = children(agent)
        (controller,) = set(children(server)) - set(self.pids.values())
        self.pids |= {"agent": agent, "server": server, "controller": controller, "orchestrator": self.deploy.pid}
        self.all = descendants(self.deploy.pid)

    def assert_nothing_left(self):
        assert not alive(self.all)
        assert not list(self.temporary.iterdir())


@pytest.fixture
def temporary():
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)


def test_ctrl_c_ends_a_private_run_and_leaves_nothing(lab, temporary):
    run = Running(lab, temporary)
    (folder,) = temporary.iterdir()
    assert stat.S_IMODE(folder.stat().st_mode) == 0o700
    assert len(set(run.pids.values())) == 7
    own = {os.readlink(link) for pid in run.all for link in Path(f"/proc/{pid}/fd").iterdir()}
    tcp = {f"socket:[{line.split()[9]}]" for line in Path("/proc/net/tcp").read_text().splitlines()[1:]}
    assert not own & tcp

    os.killpg(run.deploy.pid, signal.SIGINT)
    assert run.deploy.result(130)["ok"] is False
    run.assert_nothing_left()


def test_a_killed_actor_is_named_with_where_the_others_wait(lab, temporary):
    run = Running(lab, temporary)
    os.kill(run.pids["B"], signal.SIGKILL)
    error = run.deploy.result(3)["error"]
    assert (error["actor"], error["node"]) == ("B", "B")
    assert "killed by SIGKILL" in error["message"]
    assert error["waiting"].keys() == {"A", "C"}
    assert all(place["line"] in RING_LINES for place in error["waiting"].values())
    run.assert_nothing_left()


@slow
@pytest.mark.parametrize(
    ("victim", "sign", "words"),
    [
        ("B", signal.SIGSTOP, "actor B on node B: its process was frozen"),
        ("controller", signal.SIGKILL, "the controller: its process was killed by SIGKILL"),
        ("controller", signal.SIGSTOP, "the controller: its process was frozen"),
        ("agent", signal.SIGKILL, "the local agent was killed"),
        ("agent", signal.SIGSTOP, "the local agent has not answered"),
        ("server", signal.SIGKILL, "fork server died"),
        ("server", signal.SIGSTOP, "fork server froze"),
    ],
)
def test_a_killed_or_frozen_process_ends_the_run(lab, temporary, victim, sign, words):
    run = Running(lab, temporary, timeout=4)
    os.kill(run.pids[victim], sign)
    assert words in run.deploy.result(3, seconds=15)["error"]["message"]
    run.assert_nothing_left()


@slow
@pytest.mark.parametrize("sign", [signal.SIGKILL, signal.SIGSTOP])
def test_nothing_outlives_a_killed_or_frozen_orchestrator(lab, temporary, sign):
    run = Running(lab, temporary, timeout=4)
    os.kill(run.deploy.pid, sign)
    wait_for(lambda: not alive(run.all), seconds=15)
    run.assert_nothing_left()
    if sign == signal.SIGSTOP:
        os.kill(run.deploy.pid, signal.SIGCONT)
        assert "orchestrator" in run.deploy.result(3)["error"]["message"]


@slow
def test_a_short_freeze_is_survived(lab):
    deploy = lab.deploy(RING, params={"rounds": 500}, timeout=30)
    frozen = deploy.started()["B"]
    os.kill(frozen, signal.SIGSTOP)
    with pytest.raises(AssertionError):
        wait_for(lambda: deploy.process.poll() is not None, seconds=2)
    os.kill(frozen, signal.SIGCONT)
    assert_right(deploy.result(0), 1)


@slow
def test_a_temporary_folder_too_deep_for_a_socket_is_no_obstacle(lab):
    deep = lab.folder / ("deep" * 30)
    deep.mkdir()
    assert_right(lab.deploy(TELEPORT, env={"TMPDIR": str(deep)}).result(0), 1)
