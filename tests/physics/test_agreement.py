"""`simulate`, `simulate --shots` and the builtin controller agree on NV nodes and under damping."""

import math
from collections import Counter
from statistics import fmean, pstdev

import pytest

from qoreo.simulator.sample import sample
from tests.cases import assert_sampled_from, key
from tests.network.support import chain, exact, load
from tests.node_agent.harness import run

SHOTS = 400
TELEPORT = """import std; let A.q = H(new(0)); let B.q = teleport(A.q, B);
let B.r = Measure(H(q)); output B.r;"""
THREE = """let A.(p, q, r) = (new(1), H(new(0)), RY(0.7, new(0)));
let A.(q, r) = CNOT(q, r); let A.(r, p) = CZ(T(r), p); let A.(q, r) = CNOT(q, r);
let A.x = Measure(H(q)); let A.y = Measure(if x then X(p) else p); let A.z = Measure(r); output A.x, A.y, A.z;"""
BLOCK = """let B.q = new(1); together { A.a <~> B.l; B.r <~> C.c; }
let B.(l, r) = CNOT(l, r); B.(Measure(H(l)) xor Measure(q), Measure(r)) ~> C.(z, x);
let A.m = Measure(a); let C.m = x xor Measure(c); output A.m, C.m;"""

CARBONS = {"hardware": "NV", "t1": 3e7, "t2": 1e7, "carbon_t1": 9e6, "carbon_t2": 1.5e7, "relaxation": "damping"} | {
    "carbon_init_fidelity": 0.9,
    "two_qubit_fidelity": 0.99,
    "carbon_one_qubit_time": 4e4,
    "carbon_rot_y_time": 2e4,
    "rot_z_time": 7,
    "readout_error": [0.05, 0.005],
}
SQUIDASM = {
    "stacks": [{"name": name, "qdevice_typ": "nv", "qdevice_cfg": {"electron_T2": 3e7}} for name in "AB"],
    "links": [{"stack1": "A", "stack2": "B", "typ": "perfect"}],
}
CASES = {
    "from NV": (TELEPORT, {"nodes": [{"name": "A", "hardware": "NV"}, {"name": "B", "t2": 2e6}]}),
    "SquidASM's NV": (TELEPORT, SQUIDASM),
    "three qubits": (THREE, {"nodes": CARBONS | {"qubits": 3}}),
    "reset or Z": (THREE, {"nodes": {"t1": 2e6, "t2": 1.5e6, "relaxation": "damping"}}),
    "taking turns": (BLOCK, chain("A", "B", "C", node=CARBONS, attempt_time=1e6, herald_time=1e6)),
}


def assert_agreement(deployment, shots=SHOTS):
    done = run(deployment.choreography, shots, deployment.physics)
    found = exact(deployment)
    probabilities = {key(dict(zip(found.names, outcome, strict=True))): p for outcome, p in found.items()}
    assert_sampled_from(done.counts, probabilities)
    drawn = sample(deployment.choreography, {}, shots, 1, deployment.physics)
    counts = Counter({key(dict(zip(drawn.names, outcome, strict=True))): n for outcome, n in drawn.items()})
    assert_sampled_from(counts, probabilities)
    times = [max(clocks.values()) for clocks in done.clocks.values()]
    assert drawn.timing.mean_ns.value == pytest.approx(
        fmean(times), abs=5 * pstdev(times) * math.sqrt(2 / shots) + 1e-3
    )


@pytest.mark.parametrize("case", CASES)
def test_outcomes_and_times_agree(tmp_path, case):
    assert_agreement(load(tmp_path, *CASES[case]))
