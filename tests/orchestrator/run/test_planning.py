"""What the orchestrator decides before a run: refusals, who dials whom, and what each worker is told."""

from dataclasses import replace

import msgspec
import pytest

from node_agent.backends.builtin.backend import BuiltinBackend
from orchestrator.run.admission import admit
from orchestrator.run.plan import RunPlan
from orchestrator.run.sites import AgentSite, find_sites, own_keys
from orchestrator.run.timekeeping import timing_warnings
from orchestrator.run.wiring import Wiring
from qoreo.errors import ProgramError, RunError, UsageError
from qoreo.network.model import Node
from qoreo.syntax.process import Entangle, Send
from qoreo.syntax.traversal import walk
from qoreo.wire.addresses import Address
from qoreo.wire.keys import fresh_keys
from qoreo.wire.messages import CONTROLLER, Offer, Ready
from qoreo.wire.trees import unpack_process
from tests.orchestrator.run.deployments import deployment

FULL = BuiltinBackend().abilities()
PROGRAM = """A.a <~> B.b;
let A.q = new(0);
let B.x = Measure(T(b));
let A.y = (Measure(a), Measure(q));
"""


def admitted(folder, abilities, versions=None, program=PROGRAM, **network):
    plan = RunPlan(deployment(folder, program, **network))
    offers = {
        node: Offer("host", None, (versions or {}).get(node, FULL.netqasm), {plan.deployment.backend: abilities})
        for node in "AB"
    }
    return admit(plan.deployment, plan.costs, offers, "A")


@pytest.mark.parametrize(
    ("lacking", "line", "words"),
    [({"gates": FULL.gates - {"T"}}, 3, "the gate `T`"), ({"qubits": 1}, 2, "needs 2 qubits")],
)
def test_a_program_is_refused_at_the_line_that_the_back_end_cannot_run(tmp_path, lacking, line, words):
    with pytest.raises(ProgramError) as caught:
        admitted(tmp_path, replace(FULL, **lacking))
    (diagnostic,) = caught.value.diagnostics
    assert diagnostic.span.line == line
    assert words in diagnostic.message


@pytest.mark.parametrize(
    ("network", "words"),
    [
        ({"nodes": [{"name": "A"}, {"name": "B", "hardware": "NV"}]}, "node `B`, which has `hardware: NV`"),
        ({"nodes": [{"name": "A"}, {"name": "B", "t2": 1e9}]}, "noise of node B: T2"),
        ({"nodes": [{"name": "A"}, {"name": "B"}], "links": [{"between": ["A", "B"], "fidelity": 0.9}]}, "link A-B"),
        ({"nodes": [{"name": "A"}, {"name": "B", "readout_error": 0.1}]}, "readout error 0.1"),
        ({"links": {"success_probability": 0.5}}, "success probability 0.5"),
        ({"links": {"model": "single_click", "length": 10, "bright_state": 0.1}}, "link A-B"),
        ({"nodes": [{"name": "A"}, {"name": "B", "t1": 1e9, "relaxation": "damping"}]}, "relaxing towards"),
    ],
)
def test_a_setting_that_the_back_end_cannot_honour_is_named(tmp_path, network, words):
    assert admitted(tmp_path, FULL, **network) == {"A": FULL, "B": FULL}
    with pytest.raises(UsageError) as caught:
        admitted(tmp_path, replace(FULL, noise=False, hardware=frozenset({"generic"})), **network)
    (diagnostic,) = caught.value.diagnostics
    assert words in diagnostic.message
    assert diagnostic.span.source.name.endswith("network.yaml")


def test_times_and_ideal_qubits_need_no_noisy_back_end(tmp_path):
    nodes = {"init_time": 5, "measure_time": 7, "t2": 1e9, "qubits": [{"t2": 0}, {"t1": 0, "t2": 0}]}
    ideal = replace(FULL, noise=False)
    assert admitted(tmp_path, ideal, nodes=nodes, links={"latency": 1e5, "attempt_time": 9}) == {"A": ideal, "B": ideal}


PLAIN = replace(FULL, clock=False, pair_terms=0)
TIMED = """import std;
def pause(t: real) -> real = wait(t);
together cutoff 1 s { A.a <~> B.a; A.b <~> B.b; }
let B.(q, arrived) = transmit(A.a, B);
let A.r = (Measure(b), pause(1)); let B.r = (Measure(a), Measure(b), Measure(q));
"""


@pytest.mark.parametrize(
    ("lossless", "links", "words"),
    [(False, {}, "its links may fail"), (True, {"success_probability": 0.5}, "`success_probability` of 0.5")],
)
def test_a_deadline_that_could_be_missed_needs_a_back_end_that_can_give_up(tmp_path, lossless, links, words):
    assert admitted(tmp_path, FULL, program=TIMED, links=links)
    with pytest.raises(ProgramError, match=words) as caught:
        admitted(tmp_path, replace(PLAIN, lossless=lossless), program=TIMED, links=links)
    assert [each.span.line for each in caught.value.diagnostics] == [4]


def test_what_a_plain_back_end_does_instead_is_named_at_its_line(tmp_path):
    def warned(abilities, program=TIMED, **network):
        found = timing_warnings(deployment(tmp_path, program, **network), dict.fromkeys("AB", abilities))
        return {each.code: each.span.line for each in found}

    lossless, expected = replace(PLAIN, lossless=True), {"real-clock": 2, "no-cutoff": 3, "no-deadline": 4}
    assert warned(FULL) == warned(PLAIN, PROGRAM) == {}
    assert admitted(tmp_path, lossless, program=TIMED) and warned(lossless) == expected
    assert warned(lossless, nodes={"t2": 1e9}) == expected | {"pairs-in-turn": 3}


def test_a_node_without_a_controller_is_a_mistake_in_the_file(tmp_path):
    nodes = [{"name": "A", "controller": "127.0.0.1:8001"}, {"name": "B"}]
    with pytest.raises(UsageError, match="the controller of node `B`") as caught:
        admitted(tmp_path, replace(FULL, shared=False), backend="netqasm", nodes=nodes)
    (diagnostic,) = caught.value.diagnostics
    assert '"B"' in diagnostic.span.source.line(diagnostic.span.line)


def test_an_actor_must_have_its_controllers_netqasm(tmp_path):
    with pytest.raises(RunError, match=r"node B: this node has netqasm 1\.9, but .* on node A speaks netqasm 2"):
        admitted(tmp_path, FULL, {"B": "1.9"})


def test_an_input_reaches_only_its_own_actor(tmp_path):
    network = {"nodes": [{"name": "A"}, {"name": "B"}], "links": [{"between": ["A", "B"], "fidelity": 0.9}]}
    plan = RunPlan(deployment(tmp_path, f"input A.pin: int;\n{PROGRAM}", inputs={"A": {"pin": 271828}}, **network))
    ids, unshared = {"A": 0, "B": 1}, replace(FULL, shared=False)
    orders = [
        *(plan.start_actor(actor, "run", False, unshared, ids, None) for actor in "AB"),
        plan.start_controller(True, ids),
    ]
    assert [b"271828" in msgspec.msgpack.encode(order) for order in orders] == [True, False, False]


def test_a_laptop_only_dials_and_at_the_advertised_host():
    laptop, lab = AgentSite(None, None, ("home",)), AgentSite(Address("lab.example.org", 7001), "key", ("lab",))
    peers = {"A": {"Z", CONTROLLER}, "Z": {"A", CONTROLLER}, CONTROLLER: {"A", "Z"}}
    offers = {laptop: Offer("", None, "", {}), lab: Offer("", "inner.example.org", "", {})}
    wiring = Wiring(peers, {"A": lab, "Z": laptop, CONTROLLER: laptop}, offers)
    ready = {worker: Ready(worker, 1, worker, 7100 * wiring.listens(worker)) for worker in peers}
    dialled = {
        (worker, name): peer.host
        for worker in peers
        for name, peer in wiring.connect(worker, ready).peers.items()
        if peer.port
    }
    assert dialled == {("Z", "A"): "inner.example.org", (CONTROLLER, "A"): "inner.example.org", ("Z", CONTROLLER): None}


KEY = fresh_keys().public


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ([None], "needs its agent's `public_key`"),
        (["short"], "is not a key"),
        ([KEY, fresh_keys().public], "different keys"),
        ([KEY, None], "own key pair"),
    ],
)
def test_another_machine_is_reached_only_with_keys(keys, words):
    nodes = [Node(f"n{index}", agent="lab.example.org:7001", public_key=key) for index, key in enumerate(keys)]
    with pytest.raises(UsageError, match=words):
        own_keys(find_sites(nodes), None)


def test_steps_of_the_library_are_placed_at_their_calls(tmp_path):
    program = """import std;
    proc there_and_back(A.q: qubit, B) -> A.qubit {
      let B.q = teleport(A.q, B);
      B.(coin()) ~> A._;
      let A.q = teleport(B.q, A);
      return A.q;
    }
    let A.q = there_and_back(A.(new(0)), B);
    let A.r = Measure(q);
    """
    order = RunPlan(deployment(tmp_path, program)).start_actor("B", "run", False, FULL, {"A": 0, "B": 1}, None)
    process = unpack_process(order.process)
    assert {step.span.source.name for step in walk(process.body)} == {str(tmp_path / "program.qor")}
    assert [step.span.line for step in walk(process.body) if isinstance(step, Entangle | Send)] == [3, 4, 5, 5]
    assert [each.function.span.source.name for each in process.definitions] == ["<std>"]
