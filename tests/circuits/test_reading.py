from dataclasses import replace

import numpy as np
import pytest

from qoreo.circuits.axes import matrix
from qoreo.circuits.circuit import Circuit, Gate, Measure
from qoreo.circuits.reading import read_circuit
from qoreo.errors import UsageError

TEXT = """// Größe: 2
OPENQASM 2.0;
include "qelib1.inc";
qreg q[2];
creg c[1];
h q[0];
cx q[0], q[1];
measure q[1] -> c[0];
"""
BELL = Circuit("bell", ("q[0]", "q[1]"), (Gate("H", (0,)), Gate("CNOT", (0, 1)), Measure((1,), 0)), {"c": (0,)})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, encoding, ending):
    (path := tmp_path / "bell.qasm").write_bytes(TEXT.replace("\n", ending).encode(encoding))
    assert read_circuit(path) == read_circuit(str(path)) == BELL
    assert [each.span.line for each in read_circuit(path).operations] == [6, 7, 8]


@pytest.mark.parametrize(
    "text", [TEXT, "\ufeff" + TEXT.replace("\n", "\r\n"), "".join(TEXT.split("\n")[3:]) + "// a.qasm"]
)
def test_text(text):
    assert read_circuit(text) == replace(BELL, name="circuit")


def test_a_stray_semicolon_is_nothing():
    assert read_circuit(TEXT.replace("h q[0];", "h q[0];; gate g a { };")) == replace(BELL, name="circuit")


@pytest.mark.parametrize("name", ["bel.qasm", "bel", "my circuits/bell.txt", "a;b.qasm", "bell.qasm\n"])
def test_a_missing_file_is_not_taken_for_text(tmp_path, name):
    with pytest.raises(UsageError, match="no such file"):
        read_circuit(f"{tmp_path}/{name}")


def test_what_is_no_circuit(tmp_path):
    with pytest.raises(UsageError, match="not `list`"):
        read_circuit([])
    with pytest.raises(UsageError, match="directory"):
        read_circuit(tmp_path)
    with pytest.raises(UsageError, match="not a circuit"):
        read_circuit(tmp_path / "network.yaml")
    with pytest.raises(UsageError, match=r"cirq\.qasm"):
        read_circuit(type("Circuit", (), {"__module__": "cirq.circuits.circuit"})())


@pytest.mark.slow
def test_qiskit_circuits():
    qiskit = pytest.importorskip("qiskit")
    circuit = qiskit.QuantumCircuit(6)
    circuit.rx(theta := qiskit.circuit.Parameter("theta"), 0)
    with pytest.raises(UsageError, match="`theta`"):
        read_circuit(circuit)
    circuit = circuit.assign_parameters({theta: 1e-13})
    assert read_circuit(circuit).operations == (Gate("RX", (0,), 1e-13),)
    circuit.pauli("XY", [0, 1])  # which Qiskit does not export as it stands
    circuit.mcx([0, 1, 2, 3], 4)  # for which it would take qubit 5 to be 0
    found = matrix(Gate("", (5, 4, 3, 2, 1, 0), parts=read_circuit(circuit).operations))
    assert abs(np.vdot(found, qiskit.quantum_info.Operator(circuit).data)) == pytest.approx(64)


@pytest.mark.slow
def test_qiskit_registers_keep_the_names_that_its_export_changes():
    qiskit = pytest.importorskip("qiskit")
    z, output = qiskit.ClassicalRegister(1, "z"), qiskit.ClassicalRegister(2, "output")
    circuit = qiskit.QuantumCircuit(qiskit.QuantumRegister(2), z, [qiskit.circuit.Clbit()], output)
    circuit.measure([0, 1], [output[1], z[0]])
    registers = read_circuit(circuit).registers
    assert (len(registers), registers["z"], registers["output"]) == (3, (1,), (None, 0))
