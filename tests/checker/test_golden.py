"""Each diagnostic code: a bad program beside the text that the user sees."""

from pathlib import Path

import pytest

from qoreo.checker.program import check_file
from qoreo.errors import ProgramError
from tests.cases import CASES

GOLDEN = Path(__file__).parent / "golden"


@pytest.mark.parametrize("code", sorted(path.stem for path in GOLDEN.glob("*.qor")))
def test_the_text_of_a_diagnostic(code, monkeypatch):
    monkeypatch.chdir(GOLDEN)
    with pytest.raises(ProgramError) as caught:
        check_file(f"{code}.qor")
    assert {each.code for each in caught.value.diagnostics} == {code}
    assert f"{caught.value}\n" == Path(f"{code}.txt").read_text(encoding="utf-8")


@pytest.mark.parametrize("case", [case for case in CASES if case.error], ids=str)
def test_a_rejected_case_has_its_code_and_line_and_no_echoes(case):
    with pytest.raises(ProgramError) as caught:
        check_file(case.path)
    assert {(each.code, each.span.line) for each in caught.value.diagnostics} == {case.error}
