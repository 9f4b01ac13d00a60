"""Which path a pair or a message takes, and how good the pair is."""

import random
from itertools import combinations, pairwise, permutations, product

import pytest

from qoreo.display.noise import describe_noise
from qoreo.network.fidelity import route_fidelity
from qoreo.network.model import Network, Node
from qoreo.network.topology import Topology
from qoreo.physics.channels import Memory, Paulis
from qoreo.physics.devices import Device
from qoreo.physics.links import Link
from qoreo.physics.model import Physics
from tests.network.support import chain, exact, load

PAIR = "A.a <~> B.b; let A._ = Measure(a); let B._ = Measure(b);"


def route(tmp_path, links, **nodes):
    names = dict.fromkeys(end for ends in links for end in ends)
    network = {
        "nodes": [{"name": name, **nodes.get(name, {})} for name in names],
        "links": [{"between": list(ends), **keys} for ends, keys in links.items()],
    }
    return "".join(next(iter(load(tmp_path, PAIR, network).routes), "AB"))


def test_a_longer_path_wins_if_its_pair_is_better(tmp_path):
    poor, good = {"fidelity": 0.9}, {"fidelity": 0.99}
    assert route(tmp_path, {"ar": poor, "rb": poor, "as": good, "st": good, "tb": good}) == "AstB"


def test_a_link_is_used_however_poor(tmp_path):
    assert route(tmp_path, {"ab": {"fidelity": 0.6}, "ar": {}, "rb": {}}) == "AB"


def test_of_equal_paths_the_shortest_wins(tmp_path):
    assert route(tmp_path, {"ap": {}, "pq": {}, "qb": {}, "az": {}, "zb": {}}) == "AzB"


def test_paths_are_compared_by_true_fidelity(tmp_path):
    links = {"ar": {"fidelity": 0.91}, "rb": {}, "as": {"fidelity": 0.9, "noise_type": "Depolarise"}, "sb": {}}
    assert route(tmp_path, links) == "AsB"


def test_errors_of_one_kind_partly_cancel(tmp_path):
    # 0.8² + 0.2² = 0.68 through r, and 0.81² = 0.656 through s, although s has the better links.
    flips, others = {"fidelity": 0.8, "noise_type": "Bitflip"}, {"fidelity": 0.81}
    links = {
        "ar": flips,
        "rb": flips,
        "as": others | {"noise_type": "Bitflip"},
        "sb": others | {"noise_type": "Phaseflip"},
    }
    assert route(tmp_path, links) == "ArB"


@pytest.mark.parametrize("flaw", [{"gate_fidelity": 0.9}, {"readout_error": 0.1}, {"t2": 1e3}, {"qubits": 1}], ids=str)
def test_a_poor_repeater_is_avoided(tmp_path, flaw):
    assert route(tmp_path, {"ar": {}, "rb": {}, "as": {"fidelity": 0.99}, "sb": {}}, r=flaw) == "AsB"


@pytest.mark.parametrize("seed", range(30))
def test_no_path_beats_the_one_found(seed):
    chance = random.Random(seed)
    names = "abcdef"
    nodes = {x: Node(x, Device(two_qubit_fidelity=chance.uniform(0.9, 1), memory=Memory(0, 1e5))) for x in names}
    links = {
        frozenset(ends): Link(ends, Paulis(*chance.sample([chance.random(), 0, 0], 3)))
        for ends in combinations(names, 2)
        if ends != ("a", "f") and (ends in pairwise(names) or chance.random() < 0.6)
    }

    physics = Physics({x: node.device for x, node in nodes.items()}, {link.ends: link for link in links.values()})

    def fidelity(path):
        return route_fidelity(physics, path)

    paths = [("a", *inner, "f") for size in range(1, 5) for inner in permutations("bcde", size)]
    best = max(fidelity(path) for path in paths if all(frozenset(ends) in links for ends in pairwise(path)))
    found = Topology(Network(tuple(nodes.values()), tuple(links.values()))).best_path("a", "f")
    assert fidelity(found) == pytest.approx(best)


def test_a_grid_with_very_many_equal_paths_is_crossed():
    nodes = tuple(Node(f"{x},{y}") for x in range(20) for y in range(20))
    steps = [((x, y), (x + 1, y)) for x in range(19) for y in range(20)]
    ends = [ends for (a, b), (c, d) in steps for ends in ((f"{a},{b}", f"{c},{d}"), (f"{b},{a}", f"{d},{c}"))]
    topology = Topology(Network(nodes, tuple(Link(each, Paulis(0.001, 0.001, 0.001)) for each in ends)))
    assert len(topology.best_path("0,0", "19,19")) == 39


@pytest.mark.slow
@pytest.mark.timeout(60)
def test_a_grid_with_several_kinds_of_noise_is_crossed():
    chance, cells = random.Random(1), list(product(range(30), repeat=2))
    steps = [(str((x, y)), str(to)) for x, y in cells for to in ((x + 1, y), (x, y + 1)) if max(to) < 30]
    links = tuple(Link(ends, Paulis(*chance.sample([chance.random() / 50, 0, 0], 3))) for ends in steps)
    topology = Topology(Network(tuple(Node(str(cell)) for cell in cells), links))
    assert len(topology.best_path("(0, 0)", "(29, 29)")) >= 59


def test_werner_pairs_multiply_their_visibilities(tmp_path):
    (found,) = describe_noise(load(tmp_path, PAIR, chain("a", "r", "s", "t", "b", fidelity=0.95))).routes
    assert found.fidelity == pytest.approx((1 + 3 * ((4 * 0.95 - 1) / 3) ** 4) / 4)


def test_the_stated_fidelity_is_that_of_the_simulated_pair(tmp_path):
    network = chain("a", "r", "s", "b", fidelity=0.95, attempt_time=2e4)
    network["nodes"][1] |= {"one_qubit_fidelity": 0.97, "two_qubit_fidelity": 0.9, "t1": 3e5, "t2": 2e5}
    network["nodes"][2] |= {"readout_error": 0.03, "measure_time": 5e4, "t1": 1e6, "t2": 1e6}
    network["links"][1] |= {"noise_type": "Bitflip"}
    disagreements = 0
    for rotate, opposite in (("{}", 0), ("H({})", 0), ("H(Sdag({}))", 1)):
        a, b = rotate.format("a"), rotate.format("b")
        program = f"A.a <~> B.b; A.(Measure({a})) ~> B.x; let B.d = x xor Measure({b}); output B.d;"
        deployment = load(tmp_path, program, network)
        disagreements += exact(deployment).probability({"B.d": 1 - opposite})
    # Each Pauli error shows in two of the three bases.
    assert describe_noise(deployment).routes[0].fidelity == pytest.approx(1 - disagreements / 2)


def test_a_message_takes_its_link_or_else_the_quickest_path(tmp_path):
    latencies = {"ab": 900, "bc": 1, "ar": 10, "rb": 20}
    network = {
        "nodes": [{"name": name} for name in "abcrd"],
        "links": [{"between": list(ends), "latency": time} for ends, time in latencies.items()],
    }
    physics = load(tmp_path, "A.0 ~> B._; A.0 ~> D._; if C.true { let A.x = 1; }", network).physics
    assert [physics.latency("A", other) for other in "BCD"] == [900, 31, 0]


def test_a_classical_link_gives_latency_and_no_pairs(tmp_path):
    network = chain("a", "r", "b", latency=5)
    network["links"].append({"between": ["a", "b"], "latency": 7, "classical_only": True})
    deployment = load(tmp_path, PAIR + "A.0 ~> B._;", network)
    assert (deployment.routes[0], deployment.physics.latency("A", "B")) == (("A", "r", "B"), 7)


def stated_and_probed(tmp_path, network):
    deployment = load(tmp_path, "A.a <~> B.b; probe pair = A.a, B.b;" + PAIR.split(";", 1)[1], network)
    return describe_noise(deployment).routes[0], exact(deployment).probes["pair"]


@pytest.mark.parametrize("memory", [{"t1": 4e5, "relaxation": "damping"}, {"t1": 4e5}, {"t1": 4e5, "t2": 2e5}], ids=str)
def test_the_stated_fidelity_counts_basis_states_heralds_and_biased_readout(tmp_path, memory):
    link = {"model": "single_click", "bright_state": 0.2, "dark_count": 0.02, "length": 10, "attempt_time": 0}
    network = chain("a", "r", "s", "b", **link)
    network["links"][1]["between"] = ["s", "r"]
    for repeater in network["nodes"][1:3]:
        repeater |= memory | {"readout_error": [0.02, 0.2], "measure_time": 5e4, "gate_fidelity": 0.98}
    network["nodes"][3] |= {"one_qubit_fidelity": 0.8}
    route, probe = stated_and_probed(tmp_path, network)
    assert route.fidelity == pytest.approx(probe.fidelity)


def test_the_stated_fidelity_is_the_mean_over_the_attempts(tmp_path):
    network = chain("a", "r", "b", success_probability=0.1)
    network["nodes"][1] |= {"t1": 1e4, "one_qubit_time": 0}
    route, probe = stated_and_probed(tmp_path, network)
    assert route.fidelity == pytest.approx(probe.fidelity, abs=5 * probe.error + 1e-9)
    assert "without decay at its ends" in str(route)


@pytest.mark.parametrize(
    ("repeater", "swapping", "program", "stated"),
    [
        ({"t2": 1e6}, "parallel", PAIR, False),
        ({"t2": 1e6}, "sequential", PAIR.replace("A.a <~> B.b;", "together { A.a <~> B.b; }"), False),
        ({"hardware": "NV", "carbon_init_fidelity": 0.9}, "sequential", PAIR, False),
        ({"hardware": "NV", "carbon_t2": 1e6}, "sequential", PAIR, False),
        ({"gate_fidelity": 0.9}, "parallel", PAIR, True),
    ],
    ids=str,
)
def test_no_fidelity_is_stated_where_the_formula_fails(tmp_path, repeater, swapping, program, stated):
    network = chain("a", "r", "b") | {"routing": {"swapping": swapping}}
    network["nodes"][1] |= repeater
    (found,) = describe_noise(load(tmp_path, program, network)).routes
    assert (found.fidelity is not None, "`probe`" not in str(found)) == (stated, stated)


def test_the_choice_of_a_path_counts_basis_states_and_carbons(tmp_path):
    fair = {"as": {"fidelity": 0.95}, "sb": {}}
    assert (
        route(tmp_path, {"ar": {"model": "single_click", "bright_state": 0.3, "length": 1}, "rb": {}} | fair) == "AsB"
    )
    assert route(tmp_path, {"ar": {}, "rb": {}} | fair, r={"hardware": "NV", "carbon_t2": 1e3}) == "AsB"
