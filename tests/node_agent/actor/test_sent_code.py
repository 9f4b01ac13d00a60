"""A suspension travels with what it closes over, and runs where it is used."""

import pytest

from qoreo.errors import RunError
from tests.cases import assert_sampled_from, key
from tests.node_agent.harness import run


def test_it_runs_afresh_at_each_use_on_the_receivers_node():
    done = run("let A.!q = !(H(new(0))); A.(!(Measure(q))) ~> B.coin; let B.r = (coin, coin); output B.r;", 200)
    assert_sampled_from(done.counts, {key({"B.r": [a, b]}): 0.25 for a in (0, 1) for b in (0, 1)})
    assert done.subroutines("A") == []


def test_it_brings_its_defs_and_values_and_can_be_forwarded():
    text = """
    def sum(xs: list[int], i: int) -> int = if i == len(xs) then 0 else get(xs, i) + sum(xs, i + 1);
    let A.(xs, m, pair) = ([2, 3], Measure(new(1)), (!(2.5 * 2), 4));
    A.(!(fun (y: int) => let (!five, four) = pair in sum(xs, 0) + int(m) + five + four + y)) ~> B.f;
    let B.n = 100;
    B.(!(f(n))) ~> C.result;
    let C.r = result;
    output C.r;"""
    assert run(text, 2).only == {"C.r": 115.0}


def test_a_fix_can_send_itself():
    text = """let A.k = 10;
    let A.s = (fix f(n: int) -> !int => if n == 0 then k else !(let !m = f(n - 1) in m + 1))(3);
    A.s ~> B.s; let B.r = s; output B.r;"""
    assert run(text).only == {"B.r": 13}


def test_code_inside_received_code_can_be_sent_on():
    text = """def twice(n: int) -> int = 2 * n;
    A.(!(fun (n: int) => !(twice(n)))) ~> B.make; B.(make(21)) ~> C.s; let C.r = s; output C.r;"""
    assert run(text).only == {"C.r": 42}


def test_data_stands_for_a_finished_suspension():
    text = "let A.s: !(int, list[bit]) = (5, [true]); A.s ~> B.s; let B.r = s; output B.r;"
    assert run(text).only == {"B.r": (5, (1,))}


def test_a_deep_chain_travels():
    text = "let A.s = !0; repeat 20000 { let A.s = !(let !n = s in n + 1); } A.s ~> B.s; let B.r = s; output B.r;"
    assert run(text).only == {"B.r": 20000}


def test_what_is_shared_is_sent_once():
    text = """let A.s = !7;
    repeat 100 { let A.t = s; let A.s = !(let !n = (if true then s else t) in n); }
    A.s ~> B.s; let B.r = s; output B.r;"""
    done = run(text)
    assert done.only == {"B.r": 7}
    assert len(done.items["A"][0][-1]) < 5000


def test_an_error_in_it_names_the_receiver_and_the_line_that_was_sent():
    with pytest.raises(RunError, match="division by zero") as caught:
        run("let A.n = 0;\nA.(!(1 // n)) ~> B.s;\nlet B.r = s;")
    assert (caught.value.actor, caught.value.span.line) == ("B", 2)
