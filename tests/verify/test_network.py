"""Fidelities on links that lose photons."""

import math

from pytest import approx

from qoreo.checker.program import check_text
from qoreo.verify.verify import verify
from tests.simulator.test_noise import link, remembering
from tests.verify.test_verify import TELEPORT


def placed(text, name, physics):
    """The proc's actors have the names of its callers."""
    return verify(check_text(text), lambda procedure, _: (procedure, physics))[name]


def test_an_input_decays_during_a_random_wait():
    physics = link(devices=remembering(t2=10), success_probability=0.1, attempt_time=1)
    verdict = placed(TELEPORT + "let B.q = p(A.(new(0)), B); let B._ = Measure(q);", "p", physics)
    each = math.exp(-0.1)
    assert verdict.ok and 0 < verdict.error <= 0.002
    assert verdict.fidelity == approx((1 + 0.1 * each / (1 - 0.9 * each)) / 2, abs=5 * verdict.error)
    assert "±" in repr(verdict) and "Not exact" in repr(verdict)


def test_transmit_loses_what_does_not_arrive():
    text = "import std; let B.(q, _) = transmit(A.(new(0)), B); let B._ = Measure(q);"
    verdict = placed(text, "transmit", link((0.1, 0, 0), success_probability=0.4))
    assert verdict.ok and (verdict.fidelity, verdict.error) == (approx(0.36), 0)


def test_a_proc_may_read_its_clock():
    text = """proc p(A.q: qubit) -> A.qubit implements q {
        let A.start = now();
        return A.(if wait(5) - start == 5 then q else X(q));
    }"""
    assert verify(check_text(text))["p"].ok
