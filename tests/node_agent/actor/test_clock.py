"""`now` and `wait`, on a simulated clock and on a real one."""

import math

import pytest

from qoreo.errors import RunError
from qoreo.physics.channels import Memory
from qoreo.physics.devices import Device
from qoreo.physics.model import Physics
from tests.node_agent.builtin.host import assert_frequency
from tests.node_agent.harness import run

DEVICE = Device(init_time=100, one_qubit_time=10, memory=Memory(t2=1e6))
PHYSICS = Physics(dict.fromkeys("AB", DEVICE), latencies={("A", "B"): 5e4})


@pytest.mark.parametrize("in_flight", [1, 64])
def test_the_clock_counts_operations_messages_and_waits_however_they_are_called(in_flight):
    text = """
    def pause(t: real) -> real = wait(2 * t);
    def then_wait(f: real -> real) -> real = f(1.0) + wait(1);
    let A.q = H(new(0));
    let A.t = (now(), wait(5), pause(1 us), let read = now in read(), let _ = Measure(H(q)) in now());
    A.(!(wait(7.0))) ~> B.(!later);
    let B.t = (now(), later, later);
    let C.t = then_wait(wait);
    let A._ = wait(1 s);
    output A.t, B.t, C.t;
    """
    done = run(text, 2, PHYSICS, messages_in_flight=in_flight)
    assert done.only == {"A.t": (110, 115, 2115, 2115, 2125), "B.t": (52125, 52132, 52139), "C.t": 3}
    assert done.clocks[1] == {"A": 1e9 + 2125, "B": 52139, "C": 2}


def test_qubits_decay_in_a_wait():
    text = "let A.q = H(new(0)); let A._ = wait(1 ms); let A.r = Measure(H(q)); output A.r;"
    assert_frequency(sum(run(text, 1000, PHYSICS).values("A.r")), 1000, (1 - math.exp(-1)) / 2)


@pytest.mark.parametrize("clock", [True, False])
@pytest.mark.parametrize("time", ["-x", "x * 1e308 * 10", "x * 1e308 * 10 * 0"])
def test_a_wait_that_is_no_time_is_an_error_at_its_line(time, clock):
    with pytest.raises(RunError, match="`wait`") as caught:
        run(f"let A.x = 1.0;\nlet A.t = wait({time});", clock=clock)
    assert (caught.value.actor, caught.value.span.line) == ("A", 2)


def test_without_a_simulated_clock_time_is_real_and_is_not_reported_as_simulated():
    text = "let A.t = (now(), wait(50 ms)); A.t ~> B._; let B.t = now(); output A.t, B.t;"
    done = run(text, 3, clock=False)
    assert all(before >= 0 and after >= before + 50e6 for before, after in done.values("A.t"))
    assert done.clocks[0] == {"A": 0, "B": 0}
