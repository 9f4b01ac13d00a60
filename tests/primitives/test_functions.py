"""Known values, types, failures and distributions of the built-in functions, wherever a program can run."""

import math
import re
from collections import Counter
from itertools import permutations

import pytest

from qoreo.checker.program import check_text
from qoreo.errors import ProgramError, RunError
from qoreo.network.config.values import parse_value
from qoreo.primitives.functions import FUNCTIONS
from qoreo.simulator.budget import TooLarge
from qoreo.simulator.sample import sample
from qoreo.simulator.simulate import simulate
from qoreo.verify.verify import verify
from tests.cases import assert_sampled_from
from tests.export import in_threads
from tests.export.test_application import export
from tests.node_agent.harness import run

NAN = "(1e308 * 10 - 1e308 * 10)"


def tuples(value):
    return tuple(map(tuples, value)) if isinstance(value, list | tuple) else value


def program_of(expression, before=""):
    return check_text(f"{before}\nlet A.r = {expression};\noutput A.r;")


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("(sqrt(9), log2(8), log(exp(0)), pow(2, -1), cos(0), tan(0), sin(0))", (3.0, 3.0, 0.0, 0.5, 1.0, 0.0, 0.0)),
        ("[asin(1), acos(-1), atan(1), atan2(1, -1)]", (math.pi / 2, math.pi, math.pi / 4, 3 * math.pi / 4)),
        ("(floor(-0.5), ceil(-0.5), floor(9007199254740993), abs(-3), abs(-0.5))", (-1, 0, 2**53 + 1, 3, 0.5)),
        ("(min(1, 2.5), max(0, 1), max(-2, -3))", (1.0, 1, -2)),
        ("(sum([1, 0, 1]), sum([]), sum(fill(0, 0.5)), sum(fill(10, 0.1)), sum([2, -5]))", (2, 0, 0.0, 1.0, -3)),
        ("(dot([1, 1, 0], [true, false, true]), dot([2, 3], [0.5, 1]), dot(fill(0, 0.5), []))", (1, 4.0, 0.0)),
        ("(range(3, 1), range(-1, 2), slice([4, 5], 2, 2), concat([2], [0.5]))", ((), (-1, 0, 1), (), (2.0, 0.5))),
        ("pick([5, 6, 7], positions(differ([1, 0, 1], [1, 1, 1]), 0))", (5, 7)),
        ("set(fill(2, fill(1, (0, 2.5))), 1, [])", (((0, 2.5),), ())),
    ],
)
def test_a_known_value(expression, expected, tmp_path):
    program = program_of(expression)
    [[exact]], [[sampled]] = dict(simulate(program).items()), sample(program, {}, 1, 0).tally
    [exported] = in_threads.run(export(program, tmp_path), 1)
    found = exact, sampled, run(program).only["A.r"], exported["A.r"], parse_value(expression)
    assert [repr(tuples(each)) for each in found] == [repr(expected)] * 5  # which tells 1 from 1.0


def test_old_versions_of_a_list_stay_as_they_were_in_every_branch():
    program = check_text("""
        let A.old: list[bit] = fill(3, 0);
        let A.one = set(old, random_int(2), Measure(X(new(0))));
        A.one ~> B.sent;
        let A.two = set(set(one, 2, 1), 0, 0);
        let A.n = sum(two) + dot(one, one);
        output A.old, B.sent, A.two, A.n;""")
    expected = {((0, 0, 0), (1, 0, 0), (0, 0, 1), 2): 0.5, ((0, 0, 0), (0, 1, 0), (0, 1, 1), 3): 0.5}
    assert dict(simulate(program).items()) == expected
    shots = run(program, 50).outputs.values()
    assert {tuple(shot[name] for name in ("A.old", "B.sent", "A.two", "A.n")) for shot in shots} == set(expected)


def test_equal_lists_merge_however_they_were_made():
    program = check_text("""
        let A.xs: list[bit] = fill(4, 0);
        repeat 40 { let A.xs = set(concat(slice(xs, 1, 4), [0]), random_int(4), 1); }
        let A.r = len(xs); output A.r;""")
    assert dict(simulate(program, budget=500_000).items()) == {(4,): 1}


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("sqrt(-1)", "sqrt(-1.0) is not a finite real"),
        ("log(0)", "log(0.0) is not a finite real"),
        ("acos(1.5)", "acos(1.5) is not a finite real"),
        ("exp(1000)", "exp(1000.0) is not a finite real"),
        ("pow(-8, 0.5)", "pow(-8.0, 0.5) is not a finite real"),
        (f"sin({NAN})", "sin(nan) is not a finite real"),
        (f"floor(min(1, {NAN}))", "nan cannot be converted to an int"),
        ("ceil(1e19)", "integer overflow"),
        ("abs(-9223372036854775807 - 1)", "integer overflow"),
        ("sum(fill(2, 9223372036854775807))", "integer overflow"),
        ("sum([1e308, 1e308])", "the sum is not a finite real"),
        ("set([2], -1, 3)", "index -1 is out of range for a list of length 1"),
        ("pick([2], [0, 1])", "index 1 is out of range for a list of length 1"),
        ("slice([2, 3], 1, 3)", "the slice from 1 to 3 does not fit a list of length 2"),
        ("dot([2], [2, 3])", "the lists have lengths 1 and 2"),
        ("fill(-1, 0)", "a list of length -1 cannot be made"),
        ("fill(1000000000000, 0)", "length 1,000,000,000,000 cannot be made: it must be from 0 to 10,000,000"),
        ("fill(10000, fill(1001, 0))", "10,000 copies of this item would hold more than 10,000,000 numbers"),
        ("range(-9000000000000000000, 9000000000000000000)", "18,000,000,000,000,000,000 cannot be made"),
        ("random_bit(1.5)", "the probability of random_bit is 1.5"),
        (f"random_bit({NAN})", "the probability of random_bit is nan"),
        ("random_int(0)", "the bound of random_int is 0"),
    ],
)
def test_a_failure_names_its_cause_and_line_everywhere(expression, message, tmp_path):
    program, pattern = program_of(expression), re.escape(message)
    for attempt in (lambda: simulate(program)), (lambda: sample(program, {}, 1, 0)), (lambda: run(program)):
        with pytest.raises(RunError, match=pattern) as caught:
            attempt()
        assert caught.value.span.line == 2
    with pytest.raises(Exception, match=f"at <program>:2: .*{pattern}"):
        in_threads.run(export(program, tmp_path), 1)
    if "random" not in expression:
        with pytest.raises(ProgramError, match=pattern) as refused:
            check_text(f"\nparam x: {program.body[-1].type} = {expression};")
        assert refused.value.diagnostics[0].span.line == 2
        with pytest.raises(ValueError, match=pattern):
            parse_value(expression)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("param n: int = random_int(3);", "`random_int` is random"),
        ("def f(n: int) -> int = len(shuffle([n])); repeat f(2) { let A.x = 1; }", "`shuffle` is random"),
        ("param m: list[list[int]] = pick([range(0, 100000)], fill(100000, 0));", "more than the limit"),
        ("param m: list[list[real]] = pick([range(0, 100000)], fill(100000, 0));", "more than the limit"),
        ("let A.sum = 2; let B.x = sum + 1;", "`sum` is at A, not at B"),
        ("let A.range = 2; let B.x = range + 1;", "`range` is at A, not at B"),
        ("let A.x = min([1, 2]);", "`min` takes two numbers"),
        ("let A.xs = fill(2, 0); let A.xs = set(xs, 0, true);", r"fill\(n, false\)"),
        ("let A.x = set([true], 0, 2);", "expected `bit`"),
        ("let A.x = fill(2, new(0));", "`fill` takes a length and an item of data"),
    ],
)
def test_what_is_refused(text, message):
    with pytest.raises(ProgramError, match=message):
        check_text(text)


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("(random_bit(0), random_bit(1), random_int(1), shuffle(range(0, 0)))", {(0, 1, 0, ()): 1}),
        ("shuffle([2, 3, 4])", dict.fromkeys(permutations((2, 3, 4)), 1 / 6)),
        ("shuffle([2, 3, 3, 4])", dict.fromkeys(permutations((2, 3, 3, 4)), 1 / 12)),
        ("let !c = !(random_bit(0.25)) in int(c) + int(c)", {0: 9 / 16, 1: 6 / 16, 2: 1 / 16}),
        ("heads(12)", {k: math.comb(12, k) / 2**12 for k in range(13)}),
        ("let f = random_int in f(2) + 2 * random_int(2)", dict.fromkeys(range(4), 1 / 4)),
        ("Measure(RX(pi * random_int(3), new(0)))", {0: 2 / 3, 1: 1 / 3}),
    ],
)
def test_a_known_distribution(expression, expected, tmp_path):
    heads = "def heads(n: int) -> int = if n == 0 then 0 else random_int(2) + heads(n - 1);"
    program = program_of(expression, heads)
    assert {value: p for (value,), p in simulate(program).items()} == pytest.approx(expected)
    too_large = program_of(expression, f"{heads} let A.n = random_int(1000000);")  # so that each shot is run
    drawn = {value: count for (value,), count in sample(too_large, {}, 1000, 0).tally.items()}
    deployed, exported = run(program, 300).outputs.values(), in_threads.run(export(program, tmp_path), 300)
    for counts in drawn, *(Counter(tuples(shot["A.r"]) for shot in shots) for shots in (deployed, exported)):
        assert_sampled_from(counts, expected)


def test_a_long_loop_draws_afresh_in_each_round():
    program = check_text("let A.r = false; repeat 100000 { let A.r = r xor random_bit(1e-5); } output A.r;")
    assert dict(simulate(program).items())[(1,)] == pytest.approx((1 - (1 - 2e-5) ** 100000) / 2)


@pytest.mark.parametrize("expression", ["random_int(1000000000000)", "get(shuffle(range(0, 1000)), 0)"])
def test_too_many_outcomes_are_left_to_seeded_shots(expression):
    program = program_of(expression)
    with pytest.raises(TooLarge, match=r"2:\d+.*more than 20,000 outcomes.*--shots"):
        simulate(program)
    first, again, other = (sample(program, {}, 10, seed).tally for seed in (1, 1, 2))
    assert first == again != other and len(first) > 5


def test_a_toeplitz_hash():
    program = check_text("""
        let A.(key, seed, hash): (list[bit], list[bit], list[bit]) = ([], [], []);
        repeat 70 { let A.key = push(key, Measure(H(new(0)))); }
        repeat 109 { let A.seed = push(seed, random_bit(0.5)); }
        repeat 40 { let A.hash = push(hash, dot(slice(seed, 39 - len(hash), 109 - len(hash)), key) % 2 == 1); }
        output A.key, A.seed, A.hash;""")
    for key, seed, hashed in *sample(program, {}, 2, 0).tally, run(program).only.values():
        assert hashed == tuple(sum(seed[39 - i + j] * key[j] for j in range(70)) % 2 for i in range(40))


@pytest.mark.parametrize(
    ("body", "specification", "ok"),
    [
        ("random_bit(p * q)", "random_bit(p) and random_bit(q)", True),
        ("Measure(RY(2 * asin(sqrt(p * q)), new(0)))", "random_bit(q) and random_bit(p)", True),
        ("random_bit(min(p, q))", "random_bit(p) and random_bit(q)", False),
        ("random_bit(min(0.5, 1e7 * abs(3 * p - 0.7)))", "random_bit(0.5)", False),
    ],
)
def test_verify_compares_distributions(body, specification, ok):
    text = f"proc f(A.p: real, A.q: real) -> A.bit implements {specification} {{ let A.r = {body}; return A.r; }}"
    [verdict] = verify(check_text(text)).procs
    assert (verdict.ok, bool(verdict.counterexample)) == (ok, not ok), verdict


@pytest.mark.parametrize("name", [name for name, function in FUNCTIONS.items() if function.meaning])
def test_a_functions_name_is_free_for_the_user(name):
    for text in (
        f"let {name}.{name} = 2; let {name}.r = {name} + 1; output {name}.r;",
        f"def {name}(x: int) -> int = x + 1; let A.r = {name}(2); output A.r;",
        f"for {name} in 3..4 {{ A.{name} ~> B.{name}[0]; }} output B.{name}[0];",
        f"proc f(A.{name}: int) -> A.int implements {name} {{ return A.{name}; }} let A.r = f(A.(3)); output A.r;",
        f"param {name}: int = 3; let A.r = {name}; output A.r;",
        f"proc {name}(A.x: int) -> A.int {{ return A.(x + 1); }} let A.r = {name}(A.(2)); output A.r;",
    ):
        assert dict(simulate(check_text(text)).items()) == {(3,): 1}


def test_functions_in_params_and_network_files(qoreo, tmp_path):
    (tmp_path / "p.qor").write_text("param x: real = 0; input A.k: list[bit]; let A.r = (x, k); output A.r;")
    (tmp_path / "network.yaml").write_text("program: p.qor\nparams:\n  x: sqrt(4)\ninputs:\n  A:\n    k: fill(2, 1)\n")
    assert qoreo("simulate", "network.yaml", "--json").json["outcomes"][0]["outputs"] == {"A.r": [2.0, [1, 1]]}
    given = qoreo("simulate", "network.yaml", "--param", "x=max(1, pi) / 2", "--json").json
    assert given["outcomes"][0]["outputs"] == {"A.r": [math.pi / 2, [1, 1]]}
