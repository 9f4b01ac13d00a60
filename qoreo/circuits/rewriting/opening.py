"""Opens the gates that cannot run whole at one node, and joins the runs of gates on one qubit."""

from collections.abc import Iterator
from dataclasses import replace

from qoreo.circuits.axes import axes, matrix
from qoreo.circuits.circuit import Gate
from qoreo.circuits.rewriting.one_qubit import does_nothing, factor, faint, separated, spelled
from qoreo.circuits.rewriting.stages import joined, plain, rewritten
from qoreo.circuits.rewriting.stretches import steady
from qoreo.circuits.variant import Rewrite, Variant
from qoreo.primitives.gates import GATES

WIDEST = 5  # the matrices of wider gates take too long


def opened(variant: Variant, widest: int, eager: bool = False) -> Variant:
    """Every gate then has axes. `eager` also opens wide gates whose parts need no more copies than the whole."""
    rewrites = {}
    for index, gate in enumerate(variant.operations):
        if isinstance(gate, Gate) and (parts := tuple(_parts(gate, min(widest, WIDEST), eager))) != (gate,):
            rewrites[index] = _instead(index, gate, parts)
    variant, rewrites = rewritten(variant, rewrites), {}
    for index, gate in enumerate(variant.operations):
        if isinstance(gate, Gate) and (simpler := _simpler(gate, widest)) is not None:
            rewrites[index] = _instead(index, gate, simpler)
    return rewritten(variant, rewrites)


def fused(variant: Variant) -> Variant:
    """Each run of gates on one qubit, without conditions, becomes one gate, or none if it does nothing."""
    runs: dict[int, dict[int, Gate]] = {}
    ended = []
    for index, operation in enumerate(variant.operations):
        if plain(operation, 1):
            runs.setdefault(operation.qubits[0], {})[index] = operation
        else:
            ended += [runs.pop(qubit) for qubit in operation.qubits if qubit in runs]
    rewrites = {}
    for run in *ended, *runs.values():
        if does_nothing(gate := joined(list(run.values()))):
            rewrites[min(run)] = Rewrite(tuple(run), ())
        elif (shortest := _shortest(gate)) is not gate or len(run) > 1:
            rewrites[min(run)] = Rewrite(tuple(run), (shortest,))
    return rewritten(variant, rewrites)


def _shortest(gate: Gate) -> Gate:
    """Each leaf has its noise and its time, so the circuit's own stay only if no fewer will do."""
    if not gate.parts or faint(gate):
        return gate
    leaves = spelled(matrix(gate), gate.qubits[0])
    return joined(leaves) if 0 < len(leaves) < len([*gate.leaves()]) else gate


def _instead(index: int, gate: Gate, parts: tuple[Gate, ...]) -> Rewrite:
    if gate.condition is not None:
        parts = tuple(replace(part, condition=gate.condition) for part in parts)
    return Rewrite((index,), parts)


def _parts(gate: Gate, widest: int, eager: bool) -> Iterator[Gate]:
    pending = [gate]
    while pending:
        if not (gate := pending.pop()).parts or len(gate.qubits) == 1 or _stays_whole(gate, widest, eager):
            yield gate
        else:
            pending += reversed(gate.parts)


def _stays_whole(gate: Gate, widest: int, eager: bool) -> bool:
    width = len(gate.qubits)
    if width > widest:
        return False
    unitary = matrix(gate)
    apart = sum(factor(unitary, place) is not None for place in range(width))
    if apart == width:  # its parts may entangle, so `_simpler` does better
        return any(len(leaf.qubits) > 1 for leaf in gate.leaves())
    return not apart and axes(gate) is not None and not (eager and width > 2 and steady(gate.parts))


def _simpler(gate: Gate, widest: int) -> tuple[Gate, ...] | None:
    if len(gate.qubits) == 1:
        return None
    if gate.parts or gate.name not in GATES:
        return None if faint(gate) and axes(gate) else separated(matrix(gate), gate.qubits)
    if len(gate.qubits) <= widest and axes(gate):
        return None
    return tuple(
        Gate(part.gate, tuple(gate.qubits[place] for place in part.qubits), span=gate.span)
        for part in GATES[gate.name].parts
    )
