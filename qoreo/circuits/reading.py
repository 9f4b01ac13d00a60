"""From whatever holds a user's circuit to a `Circuit`."""

import os
import re
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

from qoreo.circuits.circuit import Circuit
from qoreo.circuits.qasm.includes import with_includes
from qoreo.circuits.qasm.statements import unrolled
from qoreo.errors import Diagnostic, ProgramError, UsageError
from qoreo.limits import room_to_recurse
from qoreo.spans import Source
from qoreo.syntax.collector import collector_paused
from qoreo.syntax.sources import normalise, read_source

_STANDARD_GATES = "u p rx ry rz x y z h s sdg t tdg sx cx cy cz ch cp crx cry crz swap ccx cswap"
_EXPORTS = {"cirq": "pass `cirq.qasm(circuit)`", "pytket": "pass `pytket.qasm.circuit_to_qasm_str(circuit)`"}


@collector_paused()
@room_to_recurse()
def read_circuit(circuit: object) -> Circuit:
    """Takes the path of an OpenQASM file, its text, or a Qiskit `QuantumCircuit`."""
    if isinstance(circuit, str) and _is_text(circuit):
        return _read("circuit", Source("<circuit>", normalise(circuit)))
    if isinstance(circuit, str | os.PathLike):
        path = os.fsdecode(circuit)
        if Path(path).suffix.lower() in (".qor", ".yaml", ".yml"):
            message = f"{path} is a program or a network, and not a circuit"
            raise UsageError(Diagnostic("usage", message, help="name an OpenQASM file; a network goes in --network"))
        return _read(Path(path).stem, read_source(path), Path(path))
    if any(kind.__name__ == "QuantumCircuit" for kind in type(circuit).__mro__):
        return _from_qiskit(circuit)
    message = f"a circuit is a path, OpenQASM text or a Qiskit `QuantumCircuit`, not `{type(circuit).__name__}`"
    advice = _EXPORTS.get(type(circuit).__module__.partition(".")[0], "")
    raise UsageError(Diagnostic("circuit", message, help=advice))


def _read(name: str, source: Source, path: Path | None = None) -> Circuit:
    return unrolled(name, source, with_includes(source, path))


def _is_text(circuit: str) -> bool:
    if os.path.exists(circuit) or re.fullmatch(r"\S*\.qasm\d?\s*", circuit, re.IGNORECASE):
        return False
    return not circuit or bool(re.search(r"[;\n]|^\s*OPENQASM\s", circuit))


def _from_qiskit(circuit: Any) -> Circuit:
    if unbound := [f"`{each}`" for each in circuit.parameters]:
        listed = ", ".join(unbound[:5]) + (f" and {len(unbound) - 5} more" if unbound[5:] else "")
        message = f"the circuit has parameters without values: {listed}"
        raise UsageError(Diagnostic("circuit", message, help="bind them with `circuit.assign_parameters(...)`"))
    qiskit, qasm3 = import_module("qiskit"), import_module("qiskit.qasm3")
    refusals = qiskit.QiskitError, TypeError, ValueError  # the last two for arrays as parameters
    # Qiskit numbers unnamed circuits as it makes them, and equal circuits should give equal programs.
    name = re.sub(r"^circuit-[\d-]+$", "circuit", circuit.name)

    def exported(circuit: Any) -> Circuit:
        text = qasm3.dumps(circuit, allow_aliasing=True, disable_constants=True)  # or it rounds to fractions of π
        found = _read(name, Source(f"<{name}, as Qiskit exports it>", text))
        # The export declares loose bits and then the registers, and renames one that is called `z`, say, like a gate.
        own = [register.name for register in circuit.cregs]
        names = [*found.registers][: len(found.registers) - len(own)] + own
        if len(set(names)) != len(found.registers):
            return found
        return replace(found, registers=dict(zip(names, found.registers.values(), strict=True)))

    # Qiskit cannot export some of its instructions, such as `initialize`, and for others it writes what is not
    # OpenQASM, such as `pauli(XZ)`. Its transpiler opens both, and must not take idle qubits for clean ancillas.
    try:
        return exported(circuit)
    except ProgramError as error:
        if error.diagnostics[0].code not in ("syntax", "unknown-name", "arguments"):
            raise
    except refusals:
        pass
    try:
        options = {"basis_gates": _STANDARD_GATES.split(), "optimization_level": 0, "qubits_initially_zero": False}
        return exported(qiskit.transpile(circuit, **options))
    except refusals as error:
        message = f"Qiskit cannot write this circuit as OpenQASM 3: {error}"
        raise UsageError(Diagnostic("circuit", message, help="give every gate a definition")) from None
