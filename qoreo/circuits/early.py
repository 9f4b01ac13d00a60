"""Measures as early as can be, so that bits take the place of pairs, as in the semiclassical Fourier transform."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from qoreo.circuits.axes import ROUNDING, Matrix, axes, basis, matrix, undone
from qoreo.circuits.circuit import Circuit, Condition, Gate, Logic
from qoreo.circuits.replay.failure import checking
from qoreo.circuits.replay.rewinding import Rewinding
from qoreo.circuits.replay.stages import check_variant
from qoreo.circuits.rewriting import kak
from qoreo.circuits.rewriting.one_qubit import is_identity, separated
from qoreo.circuits.rewriting.opening import WIDEST
from qoreo.circuits.rewriting.stages import joined, moved
from qoreo.circuits.rewriting.variants import variants

_Case = tuple[tuple[bool, ...], tuple[Gate, ...]]  # bits of the controls, or none for any, and what is done then


def measured_early(circuit: Circuit) -> Circuit:
    """It has the same joint distribution of its registers, for every input state. The qubits may end in any state.

    This only chooses the moves. `Rewinding` makes them, and refuses any that would change the distribution.
    """
    variant = variants(circuit, WIDEST)[0]
    check_variant(circuit, variant)
    rewinding = Rewinding(replace(circuit, operations=variant.operations))
    while rewinding.left:
        with checking("measuring early", operation := rewinding.left[-1]):
            if rewinding.idle():
                rewinding.drop()
            elif not (isinstance(operation, Gate) and _passed(operation, rewinding)):
                rewinding.keep()
    return replace(circuit, operations=rewinding.result())


def _passed(gate: Gate, rewinding: Rewinding) -> bool:
    """Takes measurements back through a gate, if any can pass."""
    probed = [place for place, qubit in enumerate(gate.qubits) if qubit in rewinding.probes]
    if not probed:
        return False
    for qubit, axis in zip(gate.qubits, axes(gate) or (), strict=False):
        if rewinding.unseen(qubit):
            rewinding.aim(qubit, undone(basis(axis, qubit)))
    framed, width = rewinding.framed(), len(gate.qubits)
    controls = [gate.qubits[place] for place in probed if _keeps_bit(framed, place)]
    if controls and (new := _deferred(gate, controls, rewinding)) is not None:
        rewinding.defer(controls, new)
    elif width == 1 and gate.condition is None:
        rewinding.absorb()
    elif width == 1 and abs(framed[0, 0]) < ROUNDING:
        rewinding.flip()
    else:
        return False
    return True


def _keeps_bit(unitary: Matrix, place: int) -> bool:
    halves = unitary.reshape((2**place, 2, len(unitary) >> place + 1) * 2)
    return bool(np.abs(halves[:, 0, :, :, 1]).max() < ROUNDING)


def _deferred(gate: Gate, controls: Sequence[int], rewinding: Rewinding) -> list[Gate] | None:
    """Gates on the other qubits, under conditions on the outcomes of the controls."""
    rest = [qubit for qubit in gate.qubits if qubit not in controls]
    if not rest:
        return []
    unitary = matrix(replace(gate, qubits=(*controls, *rest), parts=(gate,)))
    frames = b"".join(rewinding.probes[qubit].unitary.tobytes() for qubit in controls)
    if len(rest) > 2 or (cases := _cases(unitary.tobytes(), frames, len(rest))) is None:
        return None
    outcomes = [rewinding.probes[qubit].measure.outcome for qubit in controls]
    new = []
    for bits, gates in cases:
        condition = _all(_tests(gate.condition, outcomes, bits))
        new += [replace(moved(each, rest), condition=condition, span=gate.span) for each in gates]
    return new


@lru_cache(4096)
def _cases(entries: bytes, frames: bytes, width: int) -> list[_Case] | None:
    """The gate for controls that are all 0 is done in any case, and the others add what they need."""
    frame = np.eye(1, dtype=complex)
    for each in (controls := np.frombuffer(frames, complex).reshape(-1, 2, 2)):
        frame = np.kron(frame, each)
    unitary = np.frombuffer(entries, complex).reshape((len(frame), 2**width) * 2)
    blocks = np.einsum("ra,aibj,rb->rij", frame, unitary, frame.conj())
    cases = []
    for bits, block in zip(itertools.product((False, True), repeat=len(controls)), blocks, strict=True):
        if not is_identity(change := block @ blocks[0].conj().T if any(bits) else block):
            if (gates := _spelled(change, width)) is None:
                return None
            cases.append((bits if any(bits) else (), gates))
    return cases


def _spelled(unitary: Matrix, width: int) -> tuple[Gate, ...] | None:
    if (apart := separated(unitary, range(width))) is not None:
        return tuple(joined(list(gates)) for _, gates in itertools.groupby(apart, lambda gate: gate.qubits))
    gates = kak.synthesised(unitary, 1) if width == 2 else None
    return (joined(gates),) if gates else None


def _tests(own: Condition | None, outcomes: Sequence[int], bits: Sequence[bool]) -> Iterator[Condition]:
    if own is not None:
        yield own
    for outcome, bit in zip(outcomes, bits, strict=False):
        yield outcome if bit else Logic("not", (outcome,))


def _all(tests: Iterator[Condition]) -> Condition | None:
    operands = tuple(tests)
    return Logic("and", operands) if len(operands) > 1 else next(iter(operands), None)
