"""From whatever holds a user's circuit to a `Circuit`."""

import os
import re
from importlib import import_module
from pathlib import Path
from typing import Any

from qoreo.circuits.circuit import Circuit
from qoreo.circuits.qasm.includes import with_includes
from qoreo.circuits.qasm.statements import unrolled
from qoreo.errors import Diagnostic, UsageError
from qoreo.limits import room_to_recurse
from qoreo.spans import Source
from qoreo.syntax.collector import collector_paused
from qoreo.syntax.sources import normalise, read_source


@collector_paused()
@room_to_recurse()
def read_circuit(circuit: object) -> Circuit:
    """Takes the path of an OpenQASM file, its text, or a Qiskit `QuantumCircuit`."""
    path = None
    if isinstance(circuit, str) and _is_text(circuit):
        name, source = "circuit", Source("<circuit>", normalise(circuit))
    elif isinstance(circuit, str | os.PathLike):
        path = Path(os.fsdecode(circuit))
        name, source = path.stem, read_source(os.fsdecode(circuit))
    elif any(kind.__name__ == "QuantumCircuit" for kind in type(circuit).__mro__):
        name, source = _exported(circuit)
    else:
        message = f"a circuit is a path, OpenQASM text or a Qiskit `QuantumCircuit`, not `{type(circuit).__name__}`"
        raise UsageError(Diagnostic("circuit", message))
    return unrolled(name, source, with_includes(source, path))


def _is_text(circuit: str) -> bool:
    if os.path.exists(circuit) or re.fullmatch(r".*\.qasm\d?\s*", circuit, re.IGNORECASE):
        return False
    return not circuit or bool(re.search(r"[;\n]|^\s*OPENQASM\s", circuit))


def _exported(circuit: Any) -> tuple[str, Source]:
    if unbound := [f"`{each}`" for each in circuit.parameters]:
        listed = ", ".join(unbound[:5]) + (f" and {len(unbound) - 5} more" if unbound[5:] else "")
        message = f"the circuit has parameters without values: {listed}"
        raise UsageError(Diagnostic("circuit", message, help="bind them with `circuit.assign_parameters(...)`"))
    refusal = import_module("qiskit.exceptions").QiskitError
    try:
        text = import_module("qiskit.qasm3").dumps(circuit, allow_aliasing=True)
    except (refusal, TypeError, ValueError) as error:  # the last two for arrays and complex numbers as parameters
        message = f"Qiskit cannot write this circuit as OpenQASM 3: {error}"
        advice = 'reduce it to plain gates with `qiskit.transpile(circuit, basis_gates=["u", "cx"])`'
        raise UsageError(Diagnostic("circuit", message, help=advice)) from None
    # Qiskit numbers unnamed circuits as it makes them, and equal circuits should give equal programs.
    name = re.sub(r"^circuit-[\d-]+$", "circuit", circuit.name)
    return name, Source(f"<{name}, as Qiskit exports it>", text)
