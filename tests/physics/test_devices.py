"""What a device's settings mean, as docs/noise.md states it."""

import pytest

from qoreo.verify.placement import place_procedure
from qoreo.verify.verify import verify
from tests.network.support import load

GATES = """
proc one(A.q: qubit) -> A.qubit implements H(q) { return A.(H(q)); }
proc two(A.c: qubit, A.t: qubit) -> A.(qubit, qubit) implements CNOT(c, t) { return A.(CNOT(c, t)); }
let A.(c, t) = (new(0), new(0));
let A.c = one(A.c);
let A.(c, t) = two(A.c, A.t);
let A._ = (Measure(c), Measure(t));
"""


@pytest.mark.parametrize(("g", "one", "two"), [(0.99, 0.9925, 0.98505625), (0.0, 1 / 4, 1 / 16)])
def test_the_process_fidelity_of_a_gate(tmp_path, g, one, two):
    deployment = load(tmp_path, GATES, {"nodes": {"gate_fidelity": g}})
    verdicts = verify(deployment.written, lambda *call: place_procedure(deployment, *call))
    assert (verdicts["one"].fidelity, verdicts["two"].fidelity) == pytest.approx((one, two))
