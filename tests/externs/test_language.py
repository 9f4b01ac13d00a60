"""`extern def` in the parser, the checker, the builder, simulation and export."""

import itertools
import re

import numpy
import pytest
from pygments.token import Keyword, Name

import qoreo
from qoreo.checker.program import check_text
from qoreo.costs.analysis import costs
from qoreo.display.highlighting import QoreoLexer
from qoreo.projection.printer import print_process
from qoreo.projection.project import project
from qoreo.reference.calculus import Configuration
from qoreo.spans import Source
from qoreo.syntax.parser import parse
from qoreo.syntax.printer import print_module
from qoreo.wire.trees import pack_process, unpack_process
from tests.export import in_threads
from tests.export.test_application import export


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "p.qor").write_text(text)
        return qoreo.load(tmp_path / "p.qor")

    return load


def returning(type_):
    return f"extern def f() -> {type_};\nlet A.x = f();\noutput A.x;"


def test_declarations_print_as_they_parse():
    text = (
        "extern def f() -> bit;\nextern def g(p: (int, real)) -> int[2];\nextern def h(a: int, _: list[bit]) -> ();\n"
    )
    assert print_module(parse(Source("p", text.replace("extern ", "extern # a comment\n", 1)))) == text


def test_extern_is_still_a_name():
    text = "proc extern(A) { let A.x = 1; } extern(B); let extern.x = 2; extern.x ~> B.extern; output B.extern;"
    assert check_text(text).actors == ("B", "extern")
    tokens = QoreoLexer().get_tokens("extern def f() -> bit; extern(B);")
    assert [kind for kind, word in tokens if word == "extern"] == [Keyword, Name]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("extern def f(q: qubit) -> bit;", "only data, not `qubit`"),
        ("extern def f(x: int) -> !bit;", "only data, not `!bit`"),
        ("extern def f(x: int) -> int = x;", "an extern has no body"),
        ("extern def f(x: int) -> int; def f(x: int) -> int = x;", "declared twice"),
        ("extern def f(x: int) -> int; let A.x = f(0.5);", "type-mismatch"),
        ("extern def f(x: int) -> int; param n: int = f(2);", "cannot be part of a constant"),
        ("extern def f() -> int; def g() -> int = f(); repeat g() { let A.x = 1; }", "cannot be part of a constant"),
    ],
)
def test_rejected(text, message):
    with pytest.raises(qoreo.ProgramError, match=re.escape(message)):
        check_text(text)


@pytest.mark.parametrize(
    ("statements", "callers"),
    [
        ("let A.x = f(1); A.x ~> B.x;", "A"),
        ("def g(x: int) -> int = f(x); let A.x = 1; let B.y = g(2);", "B"),
        ("A.(!(f(1))) ~> B.c; let B.y = c;", "B"),
        ("let A.c = !(f(1)); A.c ~> B.c; B.(!c) ~> C.c; let C.y = c; let D.z = 1;", "BC"),
        ("let A.x = (fix go(n: int) -> int => f(n))(1); A.(!2) ~> B.c;", "A"),
    ],
)
def test_only_those_who_can_call_it_need_it(statements, callers):
    actors = costs(check_text(f"extern def f(x: int) -> int; {statements}")).actors
    assert "".join(actor for actor, each in actors.items() if each.externs) == callers


def test_a_process_and_the_reference_rules_know_the_extern():
    program = check_text("extern def f(a: int, b: real) -> real; let A.x = f(2, 3);")
    process = project(program)["A"]
    assert unpack_process(pack_process(process)) == process
    assert print_process(process).startswith("extern def f(int, real) -> real;\n")
    configuration = Configuration((), lambda *_: 0)
    configuration.externs = {"f": pow}
    assert configuration.value("A", program.body[0].value) == 8.0


def test_arguments_are_plain_copies(load):
    seen = []

    def f(*arguments):
        seen.append(repr(arguments))
        arguments[0].clear()
        return 1

    program = load("""extern def f(a: list[(bit, list[real])], b: (int, int)) -> int;
        extern def g(p: (int, int)) -> int;
        let A.a = [(true, [2])]; let A.x = f(a, (3, 4)) + g((5, 6)) + len(a); output A.x;""")
    assert program.simulate(externs={"f": f, "g": sum}).probability({"A.x": 13}) == 1
    assert seen == ["([(1, [2.0])], (3, 4))"]


FITTING = [
    ("bit", "True", 1),
    ("bit", "numpy.bool_(False)", 0),
    ("real", "numpy.int8(3)", 3.0),
    ("(int, list[bit])", "-2**63, numpy.array([1, 0], 'uint8')", (-(2**63), (1, 0))),
    ("list[list[real]]", "numpy.eye(2)", ((1.0, 0.0), (0.0, 1.0))),
]
UNFIT = [
    ("bit", "2"),
    ("int", "2**63"),
    ("int", "0.5"),
    ("real", "float('nan')"),
    ("int", "None"),
    ("list[bit]", "'01'"),
    ("(int, int)", "1, 2, 3"),
]


@pytest.mark.parametrize(("type_", "value", "expected"), FITTING)
def test_results_that_fit(load, type_, value, expected):
    result = load(returning(type_)).simulate(externs={"f": lambda: eval(value, {"numpy": numpy})})
    assert repr(result.items()) == repr([((expected,), 1.0)])


@pytest.mark.parametrize(("type_", "value"), UNFIT)
def test_results_that_do_not(load, type_, value):
    with pytest.raises(qoreo.RunError, match=r"actor A at .*p.qor:2:11: the result of the extern `f` is not of type"):
        load(returning(type_)).simulate(externs={"f": lambda: eval(value)})


@pytest.mark.parametrize(("type_", "value", "expected"), FITTING + [(*each, None) for each in UNFIT])
def test_an_export_checks_results_alike(tmp_path, type_, value, expected):
    export(check_text(returning(type_)), tmp_path)
    with pytest.raises(LookupError, match=r"externs\.py must define f"):
        in_threads.run(tmp_path, 1)
    (tmp_path / "externs.py").write_text(f"import numpy\ndef f(): return {value}")
    if expected is None:
        with pytest.raises(ArithmeticError, match="2: the result of the extern `f`"):
            in_threads.run(tmp_path, 1)
    else:
        assert repr(in_threads.run(tmp_path, 1)[0]["A.x"]) == repr(expected).replace("(", "[").replace(")", "]")


def test_an_export_passes_arguments_and_sends_code(tmp_path):
    text = """extern def f(a: list[int], b: real) -> real; extern def g(p: (int, int)) -> int;
        A.(!(f([2], 3))) ~> B.c; let B.x = c; let A.y = (fun (h: (int, int) -> int) => h(4, 5))(g); output B.x, A.y;"""
    (export(check_text(text), tmp_path) / "externs.py").write_text("f = lambda a, b: a.pop() * b\ng = lambda p: sum(p)")
    assert in_threads.run(tmp_path, 1) == [{"B.x": 6.0, "A.y": 9}]


def test_exact_simulation_says_that_it_takes_externs_as_pure_and_shots_call_them_each_time(load):
    program, turns = load(returning("bit")), itertools.cycle((0, 1))
    exact = program.simulate(externs={"f": lambda: 1})
    assert "pure functions" in repr(exact) and exact.to_json()["pure_externs"] == ["f"]
    assert dict(program.sample(100, seed=1, externs={"f": lambda: next(turns)}).items()) == {(0,): 50, (1,): 50}


def test_verify_needs_the_externs_of_its_procs_only(load):
    program = load("""extern def f(b: bit) -> bit; extern def other() -> bit; let C.x = other();
        proc flip(A.b: bit, B) -> B.bit implements not b { A.(f(b)) ~> B.c; return B.c; }""")
    verification = program.verify(externs={"f": lambda b: 1 - b})
    assert verification.ok and "pure functions" in repr(verification)
    assert not program.verify(externs={"f": lambda b: b}).ok
    with pytest.raises(qoreo.UsageError, match="proc `flip` calls the extern `f`"):
        program.verify()


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("from os import getpid as f", "no such function"),
        ("from os.path import *\nf = basename", "no such function"),
        ("def f(x): return x", "declared with 0 parameters, and the Python function takes (x)"),
        ("\ndef f(:", "SyntaxError: invalid syntax (lab.py:2)"),
        ("\nimport absent_module", "No module named 'absent_module' (lab.py:2)"),
        ("raise SystemExit(0)", "SystemExit: 0 (lab.py:1)"),
    ],
)
def test_a_file_that_does_not_serve_is_refused_only_when_it_is_needed(load, tmp_path, source, message):
    (lab := tmp_path / "lab.py").write_text(source)
    program = load(returning("int"))
    program.check(externs=lab)
    with pytest.raises(qoreo.UsageError, match=re.escape(message)):
        program.simulate(externs=lab)


def test_each_file_gets_its_own_neighbours(load, tmp_path):
    for number in (2, 3):
        (folder := tmp_path / str(number)).mkdir()
        (folder / "neighbour.py").write_text(f"N = {number}")
        (folder / "lab.py").write_text("import functools, neighbour\n@functools.cache\ndef f(): return neighbour.N")
        assert load(returning("int")).simulate(externs=folder / "lab.py").probability({"A.x": number}) == 1


def test_the_builder_declares_and_imports_externs(load, tmp_path):
    library, program = load("param n: int = 2; extern def pair(x: int) -> int[n];"), qoreo.Program()
    add = program.extern("add", {"a": "int", "b": "int"}, "int")
    program.output(x=add(*library.pair(program.actor("A"), 5)))
    program.save(tmp_path / "saved.qor")
    externs = {"pair": lambda x: (x, x + 1), "add": lambda a, b: a + b}
    for each in (program, qoreo.load(tmp_path / "saved.qor")):
        assert each.simulate(externs=externs).probability({"A.x": 11}) == 1
    with pytest.raises(qoreo.ProgramError, match="another extern `add`"):
        program.extern("add", {}, "int")
