"""The measurements that end a circuit. They happen after its proc, which is the channel of all the rest."""

from dataclasses import replace

from qoreo.circuits.circuit import Circuit, Measure, Operation, outcomes_read


def split_final(circuit: Circuit) -> tuple[Circuit, tuple[Measure, ...]]:
    """Takes off each measurement that is the last thing done to its qubit, has no condition and is never read."""
    rest: list[Operation] = []
    final: list[Measure] = []
    used: set[int] = set()
    read: set[int] = set()
    for each in reversed(circuit.operations):
        if (
            isinstance(each, Measure)
            and each.condition is None
            and not (each.qubits[0] in used or each.outcome in read)
        ):
            final.append(each)
        else:
            rest.append(each)
            read |= outcomes_read(each)
        used.update(each.qubits)
    return replace(circuit, operations=tuple(reversed(rest))), tuple(reversed(final))
