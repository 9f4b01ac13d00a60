"""The shots of a point that did not finish: kept, counted once, and never mixed with others."""

import asyncio
import json
import random
import resource
import signal
from dataclasses import replace

import pytest

from orchestrator.results.attempt import Attempt
from orchestrator.results.observer import FinishedShot
from orchestrator.sweep.axes import parse_axis
from orchestrator.sweep.deployed import DeployedPoint
from orchestrator.sweep.grid import plan
from orchestrator.sweep.sweeping import _default_jobs
from orchestrator.sweep.unfinished import PointStore
from qoreo import UsageError, sweep
from qoreo.network.load import load_deployment
from tests.orchestrator.results.runs import json_lines, snapshot, started, wait_until
from tests.orchestrator.run.test_attempts import LOST, attempt, script  # noqa: F401

# `A.key` stays on its node. A shot takes long enough for a test to get in between.
COIN = """\
param n: int = 1;
extern def pause(n: int) -> int;
let A.key = Measure(H(new(0)));
let A.(x, m) = (key, pause(n));
output A.key, A.x, A.m;
"""
PAUSE = """\
import os, time
def pause(n):
    if os.path.exists({flag!r} + "broken"):
        raise ValueError("out of range")
    time.sleep(0.005 * os.path.exists({flag!r} + "slow"))
    return n
"""
COMMAND = ("sweep", "network.yaml", "--externs=pause.py", "--vary=n=7", "--shots=3000")


@pytest.fixture(autouse=True)
def files(tmp_path):
    (tmp_path / "coin.qor").write_text(COIN)
    (tmp_path / "pause.py").write_text(PAUSE.format(flag=f"{tmp_path}/"))
    (tmp_path / "network.yaml").write_text("program: coin.qor\noutput_files: {A: {key: key.jsonl}}")


def kept_files(folder):
    return list(folder.glob("sweep/unfinished/*/shots.jsonl"))


def stopped(folder, stop=lambda process: process.send_signal(signal.SIGINT), status=130):
    """Stops the sweep once it has 20 more shots, and returns what it said."""

    def count():
        return sum(path.read_text().count("\n") for path in kept_files(folder))

    (folder / "slow").touch()
    before = count()
    with started(folder, *COMMAND) as process:
        wait_until(lambda: count() >= before + 20)
        stop(process)
        output, errors = process.communicate(timeout=60)
    (folder / "slow").unlink()
    assert (process.returncode, output) == (status, ""), errors
    return errors


def counted(point):
    return [(run, shot) for run, ranges in point["runs"].items() for ends in ranges for shot in range(*ends)]


@pytest.mark.slow
def test_a_point_goes_on_from_its_shots_and_names_the_run_of_each(qoreo, tmp_path):
    errors = stopped(tmp_path)
    [file] = kept_files(tmp_path)
    assert f"kept the shots of 1 unfinished point: {len(json_lines(file))} of 3,000 at (n=7)" in errors
    assert not (tmp_path / "sweep/sweep.csv").exists()
    stopped(tmp_path, lambda process: process.kill(), -9)
    held = {(line["run"], line["shot"]) for line in json_lines(file)}
    with file.open("a") as torn:
        torn.write('{"shot": 29')

    [point] = qoreo(*COMMAND, "--json").json["points"]
    assert sorted(shot for _, shot in counted(point)) == list(range(3000)) and len(point["runs"]) == 3
    assert held == {each for each in counted(point) if each[0] != list(point["runs"])[-1]}
    keys = {(line["run"], line["shot"]): line["outputs"]["A.key"] for line in json_lines(tmp_path / "key.jsonl")}
    ones = sum(keys[each] for each in counted(point))
    assert [row["count"] for row in point["counts"]] == [3000 - ones, ones]
    stored = json_lines(tmp_path / "sweep/points.jsonl")[0]["result"]
    assert stored["runs"] == point["runs"]
    first, _killed, last = point["runs"]
    assert [(each["run"], each["end"]) for each in stored["attempts"]] == [(first, "interrupted"), (last, "finished")]
    assert not stored["counters_exact"]
    assert not (tmp_path / "sweep/unfinished").exists()


@pytest.mark.slow
def test_other_numbers_of_shots_use_those_that_are_kept(qoreo, tmp_path):
    stopped(tmp_path)
    held = {(line["run"], line["shot"]) for line in json_lines(*kept_files(tmp_path))}
    [fewer] = qoreo(*COMMAND, "--shots=10", "--json").json["points"]
    assert (fewer["shots"], set(counted(fewer))) == (10, {each for each in held if each[1] < 10})
    [more] = qoreo(*COMMAND, "--shots=3500", "--json").json["points"]
    assert more["shots"] == len(counted(more)) == 3500 and held < set(counted(more))


@pytest.mark.slow
def test_a_changed_experiment_starts_afresh_and_loses_nothing(qoreo, tmp_path):
    stopped(tmp_path)
    [file] = kept_files(tmp_path)
    before = snapshot(file.parent)
    (tmp_path / "coin.qor").write_text(COIN.replace("pause(n))", "-pause(n))"))
    done = qoreo(*COMMAND, "--json")
    assert {row["outputs"]["A.m"] for row in done.json["points"][0]["counts"]} == {-7}
    assert "(n=7) are of another experiment" in done.stderr and snapshot(file.parent) == before


@pytest.mark.slow
def test_an_error_in_the_program_is_not_rerun_away(qoreo, tmp_path):
    errors = stopped(tmp_path, lambda _: (tmp_path / "broken").touch(), 3)
    [file] = tmp_path.glob("sweep/failed/*/shots.jsonl")
    assert f"the shots before this error ({len(json_lines(file))}) will not count" in errors and "kept" not in errors
    (tmp_path / "broken").unlink()
    for _ in range(2):
        done = qoreo(*COMMAND, "--json")
        assert json_lines(file)[0]["run"] not in done.json["points"][0]["runs"]
        assert "had failed before" in done.stderr and "out of range" in done.stderr


@pytest.mark.slow
def test_a_full_disk_and_a_damaged_file_lose_no_shot(qoreo, tmp_path):
    (tmp_path / "network.yaml").write_text("program: coin.qor")
    full = qoreo(*COMMAND, "--json", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100_000,) * 2))
    [file] = kept_files(tmp_path)
    assert "cannot write to" in full.json["error"]["message"]
    lines = json_lines(file)
    assert full.json["points"][0]["kept"] == len(lines) > 0
    with file.open("a") as twice:
        twice.write(json.dumps(lines[0]) + "\n")
    before = snapshot(file.parent)
    done = qoreo(*COMMAND)
    assert done.returncode == 3 and "is there twice" in done.stderr and snapshot(file.parent) == before


def test_shots_in_any_order_become_ranges():
    store, numbers = PointStore(), [*range(5), *range(6, 90), 95]
    random.Random(1).shuffle(numbers)
    store.keep(Attempt("first"), [FinishedShot(number, (), 0.0) for number in numbers])
    store.keep(Attempt("second"), [FinishedShot(5, (), 0.0)])
    assert store.runs() == {"first": [(0, 5), (6, 90), (95, 96)], "second": [(5, 6)]}


@pytest.mark.parametrize(("first", "shots"), [(0, 0), (2, 10)])
def test_after_another_gave_up_a_point_retries_only_once_it_has_a_shot(script, first, shots):  # noqa: F811
    point = DeployedPoint(script(attempt(first, LOST), attempt(0, LOST), attempt(None)), wary=True)
    assert asyncio.run(point.run(asyncio.Event()))["shots"] == shots


def test_a_plugin_gets_one_point_at_a_time(tmp_path):
    (tmp_path / "one.qor").write_text("let A.x = 1;")
    deployment = load_deployment(tmp_path / "one.qor")
    for backend, jobs in (("builtin", 3), ("our_lab", 1)):
        points = plan([parse_axis("shots=1:3")], lambda _, backend=backend: replace(deployment, backend=backend))
        assert _default_jobs(points, simulated=False, on_cluster=True) == jobs


@pytest.mark.parametrize(("name", "value"), [("retry", 5), ("wait", False)])
def test_a_simulation_neither_retries_nor_queues(tmp_path, name, value):
    with pytest.raises(UsageError, match=f"`{name}` does not go with `simulate`"):
        sweep(tmp_path / "coin.qor", {"n": [1]}, simulate=True, **{name: value})
