"""The replay accepts right schedules, and catches each kind of mistake."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest

from qoreo.circuits.axes import X, Y, Z, axes, basis, opposite, same, turned, undone
from qoreo.circuits.circuit import Gate, Measure, Reset
from qoreo.circuits.cluster import Cluster, Room
from qoreo.circuits.replay.check import replay
from qoreo.circuits.replay.failure import ReplayError
from qoreo.circuits.replay.stages import check_variant
from qoreo.circuits.rewriting.variants import variants
from qoreo.circuits.schedule import Release, Run, Schedule, Settle, Share, Teleport, Turn
from qoreo.circuits.variant import Cancellation, Regrouping, Rewrite, Variant
from tests.circuits.random_circuits import branches, circuit_of, entangled, gates, random_circuit

ROOMY = Cluster((Room(9),) * 3)
SHARE, RELEASE = Share(0, 0, 1, Z), Release(0, 1, 0, Z)
MEASURE, FLIP = Measure((0,), 0), Gate("X", (1,), condition=0)


def replayed(operations, steps, cluster=ROOMY, start=(0, 1), end=None):
    circuit = circuit_of(operations, len(start))
    variant = Variant(circuit.operations, tuple(range(len(start))))
    return replay(circuit, variant, Schedule(circuit.operations, start, tuple(steps), end or start), cluster)


def test_peaks_count_the_halves_of_a_pair_at_both_ends():
    steps = [Share(0, 0, 2, Z), Share(0, 2, 1, Z), Release(0, 2, 0, Z), Run(0, 1), RELEASE]
    assert replayed("CNOT 0 1", steps) == (Room(1, 1, 2), Room(1, 1, 2), Room(0, 2, 2))


def test_a_teleported_home_counts_as_data():
    assert replayed("CNOT 0 1", [Teleport(0, 0, 1), Run(0, 1)], end=(1, 1))[:2] == (Room(1, 1, 2), Room(2, 1, 2))


def test_full_nodes_exchange_homes_by_settling_at_once():
    steps = [SHARE, Share(1, 1, 0, X), Run(0, 0), Settle(((0, 1), (1, 0))), Release(0, 0, 1, Z), Release(1, 1, 0, X)]
    assert replayed("CNOT 0 1", steps, Cluster((Room(1),) * 2), end=(1, 0)) == (Room(1, 1, 2), Room(1, 2, 3))


def test_gates_that_share_an_axis_run_in_any_order():
    operations = gates("CNOT 0 1, T 0, RX:0.3 1, CNOT 0 2, CCX 0 2 1")
    assert replayed(operations, [Run(index, 0) for index in (3, 2, 4, 1, 0)], start=(0, 0, 0))[0] == Room(3, 0, 3)


@pytest.mark.parametrize(
    ("operations", "steps", "message"),
    [
        ("CNOT 0 1", [Run(0, 1)], r"step 0 of the schedule, Run\(index=0, node=1\): node 1 does not hold qubit 0"),
        ("CNOT 0 1", [SHARE, RELEASE], "operation 0 never runs"),
        ("CNOT 0 1", [SHARE, Run(0, 1), Run(0, 1)], "already run"),
        ("CNOT 0 1", [SHARE, Run(0, 1)], "still has a copy"),
        ("CNOT 0 1", [SHARE, SHARE], "already holds"),
        ("CNOT 0 1", [SHARE, Teleport(0, 1, 0)], "already holds"),
        ("CNOT 0 1", [SHARE, Share(0, 1, 2, X)], "not a copy along that axis"),
        ("CNOT 0 1", [SHARE, Release(0, 1, 0, Y)], "not both copies"),
        ("CNOT 0 1", [SHARE, Release(0, 0, 1, Z)], "only a copy"),
        ("CNOT 0 1", [Settle(((0, 1),))], "does not hold"),
        ("CNOT 0 1", [Teleport(0, 0, 1), Run(0, 1)], "other homes"),
        ("CNOT 0 1", [Teleport(0, 0, 3)], "no link"),
        ("CNOT 0 1", [SHARE, Turn(0, 1, gates("X 1"))], "another qubit"),
        ("CNOT 0 1", [SHARE, Turn(0, 1, gates("T 0")), Run(0, 1), RELEASE], "not as the circuit has it"),
        ("CNOT 1 0", [SHARE, Run(0, 1)], "does not commute with the axis"),
        (f"cphase:{math.pi / 2**31} 0 1", [Share(0, 0, 1, X), Run(0, 1)], "does not commute with the axis"),
        ("X 0, CNOT 0 1", [SHARE, Run(0, 0), Run(1, 1)], "out of line"),
        ("X 0, CNOT 0 1", [SHARE, Run(1, 1)], "goes before"),
        ([MEASURE], [SHARE, Run(0, 0)], "still has a copy"),
        ([Reset((0,))], [SHARE, Run(0, 0)], "still has a copy"),
        ([Reset((0,)), Gate("T", (0,))], [Run(1, 0)], "goes before"),
        ([MEASURE, FLIP], [Run(1, 1)], "not yet measured"),
        ([MEASURE, FLIP], [Run(0, 0), Share(1, 1, 0, Z), Run(1, 1)], "does not commute with the axis"),
    ],
)
def test_a_wrong_step_is_caught(operations, steps, message):
    with pytest.raises(ReplayError, match=message):
        replayed(operations, steps)


@pytest.mark.parametrize(
    ("cluster", "step", "message"),
    [
        (Cluster((Room(0), Room(2))), SHARE, "at the start.*node 0 holds 1 qubits"),
        (Cluster((Room(1, 0), Room(1))), SHARE, "step 0.*node 0 holds 1 qubits and 1 copies"),
        (Cluster((Room(1), Room(1, 0))), SHARE, "step 0.*node 1 holds 1 qubits and 1 copies"),
        (Cluster((Room(1, 5, 1), Room(2))), Teleport(0, 0, 1), "step 0.*node 0 holds 1 qubits and 1 copies"),
        (Cluster((Room(1), Room(1))), Teleport(0, 0, 1), "step 0.*node 1 holds 2 qubits"),
        (Cluster((Room(1), Room(1))), SHARE, "step 1.*node 1 holds 2 qubits"),
        (Cluster(ROOMY.rooms, frozenset({(0, 2), (1, 2)})), SHARE, "no link"),
    ],
)
def test_what_does_not_fit_is_caught(cluster, step, message):
    with pytest.raises(ReplayError, match=message):
        replayed("CNOT 0 1", [step, Settle(((0, 1),))], cluster)


def test_tilts_by_rounding_may_add_up_but_leave_no_room_for_a_real_one():
    def replayed_with(last):
        operations = gates(", ".join([*["RY:9e-13 0, CZ 0 1"] * 200, f"RY:{last} 0, CZ 0 1"]))
        return replayed(operations, [SHARE, *(Run(index, index % 2) for index in range(len(operations))), RELEASE])

    assert replayed_with(9e-13)
    with pytest.raises(ReplayError, match=r"step 402 .* out of line"):
        replayed_with(2e-9)


def test_a_schedule_of_other_operations_is_caught():
    circuit = circuit_of("H 0")
    with pytest.raises(ReplayError, match="other operations"):
        replay(circuit, Variant(circuit.operations, (0,)), Schedule(gates("X 0"), (0,), (Run(0, 0),), (0,)), ROOMY)


@pytest.mark.parametrize(
    ("operations", "stage", "message"),
    [
        ("H 0, T 0", Regrouping((1, 0)), "goes before"),
        ("H 0, T 0", Regrouping((0,)), "never runs"),
        ("H 0, T 0", Regrouping((0, 1)), "other operations"),
        ("SWAP 0 1", Regrouping((0,)), "other wires"),
        ("H 0, T 0", Regrouping((Rewrite((0, 1), gates("T 0, H 0")),)), "matrices differ"),
        (f"cphase:{math.pi / 2**31} 0 1", Regrouping((Rewrite((0,), ()),)), "matrices differ"),
        ("H 0, CZ 0 1, H 0", Regrouping((Rewrite((0, 2), ()), 1)), "goes before"),
        ("CZ 0 1", Regrouping((Rewrite((0,), (Gate("", (0,), parts=gates("CZ 0 1")),)),)), "other qubits"),
        ([MEASURE, FLIP], Regrouping((0, Rewrite((1,), gates("X 1")))), "conditions differ"),
        ([MEASURE], Regrouping((Rewrite((0,), ()),)), "only gates"),
        ("CNOT 0 1, CNOT 1 0", Cancellation(((0, 1),)), "matrices differ"),
        ("CNOT 0 1, T 1, CNOT 0 1", Cancellation(((0, 2),)), "parts them"),
        ("X 0, X 0, X 0", Cancellation(((0, 1), (1, 2))), "no such gates"),
    ],
)
def test_a_wrong_rewrite_is_caught(operations, stage, message):
    with pytest.raises(ReplayError, match=message):
        check_variant(circuit_of(operations, 2), Variant((), (0, 1), (stage,)))


def scheduled(operations, qubits, rng):
    """A schedule on three nodes that uses every kind of step, and keeps copies for as long as it can."""
    homes = [rng.randrange(3) for _ in range(qubits)]
    start, steps, copies, along = tuple(homes), [], [set() for _ in homes], {}

    def either(axis):
        return rng.choice([axis, opposite(axis)])

    def gather(qubit):
        if copies[qubit] and rng.random() < 0.3:
            new = copies[qubit].pop()
            steps.append(Settle(((qubit, new),)))
            copies[qubit].add(homes[qubit])
            homes[qubit] = new
        while copies[qubit]:
            source = copies[qubit].pop()
            steps.append(Release(qubit, source, rng.choice([homes[qubit], *copies[qubit]]), either(along[qubit])))

    for index, gate in enumerate(operations):
        if len(gate.qubits) == 1:
            (qubit,) = gate.qubits
            steps.append(Run(index, homes[qubit]))
            if copies[qubit]:
                old, along[qubit] = along[qubit], turned(along[qubit], gate)
                turn = *undone(basis(old, qubit)), *basis(along[qubit], qubit)
                steps += [Turn(qubit, node, turn) for node in copies[qubit]]
            continue
        node = rng.randrange(3)
        for qubit, axis in zip(gate.qubits, axes(gate), strict=True):
            if copies[qubit] and not (same(axis, along[qubit]) or same(opposite(axis), along[qubit])):
                gather(qubit)
            along[qubit] = axis
            if node != homes[qubit] and node not in copies[qubit]:
                if rng.random() < 0.2:
                    steps.append(Teleport(qubit, homes[qubit], node))
                    homes[qubit] = node
                else:
                    steps.append(Share(qubit, rng.choice([homes[qubit], *copies[qubit]]), node, either(axis)))
                    copies[qubit].add(node)
        steps.append(Run(index, node))
    for qubit in range(qubits):
        gather(qubit)
    return Schedule(operations, start, tuple(steps), tuple(homes))


def executed(schedule, state, rng):
    """What the steps do to real qubits, one for each holder, for one draw of the outcomes."""
    wires = [*enumerate(schedule.start), None]

    def run(some, node):
        nonlocal state
        for leaf in (leaf for gate in some for leaf in gate.leaves()):
            placed = replace(leaf, qubits=tuple(wires.index((qubit, node)) for qubit in leaf.qubits))
            ((_, state),) = branches([placed], state)

    for step in schedule.steps:
        match step:
            case Run(index, node):
                run([schedule.operations[index]], node)
            case Turn(_, node, some):
                run(some, node)
            case Teleport(qubit, source, target):
                wires[wires.index((qubit, source))] = qubit, target
            case Share(qubit, source, target, axis):
                run(undone(basis(axis, qubit)), source)
                wires.append((qubit, target))
                pair = wires.index((qubit, source)), len(wires) - 1
                ((_, state),) = branches([Gate("CNOT", pair)], np.stack([state, 0 * state], axis=-1))
                run(basis(axis, qubit), source)
                run(basis(axis, qubit), target)
            case Release(qubit, source, target, axis):
                bit = rng.randrange(2)
                run([*undone(basis(axis, qubit)), Gate("H", (qubit,))], source)
                state = np.take(state, bit, wires.index((qubit, source))) * math.sqrt(2)
                wires.remove((qubit, source))
                run([*undone(basis(axis, qubit)), *[Gate("Z", (qubit,))] * bit, *basis(axis, qubit)], target)
    return state.transpose([wires.index(each) for each in (*enumerate(schedule.end), None)])


def mutated(schedule, rng):
    steps = list(schedule.steps)
    step = steps.pop(at := rng.randrange(len(steps)))
    if isinstance(step, Share | Release) and rng.random() < 0.7:
        steps.insert(at, replace(step, axis=rng.choice([X, Y, Z, opposite(step.axis)])))
    elif rng.random() < 0.8:
        steps.insert(max(0, at + rng.randint(-6, 6)), step)
    return replace(schedule, steps=tuple(steps))


@pytest.mark.parametrize("seeds", [range(15), pytest.param(range(15, 120), marks=pytest.mark.slow)])
def test_whatever_the_replay_accepts_is_right_on_real_qubits(seeds):
    accepted = refused = 0
    for seed in seeds:
        rng, state = random.Random(seed), entangled(3)
        circuit = random_circuit(seed, qubits=3, length=14, classical=False)
        variant = rng.choice(variants(circuit, 3))
        ((_, expected),) = branches(circuit.operations, state)
        right = scheduled(variant.operations, 3, rng)
        for schedule in right, *(mutated(right, rng) for _ in range(12)):
            try:
                replay(circuit, variant, schedule, ROOMY)
            except ReplayError:
                assert schedule is not right
                refused += 1
            else:
                found = executed(schedule, state, rng).transpose(*variant.ends, 3)
                assert np.abs(found - expected * np.vdot(expected, found)).max() < 1e-9
                assert np.linalg.norm(found) == pytest.approx(1)
                accepted += 1
    assert min(accepted, refused) > 3 * len(seeds)
