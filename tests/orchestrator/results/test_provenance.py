"""A folder says what was run and by which attempts, and its copy of the experiment runs again."""

import json
import platform
import shutil
from importlib.metadata import version

import pytest

import qoreo
from orchestrator.results.identity import identity
from orchestrator.results.setup import load_setup, read_setup, setup_files
from orchestrator.run.recording import run_deployment
from qoreo.builder.options import placing
from qoreo.network.load import load_deployment
from tests.orchestrator.results.runs import BELL, json_lines, snapshot
from tests.test_release import ROOT

EXAMPLES = [path for path in sorted(ROOT.glob("deploy/*/*.yaml")) if "program:" in path.read_text()]

FILES = {
    "main.qor": 'import "a/lib.qor"; import "b/Lib.qor"; # two of a name\nparam n: int = 1;\ninput A.flip: bit;\n'
    "input A.pin: int;\nA.a <~> B.b;\nlet A.x = Measure(a) xor flip;\nlet B.y = (Measure(b), n + twice + third);\n"
    "let A.key = pin + 1;\noutput A.x, B.y;\noutput A.key;\n",
    "a/lib.qor": 'import "../base.qor";\nparam twice: int = 2 * base;\n',
    "b/Lib.qor": 'import "../base.qor";\nparam third: int = 3;\n',
    "base.qor": "param base: int = 10;\n",
    "network.yaml": "program: main.qor # hunter2\nparams: {n: 5}\ninput_files: {A: {pin: pin.json}}\n"
    "output_files: {A: {key: key.jsonl}}\nwire: &wire {attempt_time: 2 ms}\nlinks: *wire\n",
    "roles.yaml": "A: left\nB: '007'\n",
    "A.yaml": "flip: 1\n",
    "pin.json": "86420975",
}


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def copied(deployment, folder):
    write(folder, setup_files(deployment, deployment.origin, {}))
    return folder


def test_the_copy_has_all_but_secrets_and_runs_again_without_the_originals(tmp_path):
    write(tmp_path / "lab", FILES)
    first = qoreo.deploy(tmp_path / "lab", shots=20, params={"base": 100}, out=tmp_path / "run")
    shutil.rmtree(tmp_path / "lab")
    for content in filter(None, snapshot(tmp_path / "run").values()):
        assert b"8642097" not in content and b"hunter2" not in content
    copy = tmp_path / "run/provenance/setup-1"
    setup = json.loads((copy / "setup.json").read_text())
    assert setup["params"] == {"n": 5, "twice": 200, "base": 100, "third": 3}
    ours = {"qoreo": qoreo.__version__, "netqasm": version("netqasm")}
    assert setup["versions"] == {**ours, "python": platform.python_version()}
    attempt = json.loads((tmp_path / "run/provenance/attempt-1.json").read_text())
    assert (attempt["run"], attempt["shots"], attempt["end"]) == (first.run_id, 20, "finished")
    assert attempt["began"] < attempt["started"] <= attempt["updated"]
    assert attempt["agents"]["007"].items() >= ours.items()

    (copy / "pin.json").write_text("1")
    more = qoreo.deploy(copy, shots=60, out=tmp_path / "run", resume=True)
    assert set(more.counts.tally) == {(0, (1, 208)), (1, (0, 208))}
    assert (more.actors["A"].epr_pairs, more.counters_exact) == (60, True)
    assert [each.setup for each in more.attempts] == ["setup-1", "setup-2"]
    assert [line["run"] for line in json_lines(tmp_path / "run/shots.jsonl")] == [first.run_id] * 20 + [
        more.run_id
    ] * 40


@pytest.mark.slow
@pytest.mark.parametrize("network", EXAMPLES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_the_copy_of_each_example_is_the_same_experiment(network, tmp_path):
    deployment = load_deployment(network)
    copy = copied(deployment, tmp_path)
    assert identity(load_deployment(copy)) == identity(load_setup(copy, read_setup(copy))) == identity(deployment)


def test_the_copy_of_a_program_and_a_network_from_python_is_the_same_experiment(tmp_path):
    (tmp_path / "lib.qor").write_text("def turn(q: qubit) -> qubit = H(q);")
    program = qoreo.Program()
    alice = program.actor("Alice")
    program.output(r=qoreo.Measure(qoreo.load(tmp_path / "lib.qor").turn(alice.new(0))))
    network = {"nodes": {"t2": "1 ms", "readout_error": (1e-7, 0.25)}, "timeout": 3}
    deployment = placing(program.tree(), None, {"network": network})(overrides={"nodes.t1": 5e6})
    copy = copied(deployment, tmp_path / "copy")
    (tmp_path / "lib.qor").unlink()
    again = load_deployment(copy)
    assert identity(again) == identity(deployment) and again.timeout == 3
    kept = (copy / "setup.json").read_text()
    assert "program.output" in kept and "readout_error" not in kept


@pytest.mark.slow
def test_a_users_own_provenance_and_that_of_a_deleted_run_are_left_alone(tmp_path):
    mine = {"bell.qor": BELL, "network.yaml": "program: bell.qor", "provenance/attempt-1.json": "a thesis"}
    write(tmp_path, mine)
    qoreo.deploy(tmp_path, shots=3, out=tmp_path)
    for name in ("run.json", "shots.jsonl", "result.json", "counts.csv", "report.html"):
        (tmp_path / name).unlink()
    before = snapshot(tmp_path)
    assert qoreo.deploy(tmp_path, shots=5, out=tmp_path).actors["A"].epr_pairs == 5
    assert snapshot(tmp_path).items() >= before.items() >= {name: x.encode() for name, x in mine.items()}.items()
    assert (tmp_path / "provenance-3/attempt-1.json").exists()


@pytest.mark.slow
def test_a_run_that_never_started_is_recorded_and_its_command_can_be_repeated(tmp_path):
    network = "program: p.qor\ninput_files: {A: {n: n.json}}"
    write(tmp_path, {"p.qor": "input A.n: int; output A.n;", "network.yaml": network})
    assert run_deployment(load_deployment(tmp_path), tmp_path / "run").error
    (tmp_path / "n.json").write_text("4")
    result = run_deployment(load_deployment(tmp_path), tmp_path / "run")
    failed, finished = result.attempts
    assert (failed.end, failed.started, finished.end) == ("failed", None, "finished")
    assert "n.json" in failed.reason and failed.run != finished.run
    assert result.ok and result.counters_exact and not result.warnings


@pytest.mark.slow
def test_a_resume_after_an_error_in_the_program_warns(tmp_path):
    network = "program: p.qor\ninput_files: {A: {n: n.json}}"
    write(tmp_path, {"p.qor": "input A.n: int; let A.m = 1 // n; output A.m;", "network.yaml": network, "n.json": "0"})
    assert run_deployment(load_deployment(tmp_path), tmp_path / "run").error
    (tmp_path / "n.json").write_text("1")
    (warning,) = run_deployment(load_deployment(tmp_path), tmp_path / "run", resume=True).warnings
    assert "leave out shots that fail so" in warning.message and "division by zero" in warning.message
