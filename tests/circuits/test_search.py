"""The search finds the protocols that are known to be best, and whatever it finds passes the replay."""

import random
from itertools import combinations, pairwise

import pytest

from qoreo.circuits.cluster import Cluster, Room
from qoreo.circuits.replay.check import replay
from qoreo.circuits.rewriting.variants import variants
from qoreo.circuits.schedule import Settle, Teleport
from qoreo.circuits.search import best
from qoreo.errors import UsageError
from tests.circuits.random_circuits import circuit_of, random_circuit


@pytest.fixture(autouse=True)
def brief(monkeypatch):
    monkeypatch.setattr(best, "_WORK", 1e5)
    monkeypatch.setattr(best, "_WORK_PER_TASK", 2e3)


def search(circuit, cluster, seed=0, progress=lambda _: None):
    """The schedule, and the most halves and copies at a node."""
    choices = [each for width in best.gate_widths(cluster) for each in variants(circuit, width)]
    operations = [each.operations for each in choices]
    chosen, schedule = best.best_schedule(operations, len(circuit.qubits), cluster, seed, progress)
    return schedule, max(room.comm for room in replay(circuit, choices[chosen], schedule, cluster))


def even(nodes, data, comm=None, links=None):
    return Cluster((Room(data, comm),) * nodes, None if links is None else frozenset(links))


def fourier(qubits):
    steps = (f"H {a}, " * (b == a + 1) + f"cphase:{2.0 ** (a - b)} {b} {a}" for a, b in combinations(range(qubits), 2))
    return circuit_of(", ".join(steps))


def tangle(one, other):
    """Four gates, no two of which share an axis on either qubit."""
    return ", ".join(f"CNOT {one} {other}, RY:0.{n} {one}, RZ:1.{n} {other}, RX:0.{n} {one}" for n in range(3, 7))


@pytest.mark.parametrize(
    ("text", "pairs"),
    [
        ("CNOT 0 1, T 0, RY:0.3 1, CNOT 0 1, RY:0.4 1, cphase:0.2 1 0", 1),  # a copy of the control
        ("CNOT 0 1, RY:0.3 0, RX:0.2 1, CNOT 0 1, RY:0.4 0, CNOT 0 1", 1),  # of the target
        ("cphase:0.5 0 1, X 0, RY:0.3 1, cphase:0.7 0 1", 1),  # it outlasts a flip
        ("cphase:0.5 0 1, H 0, RY:0.3 1, CNOT 1 0", 1),  # and a change of basis
        ("CZ 0 1, H 0, H 1, CZ 0 1, SWAP 0 1", 1),  # two CNOTs and a renaming are one CNOT
        ("cphase:0.5 0 1, H 0, H 1, cphase:0.7 0 1", 2),  # a Schmidt rank of four
        ("SWAP 0 1, H 0", 0),
    ],
)
def test_two_qubits_apart(text, pairs):
    schedule, comm = search(circuit_of(text), even(2, 1))
    assert (schedule.pairs, comm) == (pairs, min(pairs, 1))


def test_a_chain_in_any_order_is_cut_once_between_nodes():
    order = random.Random(1).sample(range(24), 24)
    links = random.Random(2).sample(list(pairwise(order)), 23)
    circuit = circuit_of(", ".join(f"CNOT {a} {b}, RY:0.3 {a}, RY:0.4 {b}" for a, b in links))
    assert search(circuit, even(4, 6))[0].pairs == 3


def test_a_qubit_moves_to_where_its_later_gates_are():
    circuit = circuit_of(", ".join(tangle(*each) for each in [(0, 1), (3, 4), (2, 0), (2, 1), (2, 3), (2, 4)]))
    schedule, _ = search(circuit, even(2, 3))
    assert schedule.pairs == 1 and schedule.start != schedule.end


def test_full_nodes_exchange_qubits():
    circuit = circuit_of(", ".join(tangle(*each) for each in [(0, 1), (2, 3), (0, 2), (1, 3)]))
    schedule, comm = search(circuit, even(2, 2))
    assert (schedule.pairs, comm) == (2, 2)
    assert any(isinstance(step, Settle) and len(step.homes) == 2 for step in schedule.steps)


@pytest.mark.parametrize(("comm", "pairs"), [(None, 2), (2, 2), (1, 3)])
def test_copies_meet_at_a_third_node_if_it_has_room(comm, pairs):
    assert search(circuit_of("CZ 0 1, CZ 1 2, CZ 0 2"), even(3, 1, comm))[0].pairs == pairs


def test_the_fourier_transform_needs_a_copy_of_half_its_qubits_and_only_one_at_a_time():
    schedule, comm = search(fourier(10), even(2, 5))
    assert (schedule.pairs, comm) == (5, 1)


def test_a_control_is_shared_along_a_tree_of_repeaters():
    """Two leaves hang on each of two repeaters. The tree has five links, and the three paths together have eight."""
    cluster = Cluster((*[Room(1)] * 4, *[Room(0, total=2)] * 2), frozenset({(0, 4), (1, 4), (4, 5), (2, 5), (3, 5)}))
    schedule, _ = search(circuit_of("CNOT 0 1, CNOT 0 2, CNOT 0 3"), cluster)
    assert schedule.pairs == 5
    assert any(isinstance(step, Teleport) for step in schedule.steps)


@pytest.mark.parametrize(
    "cluster",
    [even(2, 1, 0), even(2, 1, links=()), Cluster((Room(1), Room(0, 1), Room(1)), frozenset({(0, 1), (1, 2)}))],
    ids=["no room for a half", "no link", "a relay with room for one half"],
)
def test_nodes_that_cannot_be_joined(cluster):
    assert search(circuit_of("H 0, H 1"), cluster)[0].pairs == 0
    with pytest.raises(UsageError, match="no way to join"):
        search(circuit_of("CNOT 0 1"), cluster)


def test_a_circuit_fills_the_only_part_of_a_network_that_it_fits():
    circuit = circuit_of(", ".join(f"RY:0.3 {qubit}, CNOT {qubit} {qubit + 1}" for qubit in range(59)))
    assert search(circuit, even(6, 20, 2, [(0, 2), (2, 4), (1, 3)]))[0].pairs == 2


def test_a_seed_gives_one_result_and_progress_only_grows():
    circuit, shares = random_circuit(3, qubits=7, length=40), []
    assert search(circuit, even(3, 3), 5, shares.append) == search(circuit, even(3, 3), 5)
    assert shares == sorted(shares) and shares[0] < 0.5 and shares[-1] == 1


@pytest.mark.parametrize("seed", [*range(6), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(6, 50))])
def test_generated_circuits_fit_generated_networks(seed):
    rng = random.Random(seed)
    nodes, links = rng.randint(2, 5), None
    rooms = [Room(rng.randint(node < 3, 3), rng.choice([None, 2, 3])) for node in range(nodes)]
    if seed % 3 == 0:
        rooms = [Room(room.data, rng.choice([1, 1, 2])) for room in rooms]
    else:
        links = frozenset((rng.randrange(node), node) for node in range(1, nodes))
        rooms = [rng.choice([room, Room(room.data, total=room.data + 2)]) for room in rooms]
    rooms[0] = Room(rooms[0].data + 2, rooms[0].comm)
    qubits = sum(room.data for room in rooms) - rng.randint(0, 1)
    schedule, _ = search(random_circuit(seed, qubits, 50), Cluster(tuple(rooms), links), seed)
    assert len(schedule.start) == qubits
