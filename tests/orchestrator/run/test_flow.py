"""Granting shots within a window, and joining their outputs."""

from dataclasses import replace
from types import SimpleNamespace

import msgspec
import pytest

from node_agent.backends.builtin.backend import BuiltinBackend
from orchestrator.results.observer import FinishedShot
from orchestrator.run.ledger import Ledger
from orchestrator.run.plan import RunPlan
from orchestrator.run.window import Window, most_in_flight
from qoreo.errors import RunError
from qoreo.wire.messages import Grant
from tests.orchestrator.run.deployments import deployment

FULL = BuiltinBackend().abilities()
pack = msgspec.msgpack.encode


@pytest.fixture
def ledger(tmp_path):
    plan = RunPlan(deployment(tmp_path, "let A.(x, z) = (true, [0.5]);\nlet B.y = 7;\noutput A.x, B.y, A.z;\n"))
    ledger = Ledger([2, 3, 4, 9, 10], ["A", "B"], plan.outputs)
    assert list(ledger.grant(4)) == [Grant(2, 5), Grant(9, 10)]
    return ledger


def test_a_shot_is_whole_when_its_last_actor_reports_and_has_its_outputs_in_program_order(ledger):
    assert ledger.record("B", pack([(3, (7,), 20.0), (9, (8,), 1.0)])) == []
    assert ledger.record("A", pack([(2, (0, ()), 0.0), (3, (1, (0.5,)), 10.0)])) == [
        FinishedShot(3, (1, 7, (0.5,)), 20.0)
    ]
    assert list(ledger.grant(4)) == [Grant(10, 11)]


@pytest.mark.parametrize("shots", [[(5, (7,), 0)], [(2, (7,), 0), (2, (7,), 0)], [(2, ("<b>",), 0)], [(2, (), 0)], 7])
def test_a_report_that_cannot_be_right_is_refused(ledger, shots):
    with pytest.raises(RunError, match="actor B"):
        ledger.record("B", pack(shots))


@pytest.mark.parametrize(("seconds", "widest"), [(0.001, 512), (0.05, 1000)])
def test_the_window_opens_as_shots_finish_and_to_its_limit_only_if_they_take_long(monkeypatch, seconds, widest):
    clock = SimpleNamespace(monotonic=lambda: seconds * len(sizes))
    monkeypatch.setattr("orchestrator.run.window.time", clock)
    window, sizes = Window(1000), []
    for _ in range(8):
        in_flight = window.take()
        assert window.take() == 0
        sizes.append(in_flight)
        window.finish(in_flight)
    assert sizes[0] < 100
    assert max(sizes) == sizes[-1] == widest


def test_fewer_shots_fly_as_states_grow(tmp_path):
    def most(qubits, gate, abilities=FULL):
        program = f"for i in 0..{qubits} {{ let A.q[i] = {gate}(new(0)); }}\n"
        program += f"for i in 0..{qubits} {{ let A.m = Measure(q[i]); }}\n"
        return most_in_flight(RunPlan(deployment(tmp_path, program)).costs, [abilities])

    assert most(3, "T") == most(24, "H") == FULL.shots_in_flight
    assert most(3, "T") > most(15, "T") > most(24, "T") > 1
    assert most(3, "T", replace(FULL, shots_in_flight=1)) == 1
