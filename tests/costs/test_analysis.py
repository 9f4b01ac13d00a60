"""Pairs, messages, choices and gates."""

from qoreo.checker.program import check_text
from qoreo.costs.analysis import costs
from qoreo.costs.model import Amount

PAIR = "A.a <~> B.b; let A._ = Measure(a); let B._ = Measure(b);"
COIN = "(Measure(H(new(0))))"


def of(program):
    return costs(check_text(program))


def test_teleportation_takes_a_pair_a_message_and_three_qubits():
    found = of("import std; let A.q = new(0); let B.q = teleport(A.q, B); let B._ = Measure(q);")
    assert (found.epr_pairs, found.messages, found.live_qubits) == ((1, 1), (1, 1), 3)
    sender, receiver = found.actors.values()
    assert (sender.messages_sent, sender.messages_received, receiver.messages_received) == ((1, 1), (0, 0), (1, 1))


def test_repeat_multiplies():
    found = of(f"repeat 1000000000 {{ repeat 3 {{ {PAIR} }} A.0 ~> B._; }}")
    assert (str(found.epr_pairs), str(found.messages)) == ("3,000,000,000", "1,000,000,000")


def test_branches_give_a_range_and_a_choice_is_a_message_to_each_who_is_told():
    found = of(f"let C.x = 1; if A.{COIN} {{ {PAIR} {PAIR} D.0 ~> A._; }} else {{ {PAIR} }}")
    assert (found.epr_pairs, found.messages) == (Amount(1, 2), Amount(2, 3))
    assert [(choice.actor, set(choice.told)) for choice in found.choices] == [("A", {"B", "D"})]
    assert found.actors["C"].messages_received == (0, 0)


def test_a_total_is_exact_where_only_its_shares_vary():
    found = of(f"if A.{COIN} {{ {PAIR} }} else {{ {PAIR.replace('B', 'C')} }}")
    assert (found.epr_pairs, found.actors["B"].epr_pairs) == ((1, 1), (0, 1))


def test_what_a_while_repeats_depends_on_the_run():
    found = of(f"{PAIR} while A.{COIN} {{ let C.x = 1; }}")
    assert (found.epr_pairs, found.messages, str(found.messages)) == ((1, 1), (1, None), "depends on the run")


def test_a_constant_condition_picks_its_branch():
    assert of(f"param more: bit = false; {PAIR} if A.more {{ {PAIR} }}").epr_pairs == (1, 1)


def test_gates_are_found_through_defs_with_their_places():
    found = of(
        "def f(q: qubit) -> qubit =\nT(q);\ndef unused(q: qubit) -> qubit = Y(q);\nlet A._ = Measure(f(H(new(0))));"
    )
    assert {name: span.line for name, span in found.actors["A"].gates.items()} == {"T": 2, "H": 4}
    assert not found.clifford


def test_sent_code_brings_its_gates_however_far_it_goes():
    found = of(
        "let A._ = Measure(X(new(0))); let A.!s = !(Measure(S(new(0)))); A.(!s) ~> B.s; B.(!s) ~> C.s; B.0 ~> D._;"
        "let C.r = s;"
    )
    assert (set(found.actors["C"].gates), set(found.actors["D"].gates), found.clifford) == ({"S"}, set(), True)
