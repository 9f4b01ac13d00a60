"""Subroutines do what the program says, in spite of the SDK's traps."""

import itertools

import numpy as np
import pytest
from netqasm.backend.messages import deserialize_host_msg
from netqasm.lang.instr.flavour import NVFlavour
from netqasm.sdk.connection import BaseNetQASMConnection

from node_agent.backends.builtin.backend import BuiltinBackend
from node_agent.quantum.angles import angle_terms
from node_agent.quantum.compiler import subroutine_message, warm_up
from node_agent.quantum.connection import setup_messages
from node_agent.quantum.operations import CREATE_PAIR, RECEIVE_PAIR
from qoreo.physics.devices import Device
from qoreo.physics.model import Physics
from qoreo.primitives.gates import GATES, Dialect
from tests.node_agent.harness import run
from tests.node_agent.quantum.netqasm_text import instructions, mnemonics

HARDWARE = pytest.mark.parametrize("hardware", ["generic", "NV"])


@HARDWARE
@pytest.mark.parametrize("bell_state", range(4))
@pytest.mark.parametrize("basis", ["", "H"])
def test_any_bell_state_is_corrected_and_a_live_data_qubit_is_left_alone(bell_state, basis, hardware):
    text = f"""let A.d = {basis}(new(0)); let B.d = {basis}(new(0));
    A.a <~> B.b;
    A.(Measure({basis}(a)), Measure({basis}(d))) ~> B.(m, theirs);
    let B.r = (m xor Measure({basis}(b)), theirs, Measure({basis}(d)));
    output B.r;"""
    physics = Physics(dict.fromkeys("AB", Device(qubits=2, hardware=hardware)))
    assert run(text, 30, physics, backend=BuiltinBackend(bell_states=(bell_state,))).only == {"B.r": (0, 0, 0)}


@pytest.mark.parametrize("dialect", Dialect)
@pytest.mark.parametrize("name", [name for name, gate in GATES.items() if gate.qubits == 1])
def test_a_gate_is_its_matrix_in_every_dialect(name, dialect):
    gate, angle = GATES[name], -0.7
    terms = angle_terms(angle) if gate.takes_angle else ()
    message = subroutine_message(dialect, ((name, 0, len(terms)) if terms else (name, 0),), terms)
    product = np.eye(2)
    for instruction in instructions(message, NVFlavour() if dialect is Dialect.NV else None):
        if instruction.mnemonic != "set":
            product = instruction.to_matrix() @ product
    assert abs(np.vdot(product, np.array(gate.matrix(angle)))) == pytest.approx(2, abs=1e-12)


def test_nv_compiles_in_the_sdks_hardware_mode(monkeypatch):
    monkeypatch.setattr("netqasm.sdk.transpile.get_is_using_hardware", lambda: True)
    message = subroutine_message(Dialect.NV, (("RY", 7, 1), ("T", 7)), angle_terms(np.pi / 2))
    assert list(map(str, instructions(message, NVFlavour())))[1::2] == ["rot_y Q0 8 4", "rot_z Q0 4 4"]


def test_a_clifford_program_needs_only_the_gates_of_a_stabilizer_engine():
    text = """A.a <~> B.b; let A.m = Measure(a);
    let B.(b, c) = SWAP(CZ(S(Y(b)), Sdag(H(new(1))))); let B.m = (Measure(b), Measure(c));"""
    used = set(mnemonics(run(text, native_s=False).subroutines("B")))
    classical = {"set", "array", "store", "load", "beq", "bne", "ret_arr", "recv_epr", "wait_all"}
    assert used - classical == {"qalloc", "init", "qfree", "meas", "x", "y", "z", "h", "k", "cnot", "cphase"}


@pytest.mark.parametrize("actor", "AB")
def test_a_node_with_one_qubit_still_waits_for_its_pair(actor):
    physics = Physics(dict.fromkeys("AB", Device(qubits=1)))
    used = mnemonics(run("A.a <~> B.b; let A.m = Measure(a); let B.m = Measure(b);", 1, physics).subroutines(actor))
    assert used.index("wait_all") < used.index("meas")


@pytest.mark.parametrize(("qubits", "declared"), [(1, 2), (5, 5), (256, 255), (10_000, 255)])
def test_setup_does_not_wrap_the_number_of_qubits(qubits, declared):
    application, *sockets = map(deserialize_host_msg, setup_messages(3, [1, 700], qubits))
    assert (application.app_id, application.max_qubits) == (0, declared)
    assert [(each.epr_socket_id, each.remote_node_id, each.remote_epr_socket_id) for each in sockets] == [
        (1, 1, 3),
        (700, 700, 3),
    ]


def test_more_qubits_than_fit_in_a_byte():
    text = """for i in 0..260 { let A.q[i] = new(i == 257); }
    A.a <~> B.b; B.(Measure(b)) ~> A.m;
    let A.r: list[bit] = [m xor Measure(a)];
    for i in 0..260 { let A.r = push(r, Measure(q[i])); }
    output A.r;"""
    assert run(text).only == {"A.r": tuple(int(i == 258) for i in range(261))}


def test_one_subroutine_holds_more_corrections_than_there_are_registers():
    message = subroutine_message(Dialect.VANILLA, tuple((RECEIVE_PAIR, position, 1) for position in range(20)), ())
    assert mnemonics([message]).count("recv_epr") == 20


def test_compiling_leaves_nothing_behind_in_the_sdk():
    warm_up()
    before = repr((BaseNetQASMConnection.get_app_ids(), BaseNetQASMConnection.get_app_names()))
    messages = [subroutine_message(Dialect.VANILLA, ((CREATE_PAIR, 0, peer),), ()) for peer in range(1000, 1020)]
    assert repr((BaseNetQASMConnection.get_app_ids(), BaseNetQASMConnection.get_app_names())) == before
    for one, other in itertools.pairwise(messages):
        differing = [pair for pair in zip(instructions(one), instructions(other), strict=True) if pair[0] != pair[1]]
        assert len(differing) == 2  # the peer's id, and the socket's
