"""Imports and params."""

import pytest

from qoreo.checker.program import check_file, check_text
from qoreo.errors import ProgramError, UsageError
from qoreo.simulator.simulate import simulate


@pytest.fixture
def program(tmp_path):
    def write(**files):
        (tmp_path / "lib").mkdir(exist_ok=True)
        for name, text in files.items():
            (tmp_path / f"{name.replace('_', '/')}.qor").write_text(text)
        return tmp_path / "main.qor"

    return write


def outputs(choreography):
    (outcome,) = simulate(choreography).to_json()["outcomes"]
    return outcome["outputs"]


def test_paths_are_relative_to_the_importing_file_and_a_diamond_loads_once(program):
    main = program(
        main='import "lib/a.qor"; import "lib/base.qor"; let A.r = (a(), base()); output A.r;',
        lib_a='import "base.qor"; def a() -> int = base() + 1;',
        lib_base="param n: int = 10; def base() -> int = n;",
    )
    assert outputs(check_file(main, {"n": 20})) == {"A.r": [21, 20]}


def test_an_imported_def_keeps_its_own_meaning_of_a_name(program):
    main = program(
        main='import "a.qor"; def helper() -> int = 2; let A.r = (a(), helper()); output A.r;',
        a="def helper() -> int = 3; def a() -> int = helper();",
    )
    assert outputs(check_file(main)) == {"A.r": [3, 2]}


def test_an_import_leaves_out_the_files_own_program(program):
    demo = "actors B; input B.x: int; def f() -> int = 2; let B.y = f() + x; output B.y;"
    assert outputs(check_file(program(main='import "a.qor"; let A.r = f(); output A.r;', a=demo))) == {"A.r": 2}


def test_two_imports_may_clash_until_the_name_is_used(program):
    files = {"a": "def f() -> int = 2;", "b": "def f() -> int = 3;"}
    assert check_file(program(main='import "a.qor"; import "b.qor"; let A.x = 1;', **files)).actors == ("A",)
    with pytest.raises(ProgramError, match="both declare `f`"):
        check_file(program(main='import "a.qor"; import "b.qor"; let A.x = f();'))


def test_a_cycle_is_named(program):
    with pytest.raises(ProgramError, match=r"a\.qor → b\.qor → a\.qor"):
        check_file(program(main='import "a.qor";', a='import "b.qor";', b='import "a.qor";'))


@pytest.mark.parametrize("text", ["\nproc p(A.q: qubit) { }", "\ndef f( -> bit = 1;"])
def test_an_error_points_into_the_imported_file(program, text):
    with pytest.raises(ProgramError) as caught:
        check_file(program(main='import "a.qor";', a=text))
    span = caught.value.diagnostics[0].span
    assert (span.source.name.endswith("a.qor"), span.line) == (True, 2)


def test_params_take_json_values():
    text = "param p: (bit, list[real]) = (0, []); param n: int = 2; param m: int = n * n; let A.r = (p, m); output A.r;"
    assert repr(outputs(check_text(text, {"p": [True, [1]], "n": 1e3}))) == "{'A.r': [[1, [1.0]], 1000000]}"


@pytest.mark.parametrize(
    ("params", "message"),
    [({"round": 1}, "did you mean `rounds`"), ({"rounds": 0.5}, "expected an int"), ({"rounds": 2**63}, "64 bits")],
)
def test_a_wrong_param_is_bad_usage(params, message):
    with pytest.raises(UsageError, match=message):
        check_text("param rounds: int = 1;", params)


def test_an_input_named_as_a_function_may_be_used_before_it_is_declared():
    text = "import std; let A.r = min + parity; input A.min: int; input A.parity: int; output A.r;"
    assert [port.name for port in check_text(text).inputs] == ["min", "parity"]
    assert check_text("let A.r = len([1]); input A.len: int; let A.s = len + 1;").inputs


def test_a_newer_name_in_the_library_leaves_the_users_unique_name_as_it_was(program):
    main = program(main='import std; import "a.qor"; let A.r = parity();', a="def parity() -> int = 3;")
    assert check_file(main).body[0].value.function.name == "parity"
