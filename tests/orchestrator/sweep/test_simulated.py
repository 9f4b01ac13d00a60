"""Simulated sweeps in worker processes and on Dask: their numbers, their endings, and folders of another sampler."""

import os
import pty
import shutil
import signal
import socket
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest

import qoreo
from orchestrator.sweep.axes import parse_axis
from orchestrator.sweep.grid import plan
from orchestrator.sweep.simulation import advice_to_simulate
from qoreo import RunError, UsageError, sweep
from qoreo.network.load import load_deployment
from tests.distributed.processes import alive, children, descendants
from tests.orchestrator.results.runs import has_lines, json_lines, started, wait_until
from tests.orchestrator.sweep.test_sweep import busy, cluster  # noqa: F401

CHAINS = Path(__file__).parents[3] / "deploy/chains"
FIDELITIES = {2: 0.905118, 4: 0.793649}  # of those chains, by their closed form

CALLS = "param n: int = 1;\nextern def f(n: int) -> real;\nlet A.x = f(n);\noutput A.x;\n"
# The first point is quick, and the second takes days.
ENDLESS = ("sweep", CHAINS, "--simulate", "--seed", 1, "--vary", "shots=10,1000000000000")


@pytest.fixture
def calls(tmp_path):
    (tmp_path / "calls.qor").write_text(CALLS)
    return tmp_path / "calls.qor"


@pytest.fixture
def agent():
    """An address for an agent, at which nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{held.getsockname()[1]}"


def chains(shots, links=(2, 4), **options):
    return sweep(CHAINS, {"params.links": links}, simulate=True, shots=shots, seed=1, **options)


def test_a_seed_gives_the_same_numbers_in_any_order_and_in_any_number_of_processes():
    before = children(os.getpid())
    alone, spread = chains(40_000, jobs=1), chains(40_000, links=(4, 2), jobs=2)
    assert alone.to_records() == spread.to_records()[::-1]
    for row in alone.to_records():
        fidelity, error = row["fidelity(pair)_mean"], row["fidelity(pair)_error"]
        assert abs(fidelity - FIDELITIES[row["params.links"]]) < 5 * error < 0.015
    assert set(children(os.getpid())) <= set(before)


@pytest.mark.slow
def test_one_point_is_shared_among_the_jobs(qoreo, tmp_path):
    command = ("sweep", CHAINS, "--simulate", "--seed", 1, "--shots", 3_000_000, "--vary", "params.links=8")
    with started(tmp_path, *command, "--jobs", 2) as process:
        wait_until(lambda: len(descendants(process.pid)) == 2, 30)
        assert process.wait(90) == 0
    assert qoreo(*command, "--jobs", 1, "--out", "one").returncode == 0
    assert (tmp_path / "one/sweep.csv").read_text() == (tmp_path / "sweep/sweep.csv").read_text()


@pytest.mark.slow
def test_a_cluster_gives_the_same_numbers_and_stops_with_the_sweep(tmp_path, calls, cluster):  # noqa: F811
    address, _, workers = cluster
    assert chains(40_000, scheduler=address).to_records() == chains(40_000).to_records()
    with pytest.raises(RunError, match=r"n=0: actor A.*ZeroDivisionError") as caught, pytest.warns(match="pure"):
        sweep(calls, {"n": [0, 2]}, simulate=True, scheduler=address, externs={"f": lambda n: 1 / n})
    assert [row["A.x_mean"] for row in caught.value.result.to_records()] == [0.5]
    wait_until(lambda: not busy(workers))
    with started(tmp_path, *ENDLESS, "--scheduler", address) as process:
        wait_until(lambda: has_lines(tmp_path / "sweep/points.jsonl") and busy(workers))
        process.kill()
    wait_until(lambda: not busy(workers))


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_an_interruption_keeps_the_finished_points_and_leaves_no_process(qoreo, tmp_path, number):
    with started(tmp_path, *ENDLESS, "--jobs", 4) as process:
        wait_until(lambda: has_lines(tmp_path / "sweep/points.jsonl"))
        pids = descendants(process.pid)
        os.killpg(process.pid, number)
        table, errors = process.communicate(timeout=60)
    wait_until(lambda: not alive(pids), 10)
    assert pids and "Traceback" not in errors
    if number != signal.SIGKILL:
        assert process.returncode == 130 and "1 point;" in table
        assert "1 point under way, of which nothing is kept: (shots=1000000000000)" in errors
    assert qoreo(*ENDLESS[:-1], "shots=10,20", "--json").json["reused"] == 1


@pytest.mark.slow
def test_a_script_gets_the_finished_points_with_its_keyboard_interrupt(tmp_path):
    (tmp_path / "script.py").write_text(f"""import qoreo
try:
    qoreo.sweep({str(CHAINS)!r}, {{"shots": [10, 10**12]}}, simulate=True, out="sweep")
except KeyboardInterrupt as interrupt:
    print([row["shots"] for row in interrupt.result.to_records()])
""")
    with subprocess.Popen([sys.executable, "script.py"], cwd=tmp_path, stdout=subprocess.PIPE, text=True) as process:
        try:
            wait_until(lambda: has_lines(tmp_path / "sweep/points.jsonl"))
        finally:
            process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=60)[0] == "[10]\n"


@pytest.mark.slow
def test_a_script_on_a_terminal_counts_its_points(calls):
    slow = "{'f': lambda n: time.sleep(1.1) or n}"
    script = f"import qoreo, time; qoreo.sweep({str(calls)!r}, {{'n': [1, 2]}}, simulate=True, jobs=1, externs={slow})"
    ours, theirs = pty.openpty()
    with open(ours, "rb", buffering=0) as terminal, open(theirs, "wb") as errors:
        subprocess.run([sys.executable, "-c", script], stderr=errors, check=True, timeout=60)
        assert b"\r1 of 2 points\r2 of 2 points" in terminal.read(4096)


@pytest.mark.slow
def test_a_worker_that_dies_costs_only_its_point(tmp_path):
    with started(tmp_path, *ENDLESS[:-1], "shots=10,1000000000000,20", "--jobs", 1) as process:
        wait_until(lambda: has_lines(tmp_path / "sweep/points.jsonl"))
        [worker] = children(process.pid)
        os.kill(worker, signal.SIGKILL)
        _, errors = process.communicate(timeout=60)
    assert process.returncode == 3 and "shots=1000000000000: a worker process was ended by signal 9" in errors
    assert [line["point"]["shots"] for line in json_lines(tmp_path / "sweep/points.jsonl")] == [10, 20]


def test_externs_start_afresh_at_each_point_and_fail_only_their_own(qoreo, tmp_path, calls):
    (tmp_path / "lab.py").write_text("""import os, numpy
def f(n):
    print("called")
    os.calls = getattr(os, "calls", 0) + 1
    return os._exit(7) if n == 2 else 0 * (1 / n) + os.calls + numpy.random.random()
""")
    options = ("--simulate", "--shots", 1, "--jobs", 1, "--externs", "lab.py", "--json")
    done = qoreo("sweep", calls, "--vary", "n=0:3", *options)
    raised, first, died, last = done.json["points"]
    assert done.returncode == 3 and "called" in done.stderr
    assert "ZeroDivisionError" in raised["error"] and "exited with status 7" in died["error"]
    values = {point["estimates"]["A.x"]["value"] for point in (first, last)}
    assert len(values) == 2 and all(1 <= value < 2 for value in values)


@pytest.mark.slow
def test_no_process_outlives_a_sweep_that_is_killed_in_an_extern(tmp_path, calls):
    body = "os.system('sleep 100 & touch called'); ctypes.PyDLL(None).sleep(100)"
    (tmp_path / "lab.py").write_text(f"import ctypes, os\ndef f(n):\n    {body}\n")
    with started(tmp_path, "sweep", calls, "--vary", "n=1", "--simulate", "--externs", "lab.py") as process:
        wait_until((tmp_path / "called").exists)
        process.kill()
        assert process.communicate(timeout=10) == ("", "")  # each of them holds standard error open


@pytest.mark.slow
def test_a_mistake_at_every_point_is_one_refusal(calls):
    with pytest.raises(UsageError, match="did you mean `ff`"):
        sweep(calls, {"n": [1, 2]}, simulate=True, externs={"ff": abs})


@pytest.mark.slow
def test_points_serve_only_the_externs_that_made_them_also_those_of_a_remote_node(tmp_path, calls, agent):
    network = {"nodes": [{"name": "A", "agent": agent}]}
    run = partial(sweep, calls, {"n": [1]}, network=network, simulate=True, shots=1, out=tmp_path / "out")
    with pytest.warns(UserWarning, match="Externs"):
        results = [run(externs={"f": f}) for f in (lambda n: 1, lambda n: 2, lambda n: 2)]
    assert [(each.reused, each.to_records()[0]["A.x_mean"]) for each in results] == [(0, 1), (0, 2), (1, 2)]


@pytest.mark.slow
def test_the_points_of_an_earlier_sampler_serve_and_are_named(tmp_path, monkeypatch):
    """That folder has a point of 1,000 shots with seed 1, and the same point exact."""
    out = shutil.copytree(Path(__file__).with_name("earlier_sampler"), tmp_path / "out")
    monkeypatch.setattr("orchestrator.sweep.simulation.__version__", "0.2.0")
    run = partial(sweep, qoreo.load(out / "pair.qor"), simulate=True, out=out)
    assert run({"links.fidelity": [0.7]}).reused == 1
    for reused in 1, 2:
        with pytest.warns(UserWarning, match="earlier sampler"):
            result = run({"links.fidelity": [0.7, 0.9]}, shots=1000, seed=1)
        old, new = result.points
        assert (result.reused, old.estimate("A.x").value, old.seed, new.warnings) == (reused, 0.526, None, ())
        assert "an earlier sampler drew the shots at (links.fidelity=0.7)," in repr(result)


@pytest.mark.parametrize(
    ("network", "vary", "advice"),
    [
        ("shots: 7", "A.x=1", "`--simulate --shots 7`"),
        ("", "shots=1,2", "`--simulate`"),
        ("", "backend=builtin", ""),
        ("backend: simulaqron", "shots=1", ""),
        ("nodes: [{name: A, agent: 'AGENT'}]", "shots=1", ""),
        ("input_files: {A: {y: y.json}}", "shots=1", ""),
        ("output_files: {A: {x: x.jsonl}}", "shots=1", ""),
    ],
)
def test_only_a_sweep_that_could_be_simulated_is_told_so(tmp_path, agent, network, vary, advice):
    (tmp_path / "p.qor").write_text("input A.x: int;\ninput A.y: int;\noutput A.x, A.y;\n")
    (tmp_path / "network.yaml").write_text(f"program: p.qor\n{network.replace('AGENT', agent)}")
    load = partial(load_deployment, tmp_path, inputs={"A.x": 0} | ({} if "input_files" in network else {"A.y": 0}))
    points = plan([parse_axis(vary)], lambda overrides: load(overrides=overrides))
    line = advice_to_simulate(points, "--simulate", " --shots {}")
    assert advice in line and bool(line) == bool(advice)
