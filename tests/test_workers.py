"""Calls in other processes, and how these end."""

import os
import signal
import subprocess
import sys
import time
from contextlib import closing

import psutil
import pytest

from qoreo.errors import RunError
from qoreo.workers import Worker, WorkerLost
from tests.orchestrator.results.runs import is_running, wait_until


def test_a_call_gives_its_result_or_its_exception():
    def refuse(actor):
        raise RunError("no", actor)

    with closing(Worker()) as worker:
        assert worker.submit(lambda x, y: x * y, 6, 7).result() == 42
        assert worker.submit(bytes, 10**7).result() == bytes(10**7)
        assert worker.submit(os.getenv, "OPENBLAS_NUM_THREADS").result() == "1"
        with pytest.raises(RunError, match="actor A: no"):
            worker.submit(refuse, "A").result()
        with pytest.raises(ZeroDivisionError, match="In a worker process"):
            worker.submit(divmod, 1, 0).result()


def test_a_worker_that_dies_fails_its_call():
    with closing(Worker()) as worker:
        with pytest.raises(WorkerLost, match="exited with status 5"):
            worker.submit(os._exit, 5).result()
        assert worker.lost


def test_closing_ends_the_call_that_runs_and_those_that_wait(tmp_path):
    before = psutil.Process().children()
    with closing(Worker()) as worker:
        calls = [worker.submit(lambda file: (file.touch(), time.sleep(600)), tmp_path / name) for name in "ab"]
        wait_until((tmp_path / "a").exists)
    assert [type(call.exception()) for call in calls] == [WorkerLost] * 2 and not (tmp_path / "b").exists()
    assert psutil.Process().children() == before


def test_a_busy_worker_ends_when_a_script_without_a_main_guard_is_killed(tmp_path):
    (script := tmp_path / "script.py").write_text("""import os
from qoreo.workers import Worker
def spin():
    print(os.getpid(), flush=True)
    while True:
        pass
Worker().submit(spin).result()
""")
    with subprocess.Popen([sys.executable, script], stderr=subprocess.PIPE) as parent:
        worker = int(parent.stderr.readline())
        assert is_running(worker) and worker != parent.pid
        parent.send_signal(signal.SIGKILL)
    wait_until(lambda: not is_running(worker))
