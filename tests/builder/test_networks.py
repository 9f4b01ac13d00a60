"""`network=` in Python, and loading a `network.yaml`."""

import inspect
import json
import math
import subprocess
import sys

import numpy as np
import pytest
from click.testing import CliRunner

import qoreo
from orchestrator.cli.main import qoreo as command_line
from qoreo import RY, Measure, ProgramError, UsageError, proc, std
from tests.builder.support import two_actors

CHAIN = {
    "nodes": [{"name": "Alice"}, {"name": "middle"}, {"name": "Bob"}],
    "links": [{"between": ["Alice", "middle"], "fidelity": 0.85}, {"between": ["middle", "Bob"], "fidelity": 0.85}],
}
CHAIN_SHRINKS = 0.8 * 0.8  # a Werner pair shrinks the Bloch vector by (4F - 1) / 3, and swapping multiplies those
GIVEN = {"inputs": {"Alice.secret": 1}}


@proc(implements=lambda q, receiver: q)
def move(q, receiver):
    return std.teleport(q, receiver)


@pytest.fixture
def program():
    program, alice, bob = two_actors()
    program.output(r=Measure(move(RY(program.param("theta", 0.0), alice.new(alice.input("secret", "bit"))), bob)))
    return program


@pytest.fixture
def file(program, tmp_path):
    program.save(tmp_path / "move.qor")
    keys = {"program": "move.qor", "params": {"theta": "pi/3"}, "inputs": {"Alice": {"secret": 1}}, **CHAIN}
    (tmp_path / "network.yaml").write_text(json.dumps(keys))
    return tmp_path / "network.yaml"


def ones(program, **options):
    return program.simulate(**options).probability({"Bob.r": 1})


def expected(shrinks, theta=0.0):
    return pytest.approx((1 + shrinks * math.cos(theta)) / 2)


def test_every_method_meets_the_noise_and_the_repeater(program):
    assert ones(program, network=CHAIN, **GIVEN) == expected(CHAIN_SHRINKS)
    assert abs(program.sample(2000, seed=1, network=CHAIN, **GIVEN).frequency({"Bob.r": 1}) - 0.82) < 0.04
    (placement,) = program.verify(network=CHAIN)["move"].placements
    assert placement.fidelity == pytest.approx((1 + 3 * CHAIN_SHRINKS) / 4)
    assert not program.verify()["move"].placements
    assert (str(program.check().epr_pairs), str(program.check(network=CHAIN).epr_pairs)) == ("1", "2")
    assert "middle" in program.draw(network=CHAIN)
    with pytest.raises(ProgramError, match="needs 2 qubits"):
        program.check(network={"nodes": {"qubits": 1}})


def test_python_and_the_command_line_agree(file):
    def printed(name, *options):
        return json.loads(CliRunner().invoke(command_line, [name, str(file), "--json", *options]).stdout)

    loaded = qoreo.load(file)
    assert printed("simulate") == {"ok": True, **loaded.simulate().to_json()}
    assert printed("simulate", "--shots=50", "--seed=3")["counts"] == loaded.sample(50, seed=3).to_json()
    assert printed("verify") == json.loads(json.dumps(loaded.verify().to_json()))
    assert printed("draw")["diagram"] == loaded.draw()


def test_a_loaded_network_gives_defaults(file, program):
    assert ones(program, network=file) == expected(CHAIN_SHRINKS, math.pi / 3)
    loaded = qoreo.load(file.parent)
    file.write_text("nonsense")
    assert ones(loaded) == expected(CHAIN_SHRINKS, math.pi / 3)
    assert ones(loaded, params={"theta": 0}, inputs={"Alice.secret": 0}) == expected(-CHAIN_SHRINKS)
    assert ones(loaded, network={}) == expected(1, math.pi / 3)
    assert ones(loaded, network={"params": {"theta": 1}, "inputs": {"alice": {"secret": 0}}}) == expected(-1, 1)
    assert "middle" in loaded._repr_html_()


def test_a_dict_may_hold_numpy_and_may_change_between_calls(program):
    network = {
        "nodes": {"qubits": np.int64(3), "t2": np.inf, "readout_error": np.array([0, 0.0])},
        "links": {"fidelity": np.float32(0.625)},
        "params": {"theta": np.float64(1)},
        "inputs": {"Alice": {"secret": np.True_}},
    }
    assert ones(program, network=network) == expected(0.5, 1)
    network["links"]["fidelity"] = 1
    assert ones(program, network=network) == expected(1, 1)


def endless():
    network = {}
    network["nodes"] = network
    return network


@pytest.mark.parametrize(
    ("network", "words"),
    [
        ({"links": {"fidelty": 0.9}}, ["network['links']['fidelty']", "did you mean `fidelity`"]),
        ({"nodes": [{"name": "Alice"}, {"name": "Bob", "t1": -1}]}, ["network['nodes'][1]['t1'] = -1", "from 0 up"]),
        ({"links": {"fidelity": math.nan}}, ["`fidelity` must be a number from 0 to 1"]),
        ({"links": {"fidelity": np.array([0.8, 0.9])}}, ["`fidelity` must be a number from 0 to 1"]),
        ({"links": {"fidelity": print}}, ["`fidelity` must be"]),
        ({"params": {"thta": 1}}, ["network['params']['thta']", "did you mean `theta`"]),
        ({"links.fidelity": 0.9}, ["unknown key `links.fidelity`", "inside `links`"]),
        ({3: 4}, ["unknown key `3`"]),
        (endless(), ["nested"]),
        ([CHAIN], ["a path or a dict"]),
        ("absent.yaml", ["cannot read absent.yaml"]),
    ],
)
def test_a_bad_network_is_refused_by_its_key(program, network, words):
    with pytest.raises(UsageError) as caught:
        program.check(network=network)
    assert [each for each in words if each not in str(caught.value)] == []


def test_each_warning_points_at_the_users_line(program):
    with pytest.warns(UserWarning, match="looks like seconds") as caught:
        program.check(network={"nodes": [{"name": "Alice", "t2": 10}, {"name": "Bob", "t2": 10}]})
    assert [warning.filename for warning in caught] == [__file__] * 2


def test_the_shared_arguments_show_in_signatures_and_no_other_passes(program):
    for call in (
        program.check,
        program.simulate,
        program.sample,
        program.verify,
        program.draw,
        qoreo.deploy,
        qoreo.sweep,
    ):
        assert {"network", "params", "inputs"} <= inspect.signature(call).parameters.keys()
    with pytest.raises(TypeError, match="did you mean `network`"):
        program.simulate(netwrok=CHAIN)


def test_the_library_loads_the_orchestrator_only_to_run():
    script = """
import pkgutil, sys, qoreo
for module in pkgutil.walk_packages(qoreo.__path__, "qoreo."):
    if not module.name.startswith("qoreo.export."):
        __import__(module.name)
assert "orchestrator" not in sys.modules
import orchestrator
assert qoreo.deploy is orchestrator.deploy
"""
    subprocess.run([sys.executable, "-c", script], check=True)
