"""Real kills, resumes and retries, after which the nodes' own files must agree with shots.jsonl."""

import json
import os
import signal
from collections import Counter
from contextlib import suppress

import pytest

from tests.orchestrator.results.runs import DIVIDES_BY_ZERO, is_running, json_lines, started, wait_until

pytestmark = pytest.mark.slow

# Each node keeps the same 16 random bits that A also reports.
KEYS = """\
for i in 0..16 { A.a <~> B.b; let A.x[i] = Measure(a); let B.y[i] = Measure(b); }
let A.key = [%s];
let B.key = [%s];
let A.shown = key;
output A.key;
output B.key;
output A.shown;
""" % tuple(", ".join(f"{name}[{i}]" for i in range(16)) for name in "xy")  # noqa: UP031

NETWORK = "program: keys.qor\noutput_files: {A: {key: a.jsonl}, B: {key: b.jsonl}}\n"


def new_attempt(folder, known):
    """Waits until an attempt that is not yet `known` has stored a shot. Returns its actors' pids."""

    def current():
        with suppress(FileNotFoundError):
            run = json.loads((folder / "run.json").read_text())
            return run["run_id"] not in known and run["run_id"] in (folder / "shots.jsonl").read_text() and run

    wait_until(current)
    run = current()
    known.append(run["run_id"])
    return {name: actor["pid"] for name, actor in run["actors"].items()}


def whole_lines(path):
    for line in path.read_text().splitlines():
        with suppress(ValueError):
            yield json.loads(line)


def test_kept_keys_agree_with_the_shots_after_kills_retries_and_a_resume(qoreo, tmp_path):
    (tmp_path / "keys.qor").write_text(KEYS)
    (tmp_path / "network.yaml").write_text(NETWORK)
    out, runs = tmp_path / "run", []
    with started(tmp_path, "deploy", ".", "--shots", "1e9", "--out", "run", "--retry", 60) as process:
        for actor in "AB":
            os.kill(new_attempt(out, runs)[actor], signal.SIGKILL)
        pids = new_attempt(out, runs)
        # While the orchestrator stands still, the nodes write shots that will never count.
        process.send_signal(signal.SIGSTOP)
        so_far = qoreo("report", "run", "--json").json
        assert (so_far["running"], so_far["written"]) == (True, ["run/report-so-far.html"])
        process.kill()
        assert "trying again: actor A" in process.stderr.readline()
    wait_until(lambda: not any(map(is_running, pids.values())))
    stored = qoreo("report", "run", "--json").json["shots"]
    assert stored == so_far["shots"] and "no end is recorded" in (out / "report.html").read_text()

    planned = stored + 2500
    result = qoreo("deploy", ".", "--shots", planned, "--out", "run", "--resume", "--json").json
    assert not (out / "report-so-far.html").exists()
    shots = json_lines(out / "shots.jsonl")
    assert sorted(shot["shot"] for shot in shots) == list(range(planned))
    attempts = result["attempts"]
    assert [each["end"] for each in attempts] == ["outage", "outage", "unfinished", "finished"]
    assert {each["run"]: each["shots"] for each in attempts} == Counter(shot["run"] for shot in shots)
    pairs = sum(each["actors"]["A"]["epr_pairs"] for each in attempts)
    assert result["actors"]["A"]["epr_pairs"] == pairs >= 16 * (planned - attempts[2]["shots"])
    assert not result["counters_exact"]
    counted = {(shot["run"], shot["shot"]): shot["outputs"]["A.shown"] for shot in shots}
    spare = 0
    for actor in "AB":
        lines = list(whole_lines(tmp_path / f"{actor.lower()}.jsonl"))
        kept = {(line["run"], line["shot"]): line["outputs"][f"{actor}.key"] for line in lines}
        assert {key: kept[key] for key in counted} == counted
        last = {line["shot"]: line["run"] for line in lines}  # the rule for lines without an id
        assert all(last[shot] == run for run, shot in counted)
        spare += len(lines) - planned
    assert spare > 0


def test_an_error_in_the_program_is_not_retried(qoreo, tmp_path):
    (tmp_path / "fails.qor").write_text(DIVIDES_BY_ZERO)
    done = qoreo("deploy", "fails.qor", "--retry", 600, "--json")
    assert (done.returncode, [each["end"] for each in done.json["attempts"]]) == (3, ["failed"])
