"""The description of an NV node, against the SDK's transpiler and against the gates' matrices."""

import math

import numpy as np
import pytest
from netqasm.lang.instr.flavour import NVFlavour

from qoreo.physics import nv
from qoreo.physics.devices import Device
from qoreo.physics.model import Physics
from qoreo.primitives.gates import GATES
from tests.node_agent.builtin.host import assert_frequency
from tests.node_agent.harness import run
from tests.node_agent.quantum.netqasm_text import instructions

ANGLE = 3 * math.pi / 16
PLACED = [
    (name, positions)
    for name, gate in GATES.items()
    if not gate.parts
    for positions in ([(0,), (1,)] if gate.qubits == 1 else [(0, 1), (1, 0)])
]
# No two sums of a few of these times are equal.
TIMES = {
    "init_time": 1,
    "carbon_init_time": 10**1,
    "one_qubit_time": 10**2,
    "rot_y_time": 10**3,
    "rot_z_time": 10**4,
    "carbon_one_qubit_time": 10**5,
    "carbon_rot_y_time": 10**6,
    "carbon_rot_z_time": 10**7,
    "two_qubit_time": 10**8,
    "measure_time": 10**9,
}


def emitted(program, qubits):
    """The native operations that an actor sends, but for its measurements."""
    found, registers = [], {}
    for message in run(program, 1, Physics({"A": Device(qubits, "NV")})).subroutines("A"):
        for each in instructions(message, NVFlavour()):
            if each.mnemonic == "set":
                registers[each.reg] = each.imm.value
            elif each.mnemonic == "init":
                found.append(nv.Native(nv.INIT, (registers[each.reg],)))
            elif "rot_" in each.mnemonic:
                *places, numerator, exponent = each.operands
                name, angle = each.mnemonic.replace("ot_", "").upper(), math.pi * numerator.value / 2**exponent.value
                found.append(nv.Native(name, tuple(registers[place] for place in places), angle))
    return found


def rounded(natives):
    return [(name, positions, round(angle, 9)) for name, positions, angle in natives]


def on_two(name, angle, positions):
    matrix, swap = np.array(GATES[name].matrix(angle)), np.array(GATES["SWAP"].matrix(0))
    first = matrix if len(positions) == 2 else np.kron(matrix, np.eye(2))
    return swap @ first @ swap if positions[0] else first


@pytest.mark.parametrize(("name", "positions"), PLACED)
def test_a_gate_becomes_what_the_sdk_makes_of_it(name, positions):
    qubits = ", ".join(f"q{position}" for position in positions)
    program = f"""let A.(q0, q1) = (new(0), new(0));
    let A.({qubits}) = {name}({f"{ANGLE}, " * GATES[name].takes_angle}{qubits});
    let A.m = (Measure(q0), Measure(q1));"""
    made = nv.Native(nv.INIT, (0,)), nv.Native(nv.INIT, (1,))
    described = *made, *nv.natives(name, positions, ANGLE), *nv.Move(1, 0).natives
    assert rounded(emitted(program, 2)) == rounded(described)


@pytest.mark.parametrize(("name", "positions"), PLACED)
def test_the_native_gates_multiply_to_the_gate(name, positions):
    product = np.eye(4)
    for native in nv.natives(name, positions, ANGLE):
        for part in native.ideal:
            assert GATES[part[0]].clifford or not GATES[name].clifford
            product = on_two(*part) @ product
    assert abs(np.vdot(on_two(name, ANGLE, positions), product)) == pytest.approx(4)


def test_qubits_move_as_described():
    program = """let A.(p, q) = (new(0), new(0));
    A.a <~> B.b; let B._ = Measure(b);
    let A.(q, p) = CZ(q, p);
    let A.m = (Measure(q), Measure(p), Measure(a));"""
    described = (
        *(nv.Native(nv.INIT, (position,)) for position in (0, 1)),
        *nv.Move(0, 2).natives,  # p leaves the electron to a
        *nv.Move(1, 0, swap=True).natives,  # q and a change places
        *nv.natives("CZ", (0, 2)),
        *nv.Move(2, 0).natives,
        *nv.Move(1, 0).natives,
    )
    assert rounded(emitted(program, 3)) == rounded(described)


def test_each_native_operation_takes_its_own_time():
    program = """let A.(e, c) = (new(0), new(0));
    let A.e = RZ(0.3, RZ(0.2, RZ(0.1, RY(0.2, RY(0.1, RX(0.1, e))))));
    let A.c = RZ(0.1, RY(0.2, RY(0.1, RX(0.1, c))));
    let A.m = (Measure(e), Measure(c));"""
    clock = run(program, 1, Physics({"A": Device(2, "NV", **TIMES)})).clocks[0]["A"]
    # The move is an init, then Y X, Y CRX Z X Y, Y X, and then CRX Z X. The digits count by TIMES, from the right.
    assert clock == 2_0_1_2_1_3_2_1_1_1 + 2_0_2_2_2_2_2_0_1


def test_a_second_pair_is_attempted_one_turn_after_the_first():
    program = "A.a <~> B.b; A.c <~> C.c; let A._ = (Measure(c), Measure(a)); let B._ = Measure(b);"
    device = Device(2, "NV", **TIMES)
    clocks = run(program + "let C._ = Measure(c);", 1, Physics({"A": device})).clocks[0]
    assert clocks["C"] == 1000 + device.turn_time + 1000


@pytest.mark.parametrize(
    ("noise", "wrong"),
    [
        ({"carbon_init_fidelity": 0.6}, (0, 0.2)),
        ({"init_fidelity": 0.0, "carbon_init_fidelity": 1.0}, (0.5, None)),
        ({"carbon_t1": 1e9}, (0, (1 - math.exp(-1)) / 2)),
    ],
    ids=str,
)
def test_electron_and_carbon_have_their_own_noise(noise, wrong):
    device = Device(2, "NV", init_time=0, one_qubit_time=0, two_qubit_time=0, measure_time=1e9, **noise)
    program = "let A.(e, c) = (new(0), new(0)); let A.m = (Measure(e), Measure(c)); output A.m;"
    for bits, chance in zip(
        zip(*run(program, 1000, Physics({"A": device})).values("A.m"), strict=True), wrong, strict=True
    ):
        if chance is not None:
            assert_frequency(sum(bits), 1000, chance)
