"""Defaults that mislead are named, but only to a program that meets them."""

import pytest

from qoreo.display.noise import describe_noise
from tests.network.support import chain, load

MEASURE = "let A._ = Measure(a); let B._ = Measure(b);"
PAIR = f"A.a <~> B.b; {MEASURE}"
IN_A_BLOCK = f"together {{ A.a <~> B.b; }} {MEASURE}"
MESSAGE = "A.(1) ~> B.x; output B.x;"
LOSSY = chain("A", "R", "B", success_probability=0.5)
PARALLEL = {"swapping": "parallel", "cutoff": "1 ms"}


@pytest.mark.parametrize(
    ("program", "network", "line", "fix"),
    [
        (PAIR, "nodes:\n  - name: A\n    t1: 1 s\n  - name: B\n    t1: 2 s", 3, "`relaxation: damping`"),
        (PAIR, "nodes:\n  t2: 1 s\n  hardware: NV", 3, "`one_qubit_time: 5 ns`"),
        (PAIR, "links:\n  fidelity: 1\n  latency: 1 ms", 3, "set `attempt_time`"),
        (PAIR, "links:\n  length: 50", 2, "derive it with a `model`"),
        (PAIR, "links:\n- between: [A, B]\n- {between: [A, B], classical_only: yes, length: 9}", 2, "`attempt_time`"),
        (PAIR, LOSSY, 1, "`routing: {swapping: parallel}`"),
        (IN_A_BLOCK, LOSSY | {"routing": PARALLEL}, 1, "`together cutoff"),
    ],
)
def test_each_is_named_once_with_its_fix(tmp_path, program, network, line, fix):
    (warning,) = load(tmp_path, program, network).warnings
    assert warning.span.line == line and fix in warning.help


@pytest.mark.parametrize(
    ("program", "network"),
    [
        (MESSAGE, "nodes: {t1: 1 s, hardware: NV}\nlinks: {latency: 1 ms}"),
        (PAIR, "nodes: [{name: A}, {name: B}, {name: idle, t1: 1 s, hardware: NV}]"),
        (PAIR, "nodes: {qubits: [{}, {t1: 1 s}]}"),
        (PAIR, "nodes: {t1: 1 s, relaxation: pauli, hardware: NV, one_qubit_time: 5}"),
        (PAIR, "nodes: {t1: 1 s, relaxation: damping}\nlinks: {latency: 1 ms, attempt_time: 1 us}"),
        (PAIR, "links: {latency: 100}"),
        (PAIR, chain("A", "R", "B", fidelity=0.9)),
        (PAIR, LOSSY | {"routing": {"swapping": "sequential"}}),
        (PAIR, LOSSY | {"routing": PARALLEL}),
        (IN_A_BLOCK, LOSSY),
    ],
)
def test_none_is_named_where_it_does_not_matter_or_was_chosen(tmp_path, program, network):
    assert load(tmp_path, program, network).warnings == ()


def test_the_noise_in_force_has_the_routing_and_what_a_model_derives(tmp_path):
    network = chain("A", "R", "B", model="double_click", length=100, visibility=0.9)
    noise = describe_noise(
        load(tmp_path, PAIR, network | {"routing": PARALLEL | {"cutoff": "1 s", "corrects": "left"}})
    )
    links, _, routing, route = noise.lines()
    assert links.endswith(
        "double_click over 100 km, visibility 0.9; fidelity 0.95, success probability 0.005 per attempt of 500 µs, "
        "stored for 500 µs until the herald, a pair in 100 ms on average (10 Hz)"
    )
    assert routing == "routing: parallel swapping, cutoff 1 s, the left end corrects"
    assert route.startswith("route B <~> A via R")
    assert noise.to_json()["links"][0]["rate_hz"] == pytest.approx(10)
