"""Calls from Python of procs that take registers and families."""

import pytest

import qoreo
from qoreo import Measure, Program

LIBRARY = """
import std;
def first(x: int[2]) -> int = let (a, _) = x in a;
proc reverse(A.q[n]: qubit, B) -> B.qubit[n] {
  for i in 0..n { let B.q[n - 1 - i] = teleport(A.q[i], B); }
  return B.q[0..n];
}
proc tell(N[n], N[0].x: int) -> N[n].int { for i in 1..n { N[0].(x + i) ~> N[i].x; } return N[0..n].x; }
proc last(N[n].x: int) -> N[0].int { if n == 1 { return N[0].x; } N[n - 1].x ~> N[0].x; return N[0].x; }
proc zeros(A, n: int) -> A.int[n] { for i in 0..n { let A.x[i] = 0; } return A.x[0..n]; }
proc pair(N[n], M[n]) { }
"""


@pytest.fixture
def library(tmp_path):
    (tmp_path / "library.qor").write_text(LIBRARY)
    return qoreo.load(tmp_path / "library.qor")


def outcome(program, tmp_path):
    """The one outcome, which the program's text must give too."""
    (tmp_path / "printed.qor").write_text(str(program))
    (found,) = dict(program.simulate().items())
    assert dict(qoreo.load(tmp_path / "printed.qor").simulate().items()).keys() == {found}
    return found


@pytest.mark.parametrize("bits", [[1], [1, 1, 0]])
def test_a_register_is_a_list(library, tmp_path, bits):
    program = Program()
    alice, bob = program.actors("Alice", "Bob")
    qubits = library.reverse([alice.new(bit) for bit in bits], bob)
    program.output(**{f"r{i}": Measure(qubit) for i, qubit in enumerate(qubits)})
    assert outcome(program, tmp_path) == tuple(reversed(bits))


@pytest.mark.parametrize("size", [1, 3])
def test_a_family_is_a_list_of_any_actors(library, tmp_path, size):
    program = Program()
    actors = [program.actor("Hub"), *program.family("N", 2)][:size]
    told = library.tell(actors, actors[0].value(10))
    program.output(r=library.last(told), s=library.first(actors[0].value((4, 5), "int[2]")))
    assert outcome(program, tmp_path) == (10 + size - 1, 4)


def test_sizes_that_do_not_fit_are_refused(library):
    program = Program()
    actors = program.family("N", 3)
    assert len(library.zeros(actors[0], 3)) == 3
    with pytest.raises(qoreo.ProgramError, match=r"`M\[n\]` needs 1 actor, but this has 2"):
        library.pair(actors[:1], actors[1:])
    with pytest.raises(qoreo.ProgramError, match="must be known in Python"):
        library.zeros(actors[0], program.param("size", 2))
