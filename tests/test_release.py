"""What the first release stored, and what it offered, against this checkout. The release is installed from git."""

import csv
import json
import math
import subprocess
import sys
from pathlib import Path

import pytest

from tests.conftest import QOREO
from tests.distributed.processes import Agent

pytestmark = [pytest.mark.slow, pytest.mark.timeout(900)]

ROOT = Path(__file__).parent.parent
RELEASE = "0de18b3"

PROGRAM = """\
import std;
param theta: real = pi / 2;
input A.flip: bit;
input A.secret: int;
let A.q = RY(theta, new(flip));
let B.q = teleport(A.q, B);
let B.r = Measure(q);
let A.kept = secret + 1;
output B.r;
output A.kept;
"""

NETWORK = {
    "program": "program.qor",
    "params": {"theta": math.pi / 3},
    "inputs": {"A": {"flip": 1}},
    "input_files": {"A": {"secret": "secret.json"}},
    "output_files": {"A": {"kept": "kept.jsonl"}},
    "roles": {"A": "left", "B": "right"},
    "nodes": [{"name": "left"}, {"name": "middle"}, {"name": "right"}],
    "links": [{"between": ["left", "middle"], "fidelity": 0.85}, {"between": ["middle", "right"], "fidelity": 0.85}],
}

SURFACE = """\
import json, orchestrator, qoreo
from importlib.metadata import entry_points
names = [(module, name) for module in (qoreo, orchestrator) for name in module.__all__]
names += [(qoreo, name) for name in dir(qoreo)]
surface = [f"{module.__name__}.{name}" for module, name in names if getattr(module, name) is not None]
(script,) = entry_points(group="console_scripts", name="qoreo")
group = __import__(script.module, fromlist=["qoreo"]).qoreo
for name in group.list_commands(None):
    flags = [flag for each in group.get_command(None, name).params for flag in each.opts + each.secondary_opts]
    surface += [f"qoreo {name}", *(f"qoreo {name} {flag}" for flag in flags if flag.startswith("-"))]
print(json.dumps(surface))
"""


def run(folder, *command):
    done = subprocess.run(list(map(str, command)), cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    """A folder with its `source`, and a `venv` that it is installed in."""
    known = ["git", "cat-file", "-e", f"{RELEASE}^{{commit}}"]
    if not (ROOT / ".git").exists() or subprocess.run(known, cwd=ROOT, capture_output=True).returncode:
        pytest.skip(f"this checkout lacks the git history with commit {RELEASE}")
    folder = tmp_path_factory.mktemp("release")
    run(ROOT, "git", "archive", "--prefix=source/", "--output", folder / "source.tar", RELEASE)
    run(folder, "tar", "xf", "source.tar")
    run(folder, sys.executable, "-m", "venv", "venv")
    run(folder, "venv/bin/pip", "install", "--quiet", "./source")
    assert "0.1.0" in run(folder, "venv/bin/qoreo", "--version")
    return folder


@pytest.fixture
def old(release, tmp_path):
    """Runs the released command beside a noisy teleportation through a repeater."""
    (tmp_path / "program.qor").write_text(PROGRAM)
    (tmp_path / "network.yaml").write_text(json.dumps(NETWORK))
    (tmp_path / "secret.json").write_text("41")
    return lambda *arguments: json.loads(run(tmp_path, release / "venv/bin/qoreo", *arguments, "--json"))


@pytest.fixture
def new(tmp_path):
    return lambda *arguments: json.loads(run(tmp_path, *QOREO, *arguments, "--json"))


def assert_physical(frequency, shots, theta=math.pi / 3):
    """Each link's pair has visibility (4 · 0.85 − 1) / 3 = 0.8, and a swap multiplies them."""
    expected = (1 + 0.8**2 * math.cos(theta)) / 2
    assert frequency == pytest.approx(expected, abs=5 * math.sqrt(expected * (1 - expected) / shots))


def share_of_ones(result):
    return sum(row["count"] for row in result["counts"] if row["outputs"]["B.r"]) / result["shots"]


def lines(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def test_a_run_folder_takes_more_shots(old, new, tmp_path):
    old("deploy", "network.yaml", "--shots", 2000, "--out", "run")
    before = lines(tmp_path / "run/shots.jsonl")
    result = new("deploy", "network.yaml", "--shots", 6000, "--out", "run", "--resume")
    assert (result["resumed"], result["shots"]) == (2000, 6000)
    assert_physical(share_of_ones(result), 6000)
    shots, kept = lines(tmp_path / "run/shots.jsonl"), lines(tmp_path / "kept.jsonl")
    assert shots[:2000] == before
    assert sorted(line["shot"] for line in shots) == sorted(line["shot"] for line in kept) == list(range(6000))
    assert {line["outputs"]["A.kept"] for line in kept} == {42}
    assert "6,000 shots" in (tmp_path / "run/report.html").read_text()
    assert [(each["end"], each["shots"]) for each in result["attempts"]] == [("unrecorded", 2000), ("finished", 4000)]
    assert (result["actors"]["A"]["epr_pairs"], result["counters_exact"]) == (6000, True)


def test_the_release_resumes_a_folder_of_today(old, new, tmp_path):
    new("deploy", "network.yaml", "--shots", 100, "--out", "run")
    assert old("deploy", "network.yaml", "--shots", 300, "--out", "run", "--resume")["resumed"] == 100
    result = new("deploy", "network.yaml", "--shots", 600, "--out", "run", "--resume")
    assert [each["shots"] for each in result["attempts"]] == [100, 200, 300]
    assert (result["actors"]["A"]["epr_pairs"], result["counters_exact"]) == (600, False)


def test_a_report_of_the_release_stays_and_a_lost_one_is_rebuilt(old, new, tmp_path):
    ones = sum(
        row["count"] * row["outputs"]["B.r"] for row in old("deploy", ".", "--shots", 50, "--out", "run")["counts"]
    )
    page, table = tmp_path / "run/report.html", tmp_path / "run/counts.csv"
    before = page.read_text(), table.read_text()
    table.unlink()
    assert new("report", "run")["written"] == ["run/counts.csv"]
    assert (page.read_text(), table.read_text()) == before
    page.unlink()
    assert new("report", "run")["written"] == ["run/report.html"]
    assert f">{ones}<" in page.read_text() and "no copy of the program" in page.read_text()


def test_a_sweep_folder_takes_more_points(old, new, tmp_path):
    command = ("sweep", "network.yaml", "--shots", 2000, "--jobs", 1, "--vary")
    before = old(*command, "theta=0,1")
    after = new(*command, "theta=0,1,3")
    assert after["reused"] == 2
    assert [point["counts"] for point in after["points"][:2]] == [point["counts"] for point in before["points"]]
    table = list(csv.DictReader((tmp_path / "sweep/sweep.csv").read_text().splitlines()))
    for row, theta in zip(table, [0, 1, 3], strict=True):
        assert_physical(float(row["B.r_mean"]), 2000, theta)


def test_keys_still_admit_their_orchestrator(old, new, tmp_path):
    ours = old("keygen", "keys")["public_key"]
    theirs = old("keygen", "agent-keys", f"--allow={ours}")["public_key"]
    assert new("keygen", "keys")["public_key"] == ours
    agent = Agent(tmp_path / "agent", "--keys", tmp_path / "agent-keys", "--data", tmp_path)
    try:
        nodes = [agent.node(node["name"], public_key=theirs) for node in NETWORK["nodes"]]
        (tmp_path / "network.yaml").write_text(json.dumps({**NETWORK, "nodes": nodes, "keys": "keys"}))
        assert_physical(share_of_ones(new("deploy", "network.yaml", "--shots", 2000)), 2000)
        assert {"A", "B"} <= agent.pids().keys()
    finally:
        agent.end()


def test_every_public_name_command_and_flag_is_still_there(release, tmp_path):
    pythons = release / "venv/bin/python", sys.executable
    before, after = (set(json.loads(run(tmp_path, python, "-c", SURFACE))) for python in pythons)
    assert {"qoreo.Program", "qoreo.CNOT", "orchestrator.deploy", "qoreo deploy --resume"} <= before
    assert not before - after


def test_the_released_deployments_still_check(release, new):
    networks = sorted(release.glob("source/deploy/*/network.yaml"))
    assert len(networks) >= 14
    for network in networks:
        assert new("check", network)["ok"], network


@pytest.mark.parametrize(
    ("coherence", "delay", "why"), [(0, 0, None), (1e6, 0, "waits for its herald"), (0, 10, "classical round trip")]
)
def test_a_run_in_squidasms_format_takes_more_shots_unless_its_physics_was_corrected(
    old, tmp_path, coherence, delay, why
):
    ends = {"stack1": "left", "stack2": "right"}
    fibre = {"length": 7, "p_loss_init": 0.3, "detector_efficiency": 0.9, "visibility": 0.93}
    network = {key: value for key, value in NETWORK.items() if key != "nodes"} | {
        "stacks": [
            {"name": x, "qdevice_typ": "generic", "qdevice_cfg": {"T1": 0, "T2": coherence}} for x in ends.values()
        ],
        "links": [{**ends, "typ": "heralded", "cfg": fibre}],
        "clinks": [{**ends, "typ": "default", "cfg": {"delay": delay}}],
    }
    (tmp_path / "network.yaml").write_text(json.dumps(network))
    old("deploy", "network.yaml", "--shots", 10, "--out", "run")
    command = [*QOREO, "deploy", "network.yaml", "--shots", "20", "--out", "run", "--resume"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, len(lines(tmp_path / "run/shots.jsonl"))) == ((2, 10) if why else (0, 20))
    assert (why or "") in done.stderr
