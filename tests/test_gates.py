"""The gate table against itself, and against netqasm's matrices."""

import numpy
import pytest
from netqasm.lang.instr.flavour import VanillaFlavour
from scipy.linalg import expm

from qoreo.gates import GATES

PAULIS = {"x": numpy.array([[0, 1], [1, 0]]), "y": numpy.array([[0, -1j], [1j, 0]]), "z": numpy.diag([1, -1])}
ANGLE = 0.7


def lowered(gate):
    product = numpy.eye(2**gate.qubits)
    for step in gate.lowering:
        if step.mnemonic.startswith("rot_"):
            matrix = expm(-0.5j * (ANGLE if step.angle is None else step.angle) * PAULIS[step.mnemonic[-1]])
        else:
            matrix = VanillaFlavour().get_instr_by_name(step.mnemonic).to_matrix(None)
        if step.qubits == (1, 0):
            matrix = matrix.reshape(2, 2, 2, 2).transpose(1, 0, 3, 2).reshape(4, 4)
        product = matrix @ product
    return product


@pytest.mark.parametrize("gate", GATES.values(), ids=GATES)
def test_the_lowering_is_the_matrix_up_to_a_phase(gate):
    matrix = numpy.array(gate.matrix(ANGLE))
    assert numpy.allclose(matrix @ matrix.conj().T, numpy.eye(len(matrix)))
    assert abs(numpy.vdot(matrix, lowered(gate))) == pytest.approx(len(matrix))


@pytest.mark.parametrize("gate", [gate for gate in GATES.values() if gate.qubits == 1], ids=lambda gate: gate.name)
def test_a_clifford_gate_takes_paulis_to_paulis(gate):
    matrix = numpy.array(gate.matrix(ANGLE))
    images = [matrix @ pauli @ matrix.conj().T for pauli in PAULIS.values()]
    overlaps = [max(abs(numpy.vdot(image, pauli)) for pauli in PAULIS.values()) for image in images]
    assert numpy.allclose(overlaps, 2) == gate.clifford
