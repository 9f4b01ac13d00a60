"""Operations leave in few subroutines, and the SDK compiles fewer still."""

import pytest

from node_agent.quantum import compiler
from node_agent.quantum.processor import MAX_OPERATIONS
from tests.node_agent.harness import run
from tests.node_agent.quantum.netqasm_text import instructions, mnemonics

TELEPORT = """let A.q = H(new(0)); A.a <~> B.b; let A.(q, a) = CNOT(q, a);
A.(Measure(H(q)), Measure(a)) ~> B.(z, x);
let B.b = if x then X(b) else b; let B.wrong = Measure(H(if z then Z(b) else b)); output B.wrong;"""


@pytest.fixture
def compilations():
    compiler._compile.cache_clear()
    return lambda: compiler._compile.cache_info().misses


def test_a_teleportation_is_three_subroutines_and_six_compilations(compilations):
    done = run(TELEPORT, 200)
    assert done.only == {"B.wrong": 0}
    assert {type(value) for value in done.values("B.wrong")} == {int}
    assert (len(done.subroutines("A")), len(done.subroutines("B")), compilations()) == (200, 400, 6)


def test_a_subroutine_that_is_sent_again_gives_fresh_outcomes():
    done = run("let A.m = Measure(H(new(0))); output A.m;", 64)
    assert len(set(done.subroutines("A"))) == 1
    assert set(done.values("A.m")) == {0, 1}


def test_an_outcome_is_not_waited_for_until_it_is_needed():
    done = run("let A.ms: list[bit] = []; repeat 5 { let A.ms = push(ms, Measure(new(1))); } output A.ms;")
    assert (done.only, len(done.subroutines("A"))) == ({"A.ms": (1,) * 5}, 1)


def test_a_batch_is_only_so_long():
    done = run("let A.q = new(0); repeat 1001 { let A.q = X(q); } let A.m = Measure(q); output A.m;")
    assert done.only == {"A.m": 1}
    assert max(mnemonics([message]).count("x") for message in set(done.subroutines("A"))) == MAX_OPERATIONS


def test_rounds_that_depend_on_data_hit_the_cache(compilations):
    text = """let A.(seed, wrong): (int, list[bit]) = (1, []);
    repeat 2000 {
      let A.seed = (seed * 1103515245 + 12345) % 2147483648;
      let A.(value, basis) = (seed // 65536 % 2 == 1, seed // 131072 % 2 == 1);
      let A.q = new(value);
      let A.q = if basis then H(H(q)) else q;
      let A.wrong = push(wrong, Measure(if value then X(q) else q));
    }
    output A.wrong;"""
    assert run(text).only == {"A.wrong": (0,) * 2000}
    assert compilations() < 30


def test_a_new_angle_costs_no_compilation(compilations):
    text = """let A.(angle, ones) = (0.0, 0);
    repeat 100 { let A.angle = angle + 0.0123; let A.ones = ones + int(Measure(RY(pi - angle, RY(angle, new(0))))); }
    output A.ones;"""
    done = run(text)
    assert (done.only, len(set(done.subroutines("A"))), compilations()) == ({"A.ones": 100}, 100, 1)


def test_a_qubit_takes_the_lowest_free_position():
    text = """let A.(p, q, r) = (new(0), new(0), new(0)); let A.m = (Measure(q), Measure(p));
    let A.(s, t, u) = (new(0), new(0), new(0)); let A.m = [Measure(r), Measure(s), Measure(t), Measure(u)];"""
    (lines,) = map(instructions, run(text).subroutines("A"))
    positions = [lines[i - 1].imm.value for i, line in enumerate(lines) if line.mnemonic == "qalloc"]
    assert positions == [0, 1, 2, 0, 1, 3]
