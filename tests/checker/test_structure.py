"""What expansion settles: `if` on a constant, recursion, ranges, registers and families."""

import pytest

from qoreo.checker.program import check_text
from qoreo.errors import ProgramError, UsageError
from qoreo.simulator.simulate import simulate
from qoreo.spans import Source
from qoreo.syntax.parser import parse
from qoreo.syntax.printer import print_module
from qoreo.verify.verify import verify

COUNT = "proc count(A.x[n]: int) -> A.int { return A.n; }\n"
TOTAL = """proc total(A.x[n]: int) -> A.int {
  if n == 0 { return A.0; }
  let A.first = x[0];
  let A.rest = total(A.x[1..n]);
  return A.(first + rest);
}
"""
GATHER = """proc gather(N[n].x: int) -> N[n - 1].int {
  for i in 1..n { N[i - 1].x ~> N[i].before; let N[i].x = 10 * before + x; }
  return N[n - 1].x;
}
actors P[4];
for i in 0..4 { let P[i].x = i + 1; }
"""

ACCEPTED = {
    "only the branch taken is checked": ("if 1 > 2 { let A.r = H(3); } else if true { let A.r = 5; }", 5),
    "a constant's else may be a choice": ("if false { } else if A.true { let A.r = 2; } else { let A.r = 3; }", 2),
    "an actor named as a keyword still chooses": ("let fix.b = true; let A.r = 2; if fix.b { let A.r = 3; }", 3),
    "several indices": ("let A.x[1][2] = 7; let A.x[2][1] = 8; let A.r = x[1][1 + 1];", 7),
    "ranges nest": ("let A.x[0..2][0..2] = ((2, 3), (4, 5)); let A.r = x[0..2][1];", [3, 5]),
    "a range of one is its item": ("let A.x[3..4] = 7; let A.r = x[3..4] + 1;", 8),
    "a range in a local pattern": ("let A.r = let y[0..2] = (2, 3) in y[1];", 3),
    "a range is received": ("B.(2, 3) ~> A.x[0..2]; let A.r = x[0..2];", [2, 3]),
    "a repeated type": ("param n: int = 2; let A.r: real[n] = (2, 3);", [2.0, 3.0]),
    "a repeated type in a constant def": (
        "param n: int = 2; def f(x: int[n]) -> int = let (a, b) = x in a * b; param m: int = f(2, 3); let A.r = m;",
        6,
    ),
    "a register from a tuple": (COUNT + "let A.r = count(A.(4, 5, 6));", 3),
    "a register from one value": (COUNT + "let A.r = count(A.4);", 1),
    "a register from a variable": (COUNT + "B.(4, 5, 6) ~> A.t; let A.u = t; let A.r = count(A.u);", 3),
    "a register from a def": (COUNT + "def two() -> (int, int) = (4, 5); let A.r = count(A.(two()));", 2),
    "a register from a result": (
        COUNT + "proc twice(A.x[n]: int) -> A.int[n + 1] { return A.(x[0], x[0], x[1]); }"
        "let A.t = twice(A.(4, 5)); let A.r = count(A.t);",
        3,
    ),
    "a register of pairs": (
        "proc f(A.x[n]: (int, int)) -> A.int { return A.n; }"
        "let A.one = f(A.(2, 3)); let A.two = f(A.((2, 3), (4, 5))); let A.r = (one, two);",
        [1, 2],
    ),
    "code that fits a register": (
        "proc on(A.x[n]: int, f: int[n] -> int) -> A.int { return A.(f(x[0..n])); }"
        "let A.r = on(A.(7, 2), fun (a: int, b: int) => a - b);",
        5,
    ),
    "each level of a recursion has its own variables": (TOTAL + "let A.r = total(A.(2, 30, 400));", 432),
    "procs call each other": (
        "proc even(A, n: int) -> A.bit { if n == 0 { return A.true; } let A.b = odd(A, n - 1); return A.b; }"
        "proc odd(A, n: int) -> A.bit { if n == 0 { return A.false; } let A.b = even(A, n - 1); return A.b; }"
        "let A.r = even(A, 7);",
        0,
    ),
    "a value at each of a family": (GATHER + "let P[3].r = gather(P[1..4].x); output P[3].r;", 234),
    "a family of one": (GATHER + "let P[2].r = gather(P[2].x); output P[2].r;", 3),
    "a family from a list, and one member's value": (
        "proc tell(N[n], N[0].x: int) -> N[1..n].int { for i in 1..n { N[0].x ~> N[i].x; } return N[1..n].x; }"
        "let (B._, C.r) = tell([A, B, C], A.9); output C.r;",
        9,
    ),
    "values from a list": (GATHER + "let P[0].r = gather([P[2..4].x, P[0].x]); output P[0].r;", 341),
    "a let at each of a grid": ("actors G[2][2]; let G[0..2][0..2].r = 4; output G[0..2][0..2].r;", 4),
}


@pytest.mark.parametrize(("text", "expected"), ACCEPTED.values(), ids=ACCEPTED)
def test_a_program_gives_its_value_and_prints_as_it_parses(text, expected):
    (outcome,) = simulate(check_text(text if "output" in text else f"{text} output A.r;")).to_json()["outcomes"]
    assert outcome["outputs"] and all(value == expected for value in outcome["outputs"].values())
    module = parse(Source("<test>", text))
    assert parse(Source("<printed>", print_module(module))) == module


REFUSED = [
    ("proc f(A, n: int) -> A.int {\nreturn f(A, n - 1); }", "syntax", "bind a call first"),
    ("let A.sum = sum([1, 2]);\nlet A.again = sum([3]);", "type-mismatch", "hides the built-in function"),
    ("let A.xs = [1];\nlet A.ys = xs + xs;", "type-mismatch", "concat(xs, ys)"),
    ("let A.x = true;\nif x { }", "unknown-name", "belongs to an actor"),
    ("\nif 3 { }", "type-mismatch", "`bit`"),
    ("let A.x = 1;\nlet A.y = x[3..1];", "constant", "3..1 runs backwards"),
    ("\nlet A.y = x[0..1000000000000];", "limit", "longer than"),
    ("\nlet A.y: bit[100][100][100] = 0;", "limit", "past the limit"),
    ("\nlet A.y: bit[-1] = 0;", "constant", "-1 items"),
    ("let A.xs = [1, 2]; let A.n = 1;\nlet A.y = xs[0..n];", "unknown-name", "slice(xs, 0, n)"),
    ("\nlet A.x[0..3] = (1, 2);", "type-mismatch", "a tuple of 3"),
    ("\nA.1 ~> N[0..2].x;", "type-mismatch", "expected one actor"),
    ("\nA.q[0..2] <~> B.q[0..2];", "type-mismatch", "expected one qubit"),
    ("let A.x[0..2] = (1, 2);\noutput A.x[0..2], A.x[1];", "duplicate", "`A.x[1]`"),
    ("proc f(A.x[n]: int, B.y[n]: int) { }\nf(A.(1, 2), B.(1, 2, 3));", "type-mismatch", "needs 2 items here"),
    ("proc f(A.x[3]: int) { } let A.x[0] = 1;\nf(A.x[0..1]);", "type-mismatch", "needs 3 items here, but this has 1"),
    ("proc f(N[n], M[n]) { }\nf(P[0..2], Q[0..3]);", "type-mismatch", "needs 2 actors here, but this has 3"),
    ("proc f(A) { }\nf(P[0..2]);", "type-mismatch", "needs 1 actor here"),
    ("proc f(N[n], A) { }\nf(P[0..2], P[1]);", "self-communication", "both N[1] and A"),
    ("proc f(N[n]) -> N[n].int { return N[0..n].1; }\nlet P[0..2].x = f(P[0..3]);", "type-mismatch", "3 results"),
    ("proc f(N[n]) -> N[n].int { return N[0..n].1; }\nlet P[1..3].x = f(P[0..2]);", "wrong-actor", "to P[0]"),
    ("\nproc f(N[n]) -> N[5].int { return N[0].1; } let P[0].x = f(P[0..2]);", "unknown-name", "family of 2"),
    ("\nproc f(A) -> N[0].int { return A.1; }", "unknown-name", "no family `N`"),
    ("\nproc f(A.q[0..2]: qubit) { }", "syntax", "by its length"),
    ("proc f(A, n: int) {\nf(A, n % 2); } f(A, 5);", "recursive-proc", "`f(n=1)`"),
    ("proc f(A, n: int) { if n != 0 {\nf(A, n - 2); f(A, n - 2); } } f(A, 5);", "limit", "still calling itself"),
    ("proc f(A, n: int) { if n > 0 {\nf(A, n - 1); f(A, n - 1); } } f(A, 60);", "limit", "past the limit"),
    ("proc f(A.x[n]: int) { } let A.x[0..2] = (1, 2);\nf(A.x);", "unknown-name", "`x[0..2]`"),
    ("\nif A.x == 1 { }", "syntax", "needs brackets"),
    ("proc f(A, n: int) { if A.(n > 0) {\nf(A, n - 1); } } f(A, 5);", "limit", "an `if` on a constant"),
    (
        "proc f(A.q[n]: qubit) {\nlet A._ = Measure(q[0]); let A._ = Measure(q[0]); } f(A.(new(0)));",
        "used-twice",
        "q[0]",
    ),
]


@pytest.mark.parametrize(("text", "code", "words"), REFUSED)
def test_a_mistake_gets_its_line_and_its_cause(text, code, words):
    with pytest.raises(ProgramError) as caught:
        check_text(text)
    (diagnostic,) = caught.value.diagnostics
    assert (diagnostic.code, diagnostic.span.line) == (code, 2)
    assert words in str(caught.value)


def test_a_param_may_give_the_length_of_another():
    text = "param n: int = 2; param xs: int[n] = (0, 0); input N[0..n].y: bit[n]; let A.r = xs; output A.r;"
    program = check_text(text, {"n": 3, "xs": [4, 5, 6]})
    assert [(port.actor, str(port.type)) for port in program.inputs] == [
        (f"N[{i}]", "(bit, bit, bit)") for i in range(3)
    ]
    with pytest.raises(UsageError, match="param `xs`"):
        check_text(text, {"n": 3, "xs": [4, 5]})


@pytest.mark.parametrize(("specification", "holds"), [("((q[1], q[0]), b)", True), ("(q[0..n], b)", False)])
def test_a_specification_names_a_familys_values_by_their_members(specification, holds):
    text = f"""import std;
    proc turn(N[n].q: qubit, A.b: bit) -> (N[n].qubit, A.bit) implements {specification} {{
      let N[1].got = teleport(N[0].q, N[1]);
      let N[0].got = teleport(N[1].q, N[0]);
      return N[0..n].got, A.b;
    }}
    let (P[0..2].q, A._) = turn(P[0..2].(new(0)), A.true);
    let P[0..2]._ = Measure(q);"""
    verdicts = verify(check_text(text)).to_json()
    assert verdicts["ok"] is holds
