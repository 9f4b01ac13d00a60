"""`export` names whatever it changes or leaves out, and nothing else."""

import pytest

from qoreo.export.losses import losses
from qoreo.export.naming import node_names
from qoreo.export.plan import plan_export
from tests.network.support import load

PROGRAM = "A.a <~> B.b; A.(Measure(RY(1, a))) ~> B.x; let B._ = Measure(b);"
NO_NOISE = "SimulaQron applies no noise"


def lost(folder, program, network):
    deployment = load(folder, program, network)
    return losses(deployment, plan_export(deployment.choreography, deployment.physics))


@pytest.mark.parametrize(
    ("network", "named"),
    [
        ("{}", []),
        ("nodes: [{name: a, qubits: 3}, {name: b}]", []),
        ("links: {fidelity: 0.7}", [NO_NOISE]),
        (
            "links: {fidelity: 0.7, noise_type: Phaseflip}",
            ["`noise_type: Phaseflip` between `A` and `B` is not exported: the nearest is `Depolarise`", NO_NOISE],
        ),
        ("links: {latency: 5, attempt_time: 9}", ["`attempt_time`", "`latency`"]),
        ("links: [{between: [A, B]}, {between: [A, B], classical_only: true, latency: 5}]", ["`latency`"]),
        ("links: {success_probability: 0.5}", ["`success_probability`", NO_NOISE]),
        ("nodes: {hardware: NV}", ["`hardware` on `A`, on `B`"]),
        ("nodes: {readout_error: 0.1, init_time: 5}", ["`readout_error`", "`init_time`", NO_NOISE]),
        ("nodes: {two_qubit_fidelity: 0.9}", ["`two_qubit_fidelity`", NO_NOISE]),
        ("nodes: {gate_fidelity: 0.9}", [NO_NOISE, "angles of `A` are rounded to multiples of π/128"]),
        ("nodes: {t2: 1e6}", [NO_NOISE, "a rotation of `A` takes as long as up to four gates"]),
        ("nodes: {qubits: 300}", ["`qubits`"]),
        ("{shots: 5, backend: simulaqron, timeout: 20}", ["`shots`, `backend`, `timeout`"]),
        ("nodes: [{name: a, agent: '127.0.0.1:1'}, {name: b, controller: '127.0.0.1:2'}]", ["`agent`, `controller`"]),
        ("nodes: [{name: A}, {name: b}, {name: spare}]", ["left out: `spare`", "`A` is `a`"]),
    ],
)
def test_each_setting_is_carried_or_named(tmp_path, network, named):
    messages = [each.message for each in lost(tmp_path, PROGRAM, network)]
    assert len(messages) == len(named), messages
    assert all(words in message for words, message in zip(named, messages, strict=True)), messages


def test_what_needs_a_clock_is_named_once_at_each_line(tmp_path):
    program = """import std;
    def late() -> bit = now() > 5 ms;
    def unused() -> real = now();
    together cutoff 2 ms { for i in 0..2 { A.a[i] <~> B.b[i]; } }
    probe pair = A.a[0], B.b[0];
    together { A.c <~> B.c; }
    for i in 0..2 { let B.(q[i], ok) = transmit(A.a[i], B); let B._ = (Measure(q[i]), Measure(b[i])); }
    let A._ = (Measure(c), late());
    B.(!(wait(1.0))) ~> A.pause;
    let B._ = Measure(c);"""
    expected = [
        (4, "one after another"),
        (4, "cutoff of 2 ms drops no pair"),
        (5, "probe is skipped"),
        (7, "deadline never fails"),
        (9, "`wait` sleeps"),
        (2, "`now` reads"),
    ]
    for loss, (line, words) in zip(lost(tmp_path, program, "{}"), expected, strict=True):
        assert (loss.span.line, loss.span.in_library, words in loss.message) == (line, False, True), loss


def test_a_parallel_route_is_named_at_its_pair_and_its_setting(tmp_path):
    network = """nodes: [{name: a}, {name: r}, {name: b}]
roles: {A: a, B: b}
links: [{between: [a, r]}, {between: [r, b]}]
routing: {swapping: parallel, cutoff: 1e6}"""
    order, cutoff = lost(tmp_path, f"\n{PROGRAM}", network)
    assert "one after another" in order.message and "cutoff of 1 ms" in cutoff.message
    assert (cutoff.span.line, cutoff.notes[0].span.source.name.endswith("network.yaml")) == (2, True)


def test_renamed_actors_and_a_guessed_number_of_qubits_are_named(tmp_path):
    program = """actors N[1];
    def deep(n: int) -> bit = if n == 0 then false else (let q = new(0) in deep(n - 1) xor Measure(q));
    let N[0].r = deep(3);"""
    guess, rename = lost(tmp_path, program, "{}")
    assert "room for 20" in guess.message
    assert "`N[0]` is `N_0`" in rename.message


def test_node_names_stay_distinct_in_lower_case():
    nodes = {"A": "Delft", "B": "delft", "C": "../Den Haag", "D": "delft_2"}
    assert node_names(nodes) == {"A": "delft", "B": "delft_2", "C": "den_haag", "D": "delft_2_2"}


def test_the_command_says_so_on_the_terminal_and_in_json(qoreo, tmp_path):
    (tmp_path / "p.qor").write_text(PROGRAM)
    (tmp_path / "network.yaml").write_text("program: p.qor\nlinks: {fidelity: 0.7, noise_type: Phaseflip}")
    done = qoreo("export", "network.yaml", "--out", "app", "--json")
    changed, ignored = (each["message"] for each in done.json["warnings"])
    assert "`fidelity: 0.6`, whose true fidelity is 0.7" in changed
    assert changed in done.stderr and ignored in done.stderr
