"""The language on the engine, in lanes and one shot at a time. Exact simulation says what must come out."""

import builtins
import re

import pytest

from qoreo.errors import RunError
from qoreo.simulator.budget import OverBudget
from qoreo.simulator.engine import alone
from qoreo.simulator.sample import sample
from qoreo.simulator.simulate import simulate
from tests.simulator.engine.running import EITHER_WAY, assert_agrees, engine_of, outcomes, tally_of
from tests.simulator.running import checked

DEFINITIONS = """
def even(n: int) -> bit = if n == 0 then true else odd(n - 1);
def odd(n: int) -> bit = if n == 0 then false else even(n - 1);
def fib(n: int) -> int = if n < 2 then n else fib(n - 1) + fib(n - 2);
def depth(n: int) -> int = if n == 0 then 0 else 1 + depth(n - 1);
def held(n: int) -> int = if n == 0 then 0 else let q = H(new(0)) in let r = held(n - 1) in 2 * r + int(Measure(q));
def adder(k: int) -> (int -> int) = fun (x: int) => x + k;
def nested(n: int) -> (int -> int) = if n == 0 then adder(0) else let g = nested(n - 1) in fun (x: int) => g(x) + n;
"""

VALUES = {
    "bits as ints": "(int(c) + int(d), int(c) - int(d), -int(c), int(c) * 3, int(c) / 2, min(int(c), -3), real(c))",
    "bits": "(c or d, c and d, c xor d, not c, c or true, c and true, c xor true, c and false, c != d)",
    "order": "(k < 1, k <= 1, k > 1, k >= 1, max(k, 1), abs(k - 1))",
    "rounding": "let x = real(k) - 1.5 in (int(x), floor(x), ceil(x), x // 1.0, x % -2.0, (k - 1) // 2, (k - 1) % -2)",
    "the largest ints": "(9223372036854775805 + k, (k + 3037000497) * 3037000499, (9007199254740993 + k) / 3)",
    "ints far apart": "if c then 9223372036854775807 - k else k - 9223372036854775807",
    "not a number": "(nan == nan, nan != nan, nan < 1.0, [nan] == [nan], (nan, 1) == (nan, 1), inf > 1.0)",
    "zero has no sign": "(atan2(-real(k), -1.0), atan2(real(k) * -1.0, -1.0))",
    "tuples": "((c, k) == (true, 1), (c, k) != (true, 1), get([(1, 2), (k, 2)], int(c)) == (1, 2))",
    "lists": "(fill(k, c), range(0, int(c)), sum(fill(k, 1.5)), if d then [k] else push([5], k))",
    "tuples in lists": "let (a, b) = get([(1, true), (2, c), (k, d)], k) in if b then (a, 0.5) else get([(3, 1.0)], 0)",
    "widening": "let xs: list[(real, int)] = fill(k, (k, k)) in let p: (real, real) = get([(k, 1)], 0) in (xs, p)",
    "draws": "(random_bit(real(k) / 4), random_int(int(c) + 1))",
    "shuffle": "shuffle(range(0, k + 1))",
    "guarded errors": "if k == 0 then 0 else 6 // k + get([7, 8], k - 1)",
    "errors in no shot": "if k > 5 then 1 // 0 + int(wait(-1.0)) + int(Measure(RX(1e308 * 10.0, new(0)))) else k",
    "a chosen gate": "Measure((if c then H else X)(new(0)))",
    "a chosen closure": "(if c then adder(k) else adder(7))(2)",
    "closures with a qubit": """let q = new(0) in
        (if c then fun (b: bit) => Measure(H(q)) xor b else fun (b: bit) => Measure(q))(k == 1)""",
    "nested closures": "nested(45 + k)(int(c))",
    "each use of a suspension": "let !s = if c then !(random_int(2)) else !(6 // k) in if k == 0 then 9 else s + s",
    "fix": "(fix f(n: int) -> int => if n <= 0 then 0 else n + f(!(n - 1)))(!(k + 3))",
    "mutual recursion": "even(k + 10)",
    "branching recursion": "fib(k + 3) * 2 + fib(int(c))",
    "recursion that holds qubits": "held(k + 1)",
}

STATEMENTS = {
    "loops": """let A.r = 0; repeat 0 { let A.r = 9; }
        repeat 2 { let A.n = k; while A.(n > 0) { let A.(n, r) = (n - 1, r + int(coin())); } }""",
    "a loop in an arm": """let B.r = [0];
        if A.c { repeat 2 { A.k ~> B.k; let B.r = push(r, k); } } B.r ~> A.r;""",
    "sent code": """A.(if k == 0 then !(fun (q: qubit) => H(q)) else !(fun (q: qubit) => RY(real(k), q))) ~> B.turn;
        let B.q = new(0); repeat 3 { let B.q = turn(q); } B.(Measure(q)) ~> A.r;""",
    "closures exchanged in one arm": """let A.q = new(1);
        let A.(f, g) = (fun (b: bit) => Measure(q), fun (b: bit) => b);
        if A.c { let A.(f, g) = (g, f); } let A.r = (f(false), g(d));""",
    "a growing suspension": "let A.!s = !(random_int(1) + k); repeat 50 { let A.!s = !(s + 1); } let A.r = s;",
}

ERRORS = [
    "9223372036854775806 + k",
    "(k + 3037000498) * 3037000501",
    "-(-9223372036854775806 - k)",
    "abs(-9223372036854775806 - k)",
    "let _ = 1 / k in 1",
    "if c then 1.0 % real(k) else 0.0",
    "if k == 2 and c and d then get([1], k) else 0",
    "let !s = !(6 // k) in s",
    "int(inf)",
    "inf",
    "(1, [nan])",
    "random_bit(real(k))",
    "random_int(k)",
    "wait(real(k) - 1.0)",
    "Measure(RX(inf, new(0)))",
]


def program(statements):
    """It has two random bits, an int from 0 to 2, and reals that are not finite unless that is 0."""
    return checked(f"""{DEFINITIONS}
        let A.(c, d, k) = (random_bit(0.5), coin(), random_int(3));
        let A.inf = 1e308 * real(2 * k); let A.nan = inf - inf;
        {statements}
        output A.r;""")


@pytest.mark.parametrize("name", [*VALUES, *STATEMENTS])
def test_it_agrees_with_exact_simulation(name):
    choreography = program(STATEMENTS.get(name) or f"let A.r = {VALUES[name]};")
    engine, exact = engine_of(choreography), simulate(choreography)
    for tally in tally_of(engine, 2000), tally_of(engine, 100, side_by_side=False):
        assert_agrees(tally, exact)
        assert set(map(repr, tally.outcomes)) <= {repr(outcome) for outcome, _ in exact.items()}  # 1 is not 1.0


@pytest.mark.parametrize("expression", ERRORS)
def test_an_error_in_some_shots_has_its_cause_actor_and_place(expression):
    choreography = program(f"let A.r = {expression};")
    with pytest.raises(RunError) as expected:
        simulate(choreography)
    for side_by_side in True, False:
        with pytest.raises(RunError) as found:
            outcomes(choreography, 1000, side_by_side)
        assert (str(found.value), found.value.span) == (str(expected.value), expected.value.span)


@pytest.mark.slow
def test_choices_nest_deeper_than_python_can_indent():
    choices = "".join(f"if 52 * k == {n} then {n} else " for n in range(105))
    assert outcomes(program(f"let A.r = {choices} -1;"), 100, side_by_side=False).keys() == {0, 52, 104}


@pytest.mark.slow
def test_only_unfinished_calls_count_towards_the_depth():
    assert outcomes(program("let A.r = even(101000);"), 1) == {1: 1}
    with pytest.raises(RunError, match="too deep"):
        outcomes(program("let A.r = depth(101000);"), 1)


@EITHER_WAY
@pytest.mark.parametrize("endless", ["while A.(c and d) { let A.k = 1; } let A.r = k;", "let A.r = even(k - 1);"])
def test_the_budget_stops_the_shots_that_never_end(endless, side_by_side):
    with pytest.raises(OverBudget, match="5,000 steps"):
        outcomes(program(endless), 1000, side_by_side, budget=5000)


@EITHER_WAY
def test_a_constant_tuple_or_list_may_be_output_before_a_loop(side_by_side):
    text = "let A.p = (1, 2); let A.xs = [3]; output A.p, A.xs; repeat 2 { let A._ = coin(); }"
    assert outcomes(text, 1000, side_by_side).keys() == {((1, 2), (3,))}


@pytest.mark.slow
def test_a_shot_may_take_nearly_all_of_its_budget():
    text = "let A.n = random_int(1000000); repeat 280 { let A.n = n + len(fill(1000000, n)); } output A.n;"
    assert sample(checked(text), {}, 1, 1).shots == 1


def test_the_budget_counts_the_items_of_lists():
    with pytest.raises(OverBudget):
        outcomes(program("let A.r = len(fill(100000, k));"), 1, budget=1000)


def test_an_extern_is_called_shot_by_shot_and_only_where_it_is_reached():
    calls = []
    text = """extern def note(x: int) -> int;
        let A.r = coin(); let A._ = note(0); let A._ = if r then note(1) else 0; let A._ = note(2); output A.r;"""
    counts = outcomes(text, 500, externs={"note": lambda x: calls.append(str(x)) or x})
    assert re.fullmatch("(01?2){500}", "".join(calls))
    assert calls.count("1") == counts[1]


def test_no_text_of_a_program_reaches_generated_code(monkeypatch):
    sources = []
    monkeypatch.setattr(
        alone, "exec", lambda text, names: builtins.exec(sources.append(text) or text, names), raising=False
    )
    text = """extern def zebra(zebu: int) -> int; def zorilla(zebu: int) -> int = zebra(zebu) + 987654;
        let Zed.zebu = 0; repeat 2 { let Zed.zebu = if coin() then zorilla(zebu) else zebu + 987654; }
        let Zed.zokor = RX(0.987654, new(0)); probe zho = Zed.zokor; let Zed._ = Measure(zokor); output Zed.zebu;"""
    assert outcomes(text, 20, externs={"zebra": lambda x: x}) == {2 * 987654: 20}
    assert sources
    assert not re.search("[zZ]|987654|['\"]", "".join(sources))
