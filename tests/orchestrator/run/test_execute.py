"""`execute` with real processes, as the rest of the orchestrator calls it."""

import asyncio
import os
import sys
import time

import pytest

from orchestrator.run.admission import admit
from orchestrator.run.supervisor import execute
from qoreo.errors import Diagnostic, RunError
from tests.distributed.processes import children
from tests.distributed.programs import TELEPORT
from tests.orchestrator.run.deployments import deployment

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="processes are watched through /proc")


class Recorder:
    def __init__(self, then=lambda: None):
        self.actors, self.shots, self.then = None, [], then

    def started(self, run_id, actors):
        self.actors = sorted(actors)

    def finished(self, shots):
        self.shots += shots
        self.then()


async def run(deployed, shots, observer, stop=None):
    before = children(os.getpid())
    try:
        return await execute(deployed, shots, observer, stop or asyncio.Event())
    finally:
        assert set(children(os.getpid())) <= set(before)


async def test_each_shot_that_is_asked_for_is_reported_once(tmp_path, monkeypatch):
    (tmp_path / "uvloop.py").write_text("raise SystemExit('a file of the user was imported')")
    monkeypatch.chdir(tmp_path)
    shots, recorder = [5, *range(10, 3000)], Recorder()
    ending = await run(deployment(tmp_path, TELEPORT), shots, recorder)
    assert (ending.error, ending.interrupted, ending.waiting, recorder.actors) == (None, False, {}, ["A", "B"])
    assert sorted((shot.number, shot.outputs) for shot in recorder.shots) == [(number, (0,)) for number in shots]
    sender = ending.actors["A"]
    assert (sender.epr_pairs, sender.messages_sent, sender.messages_received) == (len(shots), len(shots), 0)
    assert "send" in [event.kind for event in ending.trace["A"]]


async def test_what_the_back_end_does_instead_is_told_before_any_actor_starts(tmp_path, monkeypatch):
    warning, recorder, heard = Diagnostic("real-clock", "no simulated time"), Recorder(), []
    monkeypatch.setattr("orchestrator.run.run.timing_warnings", lambda *_: [warning])

    def forewarn(warnings):
        heard.append((list(warnings), recorder.actors))

    ending = await execute(deployment(tmp_path, TELEPORT), [0], recorder, asyncio.Event(), forewarn)
    assert heard == [([warning], None)] and ending.warnings == [warning]


async def test_a_failing_actor_is_named_at_its_line_and_so_is_the_one_that_waits(tmp_path):
    program = "B.1 ~> A.one;\nlet A.x = 1 // (one - 1);\nA.x ~> B.x;\n"
    ending = await run(deployment(tmp_path, program), range(1), Recorder())
    assert (ending.error.actor, ending.error.node, ending.error.span.line) == ("A", "A", 2)
    assert "zero" in ending.error.message
    assert ending.waiting["B"].source.line(ending.waiting["B"].line) == "A.x ~> B.x;"


@pytest.mark.slow
@pytest.mark.parametrize(("shots", "lines"), [(1, {}), (10**6, {"A": 2})])
async def test_an_actor_between_shots_waits_at_its_first_line_unless_it_has_run_all(tmp_path, shots, lines):
    program = """def spin(n: int) -> int = if n == 0 then 0 else spin(n - 1);
    A.200000 ~> B.n;
    let B.x = 1 // spin(n);
    """
    ending = await run(deployment(tmp_path, program), range(shots), Recorder())
    assert ending.error.actor == "B"
    assert {actor: span.line for actor, span in ending.waiting.items() if actor != "B"} == lines


@pytest.mark.slow
async def test_an_observers_error_ends_the_run(tmp_path):
    calls = []

    def fail():
        calls.append(None)
        raise RunError("the disk is full")

    ending = await run(deployment(tmp_path, TELEPORT), range(10**12), Recorder(fail))
    assert (ending.error.message, len(calls)) == ("the disk is full", 1)


@pytest.mark.slow
async def test_the_agents_wait_while_a_large_program_is_compared_with_the_back_end(tmp_path, monkeypatch):
    monkeypatch.setattr("orchestrator.run.run.admit", lambda *arguments: time.sleep(5) or admit(*arguments))
    assert (await run(deployment(tmp_path, TELEPORT, timeout=4), range(1), Recorder())).error is None


async def test_a_run_can_be_stopped_before_it_has_started(tmp_path):
    stop = asyncio.Event()
    stop.set()
    assert (await run(deployment(tmp_path, TELEPORT), range(1), Recorder(), stop)).interrupted


@pytest.mark.slow
async def test_a_cancelled_run_leaves_nothing(tmp_path):
    task = asyncio.create_task(run(deployment(tmp_path, TELEPORT), range(10**12), Recorder(lambda: task.cancel())))
    with pytest.raises(asyncio.CancelledError):
        await task


async def test_a_program_without_actors_has_empty_shots(tmp_path):
    await run(deployment(tmp_path, ""), range(2), recorder := Recorder())
    assert [shot.outputs for shot in recorder.shots] == [(), ()]
