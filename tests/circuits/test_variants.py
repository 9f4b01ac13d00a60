"""Variants do what their circuit does, with as few gates on several qubits as the physics allows."""

import math
import random
from itertools import pairwise

import pytest

from qoreo.circuits.axes import axes
from qoreo.circuits.circuit import Circuit, Gate, Measure
from qoreo.circuits.replay.stages import check_variant
from qoreo.circuits.rewriting.variants import variants
from qoreo.primitives.gates import GATES
from tests.circuits.random_circuits import (
    TOFFOLI,
    channel,
    circuit_of,
    composite,
    distance,
    entangled,
    gates,
    random_circuit,
)


def checked(operations, widest=5):
    """The variants, once simulation and the replay have found each of them right."""
    circuit = operations if isinstance(operations, Circuit) else circuit_of(operations)
    state = entangled(len(circuit.qubits))
    expected, found = channel(circuit.operations, state), variants(circuit, widest)
    for variant in found:
        assert distance(channel(variant.operations, state, variant.ends), expected) < 1e-12
        check_variant(circuit, variant)
        assert all(axes(each) and len(each.qubits) <= widest for each in variant.operations if isinstance(each, Gate))
        for qubit in range(len(circuit.qubits)):
            wire = [each for each in variant.operations if qubit in each.qubits]
            single = [isinstance(each, Gate) and len(each.qubits) == 1 and each.condition is None for each in wire]
            assert (True, True) not in pairwise(single)
    return found


def widths(variant):
    return [len(each.qubits) for each in variant.operations if len(each.qubits) > 1]


def zz(angle):
    return f"CNOT 0 1, RZ:{angle} 1, CNOT 0 1"


def tumble(rng, *qubits):
    return ", ".join(f"R{axis}:{rng.uniform(-3, 3)} {qubit}" for qubit in qubits for axis in "ZYZ")


@pytest.mark.parametrize("seeds", [range(48), pytest.param(range(48, 400), marks=pytest.mark.slow)])
def test_generated_circuits_keep_their_channel(seeds):
    for seed in seeds:
        checked(random_circuit(seed, qubits=3 + seed % 3, classical=seed % 2), widest=(2, 3, 9, 9)[seed // 6 % 4])


@pytest.mark.parametrize(
    ("text", "merged", "written"),
    [
        (zz(0.3), [2], [2, 2]),
        ("CNOT 0 1, X 0, CNOT 0 1", [], [2, 2]),
        ("CNOT 0 1, CNOT 1 0", [2], [2, 2]),
        ("CNOT 0 1, CNOT 1 0, CNOT 0 1", [], [2, 2, 2]),
        ("S 0, S 1, H 0, CNOT 0 1, CNOT 1 0, H 1", [2], [2, 2]),
        ("CCX 0 1 2, CZ 0 3, T 1, CNOT 3 2, CCX 1 0 2", [2, 2], [3, 2, 2, 3]),
        ("CNOT 0 1, H 1, CNOT 1 2, CNOT 1 2, H 1, CZ 0 2, CNOT 0 1", [2], [2] * 5),
        ("CNOT 0 1, CNOT 1 2, RZ:0.3 2, CNOT 1 2, CNOT 0 1", [3], [2] * 4),
        (TOFFOLI, [3], [2] * 6),
    ],
)
def test_merging(text, merged, written):
    found = checked(text)
    assert (widths(found[0]), widths(found[-1])) == (merged, written)


def test_gates_that_do_not_commute_part_a_pair():
    assert [widths(each) for each in checked("CCX 0 1 2, CNOT 3 0, CCX 0 1 2")] == [[3, 2, 3]]


def test_a_run_with_axes_keeps_its_own_gates():
    (gate,) = checked(zz(0.3))[0].operations
    assert gate.parts == gates(zz(0.3))


def test_a_toffoli_is_found_whatever_stands_around_and_between_its_cnots():
    rng = random.Random(1)
    # A CNOT is a CZ between Hadamards, and the first of those has been lost among other gates.
    core = "CZ 1 2, H 2, Tdag 2, CNOT 0 2, T 2, CNOT 1 2, Tdag 2, CNOT 0 2"
    assert widths(checked(f"{tumble(rng, 0, 1, 2)}, {core}, {tumble(rng, 0, 1, 2)}")[0]) == [3]


def test_phases_on_three_pairs_stay_apart():
    triangle = [gate for pair in ((0, 1), (1, 2), (0, 2)) for gate in gates(zz(0.3), pair)]
    assert widths(checked(triangle)[0]) == [2, 2, 2]


def test_wide_gates_stay_whole_only_if_they_fit():
    gate = composite("H 2, CCX 0 1 2, H 2, CNOT 0 1, RZ:0.2 1, CNOT 0 1", (0, 1, 2))
    assert checked([gate])[-1].operations == (gate,)
    assert widths(checked([gate], widest=2)[-1]) == [2] * 8


def test_a_layer_of_gates_is_opened_for_merging():
    assert [widths(each) for each in checked([composite("CZ 0 1, CZ 2 3", range(4))])] == [[2, 2], [4]]


def test_a_swap_renames_wires_unless_it_has_a_condition():
    (variant,) = checked([*gates("SWAP 0 1, SWAP 1 2"), Measure((2,), 0), Gate("SWAP", (0, 1), condition=0)])
    assert variant.ends == (1, 2, 0)
    assert variant.operations == (
        Measure((0,), 0),
        *(Gate("CNOT", pair, condition=0) for pair in ((1, 2), (2, 1), (1, 2))),
    )


@pytest.mark.parametrize("text", ["H 0, T 1", zz(0), zz(math.pi), f"cphase:{math.tau} 0 1"])
def test_a_gate_that_does_not_entangle_is_taken_apart(text):
    assert all(widths(each) == [] for each in checked([composite(text, (0, 1))]))


@pytest.mark.parametrize("angle", [math.pi / 2**31, math.pi / 2**42, math.pi / 2**150])
@pytest.mark.parametrize("text", ["cphase:{0} 0 1", "cphase:{0} 0 1, cphase:{0} 0 1", zz("{0}")])
def test_a_small_angle_stays(text, angle):
    for variant in checked(text.format(angle)):
        assert widths(variant)
        assert angle in [leaf.angle for gate in variant.operations for leaf in gate.leaves()]


def test_resynthesis_needs_one_gate_for_each_interaction_also_at_degenerate_points():
    rng = random.Random(2)
    quarter = math.pi / 2
    for _ in range(60):
        x, y, z = angles = rng.choices([0, 0, quarter, -quarter, math.pi, 0.7, 0.7, 1e-9, quarter + 1e-9], k=3)
        xx = f"H 0, H 1, {zz(x)}, H 0, H 1"
        yy = f"RX:{quarter} 0, RX:{quarter} 1, {zz(y)}, RX:{-quarter} 0, RX:{-quarter} 1"
        found = checked(f"{tumble(rng, 0, 1)}, {xx}, {yy}, {zz(z)}")
        needed = min(sum(abs(math.remainder(each - swap, math.pi)) > 0 for each in angles) for swap in (0, quarter))
        assert min(len(widths(each)) for each in found) == needed


def test_a_long_block_comes_to_three_gates():
    rng = random.Random(3)
    found = checked(", ".join(f"CNOT 0 1, {tumble(rng, 0, 1)}" for _ in range(12)))
    assert [len(widths(each)) for each in found] == [12, 3]


def test_clifford_gates_stay_clifford():
    rng = random.Random(4)
    for _ in range(20):
        text = ", ".join(rng.choices(["H 0", "H 1", "S 0", "S 1", "CNOT 0 1", "CNOT 1 0"], k=12))
        for variant in checked(circuit_of(text, 2)):
            assert all(GATES[leaf.name].clifford for gate in variant.operations for leaf in gate.leaves())


def test_the_rounding_of_a_long_run_does_not_add_up_in_its_norm():
    (variant,) = variants(circuit_of(gates("H 0, S 0") * 9000), 2)
    assert not variant.operations


def test_gates_on_one_qubit_that_cancel_in_part_are_shortened():
    for variant in variants(circuit_of("H 0, RZ:0.3 0, RZ:-0.3 0, H 0, S 0, CNOT 0 1, RY:0.2 1, T 1"), 3):
        assert [leaf.name for gate in variant.operations for leaf in gate.leaves()] == ["S", "CNOT", "RY", "T"]
