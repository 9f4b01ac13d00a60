"""Looks at qubits without changing them."""

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from qoreo.results.probes import MAX_MATRIX_QUBITS, ProbedState
from qoreo.simulator import tensors
from qoreo.simulator.clocks import later
from qoreo.simulator.hardware import SimulatedHardware
from qoreo.simulator.tensors import Array
from qoreo.simulator.values import Qubit
from qoreo.simulator.worlds import World
from qoreo.syntax import core

_FORESEES = (
    "a given output may depend on a measurement after this probe, and then this state is not well defined; "
    "probe after that measurement"
)


class Sighting(NamedTuple):
    """What `look` gave, as a value that a branch can hold."""

    data: bytes

    @property
    def array(self) -> Array:
        return np.frombuffer(self.data, complex)


def look(hardware: SimulatedHardware, world: World, probe: core.Probe, qubits: Sequence[Qubit]) -> Array:
    """The fidelity with the GHZ state, and then the entries of the density matrix unless that is too large."""
    time = functools.reduce(later, [world.clocks[port.actor] for port in probe.qubits]) if hardware.timed else None
    decays = [hardware.decay_until(world, qubit, time) for qubit in qubits]
    if len(qubits) <= MAX_MATRIX_QUBITS:
        state = world.qubits.density(qubits)
        for axis, channel in enumerate(decays):
            state = tensors.apply_errors(state, channel, axis) if channel else state
        return sighting_of(tensors.square(state))
    copy = world.qubits.copy()
    for qubit, channel in zip(qubits, decays, strict=True):
        if channel and tensors.strength(channel):
            copy.apply_noise(qubit, channel)
    fidelity = 1.0
    for gate, operands in ghz_undone(qubits):
        copy.apply(gate, 0.0, operands)
        if not (fidelity := fidelity * copy.probabilities(operands[-1])[0]):
            break
        copy.collapse(operands[-1], 0)
    return np.array([fidelity], complex)


def ghz_undone(qubits: Sequence[Qubit]) -> list[tuple[str, tuple[Qubit, ...]]]:
    """Gates on the GHZ state, each of which leaves its last qubit in |0⟩ for good."""
    return [*(("CNOT", (qubits[0], qubit)) for qubit in qubits[:0:-1]), ("H", (qubits[0],))]


def sighting_of(matrix: Array) -> Array:
    """What `look` gives for a density matrix. Here and in `figures`, a last axis may run over shots."""
    fidelity = (matrix[0, 0] + matrix[-1, -1]).real / 2 + matrix[0, -1].real
    return np.concatenate([[fidelity], matrix.reshape(-1, *matrix.shape[2:])])


def figures(probe: core.Probe, seen: Array) -> list[Any]:
    """The numbers whose error is reported: the fidelity, or for one qubit the entries of its matrix."""
    return [seen[0].real] if len(probe.qubits) > 1 else [seen[1].real, seen[2].real, seen[2].imag]


def probed_state(probe: core.Probe, seen: Array, error: float, foresees: bool) -> ProbedState:
    fidelity, *entries = (seen.round(13) + 0).tolist()
    size = math.isqrt(len(entries))
    return ProbedState(
        tuple(f"{port.actor}.{port.name}" for port in probe.qubits),
        min(max(fidelity.real, 0.0), 1.0) if len(probe.qubits) > 1 else None,
        None if math.isnan(error) else error,
        tuple(tuple(entries[row * size : (row + 1) * size]) for row in range(size)) or None,
        _FORESEES if foresees else None,
    )
