"""deploy/key_distribution gives equal keys of the length that the error rate allows, or aborts."""

import math
import shlex
from types import SimpleNamespace

import numpy as np
import pytest

import qoreo
from tests.examples.test_known_answers import DEPLOY

FOLDER = DEPLOY / "key_distribution"


def h(p):
    return -sum(each * math.log2(each) for each in (p, 1 - p) if each)


def only_shot(counts):
    names = ("aborted", "rate", "raw", "leaked", "length", "hers", "his")
    (outcome,) = counts.tally
    return SimpleNamespace(**dict(zip(names, outcome, strict=True)))


def sampled(fidelity, program="key_distribution.qor", externs=None, **params):
    network = {"links": [{"between": ["Alice", "Bob"], "fidelity": fidelity}]}
    params = {"rounds": 2000, "reveal": True, **params}
    return only_shot(qoreo.load(FOLDER / program).sample(1, seed=1, network=network, params=params, externs=externs))


def assert_good_key(run, rounds, rate):
    assert not run.aborted and run.hers == run.his
    assert abs(run.raw - 0.4 * rounds) < 5 * 0.4 * math.sqrt(rounds)
    assert abs(run.rate - rate) <= 5 * math.sqrt(rate * (1 - rate) / (run.raw / 4))
    assert len(run.hers) == run.length == math.floor(run.raw * (1 - h(run.rate))) - run.leaked - 64
    assert abs(sum(run.hers) - run.length / 2) < 5 * math.sqrt(run.length / 4)


def test_errors_are_corrected():
    assert_good_key(sampled(0.955), 2000, 0.03)


def test_without_errors_only_the_parities_of_blocks_leak():
    run = sampled(1)
    assert_good_key(run, 2000, 0)
    assert run.leaked == sum(math.ceil(run.raw / (146 * 2**i)) for i in range(4))


@pytest.mark.parametrize(
    ("fidelity", "params", "corrects"),
    [(0.625, {}, False), (1, {"rounds": 0}, False), (1, {"rounds": 100}, True), (0.955, {"passes": 1}, True)],
    ids=["too many errors", "no bits", "too few bits", "errors are left"],
)
def test_an_abort_leaves_no_key(fidelity, params, corrects):
    run = sampled(fidelity, **params)
    assert (run.aborted, run.length, run.hers, run.his, run.leaked > 0) == (1, 0, (), (), corrects)


@pytest.mark.parametrize(("fidelity", "rate"), [(1, 0), (0.97, 0.02)])
def test_errors_are_corrected_by_the_externs(fidelity, rate):
    run = sampled(fidelity, "ldpc.qor", FOLDER / "decoder.py", rounds=4000)
    assert_good_key(run, 4000, rate)
    assert run.leaked == math.ceil(run.raw * (1.3 * h(run.rate) + 0.1))


def test_a_decoder_that_fails_leads_to_an_abort():
    externs = {"syndrome": lambda bits, checks: [False] * checks, "decode": lambda bits, syndrome, rate: bits}
    run = sampled(0.97, "ldpc.qor", externs)
    assert (run.aborted, run.hers, run.his) == (1, (), ())


def test_the_keys_stay_on_their_nodes():
    (outcome,) = qoreo.load(FOLDER).sample(1, seed=1, params={"rounds": 500}).tally
    assert all(isinstance(value, int | float) for value in outcome)


def test_the_hash_is_a_toeplitz_matrix(tmp_path):
    random = np.random.default_rng(0)
    seed, bits = random.integers(2, size=39), random.integers(2, size=24)
    text = f'import "{FOLDER}/steps.qor"; let A.r = toeplitz({seed.tolist()}, {bits.tolist()}, 16, []); output A.r;'
    (tmp_path / "hash.qor").write_text(text)
    matrix = np.array([[seed[15 + column - row] for column in range(24)] for row in range(16)])
    assert dict(qoreo.load(tmp_path / "hash.qor").simulate().items()) == {(tuple(matrix @ bits % 2),): 1}


@pytest.mark.slow
def test_ten_thousand_bits_deployed():
    run = only_shot(qoreo.deploy(FOLDER / "network.yaml", params={"reveal": True}).counts)
    assert_good_key(run, 25_000, 0.03)
    # No correction leaks less than Shannon's limit, and Cascade is known to leak 10% to 25% more.
    assert 0.95 < run.leaked / (run.raw * h(0.03)) < 1.45


@pytest.mark.slow
def test_the_commands_of_the_readme_run_in_a_copy(qoreo, tmp_path):
    qoreo("init", ".", "--from", "key_distribution")
    lines = (tmp_path / "README.md").read_text(encoding="utf-8").splitlines()
    runs = [qoreo(*shlex.split(line)[1:], timeout=250) for line in lines if line.startswith("qoreo ")]
    assert [run.returncode for run in runs] == [0] * 4
    assert runs[-1].stdout.splitlines()[1].startswith("0 "), "the run with the externs aborted"
