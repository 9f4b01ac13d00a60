"""Seeded shots."""

import importlib.util
import math

import pytest

from qoreo.errors import RunError
from qoreo.physics.channels import Memory, Paulis
from qoreo.physics.devices import Device
from qoreo.physics.links import Link
from qoreo.physics.model import Physics
from qoreo.simulator import sample as sampling
from qoreo.simulator.budget import OverBudget
from qoreo.simulator.sample import sample
from qoreo.simulator.simulate import simulate
from tests.cases import assert_sampled_from
from tests.simulator.running import GHZ, checked
from tests.theorems.programs import generate

KEY = "let A.key: list[bit] = []; repeat 60 { let A.key = push(key, coin()); } output A.key;"
NOISY = Physics(
    {"A": Device(memory=Memory(3e6, 2e6), one_qubit_fidelity=0.95), "B": Device(readout_error=(0.1, 0.2))},
    {("A", "B"): Link(("A", "B"), Paulis(0.1, 0.02, 0.05))},
    {("A", "B"): 4e5},
)
needs_stim = pytest.mark.skipif(not importlib.util.find_spec("stim"), reason="Stim is not installed")


@pytest.fixture
def one_by_one(monkeypatch):
    monkeypatch.setattr(sampling, "_allowances", lambda *_: ())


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


def test_a_long_program_with_few_branches_is_not_run_once_per_shot(monkeypatch):
    runs, shoot = [], sampling.ShotRunner.run_shot
    monkeypatch.setattr(sampling.ShotRunner, "run_shot", lambda self, seed: runs.append(seed) or shoot(self, seed))
    program = checked("let A.n = 0; repeat 3000 { let A.n = n + 1; } output A.n;")
    assert sample(program, {}, 100, 0).tally == {(3000,): 100}
    assert len(runs) <= 1


@needs_stim
def test_a_ghz_state_of_128_actors():
    assert sample(checked(GHZ, n=128), {}, 5, 1).tally == {(0,): 5}
    turned = GHZ.replace("let N[0].odd = Measure(H(q))", "let N[0].odd = Measure(H(RZ(pi, q)))")
    assert sample(checked(turned, n=128), {}, 2, 1).tally == {(1,): 2}


@needs_stim
def test_the_shots_are_the_same_without_stim(monkeypatch, one_by_one):
    turns = [f"R{a}({k} * pi / 2, R{b}(pi / 2, new(0)))" for a in "XYZ" for b in "XY" for k in (-1, 1, 2)]
    readings = ", ".join(f"Measure({basis}({turn}))" for turn in turns for basis in ("Z", "H"))
    texts = [f"let A.r = [{readings}]; output A.r;", *(generate(seed, clifford=seed > 2) for seed in range(12))]
    programs = list(map(checked, texts))
    with_stim = [sample(program, {}, 8, 3, NOISY) for program in programs]
    monkeypatch.setattr(importlib.util, "find_spec", lambda _: None)
    assert [sample(program, {}, 8, 3, NOISY) for program in programs] == with_stim


@pytest.mark.parametrize("seed", [*range(2), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 14))])
def test_noisy_shots_one_by_one_agree_with_the_exact_distribution(seed, one_by_one):
    program = checked(generate(seed, statements=4, unbounded=False))
    assert_sampled_from(sample(program, {}, 400, seed, NOISY).tally, simulate(program, physics=NOISY).probabilities)


def test_only_a_branch_that_is_taken_fails():
    program = "let A.n = if Measure(RY({}, new(0))) then 0 else 2; let A.r = 4 // n; output A.r;"
    assert sample(checked(program.format(1e-6)), {}, 50, 0).tally == {(2,): 50}
    with pytest.raises(RunError, match="division by zero"):
        sample(checked(program.format(2.0)), {}, 50, 0)


def test_the_budget_is_for_each_shot():
    assert sample(checked(KEY), {}, 20, 0, budget=10_000).shots == 20
    with pytest.raises(OverBudget):
        sample(checked("while A.true { }"), {}, 20, 0, budget=10_000)
