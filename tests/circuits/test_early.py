"""Measuring early keeps the registers' distribution, and saves the gates that it should."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest

from qoreo.circuits.circuit import Gate, Logic, Measure
from qoreo.circuits.early import measured_early
from qoreo.circuits.replay.failure import ReplayError
from qoreo.circuits.replay.rewinding import Rewinding
from tests.circuits.random_circuits import TOFFOLI, branches, circuit_of, distance, entangled, gates, random_circuit


def measuring(operations, qubits):
    operations = gates(operations) if isinstance(operations, str) else operations
    return circuit_of([*operations, *(Measure((qubit,), 10 + qubit) for qubit in qubits)])


def distribution(circuit):
    found = {}
    for outcomes, state in branches(circuit.operations, entangled(len(circuit.qubits))):
        bits = tuple(outcomes[outcome] for outcome in circuit.registers["c"])
        found[bits] = found.get(bits, 0) + np.vdot(state, state).real
    return found


def entangling(circuit):
    """How many gates on several qubits are left, once simulation has found the distribution the same."""
    early = measured_early(circuit)
    assert distance(distribution(early), distribution(circuit)) < 1e-12
    return sum(len(operation.qubits) > 1 for operation in early.operations)


@pytest.mark.parametrize("seeds", [range(60), pytest.param(range(60, 500), marks=pytest.mark.slow)])
def test_generated_circuits_keep_their_distribution(seeds):
    for seed in seeds:
        rng, qubits = random.Random(seed), 3 + seed % 3
        operations = random_circuit(seed, qubits, length=4 + seed % 17, classical=seed % 2).operations
        circuit = measuring(operations, rng.sample(range(qubits), rng.randint(1, qubits)))
        kept = tuple(outcome for outcome in circuit.registers["c"] if rng.random() < 0.8)
        entangling(replace(circuit, registers={"c": kept}))


@pytest.mark.parametrize("phase", ["cphase:{angle} 0 1", "RZ:{half} 0, CNOT 0 1, RZ:-{half} 1, CNOT 0 1, RZ:{half} 1"])
def test_the_fourier_transform_needs_no_gate_on_two_qubits(phase):
    operations = []
    for target in range(4):
        operations.append(Gate("H", (target,)))
        for control in range(target + 1, 4):
            angle = math.pi / 2 ** (control - target)
            operations += gates(phase.format(angle=angle, half=angle / 2), (control, target))
    assert entangling(measuring([*operations, *gates("SWAP 0 3, SWAP 1 2")], range(4))) == 0


@pytest.mark.parametrize(
    ("text", "measured", "left"),
    [
        (f"H 0, CNOT 0 1, X 1, {TOFFOLI}, CNOT 2 0, Y 0", (0, 1, 2), 0),
        ("H 0, CNOT 0 1, CNOT 0 2, H 0", (0,), 0),
        ("CZ 0 1, H 0, H 1", (0, 1), 1),
        ("CCX 0 1 2, H 1", (0, 1, 2), 1),
    ],
)
def test_gates_left(text, measured, left):
    assert entangling(measuring(text, measured)) == left


def test_what_no_register_depends_on_is_left_out():
    early = measured_early(measuring("H 0, H 1, CNOT 1 2, T 0", (0,)))
    assert [each.qubits for each in early.operations] == [(0,), (0,)]


FLIP = Gate("X", (1,), condition=10)


@pytest.mark.parametrize(
    ("gate", "move", "message"),
    [
        (Gate("H", (0,)), Rewinding.drop, "may depend"),
        (Gate("H", (0,)), lambda it: it.aim(0, ()), "may depend"),
        (Gate("H", (0,)), Rewinding.flip, "no bit flip"),
        (Gate("H", (0,)), Rewinding.result, "are left"),
        (Gate("H", (0,), condition=0), Rewinding.absorb, "without a condition"),
        (Gate("CNOT", (1, 0)), lambda it: it.defer([0], []), "changes a control"),
        (Gate("CNOT", (0, 1)), lambda it: it.defer([0], [replace(FLIP, name="Z")]), "matrices differ"),
        (Gate("CNOT", (0, 1)), lambda it: it.defer([0], [replace(FLIP, condition=Logic("not", (10,)))]), "differ"),
        (Gate("CNOT", (0, 1)), lambda it: it.defer([0], [replace(FLIP, condition=11)]), "another outcome"),
        (Gate("CNOT", (0, 1)), lambda it: it.defer([0], [replace(FLIP, qubits=(0,))]), "other qubits"),
        (Gate("CNOT", (0, 1), condition=0), lambda it: it.defer([0], [FLIP]), "although the condition fails"),
    ],
)
def test_a_wrong_move_is_refused(gate, move, message):
    rewinding = Rewinding(measuring([Measure((2,), 0), gate], (0, 1)))
    rewinding.keep()
    rewinding.keep()
    with pytest.raises(ReplayError, match=message):
        move(rewinding)
