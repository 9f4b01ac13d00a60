"""The library may grow: a name of it that a program does not use is free for anything else."""

import pytest

import qoreo
from qoreo import Measure, ProgramError, proc, std
from tests.builder.support import outcomes, two_actors


@pytest.fixture
def files(tmp_path):
    for name in ("one", "two"):
        text = f"def {name}() -> bit = move(); def move() -> bit = true; def parity() -> int = 7; def sum() -> int = 0;"
        (tmp_path / f"{name}.qor").write_text(text)
    return qoreo.load(tmp_path / "one.qor"), qoreo.load(tmp_path / "two.qor")


def test_a_param_an_input_and_a_proc_may_have_names_of_the_library_and_of_files(files):
    @proc
    def ghz(q, receiver):
        return std.teleport(q, receiver)

    program, alice, bob = two_actors()
    bits = program.param("move", True) & alice.input("parity", "bit") & files[0].one(alice) & files[1].two(alice)
    program.output(r=Measure(ghz(alice.new(bits), bob)))
    assert dict(program.simulate(inputs={"Alice.parity": True}).items()) == {(1,): 1}


def test_a_files_function_is_called_beside_the_library(files):
    program, alice, bob = two_actors()
    program.output(r=Measure(std.teleport(alice.new(files[0].move(alice)), bob)), s=files[0].parity(bob))
    assert outcomes(program) == {(1, 7): 1}


def test_a_library_function_that_a_file_hides_is_refused(files):
    _, alice, _ = two_actors()
    files[0].one(alice)
    with pytest.raises(ProgramError, match="`parity` names both"):
        std.parity(alice.value([True]))


def test_an_imported_param_with_a_name_of_the_library_can_be_set(tmp_path):
    (tmp_path / "settings.qor").write_text("param move: int = 1;")
    (tmp_path / "main.qor").write_text('import std; import "settings.qor"; let A.r = move; output A.r;')
    assert dict(qoreo.load(tmp_path / "main.qor").simulate(params={"move": 5}).items()) == {(5,): 1}
