"""`qoreo sweep`, on the local cores and on a real Dask cluster."""

import contextlib
import csv
import json
import math
import signal
import socket
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from tests.orchestrator.results.runs import has_lines, json_lines, snapshot, started, wait_until

CHSH = Path(__file__).parents[3] / "deploy/chsh/network.yaml"

ARITHMETIC = """\
param n: int = 1;
input A.x: int;
let A.(quotient, pair, bits) = (x // n, (n == 1, 0.5), [true, false, false, false]);
output A.quotient, A.pair, A.bits;
"""

# A shot takes as long as `rounds` says.
LOOP = """\
param rounds: int = 1;
repeat rounds { A.(Measure(H(new(0)))) ~> B.x; }
let B.done = true;
output B.done;
"""


@pytest.fixture(autouse=True)
def programs(tmp_path):
    (tmp_path / "arithmetic.qor").write_text(ARITHMETIC)
    (tmp_path / "loop.qor").write_text(LOOP)


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def check_chsh(folder, fidelities, shots):
    """A Werner pair of fidelity F has visibility (4F − 1)/3, and wins with 1/2 + visibility·√2/4."""
    table = rows(folder / "sweep.csv")
    assert [float(row["links.fidelity"]) for row in table] == fidelities
    for row, fidelity in zip(table, fidelities, strict=True):
        expected = 0.5 + (4 * fidelity - 1) / 3 * math.sqrt(2) / 4
        sigma = math.sqrt(expected * (1 - expected) / shots)
        assert float(row["Referee.won_mean"]) == pytest.approx(expected, abs=5 * sigma)
        assert float(row["Referee.won_high"]) - float(row["Referee.won_low"]) == pytest.approx(3.92 * sigma, rel=0.1)


def test_a_grid_is_tabulated_and_plotted_and_never_run_twice(qoreo, tmp_path):
    command = ("sweep", "arithmetic.qor", "--vary", "n=1,2", "--shots", 3)
    done = qoreo(*command, "--vary", "A.x=6")
    [note] = done.stderr.splitlines()
    assert done.returncode == 0 and "`--simulate --shots 3`" in note
    columns = (
        "n",
        "A.x",
        "A.quotient_mean",
        "A.pair[0]_mean",
        "A.pair[1]_mean",
        "len(A.bits)_mean",
        "mean(A.bits)_mean",
    )
    table = [[float(row[column]) for column in columns] for row in rows(tmp_path / "sweep/sweep.csv")]
    assert table == [[1, 6, 6, 1, 0.5, 4, 0.25], [2, 6, 3, 0, 0.5, 4, 0.25]]
    assert [(row["A.quotient"], row["count"]) for row in rows(tmp_path / "sweep/counts.csv")] == [
        ("6", "3"),
        ("3", "3"),
    ]
    figure = ElementTree.parse(tmp_path / "sweep/sweep.svg")
    assert [len(group) for group in figure.iter() if group.get("id", "").startswith("intervals")] == [2] * 5

    before = snapshot(tmp_path / "sweep")
    again = qoreo(*command, "--vary", "A.x=6", "--json")
    assert (again.json["reused"], again.stderr) == (2, "")
    assert snapshot(tmp_path / "sweep") == before


@pytest.mark.slow
def test_more_shots_run_afresh_and_the_earlier_points_are_kept(qoreo, tmp_path):
    command = ("sweep", "loop.qor", "--vary", "rounds=1")
    assert "repeat the command with --shots N" in qoreo(*command).stdout
    assert qoreo(*command, "--shots", 2, "--json").json["reused"] == 0
    assert [row["shots"] for row in rows(tmp_path / "sweep/sweep.csv")] == ["2"]
    assert qoreo(*command, "--json").json["reused"] == 1


@pytest.mark.slow
def test_points_of_another_experiment_are_refused(qoreo, tmp_path):
    command = ("sweep", "arithmetic.qor", "--vary", "n=1")
    assert qoreo(*command, "--vary", "A.x=6").returncode == 0
    before = snapshot(tmp_path / "sweep")
    (tmp_path / "arithmetic.qor").write_text(ARITHMETIC.replace("//", "*"))
    changed = qoreo(*command, "--vary", "A.x=6")
    assert changed.returncode == 2 and "the program, or a file that it imports, has changed" in changed.stderr
    other = qoreo(*command, "--input", "A.x=6")
    assert other.returncode == 2 and "holds a sweep over params.n, inputs.A.x" in other.stderr
    assert snapshot(tmp_path / "sweep") == before


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["--vary", "links.fidelity=0.9,2"], "at the point links.fidelity=2"),
        *(
            pytest.param(*case, marks=pytest.mark.slow)
            for case in [
                (["--vary", "fidelity=0.9"], "is written links.fidelity"),
                (["--vary", "links[0].fidelity=0.9"], "write links.fidelity for every link"),
                (["--vary", "links.fidelty=0.9"], "fidelity"),
                (["--vary", "shots=1,2", "--shots", "3"], "both varied and given"),
                (["--vary", "shots=1", "--vary", "shots=2"], "varied twice"),
                (["--vary", "shots=1:200", "--vary", "links.latency=1:200"], "40,000 points"),
                (["--vary", "shots=1", "--scheduler", "what://127.0.0.1"], "not the address"),
            ]
        ),
    ],
)
def test_every_point_is_checked_before_any_runs(qoreo, tmp_path, arguments, complaint):
    done = qoreo("sweep", CHSH, *arguments)
    assert done.returncode == 2 and complaint in done.stderr
    assert not (tmp_path / "sweep").exists()


@pytest.mark.slow
def test_chsh_falls_to_the_classical_bound(qoreo, tmp_path):
    assert qoreo("sweep", CHSH, "--vary", "links.fidelity=1,0.9,0.7803,0.25", "--shots", 4000).returncode == 0
    check_chsh(tmp_path / "sweep", [1, 0.9, 0.7803, 0.25], 4000)


@pytest.mark.slow
def test_a_failing_point_costs_no_other(qoreo, tmp_path):
    done = qoreo("sweep", "arithmetic.qor", "--vary", "n=0:2", "--input", "A.x=6", "--jobs", 1, "--json")
    assert done.returncode == 3 and [point["ok"] for point in done.json["points"]] == [False, True, True]
    assert "n=0" in done.json["error"]["message"] and "division by zero" in done.json["error"]["message"]
    assert [row["n"] for row in rows(tmp_path / "sweep/sweep.csv")] == ["1", "2"]


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_finished_points_survive_an_interruption(qoreo, tmp_path, number):
    with started(tmp_path, "sweep", "loop.qor", "--vary", "rounds=1,1000000000") as process:
        wait_until(lambda: has_lines(tmp_path / "sweep/points.jsonl"))
        process.send_signal(number)
        assert process.wait(60) == (130 if number == signal.SIGINT else -number)
    [first] = json_lines(tmp_path / "sweep/points.jsonl")
    assert qoreo("sweep", "loop.qor", "--vary", "rounds=1,2", "--json").json["reused"] == 1
    kept, second = json_lines(tmp_path / "sweep/points.jsonl")
    assert (kept, second["point"]) == (first, {"params.rounds": 2})


@pytest.fixture
def cluster(tmp_path_factory):
    """A scheduler and two workers, each a process of its own, in a folder that has none of the user's files."""
    distributed = pytest.importorskip("distributed")
    folder = tmp_path_factory.mktemp("cluster")
    with contextlib.ExitStack() as stack:

        def start(role, *arguments):
            command = [sys.executable, "-m", f"distributed.cli.dask_{role}", "--host", "127.0.0.1", *arguments]
            options = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", "scheduler.json"]
            process = stack.enter_context(subprocess.Popen([*command, *options], cwd=folder, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        scheduler = start("scheduler", "--port", "0")
        workers = [start("worker", "--nthreads", "1", "--no-nanny", "--local-directory", ".") for _ in range(2)]
        wait_until(lambda: (path := folder / "scheduler.json").exists() and path.read_text().endswith("}"))
        address = json.loads((folder / "scheduler.json").read_text())["address"]
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=90)
        yield address, scheduler, workers


def busy(workers):
    """The workers that have a run's processes below them."""
    import psutil

    return [worker for worker in workers if psutil.Process(worker.pid).children()]


@pytest.mark.slow
def test_chsh_on_a_cluster(tmp_path, cluster):
    address, _, workers = cluster
    arguments = ("--vary", "links.fidelity=0.7:1:0.1", "--shots", 3000, "--backend", "builtin", "--scheduler", address)
    with started(tmp_path, "sweep", CHSH, *arguments) as process:
        wait_until(lambda: len(busy(workers)) == 2)
        _, errors = process.communicate(timeout=200)
    assert process.returncode == 0 and all(" elapsed" in line for line in errors.splitlines()), errors
    check_chsh(tmp_path / "sweep", [0.7, 0.8, 0.9, 1], 3000)


@pytest.mark.slow
def test_a_sweep_that_ends_leaves_no_run_on_the_cluster(tmp_path, cluster):
    address, scheduler, workers = cluster
    endings = [(lambda p: p.send_signal(signal.SIGINT), 130), (lambda p: p.kill(), -9), (lambda _: scheduler.kill(), 3)]
    for end, status in endings:
        with started(tmp_path, "sweep", "loop.qor", "--vary", "rounds=1,1000000000", "--scheduler", address) as process:
            wait_until(lambda: has_lines(tmp_path / "sweep/points.jsonl") and busy(workers))
            end(process)
            _, errors = process.communicate(timeout=90)
        assert process.returncode == status and "Traceback" not in errors, errors
        wait_until(lambda: not busy(workers))
    assert len(json_lines(tmp_path / "sweep/points.jsonl")) == 1


@pytest.mark.slow
def test_a_scheduler_that_does_not_answer(qoreo):
    pytest.importorskip("distributed")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        done = qoreo("sweep", "loop.qor", "--vary", "rounds=1", "--scheduler", address)
    assert done.returncode == 3 and f"cannot connect to the Dask scheduler at {address}" in done.stderr
