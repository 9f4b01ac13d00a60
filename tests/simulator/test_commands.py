"""`qoreo simulate` and `qoreo verify` as users run them."""

import math

import pytest
from pytest import approx

TELEPORT = """import std;
input A.b: bit;
let B.q = teleport(A.(new(b)), B);
let B.r = Measure(q);
output B.r;
"""
CHAIN = """program: p.qor
nodes: [{name: A}, {name: R}, {name: B}]
links:
  - {between: [A, R], fidelity: 0.9}
  - {between: [R, B], fidelity: 0.8}
"""
CONTRAST = (4 * 0.9 - 1) / 3 * (4 * 0.8 - 1) / 3


@pytest.fixture(autouse=True)
def files(tmp_path):
    (tmp_path / "p.qor").write_text(TELEPORT)
    (tmp_path / "network.yaml").write_text(CHAIN)


def test_simulate_on_a_network_goes_through_its_repeaters(qoreo):
    done = qoreo("simulate", "network.yaml", "--input", "A.b=1", "--json")
    assert done.json["outcomes"] == [
        {"outputs": {"B.r": 0}, "probability": approx((1 - CONTRAST) / 2), "error": 0},
        {"outputs": {"B.r": 1}, "probability": approx((1 + CONTRAST) / 2), "error": 0},
    ]


def test_the_seed_that_is_shown_gives_the_same_shots_again(qoreo):
    arguments = "simulate", "network.yaml", "--input", "A.b=0", "--shots", "1e6", "--json"
    first = qoreo(*arguments).json
    assert sum(row["count"] for row in first["counts"]) == 10**6
    again = qoreo(*arguments, "--seed", first["seed"]).json
    assert first.pop("seconds")["run"] > 0 and again.pop("seconds").keys() == {"run"}
    assert again == first


def test_csv_is_alone_on_standard_output(qoreo):
    done = qoreo("simulate", "p.qor", "--input", "A.b=1", "--shots", 5, "--seed", 1, "--csv")
    assert done.stdout == "B.r,count,frequency\n1,5,1.0\n"
    assert done.stderr.startswith("5 shots, with --seed 1.\n")


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ((), 2, "`A.b`"),
        (("--input", "A.b=1", "--seed", 3), 2, "--seed needs --shots"),
        (("--input", "A.b=1", "--jobs", 2), 2, "--jobs needs --shots"),
        (("--input", "A.b=1", "--shots", 5, "--jobs", 0), 2, "--jobs"),
        (("--input", "A.b=1", "--budget", 20), 3, "qoreo deploy"),
    ],
)
def test_simulate_refuses_with_a_reason(qoreo, arguments, status, message):
    done = qoreo("simulate", "p.qor", *arguments)
    assert done.returncode == status
    assert message in done.stderr


def test_verify_gives_the_fidelity_on_the_network_and_still_passes(qoreo):
    done = qoreo("verify", "network.yaml", "--json")
    [teleport] = [proc for proc in done.json["procs"] if proc["name"] == "teleport"]
    assert (done.returncode, done.json["ok"], teleport["ok"], teleport["ideal_fidelity"]) == (0, True, True, 1)
    assert teleport["fidelity"] == approx((1 + 3 * CONTRAST) / 4)
    assert [(each["actors"], each["repeaters"]) for each in teleport["placements"]] == [(["A", "B"], ["R"])]


def test_verify_counts_the_decay_of_a_result_that_waits(qoreo, tmp_path):
    waiting = "proc hold(A.q: qubit, B) -> A.qubit implements q { B.true ~> A.go; return A.q; }"
    (tmp_path / "p.qor").write_text(f"{waiting} let A.q = hold(A.(new(0)), B); let A._ = Measure(q);")
    (tmp_path / "network.yaml").write_text("program: p.qor\nnodes: {t2: 1e6}\nlinks: {latency: 5e5}\n")
    assert f"at A, B: fidelity {(1 + math.exp(-0.5)) / 2:.9f}" in qoreo("verify", "network.yaml").stdout


def test_verify_fails_with_a_counterexample(qoreo, tmp_path):
    (tmp_path / "p.qor").write_text("proc flip(A.q: qubit) -> A.qubit implements X(q) { return A.(Y(q)); }")
    done = qoreo("verify", "p.qor")
    assert done.returncode == 1
    assert done.stdout.splitlines() == [
        "wrong: flip has fidelity 0.000000000 to its specification",
        "  --> p.qor:1:6",
        "  input:     A.q = |+⟩",
        "  expected:  A.qubit = |+⟩",
        "  got:       A.qubit = |−⟩",
        "0 of 1 proc verified.",
    ]


def test_simulate_says_that_it_cannot_read_input_files(qoreo, tmp_path):
    (tmp_path / "network.yaml").write_text("program: p.qor\ninput_files: {A: {b: b.json}}\n")
    done = qoreo("simulate", "network.yaml")
    assert done.returncode == 2
    assert "cannot read `input_files`" in done.stderr
    assert "--input A.b=" in done.stderr
    assert qoreo("simulate", "network.yaml", "--input", "A.b=1", "--csv").stdout == "B.r,probability\n1,1.0\n"


def test_times_far_below_a_nanosecond_count_in_every_command(qoreo, tmp_path):
    (tmp_path / "p.qor").write_text("let A.q = H(new(0)); B.true ~> A._; let A.r = Measure(H(q)); output A.r;")
    noise = "nodes: {t2: 5e-4, init_time: 0, one_qubit_time: 0}\nlinks: {latency: 4e-4}"
    (tmp_path / "network.yaml").write_text(f"program: p.qor\n{noise}\n")
    flipped = (1 - math.exp(-0.8)) / 2
    assert qoreo("simulate", "network.yaml", "--json").json["outcomes"][1]["probability"] == approx(flipped)
    for command in "simulate", "deploy":
        counts = qoreo(command, "network.yaml", "--shots", 2000, "--json").json["counts"]
        assert counts[1]["count"] / 2000 == approx(flipped, abs=0.05)
