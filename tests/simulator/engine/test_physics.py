"""Quantum states, noise and time on the engine, against exact simulation and closed forms."""

import itertools
import math

import pytest

from qoreo.physics.channels import Memory, Paulis
from qoreo.physics.devices import Device
from qoreo.physics.links import Link
from qoreo.physics.model import Physics
from qoreo.simulator.budget import TooLarge
from qoreo.simulator.sample import sample
from qoreo.simulator.simulate import simulate
from tests.simulator.engine.running import EITHER_WAY, assert_agrees, engine_of, outcomes, tally_of
from tests.simulator.running import checked


def network(link, **device):
    link = Link(("A", "B"), success_probability=0.5, attempt_time=5e5, **link)
    return Physics(dict.fromkeys("AB", Device(**device)), {link.ends: link}, {link.ends: 3e5})


NETWORKS = {
    "ideal": None,
    "pauli": network(
        {"errors": Paulis(0.1, 0.03, 0.2), "herald_time": 4e5},
        memory=Memory(8e6, 3e6),
        one_qubit_fidelity=0.96,
        readout_error=(0.02, 0.15),
    ),
    "damping": network({"basis_states": (0.02, 0.1, 0.25, 0.05)}, memory=Memory(3e6, 4e6, "damping")),
    "resets": network({}, memory=Memory(4e6, 2e6, "damping"), memories=(Memory(),)),
    "nv": network({}, hardware="NV", memory=Memory(2e7, 1e7), carbon_t1=1e9, carbon_t2=5e8, two_qubit_fidelity=0.99),
}

BELL = "let A.(a, b) = CNOT(H(new(0)), new(0));"

# Each leaves the qubits `a` and `b` at A.
PROGRAMS = {
    "cliffords": "let A.(a, b) = CZ(S(H(new(coin()))), H(Y(new(0)))); let A.(b, a) = CNOT(RX(pi / 2, b), Sdag(a));",
    "rotations": f"{BELL} let A.(a, b) = CNOT(RY(1.0, T(a)), RX(-0.7, b));",
    "a toffoli gate": "let A.(a, c, b) = CCX(H(new(0)), H(new(0)), new(coin())); let A._ = Measure(H(c));",
    "exchanged in one arm": """let A.(a, b) = (T(H(new(0))), new(1));
        let A.(a, b) = if random_bit(0.3) then (b, a) else (a, b); let A._ = wait(2e6);""",
    "joined in one arm": """let A.(a, b) = (RY(1.0, new(0)), new(1));
        if A.(random_bit(0.3)) { let A.(b, a) = CNOT(H(b), a); } else { let A.(a, b) = (H(a), S(b)); }""",
    "replaced in one arm": f"{BELL} if A.(coin()) {{ let A.a = new(Measure(RY(0.5, a))); }}",
    "transmitted": """let A.b = new(1); let A.(a, _) = transmit(B.(T(H(new(0)))), A);
        let A._ = wait(real(random_int(2)) * 2e6);""",
    "a deadline": """B.(x, ok) <~> A.(a, ok) within 1e6;
        let A.b = H(new(0)); let B.r = (ok, Measure(x)); output B.r;""",
    "retries": """let A.(a, b) = (T(H(new(0))), new(1));
        repeat 2 { A.(x, ok) <~> B.(y, ok) within 1; let B._ = Measure(y);
            if A.ok { let A.(b, x) = (x, b); } let A._ = Measure(x); }""",
}

ANGLES = {
    "eighths": "real(random_int(8)) * pi / 4",
    "quarters": "real(random_int(4) - 2) * pi / 2",
    "many": "real(random_int(50)) * pi / 50",
    "huge": "real(random_int(3)) * 1e18 + real(random_int(2) * 1003) * pi / 2",
}


def assert_exact(statements, physics):
    ending = """probe pair = A.b, A.a; probe one = A.a;
        let A.r = (Measure(H(a)), Measure(b)); output A.r;"""
    program = checked(f"actors A, B; {statements} {ending}")
    engine, exact = engine_of(program, physics), simulate(program, physics=physics, only_exact=True)
    assert_agrees(tally_of(engine, 16_000), exact)
    assert_agrees(tally_of(engine, 200, side_by_side=False), exact)


def cases():
    """The quick ones have each program on one noisy network, and each of those twice or more."""
    noisy = itertools.cycle(list(NETWORKS)[1:])
    for name, quick in zip(PROGRAMS, noisy, strict=False):
        for network in NETWORKS:
            yield pytest.param(name, network, marks=() if network == quick else pytest.mark.slow)


@pytest.mark.parametrize(("name", "network"), list(cases()))
def test_states_and_outcomes_agree_with_exact_simulation(name, network):
    assert_exact(PROGRAMS[name], NETWORKS[network])


@pytest.mark.parametrize("network", ["ideal", "nv"])
@pytest.mark.parametrize("name", ANGLES)
def test_an_angle_that_differs_between_shots(name, network):
    turn = f"let A.t = {ANGLES[name]}; let A.(a, b) = (RY(t, a), RZ(t, RX(t, b)));"
    assert_exact(f"{BELL} {turn}", NETWORKS[network])


def ghz(size, then):
    """The parity of a GHZ state in the X basis, which is odd with probability sin²(φ/2) after a phase φ."""
    return f"""let A.q[0] = H(new(0));
        for i in 1..{size} {{ let A.(q[i - 1], q[i]) = CNOT(q[i - 1], new(0)); }}
        {then}
        let A.odd = false; for i in 0..{size} {{ let A.odd = odd xor Measure(H(q[i])); }} output A.odd;"""


@pytest.mark.parametrize("size", [2, 5, 6, 12, 13])
def test_a_phase_on_a_ghz_state_shows_in_its_fidelity_and_parity(size):
    tally = tally_of(engine_of(ghz(size, f"let A.q[1] = RZ(1.0, q[1]); probe p = A.q[0..{size}];")), 250)
    assert tally.outcomes[1,] / 250 == pytest.approx(math.sin(0.5) ** 2, abs=0.1)
    assert tally.seen[0][0] / 250 == pytest.approx(math.cos(0.5) ** 2, abs=0.1 if size > 5 else 1e-9)


@EITHER_WAY
def test_a_large_state_takes_clifford_gates_that_differ_between_shots(side_by_side):
    turns = """let A.(k, c) = (random_int(4), coin());
        let A.q[3] = RZ(real(k) * pi / 2, q[3]); repeat 3 { let A.q[23] = RZ(real(k) * pi / 2, q[23]); }
        if A.c { let A.(q[0], q[17]) = (S(q[0]), S(q[17])); } output A.c;"""
    assert outcomes(ghz(24, turns), 200, side_by_side).keys() == {(0, 0), (1, 1)}


def test_only_qubits_that_are_entangled_count_towards_the_limit():
    text = """for i in 0..26 { let A.q[i] = RY(0.3 * i, new(0)); }
        for i in 1..26 { let A.(q[i - 1], q[i]) = SWAP(q[i - 1], q[i]); }
        let A.q[18] = T(Tdag(q[18])); probe p = A.q[25], A.q[2];
        for i in 0..26 { let A.r[i] = Measure(RY(pi - 0.3 * ((i + 1) % 26), q[i])); }
        let A.all = r[0..26]; output A.all;"""
    tally = tally_of(engine_of(text), 3)
    assert tally.outcomes == {((1,) * 26,): 3}
    assert tally.seen[0][1 + 5] / 3 == pytest.approx(math.sin(0.45) ** 2)  # ⟨01|ρ|01⟩
    with pytest.raises(TooLarge, match="more than 22 entangled qubits"):
        outcomes(ghz(23, "let A.q[0] = T(q[0]);"), 1)


@EITHER_WAY
def test_a_probe_counts_only_the_shots_that_match(side_by_side):
    text = f"{BELL} let A.r = Measure(RY(1.0, a)); probe p = A.b; let A._ = Measure(b); output A.r;"
    tally = tally_of(engine_of(text, given={"A.r": 1}), 1000, side_by_side)
    assert tally.timing.matching.count == tally.outcomes[1,] < tally.shots
    sin, cos = math.sin(0.5), math.cos(0.5)
    assert list(tally.seen[0][1:] / tally.outcomes[1,]) == pytest.approx([sin * sin, sin * cos, sin * cos, cos * cos])


@EITHER_WAY
def test_the_time_of_a_pair_is_geometric(side_by_side):
    text = "A.a <~> B.b; A.(Measure(a)) ~> B._; let B._ = Measure(b);"
    tally = tally_of(engine_of(text, network({"request_time": 1e5})), 4000, side_by_side)
    assert tally.timing.mean_ns.value == pytest.approx(1e5 + 2 * 5e5 + 3e5, abs=5 * 5e5 * math.sqrt(2 / 4000))


@EITHER_WAY
@pytest.mark.parametrize("memory", [Memory(t2=1e6), Memory(2e6, 1e6, "damping"), Memory(5e5, 1e6, "damping")])
def test_a_qubit_dephases_while_a_pair_is_retried(memory, side_by_side):
    text = """let A.q = H(new(0)); A.a <~> B.b;
        let A.r = Measure(H(q)); let A._ = Measure(a); let B._ = Measure(b); output A.r;"""
    shots, kept = 20_000 if side_by_side else 1000, math.exp(-0.5)  # by each attempt
    tally = tally_of(engine_of(text, network({}, memory=memory, init_time=0, one_qubit_time=0)), shots, side_by_side)
    assert tally.outcomes[1,] / tally.shots == pytest.approx((1 - kept / (2 - kept)) / 2, abs=2 / math.sqrt(shots))


def test_rare_errors_come_as_often_as_they_should():
    physics = network({"errors": Paulis(0.004, 0.008, 0.016)}, readout_error=(0.0, 0.01))
    text = "A.a <~> B.b; probe p = A.a, B.b; let A.r = Measure(a); let B.r = Measure(b); output A.r, B.r;"
    assert_agrees(tally_of(engine_of(text, physics), 200_000), simulate(checked(text), physics=physics))


def test_rare_decay_that_differs_between_shots_comes_as_often_as_it_should():
    text = "let A.q = H(new(0)); let A._ = wait(real(random_int(3))); let A.r = Measure(H(q)); output A.r;"
    physics = network({}, memory=Memory(t2=100.0), init_time=0, one_qubit_time=0)
    expected = 400_000 * sum(1 - math.exp(-time / 100) for time in range(3)) / 6
    assert outcomes(text, 400_000, physics=physics)[1] == pytest.approx(expected, abs=5 * math.sqrt(expected))


def test_a_short_idle_time_counts_after_a_very_long_wait():
    link = Link(("A", "B"), success_probability=1e-18, herald_time=1e3)
    physics = Physics({"A": Device(memory=Memory(1e3, 1e3)), "B": Device()}, {link.ends: link}, {link.ends: 0.0})
    text = """extern def same(x: bit) -> bit;  # which keeps `sample` from the exact distribution
        A.a <~> B.b; B.(Measure(b)) ~> A.s; let A.r = same(s xor Measure(a)); output A.r;"""
    counts = sample(checked(text), {}, 1000, 1, physics, externs={"same": lambda x: x})
    assert dict(counts.items())[1,] / 1000 == pytest.approx((1 - math.exp(-1)) / 2, abs=0.07)


def test_a_batch_does_not_depend_on_those_before_it():
    text = f"""{PROGRAMS["retries"]} probe p = A.a, A.b; let A.r = (Measure(a), Measure(b)); output A.r;"""
    fresh, used = (engine_of(text, NETWORKS["damping"]) for _ in range(2))
    expected = [fresh.run(1, 2000), fresh.run(2, 10)]
    used.run(3, 500)
    for one, other in zip(reversed(expected), [used.run(2, 10), used.run(1, 2000)], strict=True):
        assert (one.outcomes, one.timing) == (other.outcomes, other.timing)
