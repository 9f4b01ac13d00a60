"""Programs for these tests, and a command that goes on while a test watches its files."""

import contextlib
import json
import subprocess
import time
from pathlib import Path

from tests.conftest import QOREO

BELL = """\
A.a <~> B.b;
let A.x = Measure(a);
let B.y = Measure(b);
output A.x, B.y;
"""

DIVIDES_BY_ZERO = """\
let A.n = 0;
let A.m = 1 // n;
A.m ~> B.m;
output B.m;
"""


@contextlib.contextmanager
def started(folder, *arguments):
    command = [*QOREO, *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, cwd=folder, text=True, start_new_session=True, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)


def has_lines(path):
    return path.exists() and b"\n" in path.read_bytes()


def json_lines(path):
    text = path.read_text()
    assert not text or text.endswith("\n")
    return [json.loads(line) for line in text.splitlines()]


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


def snapshot(folder):
    return {str(path.relative_to(folder)): path.is_file() and path.read_bytes() for path in folder.rglob("*")}
