"""The benchmark runs, notices wrong answers, and judges its ratios. Its figures are not tested."""

import sys

import pytest
from click.testing import CliRunner

from benchmarks.__main__ import main
from benchmarks.agents import agents
from benchmarks.bench import Comparison
from benchmarks.circuit import Circuit
from benchmarks.measuring import CHECKOUT, BenchmarkError, deploy_flawless
from benchmarks.rows import ROWS

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="it needs PSS, and all of 127.0.0.0/8")


@pytest.mark.slow
@linux_only
@pytest.mark.timeout(900)
def test_every_row_works():
    result = CliRunner().invoke(main, ["--quick"])
    assert result.exit_code == 0, result.output
    assert {line.split()[1] for line in result.output.splitlines()[2:]} == set(ROWS)


@pytest.mark.slow
@linux_only
def test_the_delay_reaches_the_actors():
    """A round takes Alice to Bob and back, at the least."""
    with agents(CHECKOUT / "benchmarks/programs/lockstep.qor", delay=0.05) as file:
        assert deploy_flawless(file, rounds=20).run_seconds >= 20 * 2 * 0.05


@pytest.mark.slow
def test_a_wrong_answer_is_noticed(tmp_path):
    (tmp_path / "wrong.qor").write_text("let A.failed = Measure(new(1)); output A.failed;")
    with pytest.raises(BenchmarkError, match="wrong answer in 3 of 3"):
        deploy_flawless(tmp_path / "wrong.qor", 3)


def test_only_some_outcomes_of_the_circuit_are_possible():
    pytest.importorskip("qulacs")
    circuit = Circuit(12)
    bits = circuit.on_qulacs()
    assert circuit.is_possible(bits)
    assert not any(circuit.is_possible([*bits[:at], 1 - bits[at], *bits[at + 1 :]]) for at in range(12))


@pytest.mark.parametrize(
    ("theirs", "verdict", "status"), [(100, "met", 0), (101, "MISSED", 1), (None, "not measured", 0)]
)
def test_verdicts(monkeypatch, theirs, verdict, status):
    monkeypatch.setitem(ROWS, "shots", lambda bench: [Comparison("work", 50, "ceiling", theirs, "/s", least=0.5)])
    result = CliRunner().invoke(main, ["shots"])
    assert (result.output.split("|")[-2].strip(), result.exit_code) == (verdict, status)


def test_a_comparison_without_a_target_is_not_judged(monkeypatch):
    monkeypatch.setitem(ROWS, "shots", lambda bench: [Comparison("work", 50, "before", 100, "s")])
    result = CliRunner().invoke(main, ["shots"])
    assert [cell.strip() for cell in result.output.split("|")[-4:-1]] == ["0.500", "", "not judged"]
