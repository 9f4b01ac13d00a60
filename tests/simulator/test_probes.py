"""Probes, link states, damping and NV nodes, exactly and shot by shot."""

import math

import numpy as np
import pytest
from pytest import approx

from qoreo.physics.devices import Device
from qoreo.physics.model import Physics
from qoreo.simulator import sample as sampling
from qoreo.simulator.sample import sample
from qoreo.simulator.simulate import simulate
from tests.cases import assert_sampled_from
from tests.simulator.running import checked, exact
from tests.simulator.test_noise import INSTANT, device, link, remembering
from tests.simulator.test_time import BOTH, MEASURED, star

PROBED = "probe p = A.a, B.b; let A.r = Measure(a); let B.r = Measure(b); output A.r, B.r;"


@pytest.fixture(autouse=True)
def one_by_one(monkeypatch):
    monkeypatch.setattr(sampling, "_allowances", lambda *_: ())


def both_ways(text, physics, shots=400, **options):
    """The exact state of the probe `p`, once shots have agreed with it."""
    program = checked(text)
    distribution, counts = (
        simulate(program, physics=physics, **options),
        sample(program, {}, shots, 1, physics, **options),
    )
    assert_sampled_from(counts.tally, distribution.probabilities)
    state, sampled = distribution.probes["p"], counts.probes["p"]
    assert sampled.fidelity == (state.fidelity and approx(state.fidelity, abs=5 * sampled.error))
    if state.density_matrix:
        assert np.allclose(sampled.density_matrix, state.density_matrix, atol=2.5 / math.sqrt(counts.shots))
    return state


@pytest.mark.parametrize("pair", ["A.a <~> B.b;", "B.b <~> A.a;"])
def test_basis_states_go_by_the_ends_of_the_link(pair):
    state = both_ways(pair + PROBED, link((0, 0, 0.1), basis_states=(0.1, 0.4, 0, 0)))
    assert np.allclose(state.density_matrix, [[0.35, 0, 0, 0.15], [0, 0.4, 0, 0], [0] * 4, [0.15, 0, 0, 0.25]])
    assert (state.fidelity, state.error) == (approx(0.45), 0)


def test_a_probe_is_as_of_the_latest_clock_and_changes_nothing():
    text = """A.a <~> B.b; let B._ = wait(1); probe p = A.a, B.b;
        A.(Measure(H(a))) ~> B.m; let B.r = m xor Measure(H(b)); output B.r;"""
    physics = link(devices=remembering(t2=1))
    assert both_ways(text, physics, 5).fidelity == approx((1 + math.exp(-1)) / 2)
    assert exact(text, physics) == {0: 1}


@pytest.mark.parametrize("qubits", [3, 6])
def test_the_fidelity_with_a_ghz_state(qubits):
    text = f"""let A.q[0] = H(new(0)); for i in 1..{qubits} {{ let A.(q[0], q[i]) = CNOT(q[0], new(0)); }}
        let A._ = wait(1); probe p = A.q[0..{qubits}]; for i in 0..{qubits} {{ let A._ = Measure(q[i]); }}"""
    state = both_ways(text, Physics(remembering(t2=qubits)), 100)
    assert state.fidelity == approx((1 + math.exp(-1)) / 2)
    assert (state.to_json()["density_matrix"] is None) == (qubits > 5)


def test_a_probe_given_an_output():
    text = "A.(a, ok) <~> B.(b, _) within 0;" + PROBED + "output A.ok;"
    physics = link((0.1, 0, 0), success_probability=0.5)
    state = both_ways(text, physics, given={"A.ok": 1})
    assert (state.fidelity, state.caveat) == (approx(0.9), None)
    assert simulate(checked(text), physics=physics).probes["p"].fidelity == approx(0.7)
    assert "not well defined" in repr(simulate(checked(text), given={"B.r": 1}))


def test_the_first_half_of_a_block_decays_until_the_second_comes():
    text = BOTH.format("") + "probe p = A.a, B.b;" + MEASURED
    state = simulate(checked(text), physics=star(0.1, t2=100)).probes["p"]
    q, each = 0.9, math.exp(-0.01)
    contrast = (1 + q * each * 0.1 / (1 - q * each)) / (1 + q)
    assert state.fidelity == approx((1 + contrast) / 2, abs=5 * state.error)


@pytest.mark.parametrize(("t2", "coherence"), [(0.5, -2), (1.6, -1 / 1.6), (0, -0.5)])
def test_damping(t2, coherence):
    text = """let A.q = RX(2, new(0)); let A._ = wait(1); let A.q = RZ(0, q); probe p = A.q;
        let A.r = Measure(q); output A.r;"""
    state = both_ways(text, Physics(remembering(t1=1, t2=t2, relaxation="damping")), 300)
    one, off = math.sin(1) ** 2 / math.e, 0.5j * math.sin(2) * math.exp(coherence)
    assert np.allclose(state.density_matrix, [[1 - one, off], [-off, one]])
    assert state.fidelity is None and state.to_json()["density_matrix"][0][1] == approx([0, off.imag])


def test_an_nv_node_moves_a_qubit_to_a_carbon_and_back():
    """Only the carbon dephases, while the electron waits for a pair. Each CNOT has one controlled rotation."""
    nv = Device(hardware="NV", carbon_t2=10, **INSTANT)
    text = """let A.q = H(new(0)); A.a <~> B.b; let A._ = Measure(a); let B._ = Measure(b); probe p = A.q;
        let A.r = Measure(H(q)); output A.r;"""
    state = both_ways(text, link(devices={"A": nv}, attempt_time=5), 100)
    assert state.density_matrix[0][1] == approx(math.exp(-0.5) / 2)
    hub = Device(hardware="NV", init_time=10, one_qubit_time=0, two_qubit_time=100)
    assert exact(BOTH.format("") + "let A.t = now();" + MEASURED + "output A.t;", star(hub=hub)) == {212.0: 1}


def test_an_nv_hadamard_is_two_noisy_rotations():
    found = exact("let A.r = Measure(H(H(new(0)))); output A.r;", device(hardware="NV", one_qubit_fidelity=0.9))
    assert found[1] == approx((1 - 0.9**4) / 2)


def test_a_measurement_on_an_nv_node_disturbs_the_electron_in_every_branch():
    text = """let A.q = new(0); let A.bits = {}; let A.m = Measure(new(0));
        let A.r = Measure(q); output A.r, A.bits, A.m;"""
    physics = device(hardware="NV", two_qubit_fidelity=0.9)
    one, many = (
        simulate(checked(text.format(bits)), physics=physics).probability({"A.r": 1})
        for bits in ("0", "[random_bit(0.5), random_bit(0.5), random_bit(0.5)]")
    )
    assert many == approx(one) and one > 0.1
