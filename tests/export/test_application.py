import json
from collections import Counter

import numpy
import pytest
import yaml
from netqasm.runtime.interface.config import parse_network_config

from qoreo.checker.program import check_file, check_text
from qoreo.errors import ProgramError
from qoreo.export.application import application
from qoreo.export.plan import plan_export
from qoreo.physics.model import Physics
from qoreo.primitives.gates import GATES
from qoreo.simulator.simulate import simulate
from tests.cases import CASES, assert_sampled_from, key
from tests.export import in_threads
from tests.network.support import load
from tests.theorems.programs import generate


def export(choreography, folder, inputs=()):
    plan = plan_export(choreography, Physics())
    for name, text in application(plan, dict(inputs), {a: a for a in choreography.actors}).items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return folder


@pytest.mark.parametrize("case", [case for case in CASES if case.outcomes], ids=str)
def test_generated_code_gives_the_known_outcomes(case, tmp_path):
    shots = in_threads.run(export(check_file(case.path), tmp_path, case.inputs), 60)
    assert_sampled_from(Counter(map(key, shots)), case.outcomes)


@pytest.mark.parametrize("seed", range(40))
def test_generated_programs_agree_with_the_exact_semantics(seed, tmp_path):
    choreography = check_text(generate(seed))
    exact = {key(row["outputs"]): row["probability"] for row in simulate(choreography).to_json()["outcomes"]}
    assert_sampled_from(Counter(map(key, in_threads.run(export(choreography, tmp_path), 10))), exact)


TIMED = """import std;
together cutoff 1 ms { A.a <~> B.b; B.c <~> C.c; C.d <~> A.d; A.e <~> B.e; }
probe ring = A.a, B.b;
together { C.(f, ok) <~> B.(f, ok) within 1 us; A.g <~> C.g; }
let A.q = H(new(1));
let B.(q, arrived) = transmit(A.q, B);
let A.before = now();
let A.pause = wait;
let A.waited = pause(2 ms) - before >= 2 ms and now() - before >= 2 ms;
A.(Measure(a), Measure(e)) ~> B.(x, y);
B.(Measure(c), Measure(f)) ~> C.(x, y);
C.(Measure(d), Measure(g)) ~> A.(x, y);
let A.same = x == Measure(d) and y == Measure(g);
let B.same = x == Measure(b) and y == Measure(e) and Measure(H(q));
let C.same = x == Measure(c) and y == Measure(f);
output A.same, B.same, C.same, A.waited, B.ok, C.ok, B.arrived;
"""
TIMED_OUTPUTS = dict.fromkeys(["A.same", "B.same", "C.same", "A.waited", "B.ok", "C.ok", "B.arrived"], 1)


def test_blocks_and_deadlines_give_their_pairs_and_a_wait_passes(tmp_path):
    assert in_threads.run(export(check_text(TIMED), tmp_path), 8) == [TIMED_OUTPUTS] * 8


def test_a_parallel_route_gives_a_bell_pair(tmp_path):
    program = """A.a <~> B.b; A.c <~> B.d;
    A.(Measure(a), Measure(H(c))) ~> B.(z, x);
    let B.same = z == Measure(b) and x == Measure(H(d)); output B.same;"""
    network = """routing: {swapping: parallel, cutoff: 1e6}
nodes: [{name: A}, {name: r}, {name: s}, {name: B}]
links: [{between: [A, r]}, {between: [r, s]}, {between: [s, B]}]"""
    routed = load(tmp_path, program, network).choreography
    (tmp_path / "app").mkdir()
    assert in_threads.run(export(routed, tmp_path / "app"), 12) == [{"B.same": 1}] * 12


@pytest.mark.parametrize("time", ["-1", "1e308 * 10"])
def test_a_wait_that_cannot_pass_is_an_error_at_its_line(tmp_path, time):
    with pytest.raises(ArithmeticError, match=r"at .*:2: the time to `wait`"):
        in_threads.run(export(check_text(f"let A.t = {time};\nlet A._ = wait(t);"), tmp_path), 1)


def test_any_name_gives_valid_python(tmp_path):
    text = """
    actors class, Zoë, ZOË, roles, 量子[2];
    input roles.lambda: list[real];
    def node(main: int, _: bit, pass: int) -> int = main - pass;
    let class.(None, outputs, α, alpha, Code) = (2, 3, 4, 5, 6);
    class.(node(None * outputs * α, true, alpha + Code)) ~> Zoë.program;
    Zoë.program ~> ZOË.range;
    repeat 1 { ZOË.range ~> 量子[1].x; }
    let 量子[0].x[-1] = 7;
    output ZOË.range, 量子[0].x[-1], roles.lambda;
    """
    folder = export(check_text(text), tmp_path, {"roles.lambda": (1e-7, 2.0)})
    assert in_threads.run(folder, 1) == [{"ZOË.range": 13, "量子[0].x[-1]": 7, "roles.lambda": [1e-7, 2.0]}]
    assert len({path.name.lower() for path in folder.glob("app_*.py")}) == 6


def test_a_function_keeps_the_values_of_the_moment_it_was_made(tmp_path):
    text = "let A.x = 2; let A.f = fun (y: int) => x * y; let A.x = 100; let A.r = f(3) + x; output A.r;"
    assert in_threads.run(export(check_text(text), tmp_path), 1) == [{"A.r": 106}]


def test_deep_recursion_works_and_overflow_is_an_error(tmp_path):
    text = "def sum(n: int) -> int = if n == 0 then 0 else n + sum(n - 1); let A.r = sum({}); output A.r;"
    (tmp_path / "a").mkdir(), (tmp_path / "b").mkdir()
    assert in_threads.run(export(check_text(text.format(50_000)), tmp_path / "a"), 1) == [{"A.r": 25_000 * 50_001}]
    with pytest.raises(ArithmeticError, match="overflow"):
        in_threads.run(export(check_text(text.format("9223372036854775807 + 1")), tmp_path / "b"), 1)


def test_nesting_past_what_python_takes_is_refused(tmp_path):
    with pytest.raises(ProgramError, match="nested too deeply for Python"):
        export(check_text(f"let A.r = Measure({'H(' * 300}new(0){')' * 300});"), tmp_path)


def test_the_exported_gate_table_has_each_gates_matrix(tmp_path):
    matrices = {name: numpy.array(GATES[name].matrix(0)) for name in ("X", "Y", "Z", "H", "T")}
    matrices["K"] = (matrices["Y"] + matrices["Z"]) / numpy.sqrt(2)
    with in_threads.imported(export(check_text("let A.x = 1;"), tmp_path)) as (apps, _):
        table = apps["A"].program.SIMULAQRON_GATES
    for name in "S", "Sdag":
        product = numpy.linalg.multi_dot([matrices[method] for method, *_ in reversed(table[name])])
        assert abs(numpy.vdot(product, GATES[name].matrix(0))) == pytest.approx(2)


def test_the_command_writes_a_network_that_netqasm_reads(qoreo, tmp_path):
    (tmp_path / "p.qor").write_text("A.a <~> B.b; let A._ = Measure(a); let B._ = Measure(b);")
    (tmp_path / "network.yaml").write_text(
        "program: p.qor\nroles: {A: NO, B: delft}\nnodes: [{name: NO, t2: 1e9}, {name: delft}]\n"
        "links: [{between: [NO, delft], fidelity: 0.85}]\n"
    )
    assert "app_A.py" in qoreo("export", "network.yaml", "--out", "app", "--json").json["files"]
    network = parse_network_config(yaml.safe_load((tmp_path / "app/squidasm/network.yaml").read_text()))
    assert [node.name for node in network.nodes] == ["no", "delft"]
    assert network.nodes[0].qubits[0].t2 == 1e9
    assert network.links[0].fidelity == pytest.approx(0.8)  # (1 + 3 * 0.8) / 4 = 0.85
    assert yaml.safe_load((tmp_path / "app/roles.yaml").read_text()) == {"A": "no", "B": "delft"}
    assert json.loads((tmp_path / "app/simulaqron_settings.json").read_text())["sim_backend"] == "stabilizer"
    (ports,) = json.loads((tmp_path / "app/simulaqron_network.json").read_text())
    assert {host for node in ports["nodes"] for each in node.values() for host, _ in each.values()} == {"127.0.0.1"}

    again = qoreo("export", "network.yaml", "--out", "app")
    assert (again.returncode, "is not empty" in again.stderr) == (2, True)
