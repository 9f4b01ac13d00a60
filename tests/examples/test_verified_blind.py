"""deploy/verified_blind is right, catches a cheating server, and is blind."""

import itertools

import numpy as np
import pytest

import qoreo
from tests.cases import assert_sampled_from
from tests.examples.test_known_answers import DEPLOY, exactly, uniform

PROGRAM = DEPLOY / "verified_blind/verified_blind.qor"


def options(angles, **params):
    return {"params": {"n": len(angles), **params}, "inputs": {"Client.angles": angles}}


def chance_of_one(angles):
    state = np.array([1, 1]) / np.sqrt(2)
    for angle in angles:
        state = np.array([[1, 1], [1, -1]]) / np.sqrt(2) @ (state * [1, np.exp(1j * angle * np.pi / 4)])
    return abs(state[1]) ** 2


@pytest.mark.parametrize("angles", [(1, 0, 3), (1, 2, 1), (1, 2, 7), (3, 1, 6, 1, 2)])
def test_an_honest_server_passes_and_computes_the_circuit(angles):
    counts = qoreo.load(PROGRAM).sample(300, seed=1, **options(angles, runs=1, tests=1))
    assert_sampled_from(counts.tally, {(1, 1): chance_of_one(angles), (1, 0): 1 - chance_of_one(angles)})


@pytest.mark.slow
@pytest.mark.parametrize(("cheat", "passes"), [(1, 1 / 2), (2, 1 / 2), (3, (1 / 2 + 1 / 4) / 2)])
@pytest.mark.parametrize("tests", [1, 3])
def test_a_cheating_server_fails_the_traps(cheat, passes, tests):
    """The traps are the middle qubit or the outer two. A skipped CZ shows when the dummies' parity is odd."""
    counts = qoreo.load(PROGRAM).sample(2000, seed=2, **options((1, 0, 3), runs=0, tests=tests, cheat=cheat))
    assert_sampled_from(counts.tally, {(1, 0): passes**tests, (0, 0): 1 - passes**tests})


def test_a_server_that_flips_the_result_is_seldom_believed():
    counts = qoreo.load(PROGRAM).sample(200, seed=3, **options((0, 0, 0), runs=1, tests=2, cheat=1))
    assert_sampled_from(counts.tally, {(1, 1): 1 / 4, (0, 0): 3 / 4})


@pytest.mark.slow
@pytest.mark.parametrize("cheat", [0, 2, 3])
@pytest.mark.parametrize(("angles", "tests"), [((0, 0), 0), ((1, 6), 0), ((1, 6), 1)])
def test_the_server_sees_the_same_whatever_the_secret_and_the_round(angles, tests, cheat, tmp_path):
    text = PROGRAM.read_text().replace("output Client.accepted, Client.result;", "output Server.seen;")
    (tmp_path / "view.qor").write_text(text)
    found = qoreo.load(tmp_path / "view.qor").simulate(**options(angles, runs=1 - tests, tests=tests, cheat=cheat))
    views = itertools.product(itertools.product(range(8), (0, 1)), repeat=2)
    assert dict(found.items()) == exactly(uniform((view,) for view in views))
