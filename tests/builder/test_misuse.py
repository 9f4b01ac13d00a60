"""Each mistake is reported at the user's own line of Python."""

import linecache
import math
from contextlib import ExitStack

import pytest

from qoreo import CNOT, H, Measure, Program, ProgramError, RunError, X, choose, std, when
from tests.builder.support import refused, two_actors

MISTAKES = [
    ("python", "cannot branch on it", lambda p, a, b: 1 if a.value(True) else 0),  # here
    ("python", "cannot branch on it", lambda p, a, b: a.value(True) and a.value(True)),  # here
    ("python", "use it as a number", lambda p, a, b: range(p.param("n", 3))),  # here
    ("python", "use it as a number", lambda p, a, b: math.sin(a.value(0.5))),  # here
    ("python", "`.length()`", lambda p, a, b: len(a.value([1]))),  # here
    ("python", "iterate", lambda p, a, b: [*a.value([1])]),  # here
    ("wrong-actor", "both Alice and Bob", lambda p, a, b: CNOT(a.new(), b.new())),  # here
    ("wrong-actor", "both Alice and Bob", lambda p, a, b: a.value(1) + b.value(1)),  # here
    ("wrong-actor", "both Alice and Bob", lambda p, a, b: when(a.value(True), X, b.new())),  # here
    ("wrong-actor", "both Alice and Bob", lambda p, a, b: a.send(b.value(1), b)),  # here
    ("python", "two programs", lambda p, a, b: a.entangle(Program().actor("Bob"))),  # here
    ("python", "two programs", lambda p, a, b: Program().output(r=a.value(1))),  # here
    ("python", "two programs", lambda p, a, b: a.value(1) + Program().param("n", 1)),  # here
    ("self-communication", "both ends", lambda p, a, b: a.entangle(a)),  # here
    ("python", "which actor runs `H`", lambda p, a, b: H(0)),  # here
    ("type-mismatch", "`str`", lambda p, a, b: a.value("text")),  # here
    ("type-mismatch", "needs a type", lambda p, a, b: a.value([])),  # here
    ("python", "finite", lambda p, a, b: a.value(math.nan)),  # here
    ("syntax", "64-bit", lambda p, a, b: a.value(2**63)),  # here
    ("syntax", "did you mean `qubit`", lambda p, a, b: a.declare("qbit")),  # here
    ("python", "as text", lambda p, a, b: a.input("x", int)),  # here
    ("python", "already", lambda p, a, b: p.actor("Alice")),  # here
    ("python", "names both", lambda p, a, b: (p.param("x", 1), a.input("x", "int"))),  # here
    ("python", "already", lambda p, a, b: [p.output(r=a.value(n)) for n in (1, 2)]),  # here
    ("python", "no actor holds", lambda p, a, b: p.output(r=1)),  # here
    ("python", "cannot be changed", lambda p, a, b: p.param("n", 1).set(2)),  # here
    ("python", "only Alice knows", lambda p, a, b: p.repeat(a.value(2))),  # here
    ("python", "lambda", lambda p, a, b: a.while_(a.value(True))),  # here
    ("python", "straight after", lambda p, a, b: a.else_()),  # here
    ("python", "has no body", lambda p, a, b: (a.if_(a.value(True)), a.new())),  # here
    ("python", "operation itself", lambda p, a, b: when(a.value(True), X(a.new()))),  # here
    ("python", "`return`", lambda p, a, b: when(a.value(True), lambda q: None, a.new())),  # here
    ("python", "local expression", lambda p, a, b: when(a.value(True), std.teleport, a.new(), b)),  # here
    ("branch-mismatch", "one arm gives 2", lambda p, a, b: choose(a.value(True), (1, 2), 3)),  # here
    ("limit", "family", lambda p, a, b: p.family("N", 10**10)),  # here
    ("limit", "params may have", lambda p, a, b: sum([p.param("n", 1)] * 1000)),  # here
    ("python", "needs a name", lambda p, a, b: p.output(a.value(1))),  # here
    ("never-used", "never used", lambda p, a, b: a.new()),  # here
    ("type-mismatch", "qubit", lambda p, a, b: Measure(a.value(2.5))),  # here
    ("quantum-send", "teleport", lambda p, a, b: a.send(a.new(), b)),  # here
]


@pytest.mark.parametrize(("code", "words", "mistake"), MISTAKES)
def test_mistakes(code, words, mistake):
    program, alice, bob = two_actors()
    with refused(code, words):
        mistake(program, alice, bob)
        program.check()


def test_a_qubit_used_twice_shows_both_lines_and_its_python_name():
    program, alice, _ = two_actors()
    photon = alice.new()
    Measure(photon)
    Measure(photon)  # here
    with refused("used-twice", "`photon`"):
        program.check()


def test_a_value_does_not_outlive_its_block():
    program, alice, _ = two_actors()
    n = alice.value(0)
    with program.repeat(3):
        n = n + 1
    with refused("unknown-name", "`value.set(...)`"):
        program.output(n=n)  # here


def test_blocks_nest_only_so_deep():
    program = Program()
    with refused("limit", "nested deeper"), ExitStack() as stack:
        for _ in range(10_000):
            stack.enter_context(program.repeat(1))  # here


def test_an_output_stands_at_the_top_level():
    program, alice, _ = two_actors()
    with refused("python", "top level"), program.repeat(3):
        program.output(n=alice.value(0))  # here


def test_a_failure_at_run_time_names_the_python_line():
    program, alice, _ = two_actors()
    program.output(n=1 // alice.value(0))  # here
    with pytest.raises(RunError) as caught:
        program.simulate()
    assert caught.value.span.source.line(caught.value.span.line).endswith("# here")


def test_a_notebook_cell_is_quoted_with_the_right_columns(monkeypatch):
    cell = "α = program.actor('A')\nψ = α.new(); Measure(ψ); Measure(ψ)\n"
    monkeypatch.setitem(linecache.cache, "<cell 1>", (len(cell), None, cell.splitlines(keepends=True), "<cell 1>"))
    program = Program()
    exec(compile(cell, "<cell 1>", "exec"), {"program": program, "Measure": Measure})
    with pytest.raises(ProgramError) as caught:
        program.check()
    assert "<cell 1>:2:26\n2 | ψ = α.new(); Measure(ψ); Measure(ψ)\n" in str(caught.value)


def test_a_notebook_shows_the_diagram_or_else_what_is_missing():
    program, alice, bob = two_actors()
    halves = alice.entangle(bob)
    assert "&lt;~&gt;" in program._repr_html_() and "never-used" in program._repr_html_()
    for half in halves:
        Measure(half)
    assert "<svg" in program._repr_html_()
