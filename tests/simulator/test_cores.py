"""Shots on several cores, their progress, and Ctrl-C."""

import json
import os
import pty
import re
import signal
import subprocess
import sys

import psutil
import pytest

from qoreo.errors import RunError
from qoreo.network.load import load_deployment
from qoreo.simulator import sample as sampling
from qoreo.simulator.budget import DEFAULT_BUDGET
from qoreo.simulator.engine import cores, runs
from qoreo.simulator.engine.batches import Engine
from qoreo.simulator.engine.tallies import Tally
from qoreo.study import samples
from tests.conftest import QOREO
from tests.orchestrator.results.runs import is_running, started, wait_until
from tests.simulator.engine.running import engine_of
from tests.simulator.running import checked

TELEPORT = """import std;
let B.q = teleport(A.(T(H(new(0)))), B);
probe state = B.q;
let B.r = Measure(H(q));
output B.r;
"""
LINK = """program: p.qor
nodes: [{name: A, t1: 1e7, t2: 1e6}, {name: B, t1: 1e7, t2: 1e6}]
links:
  - {between: [A, B], fidelity: 0.9, attempt_time: 1e4, success_probability: 0.1}
"""
COIN = "let A.r = Measure(H(new(0)));\noutput A.r;\n"


@pytest.fixture(autouse=True)
def link(tmp_path):
    (tmp_path / "p.qor").write_text(TELEPORT)
    (tmp_path / "network.yaml").write_text(LINK)
    return load_deployment(tmp_path / "network.yaml")


@pytest.fixture
def run_here(monkeypatch):
    """Makes even a short run share small batches, and lists the numbers of those that this process runs."""
    numbers, run = [], Engine.run
    monkeypatch.setattr(sampling, "_allowances", lambda *_: ())
    monkeypatch.setattr(cores, "_START_SECONDS", 1e-9)
    monkeypatch.setattr(runs, "_MOST_LANES", 100)
    monkeypatch.setattr(Engine, "run", lambda self, number, size: numbers.append(number) or run(self, number, size))
    return numbers


@pytest.fixture
def workers():
    before = set(psutil.Process().children())
    yield lambda: set(psutil.Process().children()) - before
    assert set(psutil.Process().children()) <= before


@pytest.fixture
def ctrl_c():
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored
    yield lambda: signal.raise_signal(signal.SIGINT)
    signal.signal(signal.SIGINT, previous)


def test_a_seed_gives_one_result_with_any_number_of_processes_even_if_these_die(link, run_here, workers):
    def kill(done, _):
        for worker in workers() if done > 8 else ():
            worker.kill()

    def result(jobs, progress=None):
        run_here.clear()
        return samples(link, 20_000, 5, DEFAULT_BUDGET, jobs=jobs, progress=progress).sample_json(5), len(run_here)

    (alone, batches), (shared, fewer), (bereft, _) = result(1), result(3), result(2, kill)
    assert fewer < batches
    assert alone["probes"] and alone["simulated_ns"]["error"] and alone == shared == bereft


def test_the_error_is_that_of_the_first_batch_that_fails(run_here, workers):
    program = checked("let A.m = get(range(0, 1), random_int(200) // 199 * (1 + random_int(1000000)));\noutput A.m;")
    errors = []
    for jobs in (1, 2):
        run_here.clear()
        with pytest.raises(RunError, match="index") as caught:
            sampling.sample(program, {}, 10_000, 1, jobs=jobs)
        errors.append((str(caught.value), run_here[-1]))
    (alone, first), (shared, later) = errors
    assert alone == shared and first < later


def test_neither_a_short_run_nor_one_with_externs_starts_a_process(link, workers, monkeypatch):
    seen, calls = set(), []
    samples(link, 20_000, 1, DEFAULT_BUDGET, jobs=4, progress=lambda *_: seen.update(workers()))
    monkeypatch.setattr(cores, "_START_SECONDS", 1e-9)
    program = checked("extern def f() -> int;\nlet A.n = f();\noutput A.n;")
    sampling.sample(program, {}, 1000, 1, externs={"f": lambda: calls.append(0) or 1}, jobs=4)
    assert not seen and len(calls) == 1000


def test_ctrl_c_leaves_the_first_batches_whole(run_here, workers, ctrl_c, monkeypatch):
    merge = Tally.merge

    def interrupted_merge(self, other):
        if self.shots > 1000:
            ctrl_c()
        merge(self, other)

    monkeypatch.setattr(Tally, "merge", interrupted_merge)
    with pytest.raises(KeyboardInterrupt, match="after 1,108 of 1,000,008 shots") as caught:
        sampling.sample(checked(COIN), {}, 1_000_008, 1, jobs=2)
    engine = engine_of(COIN)
    ones = sum(engine.run(number, 1 if number < 8 else 100).outcomes[1,] for number in range(19))
    assert caught.value.result.items() == [((0,), 1108 - ones), ((1,), ones)]


@pytest.mark.parametrize("calls", [0, 3])
def test_ctrl_c_within_a_shot_gives_those_before_it(calls, ctrl_c):
    program, answers = checked("extern def f() -> int;\nlet A.n = f();\noutput A.n;"), [7] * calls
    with pytest.raises(KeyboardInterrupt) as caught:
        sampling.sample(program, {}, 100, 1, externs={"f": lambda: answers.pop() if answers else ctrl_c()})
    assert caught.value.result.tally == ({(7,): calls} if calls else {})
    assert "Externs were called" in repr(caught.value.result)


@pytest.mark.slow
def test_a_script_needs_no_main_guard_and_may_sample_from_a_thread(tmp_path):
    (tmp_path / "script.py").write_text("""import concurrent.futures, resource, qoreo
print("started")
program = qoreo.load("network.yaml")
shared = concurrent.futures.ThreadPoolExecutor().submit(program.sample, 2_000_000, seed=1, jobs=2).result()
assert resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime > 0
assert shared.sample_json(1) == program.sample(2_000_000, seed=1, jobs=1).sample_json(1)
""")
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "started\n", "")


@pytest.mark.slow
@pytest.mark.parametrize("form", ["--json", "--csv"])
def test_ctrl_c_gives_the_shots_so_far(tmp_path, form):
    with started(tmp_path, "simulate", "network.yaml", "--shots=1e12", "--jobs=2", form) as process:
        wait_until(children := psutil.Process(process.pid).children)
        (worker,) = children()
        os.killpg(process.pid, signal.SIGINT)
        output, errors = process.communicate(timeout=60)
    assert process.returncode == 130 and not is_running(worker.pid)
    if form == "--json":
        result = json.loads(output)
        assert (result["ok"], result["interrupted"], result["planned"], errors) == (False, True, 10**12, "")
        assert 0 < result["shots"] == sum(row["count"] for row in result["counts"])
    else:
        shots = sum(int(line.split(",")[1]) for line in output.splitlines()[1:])
        assert errors.endswith(f"interrupted after {shots:,} of 1,000,000,000,000 shots\n") and "--seed" not in errors


@pytest.mark.slow
def test_a_terminal_shows_the_time_passing_in_one_long_shot(tmp_path):
    (tmp_path / "long.qor").write_text("def up(n: int) -> int = up(n + 1);\nlet A.n = up(0);\noutput A.n;")
    ours, theirs = pty.openpty()
    command, seen = [*QOREO, "simulate", "long.qor", "--shots=1", "--budget=1e15"], b""
    environment = {**os.environ, "TERM": "xterm", "COLUMNS": "120"}
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=theirs, env=environment) as process:
        os.close(theirs)
        try:
            while len(set(re.findall(rb"0 of 1 shots.*?(\d:\d\d:\d\d)", seen))) < 2:
                seen += os.read(ours, 4096)
        finally:
            process.terminate()
        while b"interrupted after 0 of 1 shot" not in seen:
            seen += os.read(ours, 4096)
        assert (process.communicate(timeout=60)[0], process.returncode) == (b"", 130)
    os.close(ours)
