"""What a user's network allows the search, and what is left of it in the result."""

from dataclasses import replace
from pathlib import Path

import pytest

from qoreo.circuits.cluster import Room
from qoreo.circuits.networks import Limits, Site, network_text
from qoreo.errors import UsageError
from qoreo.network.load import load_network, open_network
from tests.circuits.test_distribution import network

LINE, RING = [(0, 1), (1, 2)], [(0, 1), (1, 2), (2, 3), (3, 0)]


def cluster(keys, size, **limits):
    return Site(None if keys is None else open_network(keys), Limits(**limits)).cluster(size)


@pytest.mark.parametrize(
    ("keys", "size", "limits", "data"),
    [
        (None, 7, {"nodes": 3}, [3, 3, 3]),
        (None, 7, {"nodes": 2, "qubits": 5}, [5, 5]),
        (None, 7, {"nodes": 2, "qubits": 10**12}, [7, 7]),
        (network([5, 2, 6], LINE), 7, {}, [3, 0, 4]),
        (network([5, 2, 6], LINE), 6, {"qubits": 3}, [3, 0, 3]),
        (network([5, 2, 6], LINE), 8, {}, [4, 0, 5]),
        (network([5, 2, 6], LINE), 5, {"comm_qubits": 3}, [2, 0, 3]),
        (network([3, 3, 3, 3], RING), 6, {}, [2, 2, 1, 1]),
        (network([2, 2, 2], [*LINE, (0, 2)]), 3, {}, [1, 1, 1]),
        (network([3, 3, 3], [(0, 1)]), 4, {}, [2, 2, 3]),
        (network([None, 2, None], LINE), 7, {}, [4, 0, 4]),
        ({"nodes": [{"name": "only", "qubits": 4}]}, 4, {}, [4]),
        ({"nodes": {"qubits": 4}, "links": {"fidelity": 0.9}}, 6, {"nodes": 3}, [2, 2, 2]),
    ],
)
def test_room_for_the_qubits_of_the_circuit(keys, size, limits, data):
    if keys and isinstance(keys["nodes"], list):
        keys = keys | {"nodes": [{key: x for key, x in node.items() if x} for node in keys["nodes"]]}
    assert [room.data for room in cluster(keys, size, **limits).rooms] == data


def test_only_links_that_make_pairs_count():
    keys = network([3, 2, 3], LINE)
    keys["links"].append({"between": ["n2", "n0"], "classical_only": True})
    found = cluster(keys, 2, comm_qubits=2)
    assert found.links == {(0, 1), (1, 2)} and found.rooms[1] == Room(0, 2, 2)


@pytest.mark.parametrize(
    ("keys", "limits", "words"),
    [
        (None, {"nodes": 2, "qubits": 3}, "raise --qubits to 5, or --nodes to 3"),
        (None, {"nodes": 65}, "limit of 64"),
        (None, {}, "pass --nodes"),
        ({"links": {"fidelity": 0.9}}, {}, "pass --nodes"),
        (network([3, 3, 3], LINE), {}, "room for 5 .*\n.*more `qubits`"),
        (network([9, 9, 9], LINE), {"qubits": 2}, "help: raise --qubits$"),
        (network([4, 3, 4], LINE), {"qubits": 3}, "more `qubits`$"),
        (network([3, 3, 3], LINE), {"qubits": 2, "comm_qubits": 2}, "or lower --comm-qubits, and also raise --qubits"),
        (network([9, 9, 9], LINE), {"nodes": 2}, "has 3 nodes, not 2"),
    ],
)
def test_a_refusal_says_what_to_change(keys, limits, words):
    with pytest.raises(UsageError, match=words):
        cluster(keys, 9, **limits)


OURS = """
program: gone.qor
shots: 7
params: {n: 1}
inputs: {Alice: {x: 1}}
roles: {Alice: '010'}
keys: keys/
timeout: 3
noisy: &noisy {t2: 1e9, gate_fidelity: 0.99}
nodes:
  - {name: '010', agent: 'localhost:7001', public_key: 'rq:rM>}U?@Lns47E1%kR.o@n%FcmmsL/@{H8]yf7', <<: *noisy}
  - {name: 'null', qubits: [{id: 0, t1: 0, t2: 5 ms}, {id: 1}, {id: 2}]}
links:
  - {node_name1: '010', node_name2: 'null', noise_type: Depolarise, fidelity: 0.9}
"""
STACKS = """
stacks:
  - {name: a, qdevice_typ: generic, qdevice_cfg: {num_qubits: 4, dummy: null}}
  - {name: b, qdevice_typ: nv, qdevice_cfg: {num_qubits: 3}}
links: [{stack1: a, stack2: b, typ: depolarise, cfg: {fidelity: 0.9, t_cycle: 10, prob_success: 0.5}}]
clinks: [{stack1: a, stack2: b, typ: default, cfg: {delay: 100}}]
"""


def rewritten(text, tmp_path, actors):
    Path("given.yaml").write_text(text)
    keys = Site(open_network("given.yaml"), Limits()).keys(actors, ())
    (tmp_path / "out").mkdir()
    (tmp_path / "out/network.yaml").write_text(network_text("new.qor", keys))
    return load_network("given.yaml"), load_network(tmp_path / "out")


@pytest.mark.parametrize("text", [OURS, STACKS])
def test_the_result_keeps_the_network_and_drops_the_old_program(text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    old, new = rewritten(text, tmp_path, {1: "N[0]"})
    assert new.program.value == tmp_path / "out/new.qor"
    assert {actor: role.value for actor, role in new.roles.items()} == {"N[0]": old.nodes[1].name}
    same = {"path": new.path, "program": new.program, "roles": new.roles, "keys": old.keys and old.keys.absolute()}
    assert new == replace(old, params={}, inputs={}, **same)


def test_a_file_without_nodes_is_named(tmp_path):
    (tmp_path / "lab.yaml").write_text("links: {fidelity: 0.9}")
    with pytest.raises(UsageError, match=r"lab\.yaml names no nodes"):
        cluster(tmp_path / "lab.yaml", 2)


def test_nodes_that_only_links_name_are_listed_in_the_result(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    old, new = rewritten("nodes: {t2: 1 s}\nlinks: [{between: [a, b]}, {between: [B, c]}]", tmp_path, {0: "N[0]"})
    assert [(node.name, node.device) for node in new.nodes] == [(name, old.every_device) for name in "abc"]
