import os

import pytest

from qoreo.circuits.reading import read_circuit
from qoreo.errors import ProgramError


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "outside.inc").write_text("gate hidden a { x a; }")
    (tmp_path / "circuit/lib").mkdir(parents=True)
    return tmp_path / "circuit"


def including(folder, name, rest=""):
    (folder / "main.qasm").write_text(f'OPENQASM 2.0;\nqreg q[1];\ninclude "{name}";\n{rest}')
    return read_circuit(folder / "main.qasm")


def test_an_include_is_found_from_the_file_that_names_it(folder):
    (folder / "lib/a.inc").write_text('include "qelib1.inc"; include "../b.inc"; gate f a { g(2^2) a; }')
    (folder / "b.inc").write_bytes(b"\xef\xbb\xbfgate g(t) a {\r\n rx(t) a; }\r\n")
    (gate,) = including(folder, "lib/a.inc", "f q;").operations
    assert [(leaf.name, leaf.angle) for leaf in gate.leaves()] == [("RX", 4)]


def test_a_mistake_is_shown_in_the_included_file(folder):
    (folder / "a.inc").write_text("\nnothing q;")
    with pytest.raises(ProgramError, match=r"a\.inc:2:1"):
        including(folder, "a.inc")


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("../outside.inc", "outside the circuit's folder"),
        ("{}/outside.inc", "outside the circuit's folder"),
        ("link.inc", "outside the circuit's folder"),
        ("up/outside.inc", "outside the circuit's folder"),
        ("main.qasm", "includes itself"),
        ("back.inc", "includes itself"),
        ("pipe.inc", "not a regular file"),
        ("lib", "not a regular file"),
        ("loop.inc", "cannot read"),
        ("missing.inc", "no such file"),
        ("a\0b", "null character"),
    ],
)
def test_refused_includes(folder, name, words):
    (folder / "link.inc").symlink_to(folder.parent / "outside.inc")
    (folder / "up").symlink_to(folder.parent)
    (folder / "loop.inc").symlink_to("loop.inc")
    (folder / "back.inc").write_text('include "main.qasm";')
    os.mkfifo(folder / "pipe.inc")
    with pytest.raises(ProgramError, match=rf"error\[include\].*{words}"):
        including(folder, name.format(folder.parent))


def test_text_has_no_folder(folder, monkeypatch):
    monkeypatch.chdir(folder.parent)
    with pytest.raises(ProgramError, match="no folder"):
        read_circuit('include "outside.inc";')


@pytest.mark.parametrize(("files", "times", "words"), [(40, 2, "statements"), (60, 1, "nested")])
def test_includes_without_bound(folder, files, times, words):
    (folder / "0.inc").write_text("")
    for number in range(files):
        (folder / f"{number + 1}.inc").write_text(f'include "{number}.inc";' * times)
    with pytest.raises(ProgramError, match=rf"error\[limit\].*{words}"):
        including(folder, f"{files}.inc")
