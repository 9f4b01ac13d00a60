"""`qoreo report`: from the folder alone, whatever state that is in."""

import json
import os
import re
import shutil

import pytest

import qoreo
from orchestrator.report.rebuild import rebuild
from orchestrator.results.storage import Journal
from orchestrator.run.recording import run_deployment
from qoreo.errors import UsageError
from qoreo.network.load import load_deployment
from tests.orchestrator.report.test_report import CHAIN, MARKUP, TELEPORT, Page
from tests.orchestrator.results.runs import DIVIDES_BY_ZERO, snapshot
from tests.orchestrator.results.test_folder import FORMAT_1, edit

SUMMARIES = ("result.json", "counts.csv", "report.html")


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    lab, out = tmp_path_factory.mktemp("lab"), tmp_path_factory.mktemp("run")
    (lab / f"{MARKUP}.qor").write_text(TELEPORT)
    (lab / "network.yaml").write_text(CHAIN)
    qoreo.deploy(lab, out=out, given={"B.r": 0})
    shutil.rmtree(lab)
    return out


@pytest.fixture
def run(original, tmp_path):
    return shutil.copytree(original, tmp_path / "moved")


def page(folder):
    """Without the time at which it was written."""
    return re.sub("<footer>.*</footer>", "", (folder / "report.html").read_text())


def remove(folder, *names):
    for name in names:
        (folder / name).unlink()


def test_it_gives_what_the_run_wrote_though_the_originals_are_gone(qoreo, original, run):
    remove(run, *SUMMARIES)
    done = qoreo("report", "moved", "--json").json
    assert (done["written"], done["shots"], done["notes"]) == ([f"moved/{name}" for name in SUMMARIES], 100, [])
    assert page(run) == page(original) and {"attempts", "timeline"} <= Page(page(run)).ids
    for name in SUMMARIES[:2]:
        assert (run / name).read_text() == (original / name).read_text()


@pytest.mark.slow
def test_a_failed_run_still_shows_where_it_stopped(tmp_path):
    (tmp_path / "fails.qor").write_text(DIVIDES_BY_ZERO)
    run_deployment(load_deployment(tmp_path / "fails.qor"), tmp_path)
    remove(tmp_path, "fails.qor", *SUMMARIES)
    rebuild(tmp_path)
    assert re.search(r"A A failed \S+:2 let A.m = 1 // n; B B waiting \S+:3 A.m ~> B.m;", Page(page(tmp_path)).text)


@pytest.mark.slow
def test_the_timeline_of_a_program_from_python_still_quotes_its_lines(tmp_path):
    program = qoreo.Program()
    program.output(coin=qoreo.Measure(qoreo.H(program.actor("Alice").new(0))))
    qoreo.deploy(program, shots=10, out=tmp_path)
    remove(tmp_path, "report.html")
    assert rebuild(tmp_path).notes == []
    rebuilt = Page(page(tmp_path))
    assert "program.output(coin=" in rebuilt.text and "0.5000" in rebuilt.texts and "timeline" in rebuilt.ids


@pytest.mark.slow
def test_a_killed_run_of_the_release_shows_its_shots_and_still_resumes(tmp_path):
    shutil.copytree(FORMAT_1, tmp_path, dirs_exist_ok=True)
    before = snapshot(tmp_path / "run")
    assert "no copy of the program" in rebuild(tmp_path / "run").notes[0]
    assert snapshot(tmp_path / "run").items() > before.items()
    result = json.loads((tmp_path / "run/result.json").read_text())
    assert [result[key] for key in ("ok", "shots", "planned", "noise", "seconds")] == [False, 2, 5, None, None]
    assert "2 distinct outcomes in 2 shots" in page(tmp_path / "run")
    resumed = qoreo.deploy(tmp_path, out=tmp_path / "run", resume=True)
    assert (resumed.shots, resumed.counters_exact) == (5, False) and "lower bounds" in repr(resumed)


@pytest.mark.parametrize(
    ("file", "old", "new", "note"),
    [
        ("network.yaml", "0.925", "0.5", "not the experiment that ran"),
        ("network.yaml", "links:", "links", "cannot be used"),
        ("*.qor", "import std;", 'import "../../elsewhere.qor";', "there is no file ../../elsewhere.qor"),
        ("setup.json", '"files": {"', '"files": {"../', "is not beside it"),
        ("ending.json", '"trace": {', '"trace": {"A": 1, "C": 1, ', "ending.json is damaged"),
    ],
)
def test_a_spoilt_copy_is_not_believed_and_costs_no_report(run, file, old, new, note):
    (run / "elsewhere.qor").write_text("import std;")
    edit(next(run.glob(f"provenance/setup-1/{file}")), old, new)
    before = snapshot(run)
    done = rebuild(run)
    assert note in done.notes[0] and "stays as it is" in done.notes[-1]
    assert snapshot(run) == before
    remove(run, "report.html")
    rebuild(run)
    assert note in Page(page(run)).text and "outcomes" in Page(page(run)).ids


@pytest.mark.parametrize(
    ("file", "old", "new", "complaint"),
    [
        ("shots.jsonl", '"shot": 3,', '"shot": 2,', r"shot 2 is there twice\n.*shots.jsonl:\d"),
        ("shots.jsonl", '"shot": 3, "run": "', '"shot": 3, "run": [], "": "', "not a shot"),
        ("result.json", '"shots": 100', '"shots": 101', "it has 100 shots, but result.json counted 101"),
        ("result.json", '"planned": 100', '"planned": []', "not the result of a run"),
        ("result.json", '"given": {"B.r"', '"given": {"B.x"', "does not fit"),
        ("run.json", '"format": 1', '"format": 2', "has format 2"),
    ],
)
def test_damage_is_refused_and_nothing_is_written(run, file, old, new, complaint):
    edit(run / file, old, new)
    remove(run, "counts.csv")
    before = snapshot(run)
    with pytest.raises(UsageError, match=complaint):
        rebuild(run)
    assert snapshot(run) == before


def test_outputs_that_no_program_gives_are_refused(tmp_path):
    shutil.copytree(FORMAT_1 / "run", tmp_path, dirs_exist_ok=True)
    edit(tmp_path / "shots.jsonl", "[1, 9]", "1")
    with pytest.raises(UsageError, match="a value that no run gives"):
        rebuild(tmp_path)


@pytest.mark.slow
def test_a_program_with_externs_has_a_report_that_runs_none(tmp_path):
    (tmp_path / "p.qor").write_text("extern def f(x: int) -> int; let A.y = f(1); output A.y;")
    (tmp_path / "f.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w').close()\ndef f(x): return x + 1")
    assert not qoreo.deploy(tmp_path / "p.qor", externs=tmp_path / "f.py", out=tmp_path).warnings
    remove(tmp_path, "ran", "report.html")
    assert rebuild(tmp_path).notes == [] and "calls externs" in page(tmp_path)
    assert not (tmp_path / "ran").exists()


def test_what_is_no_run_is_refused(tmp_path):
    for folder, file in ("sweep", "points.jsonl"), ("other", "thesis.tex"), ("empty", "shots.jsonl"):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / file).touch()
    os.mkfifo(tmp_path / "shots.jsonl")
    complaints = {"sweep": "qoreo sweep", "other": "holds no run", "empty": "no run has started", ".": "not a file"}
    for name, complaint in {**complaints, "other/thesis.tex": "not a folder", "nowhere": "does not exist"}.items():
        with pytest.raises(UsageError, match=complaint):
            rebuild(tmp_path / name)


def test_markup_in_a_folder_stays_text(run):
    attempt = run / "provenance/attempt-1.json"
    texts = dict.fromkeys(["reason", "began", "updated"], MARKUP)
    attempt.write_text(json.dumps({**json.loads(attempt.read_text()), **texts, "agents": {MARKUP: {MARKUP: MARKUP}}}))
    edit(run / "result.json", '"noise": {', f'"noise": {{"{MARKUP}": 1, ')
    for _ in "with the program", "without it":
        remove(run, "report.html")
        rebuild(run)
        assert f": {MARKUP}" in Page(page(run)).text and not Page(page(run)).tags & {"img", "script"}
        (run / "provenance/setup-1/network.yaml").write_text(MARKUP)


def test_a_folder_that_is_being_written_gets_only_a_page_of_its_own(run):
    remove(run, *SUMMARIES)
    writer = Journal(run / "shots.jsonl")
    try:
        writer.append(['{"shot": 100, "outp'])
        assert rebuild(run).written == rebuild(run).written == [run / "report-so-far.html"]
        assert "running" in Page((run / "report-so-far.html").read_text()).texts
        (run / "report-so-far.html").write_text("a thesis")
        with pytest.raises(UsageError, match="not Qoreo's"):
            rebuild(run)
    finally:
        writer.close()
