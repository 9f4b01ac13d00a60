"""Calls in other processes, and how these end."""

import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

from qoreo.errors import RunError
from qoreo.workers import WorkerLost, Workers
from tests.orchestrator.results.runs import is_running, wait_until


def test_a_call_gives_its_result_or_its_exception():
    def refuse(actor):
        raise RunError("no", actor)

    with Workers(1) as workers:
        assert workers.submit(lambda x, y: x * y, 6, 7).result() == 42
        assert workers.submit(bytes, 10**7).result() == bytes(10**7)
        assert workers.submit(os.getenv, "OPENBLAS_NUM_THREADS").result() == "1"
        with pytest.raises(RunError, match="actor A: no"):
            workers.submit(refuse, "A").result()
        with pytest.raises(ZeroDivisionError, match="In a worker process"):
            workers.submit(divmod, 1, 0).result()


def test_a_worker_that_dies_fails_its_own_call_and_is_replaced():
    with Workers(1) as workers:
        first, dying, later = (workers.submit(*call) for call in ([os.getpid], [os._exit, 5], [os.getpid]))
        with pytest.raises(WorkerLost, match="exited with status 5"):
            dying.result()
        assert len({os.getpid(), first.result(), later.result()}) == 3


def test_leaving_ends_the_calls_that_run_and_drops_those_that_wait(tmp_path):
    before = psutil.Process().children()
    with Workers(2) as workers:
        calls = [workers.submit(lambda file: (file.touch(), time.sleep(600)), tmp_path / name) for name in "abc"]
        wait_until(lambda: len(list(tmp_path.iterdir())) == 2)
    assert [type(call.exception()) for call in calls[:2]] == [WorkerLost] * 2 and calls[2].cancelled()
    assert psutil.Process().children() == before


def test_a_busy_worker_ends_when_a_script_without_a_main_guard_is_killed(tmp_path):
    (script := tmp_path / "script.py").write_text("""import os
from qoreo.workers import Workers
def spin():
    print(os.getpid(), flush=True)
    while True:
        pass
Workers(1).submit(spin).result()
""")
    with subprocess.Popen([sys.executable, script], stderr=subprocess.PIPE) as parent:
        worker = int(parent.stderr.readline())
        assert is_running(worker) and worker != parent.pid
        parent.send_signal(signal.SIGKILL)
    wait_until(lambda: not is_running(worker))
