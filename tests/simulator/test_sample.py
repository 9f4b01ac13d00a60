"""Seeded shots."""

import math

import pytest

from qoreo.errors import RunError
from qoreo.simulator.budget import OverBudget
from qoreo.simulator.sample import sample
from tests.cases import assert_sampled_from
from tests.simulator.running import GHZ, checked

KEY = "let A.key: list[bit] = []; repeat 60 { let A.key = push(key, coin()); } output A.key;"


@pytest.mark.parametrize(("program", "shots"), [(KEY, 5), ("let A.r = (coin(), coin()); output A.r;", 10**9)])
def test_a_seed_fixes_the_shots(program, shots):
    first, again, other = (sample(checked(program), {}, shots, seed) for seed in (7, 7, -7))
    assert first.shots == shots
    assert first == again != other


def test_shots_from_the_exact_distribution():
    counts = sample(checked("let A.r = Measure(RY(1.0, new(0))); output A.r;"), {}, 10**6, 0)
    assert_sampled_from(counts.tally, {(0,): math.cos(0.5) ** 2, (1,): math.sin(0.5) ** 2})


@pytest.mark.parametrize("rare", [0, 1])
def test_a_rare_outcome_in_very_many_shots(rare):
    counts = sample(checked(f"let A.r = random_bit(4e-13) == {str(bool(rare)).lower()}; output A.r;"), {}, 10**17, 0)
    assert counts.tally[rare,] == pytest.approx(40_000, abs=1000)


def test_a_long_program_with_few_branches_is_not_run_once_per_shot():
    program = checked("let A.n = 0; repeat 3000 { let A.n = n + 1; } output A.n;")
    assert sample(program, {}, 10**12, 0).tally == {(3000,): 10**12}


def test_a_ghz_state_of_128_actors():
    assert sample(checked(GHZ, n=128), {}, 5, 1).tally == {(0,): 5}
    turned = GHZ.replace("let N[0].odd = Measure(H(q))", "let N[0].odd = Measure(H(RZ(pi, q)))")
    assert sample(checked(turned, n=128), {}, 2, 1).tally == {(1,): 2}


def test_only_a_branch_that_is_taken_fails():
    program = "let A.n = if Measure(RY({}, new(0))) then 0 else 2; let A.r = 4 // n; output A.r;"
    assert sample(checked(program.format(1e-6)), {}, 50, 0).tally == {(2,): 50}
    with pytest.raises(RunError, match="division by zero"):
        sample(checked(program.format(2.0)), {}, 50, 0)


def test_the_budget_is_for_each_shot():
    assert sample(checked(KEY), {}, 20, 0, budget=10_000).shots == 20
    with pytest.raises(OverBudget):
        sample(checked("while A.true { }"), {}, 20, 0, budget=10_000)
