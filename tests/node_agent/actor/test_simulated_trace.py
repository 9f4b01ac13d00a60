"""The simulated times of the traced shot. Expected values are worked out from the rules of `qoreo.physics`."""

from dataclasses import replace
from itertools import pairwise

import msgspec
import pytest

from qoreo.physics.devices import Device
from qoreo.physics.links import Link
from qoreo.physics.model import Physics
from qoreo.wire.messages import Traced
from qoreo.wire.trace import MAX_EVENTS
from tests.node_agent.harness import run
from tests.theorems.programs import generate

DEVICE = Device(init_time=10, one_qubit_time=1, two_qubit_time=5, measure_time=2)
BLOCK = """together {} {{ A.a <~> B.l; B.r <~> C.c; }}
let A._ = Measure(a); let B._ = (Measure(l), Measure(r)); let C._ = Measure(c);"""


def network(device=DEVICE, latencies=None, **links):
    made = {tuple(ends): Link(tuple(ends), **settings) for ends, settings in links.items()}
    return Physics(dict.fromkeys("ABCR", device), made, latencies or {})


def intervals(trace):
    return [(each.kind, each.line, each.start, each.end) for each in trace.intervals]


def storage(trace):
    return [(each.start, each.end) for each in trace.qubits]


def test_each_step_and_each_qubit_has_its_time_and_its_line():
    program = """let A.q = H(new(0));
    let B._ = wait(50);
    A.a <~> B.b;
    let A.(q, a) = CNOT(q, a);
    A.(Measure(H(q)), Measure(a)) ~> B.m;
    let B._ = Measure(b);"""
    link = {"attempt_time": 100, "herald_time": 40, "request_time": 7}
    done = run(program, 2, network(latencies={("A", "B"): 1000}, AB=link))
    a, b = done.simulated["A"], done.simulated["B"]
    assert intervals(a) == [
        ("operations", 1, 0, 11),
        ("pairs", 3, 11, 157),
        ("operations", 5, 157, 167),
        ("send", 5, 167, 1167),
    ]
    assert intervals(b) == [
        ("wait", 2, 0, 50),
        ("pairs", 3, 50, 157),
        ("receive", 5, 157, 1167),
        ("operations", 6, 1167, 1169),
    ]
    assert (storage(a), storage(b)) == ([(10, 163), (117, 165)], [(117, 1167)])
    assert (b.qubits[0].made[1], b.qubits[0].measured[1]) == (3, 6)
    assert [each.attempts for each in a.qubits] == [None, ("B", 50, 157, 1, True, False)]
    # The traced shot asks for just what the other does, and takes as long.
    for requests in done.requests.values():
        assert [each[1:] for each in requests if each[0] == 0] == [each[1:] for each in requests if each[0] == 1]
    assert done.clocks[0] == done.clocks[1]


@pytest.mark.parametrize(("cutoff", "left_birth", "left_measured"), [("", 100, 100), ("cutoff 120", 320, 350)])
def test_the_halves_of_a_block_are_stored_from_their_own_births(cutoff, left_birth, left_measured):
    # Under the cutoff, the pair of 100 ns is dropped at 220 ns, and the next comes at 320 ns.
    traces = run(BLOCK.format(cutoff), 1, network(AB={"attempt_time": 100}, BC={"attempt_time": 350})).simulated
    assert storage(traces["A"]) == [(left_birth, left_measured)]
    assert storage(traces["B"]) == [(left_birth, 350), (350, 352)]
    assert {each.attempts.under_cutoff for each in traces["B"].qubits} == {bool(cutoff)}


def test_a_half_keeps_its_bar_when_an_nv_node_moves_it():
    nv = replace(DEVICE, hardware="NV")
    traces = run(BLOCK.format(""), 1, network(nv, AB={"attempt_time": 100}, BC={"attempt_time": 350})).simulated
    left, right = traces["B"].qubits
    assert (left.start, right.attempts.start, right.start) == (100, 100 + nv.turn_time, 450 + nv.turn_time)
    assert right.start < left.end < right.end


def test_pairs_on_one_link_follow_one_another_and_a_deadline_shows_its_failure():
    program = """together { for i in 0..20 { A.a[i] <~> B.b[i]; } A.(c, _) <~> C.(c, _) within 1000; }
    for i in 0..20 { let A._ = Measure(a[i]); let B._ = Measure(b[i]); } let A._ = Measure(c); let C._ = Measure(c);"""
    hopeless = {"attempt_time": 30, "success_probability": 1e-15, "herald_time": 20}
    *halves, fresh = run(program, 1, network(AB={"attempt_time": 100}, AC=hopeless)).simulated["A"].qubits
    assert [each.attempts[1:4] for each in halves] == [(100 * i, 100 * i + 100, 1) for i in range(20)]
    assert (fresh.start, fresh.attempts) == (990, ("C", 0, 990, 33, False, False))


@pytest.mark.parametrize("seed", range(12))
def test_the_intervals_of_a_generated_program_fill_its_clocks(seed):
    device = replace(DEVICE, hardware="NV" if seed % 2 else "generic")
    lossy = {"success_probability": 0.3, "attempt_time": 100}
    done = run(generate(seed, timed=True), 1, network(device, {("A", "B"): 17}, AB=lossy, BR=lossy))
    for actor, trace in done.simulated.items():
        own = [(0, 0), *((each.start, each.end) for each in trace.intervals if each.kind != "send")]
        assert all(earlier[1] == later[0] for earlier, later in pairwise(own))
        assert own[-1][1] == done.clocks[0][actor]
        assert all(each.measured and each.start <= each.end for each in trace.qubits)
        for peer, other in done.simulated.items():
            here = [each.attempts[1:] for each in trace.qubits if each.attempts and each.attempts.peer == peer]
            assert here == [each.attempts[1:] for each in other.qubits if each.attempts and each.attempts.peer == actor]


def test_without_a_simulated_clock_a_wait_is_a_wall_clock_event():
    done = run("let A._ = wait(2 ms);", clock=False)
    assert ([event.kind for event in done.traces["A"]], done.simulated["A"]) == (["wait"], None)


def test_a_long_shot_is_cut_and_fits_its_message():
    program = """let A.q = new(0);
    repeat 700 { A.a <~> B.b; A.(Measure(a)) ~> B.x; let B._ = Measure(b); }
    let A._ = Measure(q);"""
    done = run(program, 1, network(AB={"attempt_time": 100}))
    trace = done.simulated["A"]
    assert 0 < trace.cut < done.clocks[0]["A"] and 100 < len(trace.qubits) <= MAX_EVENTS
    assert (trace.qubits[0].end, trace.qubits[0].measured) == (trace.cut, None)
    report = Traced("A", (), trace)
    assert msgspec.msgpack.decode(msgspec.msgpack.encode(report), type=Traced) == report
