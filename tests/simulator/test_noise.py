"""Noisy distributions against closed forms."""

import math

import pytest
from pytest import approx

from qoreo.physics.channels import Memory, Paulis
from qoreo.physics.devices import Device
from qoreo.physics.links import Link
from qoreo.physics.model import Physics
from qoreo.simulator.budget import TooLarge
from qoreo.simulator.simulate import simulate
from tests.simulator.running import GHZ, checked, exact, value_of

T = 1e6
INSTANT = {"init_time": 0, "one_qubit_time": 0, "two_qubit_time": 0}


def link(errors=(), latency=0, devices=None, **settings):
    ends = "A", "B"
    return Physics(devices or {}, {ends: Link(ends, Paulis(*errors), **settings)}, {ends: latency})


def werner(fidelity):
    return link([(1 - fidelity) / 3] * 3)


def device(**settings):
    return Physics({"A": Device(**settings)})


def flipped(contrast):
    return approx((1 - contrast) / 2, abs=1e-12)


def differ(basis):
    return f"A.q <~> B.q; A.(Measure({basis})) ~> B.a; let B.r = a xor Measure({basis}); output B.r;"


def test_pair_correlations_in_each_basis():
    physics = link((0.01, 0.02, 0.04))
    assert exact(differ("q"), physics)[1] == approx(0.03)
    assert exact(differ("H(q)"), physics)[1] == approx(0.06)
    assert exact(differ("H(S(q))"), physics)[0] == approx(0.05)


@pytest.mark.parametrize("hops", [1, 2, 200])
def test_teleportation_through_werner_pairs(hops):
    steps = " ".join(f"let {b}.q = teleport({a}.q, {b});" for a, b in (("AB", "BA")[hop % 2] for hop in range(hops)))
    last = "AB"[hops % 2]
    program = f"let A.q = RY(0.9, new(0)); {steps} let {last}.r = Measure(RY(-0.9, q)); output {last}.r;"
    assert exact(program, werner(0.995), budget=10_000 * hops)[1] == flipped(((4 * 0.995 - 1) / 3) ** hops)


@pytest.mark.parametrize("fidelity", [1, 0.9, 0.5])
def test_the_chsh_value(fidelity):
    program = """
        A.q <~> B.q;
        let A.x = coin();
        let B.y = coin();
        A.(x, Measure(if x then H(q) else q)) ~> B.(x, a);
        let B.won = (a xor Measure(RY(if y then pi / 4 else -pi / 4, q))) == (x and y);
        output B.won;"""
    assert 8 * exact(program, werner(fidelity))[1] - 4 == approx(2 * math.sqrt(2) * (4 * fidelity - 1) / 3)


def test_purification_of_werner_pairs():
    program = """
        A.p <~> B.p;
        A.q <~> B.q;
        let (A.(p, _), B.(p, kept)) = purify(A.p, B.p, A.q, B.q);
        let (A.p, B.p) = perfect_cnot(A.p, B.p);
        A.(Measure(H(p))) ~> B.z;
        let B.good = not (z or Measure(p));
        output B.kept, B.good;"""
    through_c = """proc perfect_cnot(A.c: qubit, B.t: qubit, C) -> (A.qubit, B.qubit) {
        let C.c = teleport(A.c, C);
        let C.t = teleport(B.t, C);
        let C.(c, t) = CNOT(c, t);
        let A.c = teleport(C.c, A);
        let B.t = teleport(C.t, B);
        return A.c, B.t;
    }"""
    f, e = 0.8, 0.2 / 3
    found = exact(through_c + program.replace("perfect_cnot(A.p, B.p)", "perfect_cnot(A.p, B.p, C)"), werner(f))
    assert found[1, 1] + found[1, 0] == approx((f + e) ** 2 + (2 * e) ** 2)
    assert found[1, 1] == approx(f**2 + e**2)


@pytest.mark.parametrize(
    ("expression", "inits", "singles", "doubles"),
    [
        ("Measure(new(0))", 1, 0, 0),
        ("not Measure(new(1))", 1, 1, 0),
        ("Measure(H(Sdag(RZ(pi / 2, H(new(0))))))", 1, 4, 0),
        ("let (c, t) = CNOT(new(0), new(0)) in let _ = Measure(t) in Measure(c)", 1, 0, 1),
        ("let (c, t) = CNOT(new(0), new(0)) in let _ = Measure(c) in Measure(t)", 2, 0, 1),
        # Through three CNOTs, Z on the second qubit goes back to ZZ, and then to Z on the first.
        ("let (a, b) = SWAP(new(0), new(0)) in let _ = Measure(a) in Measure(b)", 1, 0, 4),
    ],
)
def test_each_operation_depolarises_its_qubits(expression, inits, singles, doubles):
    physics = device(init_fidelity=0.97, one_qubit_fidelity=0.9, two_qubit_fidelity=0.8)
    assert value_of(expression, physics=physics)[1] == flipped(0.97**inits * 0.9**singles * 0.8**doubles)


def test_a_readout_error_changes_the_bit_and_not_the_partner():
    program = "A.q <~> B.q; let A.r = Measure(q); let B.r = Measure(q); output A.r, B.r;"
    expected = {(0, 0): 0.45, (1, 0): 0.05, (0, 1): 0.15, (1, 1): 0.35}
    assert exact(program, device(readout_error=(0.1, 0.3))) == approx(expected)


WAITING = "let A.q = {0}(new(0)); {1} let A.r = Measure({0}(q)); output A.r;"
ROUND_TRIP = "A.true ~> B.x; B.x ~> A.x;"


def remembering(**memory):
    return {"A": Device(memory=Memory(**memory), **INSTANT)}


def test_decay_in_memory_during_a_round_trip():
    physics = link(latency=0.2 * T, devices=remembering(t1=2 * T, t2=T))
    assert exact(WAITING.format("H", ROUND_TRIP), physics)[1] == flipped(math.exp(-0.4))
    assert exact(WAITING.format("Z", ROUND_TRIP), physics)[1] == flipped(math.exp(-0.2))


def test_a_sender_does_not_wait_nor_does_an_actor_that_is_not_told_a_choice():
    physics = link(latency=T, devices=remembering(t2=T))
    assert exact(WAITING.format("H", "A.true ~> B.x;"), physics) == {0: 1}
    alike = "if B.true { let A.x = 1; } else { let A.x = 1; }"
    assert exact(WAITING.format("H", alike), physics) == {0: 1}
    assert exact(WAITING.format("H", alike.replace("1", "2", 1)), physics)[1] == flipped(math.exp(-1))


def test_a_qubit_decays_while_others_are_worked_on_but_not_during_its_own_gates():
    physics = device(memory=Memory(t2=T), init_time=0.1 * T, one_qubit_time=0.02 * T, measure_time=0.3 * T)
    assert exact(WAITING.format("H", "let A.q = Z(Z(q));"), physics) == {0: 1}
    assert exact(WAITING.format("H", "let A._ = Measure(new(1));"), physics)[1] == flipped(math.exp(-0.42))


def test_a_qubit_takes_the_lowest_free_position():
    physics = link(latency=T / 2, devices={"A": Device(memories=(Memory(), Memory(t2=T)), **INSTANT)})
    waiting = WAITING.format("H", ROUND_TRIP)
    assert exact(f"let A.p = new(0); {waiting} let A._ = Measure(p);", physics)[1] == flipped(math.exp(-1))
    assert exact(f"let A.p = new(0); let A._ = Measure(p); {waiting}", physics) == {0: 1}


def test_decay_over_a_random_number_of_rounds():
    physics = link(latency=0.05 * T, devices=remembering(t2=T))
    found = exact(WAITING.format("H", f"while A.(coin()) {{ {ROUND_TRIP} }}"), physics)
    assert found[1] == approx((1 - 0.5 / (1 - 0.5 * math.exp(-0.1))) / 2, abs=1e-9)


def test_clocks_do_not_keep_the_branches_of_a_long_loop_apart():
    physics = link(latency=1e3, devices={actor: Device(memory=Memory(t2=1e12)) for actor in "AB"})
    loop = "repeat 60 { let B.q = teleport(A.q, B); let A.q = teleport(B.q, A); }"
    assert 0 < exact(WAITING.format("H", loop), physics, budget=1_000_000)[1] < 1e-3


def test_a_mixed_state_of_too_many_qubits_is_refused():
    physics = Physics({"N[13]": Device(one_qubit_fidelity=0.9)})
    with pytest.raises(TooLarge, match="11 entangled qubits in a mixed state"):
        simulate(checked(GHZ, n=14), physics=physics)


@pytest.mark.parametrize("unit", [1e-200, 1e-12, 1e-4, 1, 1e15])
def test_only_the_ratios_of_times_count(unit):
    """The two branches differ only in how long they took, so they must not merge."""
    program = """let A.q = H(new(0)); if B.(coin()) { B.true ~> C._; C.true ~> B._; } else { }
        B.true ~> A._; let A.r = Measure(H(q)); output A.r;"""
    devices = {"A": Device(memory=Memory(t2=5 * unit), **INSTANT), "B": Device(measure_time=0, **INSTANT)}
    physics = Physics(devices, {}, {("A", "B"): 4 * unit, ("B", "C"): unit})
    assert exact(program, physics)[1] == flipped((math.exp(-4 / 5) + math.exp(-6 / 5)) / 2)
