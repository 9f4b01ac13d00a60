"""From files and options to a deployment."""

import math
import pickle
import subprocess
import sys

import pytest

from qoreo.display.noise import describe_noise
from qoreo.errors import UsageError
from qoreo.network.load import load_deployment, load_network, open_network, place, require_inputs
from qoreo.physics.channels import Memory, Paulis
from qoreo.physics.devices import Device
from qoreo.physics.model import Physics
from qoreo.spans import Source
from qoreo.syntax.parser import parse
from tests.network.support import load

PROGRAM = """param n: int = 1;
param angle: real = 0.0;
input Alice.secret: bit;
repeat n { Alice.a <~> Bob.b; Alice.(Measure(RY(angle, a)) xor secret) ~> Bob.x; let Bob._ = Measure(b); }
let Bob.done = true;
output Bob.done;
"""
EVERYTHING = """
version: 1
program: ../program.qor
shots: 1e3
params: {n: 10_000, angle: pi/4}
inputs: {Alice: {secret: 1}}
output_files: {Bob: {done: done.json}}
backend: SimulaQron
roles: {Alice: delft, Bob: leiden}
keys: keys/
simulator: leiden
timeout: 30
nodes:
  - name: delft
    agent: lab-1.example.org:7001
    public_key: "a#b"
    controller: "[::1]:8001"
    qubits: 4
    hardware: nv
    t1: .inf
    t2: 1e9
    gate_fidelity: 0.99
    two_qubit_fidelity: 0.9
    readout_error: [0.01, 0.05]
    measure_time: 7
  - name: leiden
links:
  - between: [delft, leiden]
    fidelity: 0.94
    latency: 1e5
    success_probability: 0.5
    attempt_time: 20
"""


@pytest.fixture
def program(tmp_path):
    (tmp_path / "program.qor").write_text(PROGRAM)
    return tmp_path / "program.qor"


def test_every_key_arrives(tmp_path, program):
    (folder := tmp_path / "lab").mkdir()
    (folder / "network.yaml").write_text(EVERYTHING)
    found = load_deployment(folder)
    assert (found.shots, found.backend, found.timeout, found.simulator) == (1000, "simulaqron", 30, "leiden")
    assert (found.params, found.inputs) == ({"n": 10_000, "angle": math.pi / 4}, {"Alice.secret": 1})
    assert (found.keys, found.output_files) == (folder / "keys", {"Bob.done": "done.json"})
    assert [warning.code for warning in found.warnings] == ["misleading"]  # the NV node has no gate times
    node = found.nodes["Alice"]
    assert (node.name, node.agent, node.public_key, node.controller) == (
        "delft",
        "lab-1.example.org:7001",
        "a#b",
        "[::1]:8001",
    )
    assert found.physics.device("Alice") == Device(
        4, "NV", Memory(0, 1e9), (), 0.99, 0.99, 0.9, (0.01, 0.05), measure_time=7
    )
    link = found.physics.link("Bob", "Alice")
    assert (*link.errors, link.success_probability, link.attempt_time) == pytest.approx((0.02, 0.02, 0.02, 0.5, 20))
    assert found.physics.latency("Bob", "Alice") == 1e5
    assert pickle.loads(pickle.dumps(found)) == found
    assert describe_noise(found).lines() == [
        "node delft: init fidelity 0.99, one-qubit gate fidelity 0.99, "
        "two-qubit gate fidelity 0.9 (process fidelity 0.855625), T2 1 s, "
        "readout error 0.01 on 0 and 0.05 on 1, on NV hardware",
        "link delft-leiden: fidelity 0.94, success probability 0.5 per attempt of 20 ns",
        "messages: latency 100 µs",
    ]


def test_a_bare_program_gets_an_ideal_network(program):
    found = load_deployment(program)
    assert (found.physics, found.network.links, list(found.nodes)) == (Physics(), None, ["Alice", "Bob"])
    assert describe_noise(found).lines() == []


def test_a_bare_program_loads_no_heavy_library(program):
    heavy = {"pydantic", "ruamel", "networkx", "numpy", "netqasm", "rich", "zmq"}
    script = (
        "import sys; from orchestrator.cli.check import command;"
        f"command.main([{str(program)!r}], standalone_mode=False); sys.exit(' '.join({heavy} & set(sys.modules)) or 0)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_options_take_the_place_of_the_file(tmp_path):
    network = "shots: 5\nbackend: netqasm\nparams: {n: 2, angle: 1}\ninputs: {alice: {secret: 0}}\nprogram: absent.qor"
    found = load(
        tmp_path, PROGRAM, network, shots=7, backend="squidasm", params={"n": 3}, inputs={"Alice.secret": True}
    )
    assert (found.shots, found.backend, found.params, found.inputs) == (
        7,
        "squidasm",
        {"n": 3, "angle": 1},
        {"Alice.secret": 1},
    )


def test_a_tree_can_be_placed(tmp_path):
    (tmp_path / "network.yaml").write_text("links: {fidelity: 0.9}\nprogram: absent.qor")
    module = parse(Source("mine", PROGRAM))
    network = open_network(tmp_path / "network.yaml")
    assert place(module, network).physics.link("Alice", "Bob").fidelity == pytest.approx(0.9)
    assert place(module).name == "mine"


def test_a_network_can_be_read_without_a_program(tmp_path):
    (tmp_path / "network.yaml").write_text(EVERYTHING)
    assert [node.agent for node in load_network(tmp_path / "network.yaml").nodes] == ["lab-1.example.org:7001", None]


def test_an_input_is_required_only_to_run(tmp_path):
    with pytest.raises(UsageError, match=r"(?s)`Alice.secret`, of type `bit`.*program.qor:3"):
        require_inputs(load(tmp_path, PROGRAM, ""))
    require_inputs(found := load(tmp_path, PROGRAM, "input_files: {Alice: {secret: secret.json}}"))
    assert (found.inputs, found.input_files) == ({}, {"Alice.secret": "secret.json"})


def test_roles_name_local_nodes(tmp_path):
    found = load(tmp_path, PROGRAM, "roles: {Alice: delft}\nlinks: [{between: [delft, bob], fidelity: 0.9}]")
    assert [node.name for node in found.nodes.values()] == ["delft", "Bob"]
    assert found.physics.link("Alice", "Bob").fidelity == pytest.approx(0.9)


def test_a_family_finds_its_nodes(tmp_path):
    found = load(tmp_path, "actors N[3];", "roles: {N2: x}\nnodes: [{name: n0}, {name: N_1}, {name: x}]")
    assert {actor: node.name for actor, node in found.nodes.items()} == {"N[0]": "n0", "N[1]": "N_1", "N[2]": "x"}


@pytest.mark.parametrize(
    ("noise_type", "errors"),
    [
        ("Depolarise", Paulis(0.05, 0.05, 0.05)),
        ("DEPOLARIZE", Paulis(0.05, 0.05, 0.05)),
        ("discrete_depolarize", Paulis(0.05, 0.05, 0.05)),
        ("bitflip", Paulis(x=0.2)),
        ("Phaseflip", Paulis(z=0.2)),
        ("NoNoise", Paulis()),
    ],
)
def test_noise_types(tmp_path, noise_type, errors):
    found = load(tmp_path, PROGRAM, f"links: {{fidelity: 0.8, noise_type: {noise_type}}}")
    assert found.physics.link("Alice", "Bob").errors == pytest.approx(errors)


def test_a_misspelt_back_end_gets_its_line_unless_an_agent_may_know_it(tmp_path):
    (tmp_path / "p.qor").write_text("let A.x = 1;")
    (tmp_path / "network.yaml").write_text("program: p.qor\nbackend: simulaqorn\n")
    with pytest.raises(UsageError, match=r"(?s)network\.yaml:2:.*did you mean `simulaqron`"):
        load_deployment(tmp_path)
    (tmp_path / "network.yaml").write_text("program: p.qor\nbackend: ours\nnodes: [{name: A, agent: '127.0.0.1:1'}]\n")
    assert load_deployment(tmp_path).backend == "ours"
