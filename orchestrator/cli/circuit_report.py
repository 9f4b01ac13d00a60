"""What `qoreo distribute` tells its user: the costs, how to read the results, and the commands that are in reach."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from pathlib import Path

from orchestrator.cli.options import in_shell
from qoreo.circuits.circuit import CPHASE, Circuit, Gate
from qoreo.circuits.distribution import Distributed
from qoreo.circuits.endings import split_final
from qoreo.circuits.networks import SHOTS
from qoreo.simulator.budget import MAX_MIXED_QUBITS, MAX_PURE_QUBITS
from qoreo.simulator.engine.cliffords import clifford
from qoreo.text import aligned, plural, some_of

_SMALL = 7  # qubits, for which exact answers take seconds
_KEPT = {
    "channel": "It implements the same quantum channel as the circuit.",
    "distribution": "It measures early, and so keeps only the distribution of the circuit's bits.",
}


def report(circuit: Circuit, result: Distributed, files: Sequence[Path]) -> str:
    summary, (program, network, _) = result.summary, map(in_shell, files)
    rows = [["actor", "node", "data qubits", "communication", "at once"]]
    nodes = summary["nodes"]
    rows += [[node["actor"], node["name"], *map(str, node["qubits"].values())] for node in nodes if node["actor"]]
    costs = f"{plural(summary['epr_pairs'], 'EPR pair')} and {plural(summary['messages'], 'message')}"
    lines = [f"Wrote {program}. Each shot costs {costs}.", _KEPT[summary["keeps"]], "", *aligned(rows)]
    if idle := [node["name"] for node in nodes if not node["actor"]]:
        lines.append(f"Nothing is left to do for {some_of(idle)}.")
    used = {qubit for operation in circuit.operations for qubit in operation.qubits}
    if unused := [name for qubit, name in enumerate(circuit.qubits) if qubit not in used]:
        lines.append(f"Qubits that the circuit never uses take room too: {some_of(unused)}.")
    if bits := [*_stretches(summary["bits"])]:
        lines += ["", f"Results have bit 0 on the left, unlike Qiskit's: {some_of(bits)}."]
    lines += ["", *_next(circuit, result, program, network, bool(bits))]
    return "\n".join(map(str.rstrip, lines))


def _stretches(registers: Mapping[str, Sequence[str | None]]) -> Iterator[str]:
    """Of the bits that are outputs, in their order."""
    for name, outputs in registers.items():
        for is_output, run in groupby(enumerate(outputs), lambda each: each[1] is not None):
            bits = [f"{name}[{index}]" for index, _ in run]
            if is_output:
                yield " … ".join(dict.fromkeys([bits[0], bits[-1]]))


def _next(circuit: Circuit, result: Distributed, program: str, network: str, has_outputs: bool) -> list[str]:
    qubits, summary = len(circuit.qubits), result.summary
    is_pure = summary["keeps"] == "channel" and all(isinstance(op, Gate) for op in split_final(circuit)[0].operations)
    is_verifiable = qubits <= (_SMALL if is_pure else MAX_MIXED_QUBITS // 2)  # each qubit gets a reference
    lines = ["Next:", f"  qoreo verify {program}" if is_verifiable else f"  qoreo check {network}"]
    if not has_outputs:
        return lines
    gates = [leaf for each in circuit.operations if isinstance(each, Gate) for leaf in each.leaves()]
    joined = len({qubit for gate in gates if len(gate.qubits) > 1 for qubit in gate.qubits})
    held = joined + sum(node["qubits"]["communication"] for node in summary["nodes"])
    if held > MAX_PURE_QUBITS and not all(gate.name != CPHASE and clifford(gate.name, gate.angle) for gate in gates):
        limits = f"`qoreo simulate --shots N` holds {MAX_PURE_QUBITS}, and the builtin back end a few more"
        return [*lines, f"It may entangle up to {held:,} qubits. {limits}."]
    shots = f" --shots {SHOTS}"
    return [
        *lines,
        f"  qoreo simulate {network}{shots if qubits > _SMALL or held > MAX_MIXED_QUBITS else ''}",
        f"  qoreo deploy {network}{shots if result.network['shots'] == 1 else ''}",
    ]
