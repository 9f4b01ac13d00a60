"""The most qubits that an actor holds. Each expected figure is counted from the program's meaning."""

import pytest

from qoreo.checker.program import check_text
from qoreo.costs.analysis import costs

TWO = "(let (a, b) = (new(0), new(0)) in Measure(a) xor Measure(b))"
COIN = "(Measure(H(new(0))))"
HOLD = "let A.held = new(0); {} let A._ = Measure(held);"
IDENTITY = "let A.f = fun (x: bit) => x;"
PILE = "let A.f = (let q = new(0) in fun (x: bit) => f(x) xor Measure(q));"

PEAKS = {
    "no qubit": ("let A.x = 1;", 0),
    "one after another": (f"let A.x = ({COIN}, {COIN}, {COIN});", 1),
    "within an expression": (f"let A.x = {TWO};", 2),
    "beside one that is held": (HOLD.format(f"let A.x = {TWO};"), 3),
    "in a condition": (f"if A.{TWO} {{ }}", 2),
    "in a loop's condition": (HOLD.format(f"while A.{TWO} {{ }}"), 3),
    "the larger arm": (f"let A.x = if {COIN} then {TWO} else {COIN};", 2),
    "the larger branch": (f"if B.{COIN} {{ let A.x = {COIN}; }} else {{ let A.x = {TWO}; }}", 2),
    "a branch that a param rules out": (f"param n: int = 1; if A.(n > 1) {{ let A.x = {TWO}; }}", 0),
    "an arm that a param rules out": (f"param big: bit = false; let A.x = if big then {TWO} else {COIN};", 1),
    "a loop of no rounds": (f"repeat 0 {{ let A.x = {TWO}; }} let A.y = 1;", 0),
    "a loop of very many": (HOLD.format(f"repeat 1000000000 {{ repeat 1000000000 {{ let A.x = {TWO}; }} }}"), 3),
    "a def": (f"def two() -> bit = {TWO};" + HOLD.format("let A.x = two() xor two();"), 3),
    "a def that is not called": (f"def two() -> bit = {TWO}; let A.x = 1;", 0),
    "a def that gives qubits": (
        "def two() -> (qubit, qubit) = (new(0), new(0)); let A.((a, b), (c, d)) = (two(), two());"
        "let A._ = (Measure(a), Measure(b), Measure(c), Measure(d));",
        4,
    ),
    "a closure runs when it is called": (f"let A.f = fun () => {TWO};" + HOLD.format("let A.x = f();"), 3),
    "a closure holds its qubit": (f"{IDENTITY} {PILE} let A.y = {TWO}; let A.x = f(0);", 3),
    "a function as an argument": (
        "def twice(f: bit -> qubit, g: bit -> qubit) -> bit = let (a, b) = (f(0), g(0)) in Measure(a) xor Measure(b);"
        f"let A.x = twice(new, fun (b: bit) => new({TWO}));",
        3,
    ),
    "either of two functions": (
        f"let A.f = if {COIN} then (fun () => {TWO}) else (fun () => false);" + HOLD.format("let A.x = f();"),
        3,
    ),
    "a function chosen by a branch": (
        f"if B.{COIN} {{ let A.f = fun () => false; }} else {{ let A.f = fun () => {TWO}; }} let A.x = f();",
        2,
    ),
    "a suspension that never runs": (f"let A.s = !{TWO};", 0),
    "a suspension runs at each use": (
        "let A.!q = !(new(0)); let A.(a, b, c) = (q, q, q); let A._ = (Measure(a), Measure(b), Measure(c));",
        3,
    ),
    "a suspension or data": (f"let A.!s = if {COIN} then true else !{TWO};" + HOLD.format("let A.x = s;"), 3),
    "a suspension's name is reused": (f"let A.!s = !{TWO}; let A.s = true; let A.x = s;", 0),
    "a suspension's name is hidden for a while": (f"let A.!s = !{TWO}; let A.x = (let s = true in s) xor s;", 2),
    "code from another actor": (f"B.(!{TWO}) ~> A.s;" + HOLD.format("let A.x = s;"), 3),
    "code that changes in the second round": (
        f"let A.!s = !false; let A.!t = !false; repeat 5 {{ let A.x = s; let A.!s = !t; let A.!t = !{TWO}; }}",
        2,
    ),
    "code that changes in a while": (f"let A.!s = !false; while B.{COIN} {{ let A.x = s; let A.!s = !{TWO}; }}", 2),
    "closures piled up by a repeat": (f"{IDENTITY} repeat 40 {{ {PILE} }} let A.x = f(0);", 40),
    "recursion that holds nothing": (
        f"def count(n: int) -> int = if {TWO} then n else 1 + count(n); let A.x = count(0);",
        2,
    ),
    "recursion that passes its qubit on": (
        "def spin(n: int, q: qubit) -> qubit = if n == 0 then q else H(spin(n - 1, q));"
        "let A.x = Measure(spin(9, new(0)));",
        1,
    ),
    "mutual recursion": (
        f"def f(q: qubit) -> bit = if Measure(q) then g() else false; def g() -> bit = {TWO} xor f(H(new(0)));"
        "let A.x = f(new(1));",
        2,
    ),
    "a fix over suspensions": (
        f"let A.x = (fix f(n: int) -> int => if {COIN} then n else f(!(n + 1)))(!0);",
        1,
    ),
    "recursion that holds a qubit at each level": (
        f"def deep() -> bit = let q = new(0) in (if {COIN} then deep() else false) xor Measure(q); let A.x = deep();",
        None,
    ),
    "mutual recursion that does": (
        f"def f() -> bit = if {COIN} then g() else false; def g() -> bit = let q = new(0) in f() xor Measure(q);"
        "let A.x = f();",
        None,
    ),
    "closures piled up by a while": (f"{IDENTITY} while A.{COIN} {{ {PILE} }} let A.x = f(0);", None),
    "closures piled up by a very long repeat": (f"{IDENTITY} repeat 1000000000 {{ {PILE} }} let A.x = f(0);", None),
    "recursion that builds ever larger closures": (
        f"def grow(f: bit -> bit) -> bit = if {COIN} then f(0) else "
        "grow(let q = new(0) in fun (x: bit) => f(Measure(q)));"
        "let A.x = grow(fun (x: bit) => x);",
        None,
    ),
}


@pytest.mark.parametrize("name", PEAKS)
def test_peak(name):
    program, peak = PEAKS[name]
    assert costs(check_text(program)).actors["A"].peak_qubits == peak


def test_one_unknown_peak_leaves_the_others_known():
    program = PEAKS["closures piled up by a while"][0] + f"A.x ~> B.x; let B.y = x and {TWO};"
    found = costs(check_text(program))
    assert (found.actors["B"].peak_qubits, found.live_qubits) == (2, None)


def test_defs_that_double_their_calls_are_each_followed_once():
    defs = "".join(f"def f{i + 1}(q: qubit) -> qubit = f{i}(f{i}(q));" for i in range(100))
    program = f"def f0(q: qubit) -> qubit = if {TWO} then X(q) else q; {defs} let A.x = Measure(f100(new(0)));"
    assert costs(check_text(program)).actors["A"].peak_qubits == 3


def test_deeply_nested_loops_that_carry_code_are_not_followed_for_ever():
    level = f"repeat 9 {{ let A.!s = !{COIN}; {{}} let A.!s = !{TWO}; let A.!t = !(fun (x: bit) => t(x)); }}"
    body = "let A.x = s;"
    for _ in range(25):
        body = level.replace("{}", body)
    program = f"let A.!s = !false; let A.!t = !(fun (x: bit) => x); {body}"
    assert costs(check_text(program)).actors["A"].peak_qubits in (2, None)
