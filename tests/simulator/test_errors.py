"""Where an error is said to be, and what it advises."""

import pytest

from qoreo.errors import RunError
from qoreo.simulator import states
from qoreo.simulator.budget import TooLarge
from qoreo.simulator.engine import factors
from qoreo.simulator.sample import sample
from qoreo.simulator.simulate import simulate
from qoreo.verify.verify import verify
from tests.simulator.running import GHZ, checked

NOT_CLIFFORD = GHZ.replace("H(new(0))", "T(H(new(0)))")
RUNS = pytest.mark.parametrize("run", [simulate, lambda program: sample(program, {}, 5, 1)], ids=["exact", "shots"])


@pytest.fixture(autouse=True)
def few_qubits(monkeypatch):
    monkeypatch.setattr(states, "MAX_PURE_QUBITS", 5)
    monkeypatch.setattr(factors, "MAX_PURE_QUBITS", 5)


@RUNS
def test_a_limit_in_std_names_the_users_line_and_does_not_point_to_deploy(run):
    with pytest.raises(TooLarge, match="measure qubits sooner") as caught:
        run(checked(NOT_CLIFFORD, n=40))
    span = caught.value.span
    assert "= share_control(N[i - 1].q" in span.source.line(span.line)
    assert "deploy" not in str(caught.value)


@RUNS
def test_an_error_in_a_def_of_std_names_the_users_call(run):
    program = """let A.x = 1e308;
        let A.(c, t) =
          cphase(x * 10, new(0), new(0));
        let A._ = (Measure(c), Measure(t));"""
    with pytest.raises(RunError, match="must be a finite number") as caught:
        run(checked(program))
    assert caught.value.span.line == 3


def test_verify_names_the_users_line_too():
    program = """proc p(A.c: qubit, B) -> A.qubit implements c {
        for i in 0..6 { let (A.c, B.s[i]) = share_control(A.c, B); }
        for i in 0..6 { let A.c = release_control(A.c, B.s[i]); }
        return A.c; }"""
    problem = verify(checked(program))["p"].problem
    assert ":2:" in problem
    assert "<std>" not in problem
