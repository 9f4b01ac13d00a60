"""Procs written in Python, and procs and defs of `.qor` files called from Python."""

import pytest

import qoreo
from qoreo import CNOT, CZ, H, Measure, Program, S, X, Z, proc, std, when
from qoreo.checker.program import check_file
from tests.builder.support import outcomes, refused, two_actors

LIBRARY = """
import std;
def twice(f: qubit -> qubit, g: qubit -> qubit, q: qubit) -> qubit = g(f(q));
def check(n: int) -> (int, bit) = (n + 1, n > 0);
proc tell(A.n: int, A.more: int, B, scale: int) -> B.int { A.((n + more) * scale) ~> B.n; return B.n; }
proc discard(A.q: qubit) { let A._ = Measure(q); }
"""


@pytest.fixture
def library(tmp_path):
    (tmp_path / "mine.qor").write_text(LIBRARY)
    return qoreo.load(tmp_path / "mine.qor")


def teleportation(first, second):
    @proc(implements=lambda q, receiver: q)
    def teleport(q, receiver):
        a, b = q.actor.entangle(receiver)
        q, a = CNOT(q, a)
        z, x = q.actor.send((Measure(H(q)), Measure(a)), receiver)
        return when(z, second, when(x, first, b))

    return teleport


@pytest.mark.parametrize(("corrections", "right"), [((X, Z), True), ((Z, X), False)])
def test_verify_judges_a_python_proc(corrections, right):
    program, alice, bob = two_actors()
    program.output(r=Measure(teleportation(*corrections)(alice.new(), receiver=bob)))
    assert program.verify()["teleport"].ok is right


def test_equal_calls_share_a_proc_and_the_library_keeps_its_name():
    program, alice, bob = two_actors()
    teleport = teleportation(X, Z)
    program.output(r=Measure(std.teleport(teleport(teleport(alice.new(1), bob), alice), bob)))
    assert str(program).count("proc ") == 1
    assert "proc teleport_2(A.q: qubit, B) -> B.qubit implements q {" in str(program)
    assert outcomes(program) == {(1,): 1}


def test_a_proc_takes_any_number_of_actors_and_other_protocols():
    def local_ghz(share, actors):
        qubits = [H(actors[0].new())]
        for actor in actors[1:]:
            qubits[-1:] = CNOT(qubits[-1], actor.new())
        return qubits

    @proc(implements=local_ghz)
    def ghz(share, actors):
        qubits = [H(actors[0].new())]
        for actor in actors[1:]:
            qubits[-1:] = share(qubits[-1], actor)
        return qubits

    program = Program()
    for group in (program.family("A", 2), program.family("B", 3)):
        for qubit in ghz(std.share_control, group):
            program.output(r=Measure(qubit))
    assert outcomes(program) == {(a, a, b, b, b): 0.25 for a in (0, 1) for b in (0, 1)}
    verification = program.verify()
    assert verification["ghz"].ok and verification["ghz_2"].ok


def test_a_proc_may_hold_blocks_params_and_other_procs():
    program, alice, bob = two_actors()
    rounds = program.param("rounds", 3)

    @proc
    def bump(n):
        return n + 1

    @proc
    def count(n, other):
        with program.repeat(rounds):
            n.set(bump(n))
        return {"total": n.actor.send(n, other), "holder": other, "note": "kept"}

    result = count(alice.value(4), bob)
    program.output(total=result["total"])
    assert (result["holder"], result["note"]) == (bob, "kept")
    assert outcomes(program) == {(7,): 1}


def test_the_standard_library():
    program, alice, bob = two_actors()
    a, b = std.remote_cz(H(alice.new()), bob.new(1))
    *controls, target = std.toffoli(H(a), alice.new(1), alice.new(0))
    program.output(target=Measure(target), controls=[Measure(each) for each in controls], b=Measure(b))
    assert outcomes(program) == {(1, (1, 1), 1): 1}


def test_results_of_tuple_type_are_python_tuples():
    program, alice, bob = two_actors()
    (a, kept), (b, _) = std.purify(*alice.entangle(bob), *alice.entangle(bob))
    program.output(kept=kept, agree=alice.send(Measure(a), bob) == Measure(b))
    assert outcomes(program) == {(1, 1): 1}


def test_a_users_file_and_the_saved_program_that_imports_it(library, tmp_path):
    program, alice, bob = two_actors()
    n, positive = library["check"](alice, 4)
    assert library.discard(alice.new()) is None
    flipped = Measure(H(library.twice(S, S, H(alice.new()))))
    program.output(n=library.tell(n, 2, bob, program.param("scale", 10)), positive=positive, flipped=flipped)
    assert outcomes(program) == {(70, 1, 1): 1}

    (tmp_path / "out").mkdir()
    program.save(tmp_path / "out" / "saved.qor")
    assert 'import "../mine.qor";' in (tmp_path / "out" / "saved.qor").read_text()
    assert check_file(tmp_path / "out" / "saved.qor").actors == ("Alice", "Bob")


def test_a_loaded_file_is_a_program(tmp_path):
    (tmp_path / "one.qor").write_text("let A.r = Measure(new(1)); output A.r;")
    assert outcomes(qoreo.load(tmp_path / "one.qor")) == {(1,): 1}
    with pytest.raises(qoreo.UsageError, match=r"did you mean `one\.qor`"):
        qoreo.load(tmp_path / "ome.qor")


def test_a_misspelt_proc():
    with pytest.raises(AttributeError, match="did you mean `teleport`"):
        _ = std.teleprot


def test_a_file_cannot_silently_replace_a_library_function(tmp_path):
    (tmp_path / "mine.qor").write_text("def coin() -> bit = true; def one() -> int = 1;")
    _, alice, _ = two_actors()
    std.coin(alice)
    with refused("python", "`coin` names both"):
        qoreo.load(tmp_path / "mine.qor").one(alice)  # here


def test_wrong_arguments(library):
    _, alice, bob = two_actors()
    with refused("type-mismatch", "teleport(A.q, B) is called with 1 argument"):
        std.teleport(alice.new())  # here
    with refused("python", "an actor is needed here"):
        std.teleport(alice.new(), "Bob")  # here
    with refused("python", "no actor holds `q`"):
        std.teleport(0, bob)  # here
    with refused("python", "`scale` must be a constant"):
        library.tell(alice.value(1), 2, bob, alice.value(3))  # here


def test_a_proc_sees_only_its_arguments():
    _, alice, bob = two_actors()

    @proc
    def leak(q):
        return std.teleport(q, bob)  # here

    with refused("unknown-name", "pass the actor or the value"):
        leak(alice.new())


def test_a_specification_is_local():
    _, alice, bob = two_actors()
    wrong = proc(implements=lambda a, b: std.remote_cz(a, b))  # here
    with refused("python", "inside a local expression"):
        wrong(lambda a, b: std.remote_cz(a, b))(alice.new(), bob.new())
    assert proc(implements=CZ)(lambda a, b: std.remote_cz(a, b))(alice.new(), bob.new())[1].actor is bob
