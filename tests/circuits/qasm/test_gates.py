"""Every gate against its matrix from physics. The first qubit is the most significant."""

from functools import reduce
from math import pi

import numpy as np
import pytest

from qoreo.circuits.axes import matrix
from qoreo.circuits.circuit import Gate
from qoreo.circuits.qasm.definitions import library
from qoreo.circuits.reading import read_circuit
from qoreo.primitives.gates import GATES

ONE, X, Y, Z = np.eye(2), np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
H, SX = (X + Z) / 2**0.5, ((1 + 1j) * ONE + (1 - 1j) * X) / 2
XX, YY, ZZ = (np.kron(each, each) for each in (X, Y, Z))
SWAP = (np.eye(4) + XX + YY + ZZ) / 2


def turn(generator, angle):
    values, vectors = np.linalg.eigh(generator)
    return vectors * np.exp(-0.5j * angle * values) @ vectors.conj().T


def phase(angle):
    return np.diag([1, np.exp(1j * angle)])


def u(theta, phi, lam):
    return phase(phi) @ turn(Y, theta) @ phase(lam)


def blocks(*matrices):
    return sum(np.kron(np.diag(row), each) for row, each in zip(np.eye(len(matrices)), matrices, strict=True))


def controlled(gate, controls=1):
    return reduce(lambda inner, _: blocks(np.eye(len(inner)), inner), range(controls), gate)


def coupling(row, column, angle):
    generator = np.zeros((4, 4), complex)
    generator[row, column] = np.exp(1j * angle)
    return generator + generator.conj().T


MATRICES = {
    "id": lambda: ONE,
    "u0 delay": lambda _: ONE,
    "gphase global_phase": lambda a: np.array([[np.exp(1j * a)]]),
    "x": lambda: X,
    "y": lambda: Y,
    "z": lambda: Z,
    "h": lambda: H,
    "s": lambda: phase(pi / 2),
    "sdg": lambda: phase(-pi / 2),
    "t": lambda: phase(pi / 4),
    "tdg": lambda: phase(-pi / 4),
    "sx": lambda: SX,
    "sxdg": lambda: SX.conj(),
    "p u1 phase": phase,
    "u2": lambda a, b: u(pi / 2, a, b),
    "U u u3": u,
    "rx": lambda a: turn(X, a),
    "ry": lambda a: turn(Y, a),
    "rz": lambda a: turn(Z, a),
    "r": lambda a, b: turn(np.cos(b) * X + np.sin(b) * Y, a),
    "CX cx": lambda: controlled(X),
    "cy": lambda: controlled(Y),
    "cz": lambda: controlled(Z),
    "ch": lambda: controlled(H),
    "cs": lambda: controlled(phase(pi / 2)),
    "csdg": lambda: controlled(phase(-pi / 2)),
    "csx": lambda: controlled(SX),
    "cp cu1 cphase": lambda a: controlled(phase(a)),
    "crx": lambda a: controlled(turn(X, a)),
    "cry": lambda a: controlled(turn(Y, a)),
    "crz": lambda a: controlled(turn(Z, a)),
    "cu3": lambda a, b, c: controlled(u(a, b, c)),
    "cu": lambda a, b, c, d: controlled(np.exp(1j * d) * u(a, b, c)),
    "rxx": lambda a: turn(XX, a),
    "ryy": lambda a: turn(YY, a),
    "rzz": lambda a: turn(ZZ, a),
    "rzx": lambda a: turn(np.kron(Z, X), a),
    "xx_plus_yy": lambda a, b: turn(coupling(1, 2, b), a),
    "xx_minus_yy": lambda a, b: turn(coupling(3, 0, b), a),
    "swap": lambda: SWAP,
    "iswap": lambda: turn(XX + YY, -pi / 2),
    "ecr": lambda: (np.kron(X, ONE) - np.kron(Y, X)) / 2**0.5,
    "dcx": lambda: SWAP @ controlled(X) @ SWAP @ controlled(X),
    "ccx": lambda: controlled(X, 2),
    "ccz": lambda: controlled(Z, 2),
    "cswap": lambda: controlled(SWAP),
    "c3x": lambda: controlled(X, 3),
    "c4x": lambda: controlled(X, 4),
    "c3sx c3sqrtx": lambda: controlled(SX, 3),
    "rccx": lambda: blocks(ONE, ONE, Z, Y),
    "rc3x rcccx": lambda: blocks(*[ONE] * 6, 1j * Z, 1j * Y),
}
BY_NAME = {name: make for names, make in MATRICES.items() for name in names.split()}


def assert_is(expected, call, definitions="", version=3):
    width = len(expected).bit_length() - 1
    operands = ", ".join(f"q[{each}]" for each in range(width))
    circuit = read_circuit(f"OPENQASM {version}.0; qreg q[{width}]; {definitions} {call} {operands};")
    whole = Gate("", tuple(range(width)), parts=circuit.operations)
    found = matrix(whole) if circuit.operations else np.eye(len(expected))
    assert np.allclose(found * np.vdot(found, expected) / len(found), expected, rtol=0, atol=1e-11), call


def names(text):
    circuit = read_circuit(f"qreg a; qreg b; qreg c; {text};")
    return " ".join(leaf.name for gate in circuit.operations for leaf in gate.leaves())


@pytest.mark.parametrize("name", library())
def test_a_gate_has_its_matrix_and_under_a_control_its_phase(name):
    make, random = BY_NAME[name], np.random.default_rng(1)
    count = make.__code__.co_argcount
    plain = (random.integers(-8, 9, count) * pi / 2 for _ in range(6 * count))
    for angles in random.uniform(-7, 7, count), *plain:
        call, expected = f"{name}({', '.join(map(str, angles))})", make(*angles)
        if len(expected) > 1:
            assert_is(expected, call, version=2)
        if name != "delay":
            assert_is(controlled(expected), f"ctrl @ {call}")
            assert_is(controlled(expected.conj().T, 2), f"inv @ ctrl(2) @ {call}")


@pytest.mark.parametrize("name", ["p", "rx", "ry", "rz"])
def test_every_eighth_of_a_turn(name):
    for eighths in range(-9, 10):
        assert_is(BY_NAME[name](eighths * pi / 4), f"{name}({eighths} * pi / 4)")


OWN = "gate inner(a) x { rz(a) x; gphase(0.4); h x; } gate own(a) x, y { inner(2 * a) y; negctrl @ inv @ s x, y; }"
INNER = np.exp(0.4j) * H @ turn(Z, 0.6)
OUTER = blocks(phase(-pi / 2), ONE) @ np.kron(ONE, INNER)


@pytest.mark.parametrize(
    ("call", "expected"),
    [
        ("own(0.3)", OUTER),
        ("ctrl @ own(0.3)", controlled(OUTER)),
        ("negctrl @ ctrl @ pow(-2) @ own(0.3)", blocks(controlled(np.linalg.inv(OUTER @ OUTER)), np.eye(8))),
        ("pow(0) @ own(0.3)", np.eye(4)),
        ("ctrl @ pow(1/2) @ x", controlled(SX)),
        ("ctrl @ inv @ pow(0.5) @ z", controlled(phase(-pi / 2))),
        ("pow(0.5) @ inv @ z", phase(pi / 2)),
        ("pow(0.5) @ pow(3) @ s", phase(-pi / 4)),
        ("ctrl @ pow(2) @ pow(0.5) @ inner(0.6)", controlled(INNER)),
        ("ctrl @ pow(0.25) @ gphase(2)", phase(0.5)),
        ("ctrl(6) @ x", controlled(X, 6)),
        ("ctrl(5) @ ry(0.3)", controlled(turn(Y, 0.3), 5)),
        ("u2(0, 1e17)", turn(Y, pi / 2) @ phase(1e17)),
        ("U(0, 1e308, 1e308)", phase(1e308) @ phase(1e308)),
    ],
)
def test_modifiers_and_definitions(call, expected):
    assert_is(expected, call, OWN)


@pytest.mark.parametrize(
    ("text", "leaves"),
    [
        ("cx a, b", "CNOT"),
        ("ccx a, b, c", "CCX"),
        ("swap a, b", "SWAP"),
        ("cswap a, b, c", "CNOT CCX CNOT"),
        ("cp(1) a, b; cu1(pi) a, b", "cphase CZ"),
        ("p(pi/2) a; rz(-pi/4) a; u1(1.5707963) a", "S Tdag RZ"),
        ("sx a; u2(0, pi) a", "H S H H"),
        ("rz(0) a; u3(0, 0, 0) a; cp(2*pi) a, b; id a; crx(0) a, b; barrier a, b", ""),
        ("cp(pi / 2^60) a, b", "cphase"),
        ("gate rzz(t) x, y { h x; } rzz(1) a, b", "H"),
        ("gate x q { z q; } cx a, b; x a", "CNOT Z"),
    ],
)
def test_leaves_are_the_plainest(text, leaves):
    assert names(text) == leaves


def test_clifford_gates_stay_clifford():
    text = (
        "cy a,b; sxdg a; ecr a,b; iswap a,b; rxx(pi/2) a,b; ryy(-pi/2) a,b; crz(pi) a,b; cry(pi) a,b; u3(pi/2,pi,0) a"
    )
    assert all(GATES[name].clifford for name in names(text).split())


def test_a_call_is_one_gate_on_the_qubits_that_it_touches():
    text = "qreg q[3];\ngate none a { }\ngate g a, b, c { none b; crz(1) c, a; }\n  g q[2], q[1], q[0];\nnone q;"
    (gate,) = read_circuit(text).operations
    assert (gate.name, gate.qubits) == ("g", (2, 0))
    assert [(part.name, part.qubits) for part in gate.parts] == [("crz", (0, 2))]
    assert {str(each.span) for each in (gate, *gate.leaves())} == {"<circuit>:4:3"}


def test_a_long_chain_of_definitions_gives_a_shallow_gate():
    chain = "".join(f"gate g{n + 1} a {{ g{n} a; t a; }}" for n in range(400))
    (gate,) = read_circuit(f"qreg q; gate g0 a {{ h a; }} {chain} g400 q;").operations
    assert [leaf.name for leaf in gate.leaves()] == ["H"] + ["T"] * 400
    depth = 0
    while gate.parts:
        gate, depth = gate.parts[0], depth + 1
    assert depth < 20
