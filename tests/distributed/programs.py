"""Programs whose answers are certain, so that a message lost, repeated or reordered shows."""

# Teleports |+> and measures it along X.
TELEPORT = """import std;
let B.q = teleport(A.(H(new(0))), B);
let B.wrong = Measure(H(q));
output B.wrong;
"""

# The parity of a GHZ state's X measurements is even.
GHZ = """A.a <~> B.b;
B.c <~> C.c;
let B.(b, c) = CNOT(b, c);
B.(Measure(c)) ~> C.x;
let C.c = if x then X(c) else c;
A.(Measure(H(a))) ~> C.m;
B.(Measure(H(b))) ~> C.n;
let C.wrong = m xor n xor Measure(H(c));
output C.wrong;
"""

# A numbered message goes round A, B and C, with the results of measuring a pair.
RING = """param rounds: int = 1000000000;
let A.(n, wrong): (int, bit) = (0, false);
repeat rounds {
  A.a <~> B.b;
  A.(n, Measure(a)) ~> B.(n, m);
  B.(n + 1, m xor Measure(b)) ~> C.(n, differ);
  C.(n + 1, differ) ~> A.(back, differ);
  let A.(n, wrong) = (back, wrong or differ or back != n + 2);
}
output A.wrong;
"""
RING_LINES = range(4, 9)


def assert_right(result, shots):
    assert result["ok"], result
    ((outcome,),) = [each["outputs"].values() for each in result["counts"]]
    assert (outcome, result["counts"][0]["count"]) == (0, shots)
