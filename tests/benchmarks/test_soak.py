"""A small soak passes, its checks notice spoilt evidence, and Ctrl-C leaves nothing behind."""

import json
import signal
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

from benchmarks.measuring import CHECKOUT
from benchmarks.soak import checks
from benchmarks.soak.holdings import Holding, growth
from benchmarks.soak.jobs import Job
from benchmarks.soak.testbed import Stamp
from tests.distributed import namespaces
from tests.distributed.processes import Command, alive, wait_for


@pytest.fixture
def soak(tmp_path):
    with namespaces.hosts():  # or it skips
        pass
    started = []

    def start(*options):
        environment = {"TMPDIR": str(tmp_path), "PYTHONPATH": str(CHECKOUT)}
        started.append(Command(tmp_path, *options, command=[sys.executable, "-m", "benchmarks.soak"], env=environment))
        return started[-1]

    yield start
    for command in started:
        command.end()


@pytest.mark.slow
def test_a_small_soak_passes(soak, tmp_path):
    command = soak("--runs=18", "--rounds=2", "--faults=3", "--seed=443")
    status, output = command.wait(240), (tmp_path / "stdout").read_text()
    assert status == 0, output + command.stderr
    assert "ok      every run finished" in output


@pytest.mark.slow
def test_ctrl_c_leaves_no_process_and_no_namespace(soak, tmp_path):
    command = soak()
    wait_for(lambda: any(path.stat().st_size for path in tmp_path.glob("*/*/stamps")))
    family = psutil.Process(command.pid).children(recursive=True)
    user = next(each for each in family if each.is_running() and "benchmarks.soak.user" in each.cmdline())
    user.suspend()
    namespace = subprocess.check_output(["ip", "netns", "identify", str(user.pid)], text=True)
    command.process.send_signal(signal.SIGINT)
    assert command.wait() == 130
    assert not alive(each.pid for each in family)
    assert not list(Path("/run/netns").glob(f"{namespace.rpartition('-')[0]}-*"))
    assert not list(tmp_path.glob("qoreo-soak-*"))


def write_lines(path, lines):
    path.parent.mkdir(exist_ok=True)
    path.write_text("".join(json.dumps(line) + "\n" for line in lines))


def test_a_shot_that_is_stored_twice_or_joins_with_another_attempt_is_noticed(tmp_path):
    job = Job(7, tmp_path, ["delft"], "delft", shots=2, by_command=False)
    lab = SimpleNamespace(data=tmp_path, stamps=lambda: [Stamp(7, 1, time, 1) for time in (10, 11, 12)])
    kept = [("a", 0, 10), ("a", 1, 11), ("b", 1, 12)]
    write_lines(tmp_path / job.kept_file, [{"run": r, "shot": n, "outputs": {"N[0].kept": [1, t]}} for r, n, t in kept])

    def cases(*shots):
        lines = [{"run": run, "shot": shot, "outputs": {"N[0].told": [1, time]}} for run, shot, time in shots]
        write_lines(tmp_path / "out" / "shots.jsonl", lines)
        return len(list(checks.wrong_shots([job]))), len(list(checks.contradictions([job], {"delft": lab})))

    assert cases(("a", 0, 10), ("b", 1, 12)) == (0, 0)
    assert cases(("a", 1, 11), ("b", 1, 12)) == (1, 0)
    assert cases(("a", 0, 10), ("a", 1, 12)) == (0, 1)


def test_a_leak_is_noticed():
    first = {"agent delft": Holding(1, 22, 4, 40.0), "fork server delft": Holding(2, 6, 1, 50.0)}
    assert not list(growth([first, first]))
    for change in ({"descriptors": 23}, {"threads": 5}, {"megabytes": 43.0}, {"pid": 3}):
        assert len(list(growth([first, {**first, "agent delft": first["agent delft"]._replace(**change)}]))) == 1
