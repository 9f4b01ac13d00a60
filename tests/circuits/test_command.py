"""`qoreo distribute` and `qoreo.distribute`, as their users meet them."""

import json
import re
import shlex
import signal
import subprocess
import time
from pathlib import Path

import pytest

import qoreo as api
from orchestrator.cli.circuit_report import report
from qoreo.circuits.distribution import distribute_circuit
from qoreo.circuits.networks import Limits
from qoreo.circuits.reading import read_circuit
from tests.conftest import QOREO
from tests.test_docs import ROOT, blocks

GHZ = """OPENQASM 2.0;
include "qelib1.inc";
qreg q[4];
creg c[5];
h q[0]; cx q[0], q[1]; cx q[1], q[2]; cx q[2], q[3];
measure q[0] -> c[0]; measure q[1] -> c[1]; measure q[2] -> c[2]; measure q[3] -> c[3];
"""
HALVES = {(0, 0, 0, 0): 0.5, (1, 1, 1, 1): 0.5}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.slow
def test_the_command_writes_a_folder_that_deploys(qoreo, tmp_path):
    (tmp_path / "std.qasm").write_text(GHZ)
    done = qoreo("distribute", "std.qasm", "--nodes", 2, "--out", "my/out", "--json").json
    assert sorted(contents(tmp_path / "my/out")) == ["network.yaml", "std.qor", "summary.json"]
    stored = json.loads((tmp_path / "my/out/summary.json").read_text())
    assert done["ok"] and done["epr_pairs"] == stored["epr_pairs"] == 1
    assert (stored["format"], stored["keeps"], stored["bits"]) == (1, "channel", done["bits"])
    *outputs, unwritten = done["bits"]["c"]
    run = qoreo("deploy", "my/out/network.yaml", "--shots", 60, "--json").json
    assert {tuple(each["outputs"][name] for name in outputs) for each in run["counts"]} == HALVES.keys()
    assert unwritten is None and [actor["epr_pairs"] for actor in run["actors"].values()] == [60, 60]


@pytest.mark.slow
def test_the_folder_is_checked_before_the_search(qoreo, tmp_path):
    (tmp_path / "ghz.qasm").write_text(GHZ)
    (tmp_path / "network.yaml").write_text("mine")
    done = qoreo("distribute", "ghz.qasm", "--nodes", 2, "--qubits", 1, "--out", ".", "--json")
    assert (done.returncode, done.json["diagnostics"][0]["code"]) == (2, "out-folder")
    assert contents(tmp_path) == {"ghz.qasm": GHZ.encode(), "network.yaml": b"mine"}


@pytest.mark.parametrize("file", ["ghz.qasm", "network.yaml"])
def test_a_circuit_in_place_of_a_program_is_pointed_to_distribute(file, tmp_path):
    (tmp_path / "ghz.qasm").write_text(GHZ)
    (tmp_path / "network.yaml").write_text("program: ghz.qasm")
    with pytest.raises(api.ProgramError, match=r"(?s)a circuit in OpenQASM.*ghz\.qasm:1.*`qoreo distribute FILE"):
        api.load(tmp_path / file)


def test_the_report_says_how_to_read_the_bits_and_which_qubits_are_unused():
    circuit = read_circuit(
        "qreg q[3]; qreg r[1]; qreg spare[1]; creg a[3]; creg b[2]; measure q -> a; measure r[0] -> b[1];"
    )
    text = report(circuit, distribute_circuit(circuit, Limits(1)), [Path("-o/a b")] * 3)
    assert "unlike Qiskit's: a[0] … a[2], b[1].\n" in text and "take room too: spare[0].\n" in text
    assert "qoreo verify './-o/a b'\n" in text


def chain(size, more=""):
    gates = "".join(f"cx q[{n}], q[{n + 1}];" for n in range(size - 1))
    return f"qreg q[{size}]; creg c[{size}]; h q[0]; {gates} {more} measure q -> c;"


@pytest.mark.parametrize(
    ("text", "last"), [(chain(23, "t q;"), "It may entangle up to 23"), ("qreg q[2];", "  qoreo verify")]
)
def test_no_run_is_advised_of_what_is_too_large_or_has_no_outputs(text, last):
    circuit = read_circuit(text)
    assert report(circuit, distribute_circuit(circuit, Limits(1)), [Path()] * 3).splitlines()[-1].startswith(last)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "advised"),
    [
        (chain(6, "measure q -> c; h q;"), ["check", "simulate", "deploy"]),
        (chain(24), ["check", "simulate", "deploy"]),
    ],
    ids=["mixed", "Clifford"],
)
def test_every_command_that_is_advised_works(text, advised, qoreo, tmp_path):
    (tmp_path / "c.qasm").write_text(text)
    (tmp_path / "lab.yaml").write_text("shots: 5")
    done = qoreo("distribute", "c.qasm", "--nodes", 2, "--network", "lab.yaml", "--out", "./-my out")
    commands = [shlex.split(each) for each in re.findall(r"^  qoreo (.*)", done.stdout, re.MULTILINE)]
    assert [each[0] for each in commands] == advised
    assert [qoreo(*each).returncode for each in commands] == [0] * len(advised)


@pytest.fixture(scope="module")
def ghz():
    return api.distribute(GHZ, 2)


def test_the_program_has_its_network(ghz, tmp_path):
    assert dict(ghz.simulate().items()) == pytest.approx(HALVES)
    assert list(ghz.simulate().names) == ghz.bits["c"][:4]
    assert ghz.verify().ok and ghz.check().epr_pairs.most == ghz.epr_pairs == ghz.summary["epr_pairs"] == 1
    ghz.save(tmp_path)
    assert (tmp_path / "circuit.qor").read_text() == str(ghz) == str(api.distribute(GHZ, 2))


def test_a_noisy_link_flips_the_far_half():
    """Two of a Werner pair's three errors flip a copy."""
    noisy = api.distribute(GHZ, 2, network={"links": {"fidelity": 0.85}})
    assert sum(p for outcome, p in noisy.simulate().items() if outcome in HALVES) == pytest.approx(0.9)


def test_the_table_of_the_example_deployment():
    """A Werner pair has each Pauli error with probability (1 - F) / 3, and two of them flip a copy's sign."""
    p = 2 * (1 - 0.9) / 3
    table = {"11111": (1 - p) ** 2, "00111": p * (1 - p), "00001": p * (1 - p), "11001": p**2}
    found = api.load(ROOT / "deploy/distributed_circuit").simulate().items()
    assert {"".join(map(str, bits)): chance for bits, chance in found} == pytest.approx(table)


def test_an_unedited_result_is_replaced_and_other_files_stay(ghz, tmp_path):
    (tmp_path / "other.qasm").write_text(GHZ)
    api.distribute(tmp_path / "other.qasm", 4).save(tmp_path)
    ghz.save(tmp_path)
    assert sorted(contents(tmp_path)) == ["circuit.qor", "network.yaml", "other.qasm", "summary.json"]
    assert api.load(tmp_path).check().epr_pairs.most == 1


@pytest.mark.parametrize("name", ["circuit.qor", "network.yaml", "summary.json"])
def test_an_edited_result_is_kept(ghz, name, tmp_path):
    ghz.save(tmp_path)
    (tmp_path / name).write_text((tmp_path / name).read_text().replace("0", "1"))
    before = contents(tmp_path)
    with pytest.raises(api.UsageError, match="nothing was written"):
        ghz.save(tmp_path)
    assert contents(tmp_path) == before


def test_a_file_is_no_folder(ghz, tmp_path):
    (tmp_path / "file").write_text("mine")
    with pytest.raises(api.UsageError, match="file is not a folder"):
        ghz.save(tmp_path / "file/out")


def test_a_circuit_without_gates_or_measurements():
    with pytest.warns(UserWarning, match="measures nothing"):
        program = api.distribute("OPENQASM 2.0; qreg q[2]; creg c[1];", 3)
    assert program.verify().ok and (program.epr_pairs, program.bits) == (0, {"c": [None]})


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"nodes": None}, "pass `nodes=`, or a `network=`"),
        ({"nodes": "2"}, "`nodes` must be an int"),
        ({"comm_qubits": 0}, "`comm_qubits` must be at least 1"),
        ({"qubits": 1}, "raise `qubits=` to 2"),
        ({"network": 3}, "`network` must be a path or a dict"),
        ({"network": {"nodes": [{"name": "a"}, {"name": "b"}], "links": []}}, "link"),
        ({"seed": 0.5}, "`seed` must be an int"),
        ({"measure_early": "no"}, "True or False"),
        ({"circuit": "OPENQASM 2.0; qreg q[1];", "measure_early": True}, "leave out `measure_early=`"),
    ],
)
def test_bad_arguments(arguments, words):
    with pytest.raises(api.UsageError, match=words):
        api.distribute(**{"circuit": GHZ, "nodes": 2, **arguments})


@pytest.mark.slow
def test_a_sweep_and_a_stored_run(ghz, tmp_path):
    assert api.deploy(ghz, shots=20, out=tmp_path / "run").ok
    swept = api.sweep(ghz, {"links.fidelity": [0.7, 1.0]}, simulate=True)
    assert len(swept.points) == 2


@pytest.mark.slow
def test_ctrl_c_leaves_nothing(tmp_path):
    lines = (f"cx q[{n * n % 50}], q[{50 + n * 7 % 49}]; h q[{n % 99}];" for n in range(9000))
    (tmp_path / "large.qasm").write_text('OPENQASM 2.0; include "qelib1.inc"; qreg q[99];' + "\n".join(lines))
    command = [*QOREO, "distribute", "large.qasm", "--nodes", "4", "--out", "out"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        time.sleep(2)
        process.send_signal(signal.SIGINT)
        assert (process.stderr.read().strip(), process.wait()) == ("interrupted", 130)
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_the_guide_shows_what_its_commands_print(qoreo, tmp_path):
    """But for their figures, which are the search's choices."""
    guide = ROOT / "docs/circuits.md"
    for text in blocks(guide, "qasm") + blocks(guide, "yaml"):
        (tmp_path / text.split()[1]).write_text(text, encoding="utf-8")
    shown = re.findall(r"^\$ qoreo (.*)\n((?:(?!\$ ).*\n)*)", "".join(blocks(guide, "text")), re.MULTILINE)
    assert len(shown) == 3
    for command, output in shown:
        done = qoreo(*shlex.split(command))
        assert done.returncode == 0 and re.sub(r"\d", "0", done.stdout).startswith(re.sub(r"\d", "0", output)), command
