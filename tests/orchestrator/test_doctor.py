"""`qoreo doctor` measures what the noise of a network predicts, and tells which part is broken."""

import json
import math
import socket

import pytest

from qoreo.physics.channels import Paulis
from qoreo.physics.links import Link
from qoreo.physics.model import Physics
from tests.node_agent.backends.lab import lab


@pytest.fixture
def doctor(qoreo, tmp_path):
    def run(network, *options):
        (tmp_path / "network.yaml").write_text(json.dumps(network))
        return qoreo("doctor", "network.yaml", *options)

    return run


def assert_measures(part, quantity, expected):
    measured = part["fidelities"][quantity]
    assert 0 < measured["uncertainty"] < 0.02
    assert abs(measured["value"] - expected) <= 5 * measured["uncertainty"]


def test_it_measures_the_noise_of_each_node_and_link(doctor):
    nodes = [{"name": "delft"}, {"name": "den haag", "qubits": 1}, {"name": "leiden", "readout_error": 0.1}]
    links = [{"between": ["delft", "den haag"], "fidelity": 0.8}, {"between": ["delft", "leiden"]}]
    done = doctor({"nodes": nodes, "links": links}, "--json")
    assert (done.returncode, done.json["ok"], done.json["shots"]) == (0, True, 2000)
    delft, den_haag, leiden = done.json["nodes"]
    assert {name: each["value"] for name, each in delft["fidelities"].items()} == {
        "readout": 1,
        "one_qubit_gates": 1,
        "local_pair": 1,
    }
    assert "local_pair" not in den_haag["fidelities"]
    assert_measures(leiden, "readout", 0.9)
    # Each misreading shrinks a correlation by 1 − 2·0.1.
    assert_measures(leiden, "local_pair", (1 + 3 * 0.8**2) / 4)
    werner, misread = done.json["links"]
    assert werner["declared"] == pytest.approx(0.8)
    assert_measures(werner, "pair", 0.8)
    assert werner["fidelities"]["pair"]["uncertainty"] == pytest.approx(
        (3 * (13 / 15) * (2 / 15) / 2000) ** 0.5 / 2, 0.15
    )
    assert_measures(misread, "pair", (1 + 3 * 0.8) / 4)


def test_it_says_how_slow_a_lossy_link_is_and_why_a_heralded_one_measures_less(doctor):
    # The herald takes 0.2 ms, and an attempt succeeds with η²/2, where η = 1e-3.
    nodes = [{"name": "a", "t2": "0.4 ms", "one_qubit_time": 0}, {"name": "b", "one_qubit_time": 0}]
    links = [{"between": ["a", "b"], "model": "double_click", "length": 40, "attenuation": 1.5}]
    (link,) = doctor({"nodes": nodes, "links": links}, "--json").json["links"]
    assert link["ok"] and link["declared"] == pytest.approx(1)
    assert_measures(link, "pair", (1 + math.exp(-0.5)) / 2)
    assert "a pair takes 400 s" in link["note"] and "until its herald" in link["note"]


def test_without_nodes_it_tests_those_of_the_program(doctor, tmp_path):
    (tmp_path / "bell.qor").write_text("A.a <~> B.b; let A.r = Measure(a); let B.r = Measure(b);")
    done = doctor({"program": "bell.qor"}, "--shots", "98")
    assert done.returncode == 0
    assert ["A", "-", "B", "1.000", "±", "0.009", "1.000", "ok"] in map(str.split, done.stdout.splitlines())


@pytest.mark.slow
def test_it_tells_a_dead_controller_and_a_dephased_link_from_the_parts_that_work(doctor):
    # Such pairs always agree when measured directly, and yet are not entangled.
    physics = Physics(links={("a", "c"): Link(("a", "c"), Paulis(z=0.5))})
    with lab(["a", "b", "c", "d"], physics) as addresses, socket.socket() as dead:
        dead.bind(("127.0.0.1", 0))
        addresses["d"] = f"127.0.0.1:{dead.getsockname()[1]}"
        nodes = [{"name": name, "controller": address} for name, address in addresses.items()]
        links = [{"between": ["a", other]} for other in "bcd"]
        done = doctor({"backend": "netqasm", "nodes": nodes, "links": links}, "--json")
    assert (done.returncode, done.json["ok"]) == (3, False)
    assert [node["ok"] for node in done.json["nodes"]] == [True, True, True, False]
    assert "Connection refused" in done.json["nodes"][3]["problem"]
    good, dephased, untested = done.json["links"]
    assert (good["ok"], good["fidelities"]["pair"]["value"]) == (True, 1)
    assert dephased["fidelities"]["pair"]["value"] == pytest.approx(0.5, abs=0.18)
    assert untested["problem"] == "not tested, since `d` failed"


def test_a_link_without_entanglement_fails(doctor):
    done = doctor({"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"between": ["a", "b"], "fidelity": 0.4}]})
    assert done.returncode == 3
    assert "a - b: the pair fidelity is not clearly above 1/2, so it shows no entanglement" in done.stdout


def test_a_program_is_not_a_network(qoreo):
    done = qoreo("doctor", "bell.qor")
    assert done.returncode == 2
    assert "network.yaml" in done.stderr
