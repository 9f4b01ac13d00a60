"""Externs in real runs: under local and remote agents, in sweeps, and on the command line."""

import json
import random
import signal
import threading

import numpy
import pytest

import orchestrator
from qoreo import UsageError, sweep
from tests.distributed.conftest import lab  # noqa: F401
from tests.distributed.processes import Command, alive, descendants, wait_for
from tests.orchestrator.sweep.test_sweep import cluster  # noqa: F401
from tests.test_docs import ROOT, blocks

PROGRAM = """param n: int = 3;
extern def scale(bits: list[bit], n: int) -> int;
A.[Measure(X(new(0))), 1] ~> B.bits;
let B.x = scale(bits, n);
B.x ~> A.x;
output A.x;
"""
SCALE = "def scale(bits, n):\n    return sum(bits) * n\n"
SIX = [{"outputs": {"A.x": 6}, "count": 1}]


@pytest.fixture
def program(tmp_path):
    (tmp_path / "p.qor").write_text(PROGRAM)
    return tmp_path / "p.qor"


def supplying(folder, body):
    (folder / "lab.py").write_text(
        f"import ctypes, os, sys\ndef scale(bits, n):\n    {body}\n    return sum(bits) * n\n"
    )
    return folder / "lab.py"


@pytest.mark.parametrize("command", ["simulate", "deploy"])
def test_printing_leaves_json_intact(qoreo, program, tmp_path, command):
    done = qoreo(command, program, "--externs", supplying(tmp_path, "print('one'); os.write(1, b'two')"), "--json")
    assert done.json["ok"] and '"A.x": 6' in json.dumps(done.json)
    assert "one" in done.stderr and "two" in done.stderr


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("sys.exit('no luck')", "the extern `scale` raised SystemExit: no luck (lab.py:3)"),
        pytest.param("return None", "found None", marks=pytest.mark.slow),
        pytest.param("os.kill(os.getpid(), 11)", "killed by SIGSEGV in the extern `scale`", marks=pytest.mark.slow),
    ],
)
def test_a_failure_names_the_actor_and_the_line(qoreo, program, tmp_path, body, message):
    done = qoreo("deploy", program, "--externs", supplying(tmp_path, body), "--json")
    error = done.json["error"]
    assert (done.returncode, error["actor"], error["line"]) == (3, "B", 4) and message in error["message"]


def test_a_missing_function_is_refused_before_the_run(program):
    with pytest.raises(UsageError, match=r"B on node B calls the extern `scale`.*did you mean `scales`"):
        orchestrator.deploy(program, externs={"scales": max})
    with pytest.raises(UsageError, match="B on node B calls the extern `scale`"):
        sweep(program, {"n": [1, 2]})


def test_what_cannot_be_copied_is_refused(program):
    lock = threading.Lock()
    with pytest.raises(UsageError, match="cannot be copied"):
        orchestrator.deploy(program, externs={"scale": lambda bits, n: lock.locked()})


def test_closures_run_in_sent_code_and_draw_their_own_random_numbers(tmp_path):
    (tmp_path / "p.qor").write_text("""extern def draw() -> (real, real, real);
        A.(!(draw())) ~> B.c; let B.x = c; let A.x = draw(); output A.x, B.x;""")
    sources = numpy.random.default_rng().random, random.random, numpy.random.random
    result = orchestrator.deploy(tmp_path / "p.qor", shots=50, externs={"draw": lambda: [each() for each in sources]})
    assert len({number for outcome, _ in result.counts.items() for triple in outcome for number in triple}) == 300


def test_a_folder_goes_on_only_with_the_same_functions(program, tmp_path):
    def run(factor):
        return sweep(program, {"n": [2]}, out=tmp_path / "out", externs={"scale": lambda bits, n: factor * n})

    assert dict(run(5).points[0].counts.items()) == {(10,): 1} and run(5).reused == 1
    with pytest.raises(UsageError, match="the Python of the externs has changed"):
        run(6)


@pytest.mark.slow
def test_a_remote_node_uses_only_its_own(qoreo, program, lab, tmp_path):  # noqa: F811
    (tmp_path / "theirs.py").write_text(SCALE)
    ours = supplying(tmp_path, "return 0")

    def deploy(*options):
        nodes = [{"name": "A"}, lab.agent(*options, keys=False).node("B")]
        (tmp_path / "network.yaml").write_text(json.dumps({"program": "p.qor", "nodes": nodes}))
        return qoreo("deploy", "network.yaml", "--externs", ours, "--json")

    done = deploy("--externs", tmp_path / "theirs.py")
    assert done.json["counts"] == SIX and "node B uses the externs of its own agent" in done.stderr
    done = deploy()
    assert done.returncode == 2 and "never sent to a remote node" in done.stdout


@pytest.mark.slow
def test_one_that_holds_the_gil_past_the_timeout_is_no_death(lab, tmp_path):  # noqa: F811
    slow = supplying(tmp_path, "ctypes.PyDLL(None).sleep(7)")
    nodes = [lab.agent().node("A"), lab.agent("--externs", slow).node("B")]
    assert lab.deploy(PROGRAM, nodes=nodes, timeout=3).result(0)["counts"] == SIX


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_no_process_outlives_a_run_that_ends_in_an_extern(program, lab, tmp_path, number):  # noqa: F811
    endless = supplying(tmp_path, "os.system('sleep 600 & touch called'); ctypes.PyDLL(None).sleep(600)")
    command = lab.keep(Command(tmp_path, "deploy", program, "--externs", endless))
    wait_for((tmp_path / "called").exists)
    pids = descendants(command.pid)
    command.process.send_signal(number)
    assert command.wait() == (130 if number == signal.SIGINT else -number)
    wait_for(lambda: not alive(pids))


@pytest.mark.slow
def test_a_sweep_takes_them_to_dask(program, tmp_path, cluster):  # noqa: F811
    for externs in (supplying(tmp_path, "pass"), {"scale": lambda bits, n: sum(bits) * n}):
        points = sweep(program, {"n": [2, 3]}, scheduler=cluster[0], externs=externs).points
        assert [dict(point.counts.items()) for point in points] == [{(4,): 1}, {(6,): 1}]


@pytest.mark.slow
def test_the_commands_of_the_docs(qoreo, tmp_path):
    page = ROOT / "docs/externs.md"
    (tmp_path / "vote.qor").write_text(blocks(page, "qor")[0])
    (tmp_path / "lab.py").write_text(blocks(page, "python")[0])
    exact, run = (qoreo(*line.split()[1:]) for line in blocks(page, "console")[0].splitlines())
    assert "0.750000000" in exact.stdout and run.returncode == 0
