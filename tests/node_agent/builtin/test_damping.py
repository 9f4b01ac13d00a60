"""Relaxation towards |0>, through real actors, against closed forms."""

import math

import pytest

from node_agent.backends.builtin.state.vector import Vector
from qoreo.errors import RunError
from qoreo.physics.channels import Memory
from qoreo.physics.devices import Device
from tests.node_agent.builtin.host import assert_frequency
from tests.node_agent.builtin.test_noise import INSTANT, network
from tests.node_agent.harness import run

SHOTS, T1 = 1500, 1000
PAUSE = "A.0 ~> B.ping; B.ping ~> A.pong;"  # of T1
KEPT = math.exp(-1)


def damped(t2):
    return network(Device(memory=Memory(T1, t2, "damping"), **INSTANT), latency=T1 / 2, attempt_time=0)


def ghz(size):
    grow = "".join(f"let A.(q0, q{n}) = CNOT(q0, new(0));" for n in range(1, size))
    bits = ", ".join(f"Measure(X(q{n}))" for n in range(size))
    return f"let A.q0 = H(new(0)); {grow} {PAUSE} let A.m = [{bits}]; output A.m;"


@pytest.mark.parametrize("t2", [0, 1.5 * T1, 0.8 * T1])
def test_populations_and_coherences(t2):
    # An X before a measurement makes the qubit decay as a state, and not as an outcome.
    program = f"""let A.(zero, one, also, plus, tilted) = (new(0), new(1), new(1), H(new(0)), RY(2, new(0)));
    {PAUSE} let A.m = (Measure(X(zero)), Measure(X(one)), Measure(also), Measure(H(plus)), Measure(X(tilted)));
    output A.m;"""
    coherence = math.exp(-T1 / (t2 or 2 * T1))
    chances = 1, 1 - KEPT, KEPT, (1 - coherence) / 2, 1 - KEPT * math.sin(1) ** 2
    for bits, chance in zip(zip(*run(program, SHOTS, damped(t2)).values("A.m"), strict=True), chances, strict=True):
        assert_frequency(sum(bits), SHOTS, chance)


@pytest.mark.parametrize("t2", [0, T1])
def test_a_half_that_relaxes_leaves_the_other_alone(t2):
    program = f"A.a <~> B.b; {PAUSE} let A.m = Measure(X(X(a))); let B.m = Measure(b); output A.m, B.m;"
    done = run(program, SHOTS, damped(t2))
    outcomes = list(zip(done.values("A.m"), done.values("B.m"), strict=True))
    for outcome, chance in {(0, 0): 1 / 2, (0, 1): (1 - KEPT) / 2, (1, 0): 0, (1, 1): KEPT / 2}.items():
        assert_frequency(outcomes.count(outcome), SHOTS, chance)


def test_a_state_too_large_to_remember_relaxes_qubit_by_qubit():
    outcomes = run(ghz(6), 500, damped(0)).values("A.m")
    assert_frequency(sum(map(all, outcomes)), 500, (1 + (1 - KEPT) ** 6) / 2)
    assert_frequency(sum(not bits[5] for bits in outcomes), 500, KEPT / 2)


def test_a_short_t2_stays_on_stim(monkeypatch):
    pytest.importorskip("stim")
    monkeypatch.delattr(Vector, "zeros")
    assert len(run(ghz(40), 2, damped(T1)).outputs) == 2


def test_a_long_t2_is_named_when_the_state_does_not_fit():
    pytest.importorskip("stim")
    with pytest.raises(RunError, match="stays on Stim only with a `t2` up to `t1`"):
        run(ghz(40), 1, damped(0))
