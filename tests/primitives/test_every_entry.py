"""Every gate and function of the tables, through every part of Qoreo. A new entry is tested without a line here."""

import os
import shutil
import subprocess
import sys
from collections import Counter
from functools import reduce
from itertools import product
from pathlib import Path

import numpy
import pytest
from pygments.token import Name
from scipy.linalg import expm

import qoreo
from qoreo.checker.program import check_text
from qoreo.primitives.functions import FUNCTIONS
from qoreo.primitives.gates import GATES
from qoreo.primitives.signatures import SIGNATURES, argument_types
from qoreo.reference import functions
from qoreo.reference.data import from_data, to_data
from qoreo.simulator.sample import sample
from qoreo.simulator.simulate import simulate
from qoreo.syntax.types import BIT, REAL, ListType
from tests.cases import assert_sampled_from, key
from tests.display.test_highlighting import scopes, tokens
from tests.export import in_threads
from tests.export.test_application import export
from tests.node_agent.harness import run

ROOT = Path(__file__).parents[2]
CALLS = [
    pytest.param(name, signature, id=f"{name}: {text}")
    for name, function in FUNCTIONS.items()
    if function.meaning and not function.random
    for signature, text in zip(SIGNATURES[name], function.signatures, strict=True)
]


def example(type_, position):
    """A value, and its type as it is written. `t` is taken for `int`."""
    if isinstance(type_, ListType):
        items = [example(type_.element, i % 2) for i in range(position, position + 3)]
        return [value for value, _ in items], f"list[{items[0][1]}]"
    if type_ is REAL:
        return 0.75 / (position + 1), "real"
    return (1, "bit") if type_ is BIT else (position + 1, "int")


@pytest.mark.parametrize(("name", "signature"), CALLS)
def test_a_function_has_the_oracles_value_everywhere(name, signature, tmp_path):
    types = argument_types(signature)
    arguments = [example(type_, i) for i, type_ in enumerate(types)]
    expected = to_data(
        functions.FUNCTIONS[name](*(from_data(v, t) for (v, _), t in zip(arguments, types, strict=True)))
    )
    call = f"{name}({', '.join(f'x{i}' for i in range(len(types)))})"

    variables = "".join(f"let A.x{i}: {type_} = {value};" for i, (value, type_) in enumerate(arguments))
    program = check_text(f"{variables} let A.r = {call}; output A.r;")
    assert dict(simulate(program).items()) == {(expected,): 1}
    assert sample(program, {}, 3, 0).tally == {(expected,): 3}
    assert run(program).only == {"A.r": expected}
    assert list(map(key, in_threads.run(export(program, tmp_path), 1))) == [key({"A.r": expected})]

    params = "".join(f"param x{i}: {type_} = {value};" for i, (value, type_) in enumerate(arguments))
    constant = check_text(f"{params} param r: {program.body[-1].type} = {call}; let A.r = r; output A.r;")
    assert constant.body[0].value.value == expected

    built = qoreo.Program()
    actor = built.actor("A")
    inputs = [actor.input(f"x{i}", type_) for i, (_, type_) in enumerate(arguments)]
    built.output(r=getattr(qoreo, name)(*inputs))
    given = {f"A.x{i}": value for i, (value, _) in enumerate(arguments)}
    assert dict(built.simulate(inputs=given).items()) == {(expected,): 1}


@pytest.mark.parametrize("name", [name for name, function in FUNCTIONS.items() if function.clock])
def test_a_function_of_the_clock_reads_it_everywhere(name, tmp_path):
    """An export has only the real clock."""
    arguments = [example(type_, i)[0] for i, type_ in enumerate(argument_types(SIGNATURES[name][0]))]
    expected = 5 + sum(arguments)
    program = check_text(f"let A._ = wait(5); let A.r = {name}({', '.join(map(str, arguments))}); output A.r;")
    assert dict(simulate(program).items()) == {(expected,): 1}
    assert sample(program, {}, 3, 0).tally == {(expected,): 3}
    assert run(program).only == {"A.r": expected}
    assert all(shot["A.r"] >= expected for shot in in_threads.run(export(program, tmp_path), 1))


ANGLE = 0.9


def before(i):
    return 0.5 + 0.8 * i


def after(i):
    return 1.0 + 0.3 * i


def gate_program(gate):
    """The gate on a general state, and then a measurement that its phases show in."""
    qubits = [f"q{i}" for i in range(gate.qubits)]
    operands = [str(ANGLE)] * gate.takes_angle + [f"RY({before(i)}, new(0))" for i in range(gate.qubits)]
    measured = "".join(f"let A.r{i} = Measure(RX({after(i)}, RY(1, q{i}))); output A.r{i};" for i in range(gate.qubits))
    pattern = f"({', '.join(qubits)})" if gate.qubits > 1 else qubits[0]
    return f"let A.{pattern} = {gate.name}({', '.join(operands)}); {measured}"


def gate_distribution(gate):
    x, y = (-0.5j * numpy.array(pauli) for pauli in ([[0, 1], [1, 0]], [[0, -1j], [1j, 0]]))
    state = reduce(numpy.kron, [expm(before(i) * y)[:, 0] for i in range(gate.qubits)])
    turns = reduce(numpy.kron, [expm(after(i) * x) @ expm(y) for i in range(gate.qubits)])
    weights = abs(turns @ numpy.array(gate.matrix(ANGLE)) @ state) ** 2
    return dict(zip(product((0, 1), repeat=gate.qubits), weights, strict=True))


@pytest.mark.parametrize("gate", GATES.values(), ids=GATES)
def test_a_gate_acts_as_its_matrix_everywhere(gate, tmp_path):
    program, expected = check_text(gate_program(gate)), gate_distribution(gate)
    assert dict(simulate(program).items()) == pytest.approx(expected)
    assert_sampled_from(sample(program, {}, 10**5, 0).tally, expected)
    assert_sampled_from(Counter(tuple(shot.values()) for shot in run(program, 1000).outputs.values()), expected)
    assert_sampled_from(
        Counter(tuple(shot.values()) for shot in in_threads.run(export(program, tmp_path), 100)), expected
    )

    built = qoreo.Program()
    actor = built.actor("A")
    operands = [ANGLE] * gate.takes_angle + [qoreo.RY(before(i), actor.new(0)) for i in range(gate.qubits)]
    qubits = getattr(qoreo, gate.name)(*operands)
    for i, qubit in enumerate(qubits if gate.qubits > 1 else [qubits]):
        built.output(**{f"r{i}": qoreo.Measure(qoreo.RX(after(i), qoreo.RY(1.0, qubit)))})
    assert dict(built.simulate().items()) == pytest.approx(expected)


def test_the_widest_gate_is_deployed(qoreo, tmp_path):
    gate = max(GATES.values(), key=lambda gate: gate.qubits)
    (tmp_path / "gate.qor").write_text(gate_program(gate))
    counts = qoreo("deploy", "gate.qor", "--shots", 2000, "--json").json["counts"]
    assert_sampled_from({tuple(row["outputs"].values()): row["count"] for row in counts}, gate_distribution(gate))


@pytest.mark.parametrize("name", SIGNATURES)
def test_both_highlighters_know_an_entry(name):
    ((kind, _),), ((scope, _),) = tokens(name), scopes(name)
    assert kind is not Name and scope.startswith("support")


@pytest.mark.slow
def test_a_new_entry_needs_nothing_else(tmp_path):
    for folder in "qoreo", "node_agent", "orchestrator", "tests", "scripts", "docs", "editors":
        shutil.copytree(ROOT / folder, tmp_path / folder)
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    for file, anchor, entry in [
        ("primitives/functions.py", 'Function("len",', 'Function("novel", ["real -> real"], "", math.expm1),'),
        ("reference/functions.py", '"len":', '"novel": math.expm1,'),
        ("primitives/gates.py", '_fixed("X",', '_composite("Novel", "", _permutation(0, 3, 2, 1), "CNOT 1 0"),'),
    ]:
        path = tmp_path / "qoreo" / file
        path.write_text(path.read_text(encoding="utf-8").replace(anchor, entry + anchor), encoding="utf-8")
    options = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(tmp_path)}, "text": True}
    subprocess.check_call([sys.executable, "scripts/reference.py"], **options)
    command = [sys.executable, "-m", "pytest", "-q", "tests/primitives/test_every_entry.py", "-k", "novel"]
    assert "4 passed" in subprocess.check_output(command, **options)
