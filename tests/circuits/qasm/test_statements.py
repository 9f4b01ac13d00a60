"""What statements and expressions mean. Conditions are compared with Python's arithmetic on every outcome."""

import math
from itertools import product

import pytest

from qoreo.circuits.circuit import Gate, Logic, Measure, Reset
from qoreo.circuits.reading import read_circuit


def holds(condition, outcomes):
    if not isinstance(condition, Logic):
        return condition is None or bool(outcomes[condition])
    values = [holds(each, outcomes) for each in condition.operands]
    return {"not": not any(values), "and": all(values), "or": any(values), "xor": sum(values) % 2}[condition.operator]


def applied(circuit, outcomes=()):
    gates = (each for each in circuit.operations if isinstance(each, Gate) and holds(each.condition, outcomes))
    return " ".join(gate.name + "".join(map(str, gate.qubits)) for gate in gates)


@pytest.mark.parametrize(
    ("version", "text", "value"),
    [
        (2, "2*3^2", 18),
        (2, "-2^2", -4),
        (2, "2^3^2 - 2^-1", 511.5),
        (2, "1/2 - 3 - -4", 1.5),
        (2, "8/4/2", 1),
        (2, "sin(1) + cos(2) * tan(3)", math.sin(1) + math.cos(2) * math.tan(3)),
        (2, "ln(exp(2)) + sqrt(9) + asin(1)", 5 + math.pi / 2),
        (2, ".5e1 + 1.E-1 + 007", 12.1),
        (3, "2 * 3**2 + 1/2", 18.5),
        (3, "τ - π + ℇ", math.pi + math.e),
        (3, "0x10 + 0b11 + 1_000 / 100 + pow(2, 3) + mod(7, 4) + arccos(1)", 40),
    ],
)
def test_angles(version, text, value):
    (gate,) = read_circuit(f"OPENQASM {version}.0; qreg q[1]; rx({text}) q;").operations
    assert gate.angle == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "gates"),
    [
        ("qreg a[2]; qreg b[2]; cx a, b; cx a[1], b; h() b;", "CNOT02 CNOT13 CNOT12 CNOT13 H2 H3"),
        ("qreg input[1]; qreg in[1]; qreg x[1]; gate ctrl box, let { cx box, let; } ctrl input, in; x x;", "ctrl01 X2"),
        ("qreg q[1]; opaque magic(a) b; opaque delay(t) a; delay(5) q;\ngate pragma a { x a; }\npragma q;", "pragma0"),
        ("qreg q[1]; creg c[2]; if (c == 0) x q; if (c == 1) y q; if (c == 4) z q;", "X0"),
        ("qubit a; qubit[2] b; cx a, b; x b[-1];", "CNOT01 CNOT02 X2"),
        ("qubit[5] q; let r = q[3:-1:2] ++ q[{0, 4}]; let s = {r[1], q[1]}; x r; y s;", "X3 X2 X0 X4 Y2 Y1"),
        (
            "const int n = 7 / 2; qubit[n] q; for uint i in [0:n - 1] { if (i < n - 1) cx q[i], q[i + 1]; }",
            "CNOT01 CNOT12",
        ),
        ("qubit[5] q; for int i in [4:-2:0] x q[i]; for int i in {3, 1} y q[i]; for i in [1:0] z q;", "X4 X2 X0 Y3 Y1"),
        ("qubit q; for float a in {pi, pi / 2} p(a) q; const float a = pi; gate g x { p(a) x; } g q;", "Z0 S0 g0"),
        ("qubit[3] q; int i = 0; for int i in {2} x q[i]; i = i + 1; y q[i];", "X2 Y1"),
        ("qubit q; stretch s; delay[s] q; delay[1.5us] q; box[10dt] { x q; } barrier; gphase(1);", "X0"),
        ("qubit q;\npragma a; b\n#pragma c\n  @mark while 1\nx q; /* y q;\n@z */ z q; // h q;", "X0 Z0"),
        ("OPENQASM 3; x $10; cx $2, $10;", "X1 CNOT01"),
    ],
)
def test_statements(text, gates):
    assert applied(read_circuit("OPENQASM 3.0;" * text.startswith("const") + text)) == gates


def test_measurements_and_resets():
    circuit = read_circuit(
        "qreg q[2]; creg c[2]; creg unused[1]; measure q -> c; if (c == 3) measure q -> c; if (c == 3) reset q[1];"
    )
    before, after = Logic("and", (0, 1)), Logic("and", (2, 3))
    assert circuit.qubits == ("q[0]", "q[1]")
    assert circuit.registers == {"c": (2, 3), "unused": (None,)}
    assert circuit.operations == (
        *(Measure((0,), 0), Measure((1,), 1)),
        *(Measure((0,), 2, before, 0), Measure((1,), 3, before, 1), Reset((1,), after)),
    )


def test_a_condition_is_worked_out_at_the_top_of_its_block():
    circuit = read_circuit("qubit q; bit c = measure q; if (c) { c = measure q; x q; if (!c) y q; } else z q;")
    assert [applied(circuit, each) for each in ((0, 0), (1, 0), (1, 1))] == ["Z0", "X0 Y0", "X0"]


def test_registers_may_share_bits():
    circuit = read_circuit("bit a; bit b; let c = {b, a}; qubit q; c[1] = measure q; measure q;")
    assert circuit.registers == {"a": (0,), "b": (None,), "c": (None, 0)}


def test_a_wide_register_is_compared_exactly():
    number = 3**120
    circuit = read_circuit(f"qreg q[200]; creg c[200]; measure q -> c; if (c == {number}) x q[0];")
    for value in number, number + 1, number ^ 1 << 199:
        assert bool(applied(circuit, [value >> at & 1 for at in range(200)])) == (value == number)


def assert_on_every_outcome(text, expected):
    circuit = read_circuit(f"qubit[3] q; qubit[2] r; bit[3] c = measure q; bit[2] d; d = measure r; {text}")
    for c, d in product(range(8), range(4)):
        assert applied(circuit, [(c + 8 * d) >> at & 1 for at in range(5)]) == expected(c, d), (c, d)


CONDITIONS = {
    "c == 5": lambda c, d: c == 5,
    'c != "011"': lambda c, d: c != 3,
    "c": lambda c, d: c,
    "c[0] == false || !d": lambda c, d: c % 2 == 0 or d == 0,
    "c[0] ^ c[2] && d[1]": lambda c, d: c & 1 != c >> 2 and d > 1,
    "c < uint[3](d)": lambda c, d: c < d,
    "c <= d": lambda c, d: c <= d,
    "c > 2": lambda c, d: c > 2,
    "9 >= c && 4 >= c": lambda c, d: c <= 4,
    "(c & 5 | d) == 3": lambda c, d: c & 5 | d == 3,
    "~c << 1 == 2": lambda c, d: (~c << 1) % 8 == 2,
    "c >> 1 == d": lambda c, d: c >> 1 == d,
    "c + d == 1": lambda c, d: (c + d) % 8 == 1,
    "c - d > 5": lambda c, d: (c - d) % 8 > 5,
    "uint[2](c) == 1 && bool(d)": lambda c, d: c % 4 == 1 and d,
    "c[1:2] == 2": lambda c, d: c >> 1 == 2,
    "uint[2](c[0]) + c[1] + c[2] >= 2": lambda c, d: c.bit_count() >= 2,
}


@pytest.mark.parametrize("condition", CONDITIONS)
def test_conditions(condition):
    expected = CONDITIONS[condition]
    assert_on_every_outcome(f"if ({condition}) x q[0]; else y q[0];", lambda c, d: "X0" if expected(c, d) else "Y0")


def test_a_switch_as_qiskit_exports_it():
    text = """int switch_dummy;
    if (d[0]) { switch_dummy = c; switch (switch_dummy) { case 0, 5 { x q[0]; } case 2 { } default { z q[0]; } } }"""
    assert_on_every_outcome(text, lambda c, d: {0: "X0", 5: "X0", 2: ""}.get(c, "Z0") if d % 2 else "")


def test_variables_follow_their_branches():
    text = "uint[4] n = 1; bool b; if (d == 2) { n = n + c; b = true; } else if (d) n = 7; if (n > 6 != b) x q[0];"
    assert_on_every_outcome(text, lambda c, d: "X0" * (c < 6 if d == 2 else d > 0))
