"""Progress and notices, in a log and on a terminal."""

import contextlib
import json
import os
import pty
import re
import subprocess
import sys

import pytest

from tests.conftest import QOREO
from tests.orchestrator.results.runs import BELL, started
from tests.orchestrator.sweep.test_simulated import CHAINS

DATE = r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d  "

# Work that goes on at each line of its input, with a first progress line after 1 s.
WORK = """\
import sys
from orchestrator.cli import terminal
from orchestrator.run.notices import notify
terminal.prepare_streams()
terminal._FIRST_LINE_SECONDS = 1
with terminal.progress_bar("shots") as progress:
    progress(1000, 7300)
    progress(1100, 7300)
    for line in sys.stdin:
        notify(line.strip())
print("done")
"""
NOTICE = "waiting for [bold]ada, whose run holds " + "delft, " * 20 + "leiden"


def working(errors):
    environment = {**os.environ, "TERM": "xterm", "COLUMNS": "100"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": errors}
    return subprocess.Popen([sys.executable, "-c", WORK], text=True, env=environment, **pipes)


@pytest.mark.slow
def test_a_log_has_the_time_left_by_the_new_work_and_shows_a_stall():
    with working(subprocess.PIPE) as process:
        first, second = process.stderr.readline(), process.stderr.readline()
        output, rest = process.communicate(NOTICE, timeout=60)
    found = re.match(DATE + r"1,100 of 7,300 shots, 0:00:(\d\d) elapsed, about 0:(\d\d):(\d\d) left", first)
    elapsed, minutes, seconds = map(int, found.groups())
    assert (60 * minutes + seconds) / 62 == pytest.approx(elapsed, abs=0.51)
    assert re.fullmatch(DATE + r"1,100 of 7,300 shots, (\S+) elapsed, nothing has finished for \S+\n", second)
    assert re.fullmatch(DATE + re.escape(NOTICE) + "\n", rest) and output == "done\n"


def test_a_notice_takes_the_place_of_the_bar_which_goes_on_below():
    ours, theirs = pty.openpty()
    with working(theirs) as process, open(ours, "rb", buffering=0) as terminal:
        os.close(theirs)
        seen = b""
        while b"1,100 of 7,300 shots" not in seen:
            seen += terminal.read(4096)
        print(NOTICE, file=process.stdin, flush=True)
        while b"1,100 of 7,300 shots" not in seen.partition(b"leiden")[2]:
            seen += terminal.read(4096)
        assert process.communicate(timeout=60)[0] == "done\n"
    assert b"\r\x1b[2K" + NOTICE.encode() + b"\r\n" in seen


def test_a_pipe_that_nobody_reads_holds_nothing_up():
    with working(subprocess.PIPE) as process:
        process.stdin.write(f"{NOTICE}\n" * 5000)
        process.stdin.close()
        assert (process.wait(60), process.stdout.read()) == (0, "done\n")


@pytest.mark.slow
@pytest.mark.parametrize("redirection", ["2>&-", "2>/dev/full", ""])
def test_a_sweep_needs_no_standard_error(tmp_path, redirection):
    """It has a note to print. Without a redirection, that goes to a pipe whose reader has left."""
    (tmp_path / "bell.qor").write_text(BELL)
    reader, writer = os.pipe()
    os.close(reader)
    command = ["sh", "-c", f'exec "$@" {redirection}', "sh", *QOREO, "sweep", "bell.qor", "--vary=shots=5", "--json"]
    with open(writer, "wb") as errors:
        done = subprocess.run(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=errors, timeout=60, check=True)
    assert json.loads(done.stdout)["points"][0]["shots"] == 5


@pytest.mark.slow
def test_long_commands_log_their_shots_beside_their_json(tmp_path):
    commands = {
        "": ["deploy"],
        "0 of 1 points, ": ["sweep", "--vary=backend=builtin"],
        "0 of 1 points, (?#sampled)": ["sweep", "--vary=nodes.t2=1s", "--simulate", "--out=sampled", "--jobs=1"],
    }
    with contextlib.ExitStack() as stack:
        processes = [
            stack.enter_context(started(tmp_path, *command, CHAINS, "--shots=1e12", "--json"))
            for command in commands.values()
        ]
        for points, process in zip(commands, processes, strict=True):
            line = process.stderr.readline()
            process.terminate()
            assert re.fullmatch(
                rf"{DATE}{points}[1-9][\d,]* of 1,000,000,000,000 shots, \S+ elapsed, about .* left\n", line
            )
            assert json.loads(process.communicate(timeout=60)[0])["error"]["message"] == "interrupted"
