"""Generated programs, run as real processes, give what the exact semantics says."""

import pytest

from tests.cases import assert_sampled_from, key
from tests.theorems.programs import generate, one_qubit_each

NOISE = """program: program.qor
nodes: {t1: 6e6, t2: 2e6, gate_fidelity: 0.98, readout_error: [0.02, 0.1]}
links: {fidelity: 0.9, latency: 2e5}
"""
LOSS = """program: program.qor
links: {success_probability: 0.3, fidelity: 0.9}
"""


def seeds(quick, total):
    return [*range(quick), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(quick, total))]


def assert_deployed_as_simulated(qoreo, file):
    exact, run = qoreo("simulate", file, "--json").json, qoreo("deploy", file, "--shots", 1000, "--json").json
    assert run["ok"], run
    counts = {key(row["outputs"]): row["count"] for row in run["counts"]}
    assert_sampled_from(counts, {key(row["outputs"]): row["probability"] for row in exact["outcomes"]})


@pytest.mark.parametrize("seed", seeds(1, 12))
def test_on_an_ideal_network(qoreo, tmp_path, seed):
    (tmp_path / "program.qor").write_text(generate(seed, full=seed % 4 > 0, statements=12))
    assert_deployed_as_simulated(qoreo, "program.qor")


@pytest.mark.parametrize("seed", seeds(0, 6))
def test_on_a_noisy_network(qoreo, tmp_path, seed):
    (tmp_path / "program.qor").write_text(generate(seed, statements=5, unbounded=False))
    (tmp_path / "network.yaml").write_text(NOISE)
    assert_deployed_as_simulated(qoreo, "network.yaml")


@pytest.mark.parametrize("hardware", ["generic", "NV"])
@pytest.mark.parametrize("seed", seeds(0, 3))
def test_with_deadlines_and_cutoffs(qoreo, tmp_path, seed, hardware):
    (tmp_path / "program.qor").write_text(generate(seed, statements=6, unbounded=False, clifford=True, timed=True))
    (tmp_path / "network.yaml").write_text(LOSS + f"nodes: {{hardware: {hardware}}}")
    assert_deployed_as_simulated(qoreo, "network.yaml")


@pytest.mark.parametrize("hardware", ["generic", "NV"])
@pytest.mark.parametrize("seed", seeds(0, 2))
def test_on_nodes_with_one_qubit(qoreo, tmp_path, seed, hardware):
    (tmp_path / "program.qor").write_text(one_qubit_each(seed))
    (tmp_path / "network.yaml").write_text(LOSS + f"nodes: {{hardware: {hardware}, qubits: 1}}")
    assert_deployed_as_simulated(qoreo, "network.yaml")
