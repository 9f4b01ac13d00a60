"""One suite for every back end that is installed, through `qoreo deploy`. A bench serves all its tests in a row."""

import json

import pytest

from qoreo.checker.program import check_file
from qoreo.physics.devices import Device
from qoreo.physics.model import Physics
from tests.cases import CASES, assert_sampled_from, key
from tests.node_agent.backends.benches import BENCHES, NODES, Bench, install_plugin
from tests.node_agent.backends.lab import lab

SIMULATORS = "simulaqron", "squidasm", "squidasm-double"  # the builtin one runs the cases in its own tests

# Each result is certain, so even one shot tells a wrong gate, a wrong correction or a mixed-up pair.
EVERY_GATE = """
def after(gate: qubit -> qubit) -> bit = Measure(H(gate(H(new(0)))));
let A.paulis = (Measure(X(new(0))), Measure(Y(new(0))), after(fun (q: qubit) => Z(q)), after(fun (q: qubit) => X(q)));
let A.s = (after(fun (q: qubit) => S(S(q))), after(fun (q: qubit) => S(Sdag(q))), Measure(RX(pi / 2, S(H(new(0))))));
let A.t = (after(fun (q: qubit) => S(T(T(q)))), after(fun (q: qubit) => S(Tdag(Tdag(q)))));
let A.turns = (Measure(H(RY(pi / 2, new(0)))), after(fun (q: qubit) => S(RZ(0.3, RZ(pi / 2 - 0.3, q)))));
let A.(a, b) = CNOT(new(1), new(0));
let A.(b, c) = CZ(b, H(new(0)));
let A.(a, d) = SWAP(a, new(0));
let A.two = (Measure(a), Measure(b), Measure(H(c)), Measure(d));
output A.paulis, A.s, A.t, A.turns, A.two;
"""
THROUGH_THREE_NODES = """
import std;
let A.q = S(H(new(1)));
let B.kept = new(1);
let B.q = teleport(A.q, B);
let C.q = teleport(B.q, C);
let A.q = teleport(C.q, A);
let A.r = Measure(H(Sdag(q)));
let B.r = Measure(kept);
output A.r, B.r;
"""
SENDER_AHEAD = """
let A.bits: list[bit] = [];
let B.bits: list[bit] = [];
repeat 25 {
  A.a <~> B.b;
  let A.bits = push(bits, Measure(a));
  let B.bits = push(bits, Measure(b));
}
output A.bits, B.bits;
"""
TIME_AND_BLOCKS = """
import std;
together cutoff 1 ms { B.r <~> C.c; A.a <~> B.l; C.d <~> A.d; }
probe pair = A.a, B.l;
let A.m = (Measure(a), Measure(d)); let B.m = (Measure(l), Measure(r)); let C.m = (Measure(c), Measure(d));
let A.t = (now(), wait(100 ms));
let B.(q, arrived) = transmit(A.(new(1)), B);
let B.r = Measure(q);
output A.m, B.m, C.m, A.t, B.arrived, B.r;
"""


@pytest.fixture(scope="module", params=BENCHES)
def bench(request, tmp_path_factory):
    with request.param(tmp_path_factory.mktemp("bench")) as ready:
        yield ready


@pytest.fixture
def deploy(bench, qoreo, tmp_path):
    def run(text, *options, shots=bench.shots):
        (tmp_path / "program.qor").write_text(text)
        network = bench.network(check_file(tmp_path / "program.qor").actors, program="program.qor", shots=shots)
        (tmp_path / "network.yaml").write_text(network)
        done = qoreo("deploy", "network.yaml", "--json", *options, env=bench.environment, timeout=280)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.json

    return run


def test_every_gate(deploy, bench):
    known = {"A.paulis": [1, 1, 1, 0], "A.s": [1, 0, 0], "A.t": [1, 0], "A.turns": [0, 1], "A.two": [0, 1, 1, 1]}
    assert deploy(EVERY_GATE)["counts"] == [{"outputs": known, "count": bench.shots}]


def test_a_state_travels_through_three_nodes(deploy, bench):
    result = deploy(THROUGH_THREE_NODES)
    assert result["counts"] == [{"outputs": {"A.r": 1, "B.r": 1}, "count": bench.shots}]
    assert result["backend"] == bench.backend
    assert (result["actors"]["B"]["epr_pairs"], result["actors"]["B"]["messages_sent"]) == (
        2 * bench.shots,
        bench.shots,
    )


@pytest.mark.slow
@pytest.mark.parametrize("bench", [each for each in BENCHES if each.id in SIMULATORS], indirect=True)
def test_blocks_deadlines_and_clocks_where_links_never_fail(deploy):
    result = deploy(TIME_AND_BLOCKS, shots=4)
    assert {"real-clock", "no-deadline", "no-cutoff"} <= {each["code"] for each in result["warnings"]}
    for shot in (row["outputs"] for row in result["counts"]):
        (left, back), (_, right) = shot["A.m"], shot["B.m"]
        assert (shot["B.m"], shot["C.m"], shot["B.arrived"], shot["B.r"]) == ([left, right], [right, back], 1, 1)
        assert shot["A.t"][1] >= shot["A.t"][0] + 100e6


@pytest.mark.slow
def test_a_sender_that_never_waits_loses_no_pair(deploy):
    (row,) = deploy(SENDER_AHEAD, shots=1)["counts"]
    assert row["outputs"]["A.bits"] == row["outputs"]["B.bits"]
    assert set(row["outputs"]["A.bits"]) == {0, 1}


@pytest.mark.slow
@pytest.mark.parametrize("case", [case for case in CASES if case.outcomes], ids=str)
@pytest.mark.parametrize("bench", [each for each in BENCHES if each.id in SIMULATORS], indirect=True)
def test_known_distributions(deploy, case):
    inputs = [f"--input={name}={key(value)}" for name, value in case.inputs.items()]
    counts = deploy(case.path.read_text(encoding="utf-8"), *inputs)["counts"]
    assert_sampled_from({key(row["outputs"]): row["count"] for row in counts}, case.outcomes)


@pytest.mark.slow
def test_nv_nodes_over_tcp(qoreo, tmp_path):
    with lab(NODES, Physics(dict.fromkeys(NODES, Device(hardware="NV")))) as addresses:
        network = json.loads(Bench("netqasm", addresses=addresses).network("ABC", program="program.qor", shots=30))
        network["nodes"] = [{**node, "hardware": "NV"} for node in network["nodes"]]
        (tmp_path / "network.yaml").write_text(json.dumps(network))
        (tmp_path / "program.qor").write_text(THROUGH_THREE_NODES)
        done = qoreo("deploy", "network.yaml", "--json")
    assert done.json["counts"] == [{"outputs": {"A.r": 1, "B.r": 1}, "count": 30}], done.stdout


@pytest.mark.slow
def test_a_gate_that_a_plugin_lacks_is_refused_at_its_line(qoreo, tmp_path):
    (tmp_path / "small.py").write_text("def connect(**options): raise SystemExit\nconnect.gates = {'H'}\n")
    (tmp_path / "program.qor").write_text("let A.q = H(new(0));\nlet A.r = Measure(T(q));\n")
    environment = install_plugin(tmp_path, "small", "small:connect")
    done = qoreo("deploy", "program.qor", "--backend", "small", "--json", env=environment)
    assert done.returncode == 1
    assert [(each["code"], each["line"]) for each in done.json["diagnostics"]] == [("unsupported", 2)]
