"""The rows on sampling compare like with like: known answers, other tools' models, and the engine and no shortcut."""

import json
import math
import sys

import numpy as np
import pytest

from benchmarks import release
from benchmarks.chain import COHERENCE, EIGHT, FIDELITY, FOUR, SUCCESS, TWO, WITH_CUTOFF
from benchmarks.measuring import CHECKOUT, PROGRAMS, QOREO, BenchmarkError, run

SIMQN = CHECKOUT / ".venv-simqn/bin/python"


@pytest.mark.parametrize("chain", [TWO, FOUR, EIGHT], ids=lambda chain: f"{chain.links} links")
def test_the_known_time_is_the_mean_of_the_longest_wait(chain):
    done_by = (1 - (1 - SUCCESS) ** np.arange(5000)) ** chain.links
    assert chain.attempts == pytest.approx((1 - done_by).sum(), abs=1e-3)


def test_the_known_fidelity_of_two_links_has_both_halves_of_the_first_pair_wait():
    ratio = (1 - SUCCESS) * math.exp(-2 / COHERENCE)
    kept = SUCCESS / (2 - SUCCESS) * (1 + ratio) / (1 - ratio)
    assert TWO.fidelity == pytest.approx((1 + 3 * ((4 * FIDELITY - 1) / 3) ** 2 * kept) / 4, abs=1e-6)


@pytest.mark.parametrize("attempts", [TWO.attempts - 1, TWO.attempts + 1, math.nan])
def test_a_time_that_is_off_by_one_attempt_is_noticed(attempts):
    with pytest.raises(BenchmarkError, match=r"Tool's mean of attempts is .* should be 149\.749"):
        TWO.check_time("Tool", 1_000_000, attempts)


def test_a_fidelity_that_ignores_the_cutoff_is_noticed():
    with pytest.raises(BenchmarkError, match=r"Tool's fidelity is 0\.905118"):
        WITH_CUTOFF.check_fidelity("Tool", 10_000, TWO.fidelity)


def test_without_git_history_there_is_no_release(tmp_path, monkeypatch):
    monkeypatch.setattr(release, "CHECKOUT", tmp_path)
    assert release.Release.unpacked_in(tmp_path) is None


@pytest.mark.slow
def test_a_draw_from_the_exact_distribution_is_noticed():
    command, arguments = (sys.executable, "-m", "benchmarks.on_engine"), ("simulate", PROGRAMS / "shots.qor", "--json")
    with pytest.raises(BenchmarkError, match="drawn from the exact distribution"):
        run([*command, "watched", *arguments, "--shots", 1000], folder=CHECKOUT)
    forced = run([*command, "forced", *arguments, "--shots", 1000], folder=CHECKOUT)
    assert forced.json["counts"] == [{"outputs": {"Bob.failed": 0}, "count": 1000}]


@pytest.mark.slow
def test_stims_circuit_has_the_programs_noise(tmp_path):
    """Over few actors, where one gate's noise more or less shows."""
    pytest.importorskip("stim")
    network = {"program": str(PROGRAMS / "ghz.qor"), "nodes": {"gate_fidelity": 0.99}, "links": {"fidelity": 0.95}}
    (tmp_path / "ghz.yaml").write_text(json.dumps(network))
    outcomes = run([*QOREO, "simulate", tmp_path / "ghz.yaml", "--param=n=3", "--json"]).json["outcomes"]
    (odd,) = (outcome["probability"] for outcome in outcomes if 1 in outcome["outputs"].values())
    sampled = run([sys.executable, "-m", "benchmarks.stim_ghz", 10**7, 3], folder=CHECKOUT).json["failed"]
    assert sampled / 10**7 == pytest.approx(odd, abs=5e-4)


@pytest.mark.slow
@pytest.mark.skipif(not SIMQN.exists(), reason="`make bench` installs SimQN")
def test_on_simqn_a_pair_as_old_as_the_cutoff_counts():
    """With p = 1/2 and a cutoff of 1, let E be the mean time from no pair and S that from one just stored.

    S = 1 + E/2 and E = 1 + E/4 + S/2, so E = 3.
    """
    found = run([SIMQN, CHECKOUT / "benchmarks/simqn_chain.py", 20_000, 2, 0.5, 1, 1, 1]).json
    assert found["attempts"] == pytest.approx(3, abs=0.08)
