"""When a run tries again. Here a script plays the attempts; `results/test_retry.py` has real faults."""

import asyncio
import time
from dataclasses import replace
from itertools import islice

import pytest
from click.testing import CliRunner

import qoreo
from orchestrator.cli.deploy import command
from orchestrator.results.observer import ActorState, Ending, FinishedShot
from orchestrator.results.result import blank_result
from orchestrator.run import attempts, recording, retrying
from orchestrator.sweep.deployed import DeployedPoint
from orchestrator.sweep.unfinished import PointStore
from qoreo.errors import Cancelled, Diagnostic, Outage, RunError, UsageError
from qoreo.network.load import load_deployment
from tests.orchestrator.results.runs import BELL

LOST = Outage("was killed by SIGKILL", "A", "A")
REFUSAL = UsageError(Diagnostic("unsupported", "no such gate"))


def attempt(shots=0, error=None, seconds=0.0, queued=0.0, asleep=0.0):
    """It finishes every other shot that is due, so that gaps are left, or with `shots=None` all."""

    async def play(due, observer, run):
        await asyncio.sleep(seconds + queued)
        time.sleep(asleep)
        if isinstance(error, UsageError):
            raise error
        numbers = list(due if shots is None else islice(due, 0, 2 * shots, 2))
        actors = {"A": ActorState("A", "host", 1, epr_pairs=len(numbers))} if numbers else {}
        if numbers:
            observer.started(run, actors)
            observer.finished([FinishedShot(number, (0, 0), 0.0) for number in numbers])
        return Ending(run, queued, actors, error)

    return play


@pytest.fixture
def script(monkeypatch, tmp_path):
    """Returns a deployment of 10 shots whose attempts go as given. The last one repeats."""
    (tmp_path / "bell.qor").write_text(BELL)
    monkeypatch.setattr(retrying, "_FIRST_PAUSE", 0.002)

    def install(*plays, retry=60):
        runs = []

        async def execute(deployment, due, observer, stop, forewarn, first):
            assert first == (runs[0] if runs else None)
            runs.append(f"run{len(runs)}")
            return await plays[min(len(runs), len(plays)) - 1](due, observer, runs[-1])

        monkeypatch.setattr(attempts, "execute", execute)
        return replace(load_deployment(tmp_path / "bell.qor", shots=10), retry=retry)

    return install


def ends(result):
    return [each.end for each in result.attempts]


def test_outages_are_retried_and_each_cause_is_told_once(script, caplog):
    other = Outage("cannot be reached", node="B")
    plays = attempt(2, LOST), attempt(0, other), attempt(0, other), attempt(3, LOST), attempt(None)
    result = recording.run_deployment(script(*plays))
    assert (result.ok, result.shots, result.actors["A"].epr_pairs) == (True, 10, 10)
    assert ends(result) == ["outage"] * 4 + ["finished"]
    assert caplog.messages == [f"trying again: {LOST}", f"trying again: {other}"]


@pytest.mark.parametrize(
    ("error", "retry", "end"),
    [(RunError("division by zero"), 60, "failed"), (Cancelled("by Eve"), 60, "cancelled"), (LOST, 0, "outage")],
)
def test_nothing_else_is_retried(script, error, retry, end):
    result = recording.run_deployment(script(attempt(2, error), attempt(None), retry=retry))
    assert (result.error, result.shots, ends(result)) == (error, 2, [end])


def test_it_gives_up_with_the_last_cause(script):
    begin = time.monotonic()
    result = recording.run_deployment(script(attempt(2, Outage("first")), attempt(0, LOST), retry=0.1))
    assert time.monotonic() - begin >= 0.1 and result.shots == 2
    assert str(result.error) == f"{LOST} (gave up after trying again for 0.1 s without a new shot)"


@pytest.mark.parametrize(
    "plays",
    [
        pytest.param([attempt(0, LOST, seconds=0.2)], id="a long first shot"),
        pytest.param([attempt(0, LOST), attempt(1, LOST, seconds=0.2)], id="a long attempt with a shot"),
        pytest.param([attempt(0, LOST), attempt(0, LOST, queued=0.2)], id="a queue"),
        pytest.param([attempt(0, LOST), attempt(None, seconds=0.2)], id="a slow recovery"),
    ],
)
def test_a_run_gets_a_fair_new_try(script, plays):
    assert recording.run_deployment(script(*plays, attempt(None), retry=0.15)).ok


@pytest.mark.slow
def test_sleep_between_two_outages_does_not_count(script):
    plays = attempt(0, LOST), attempt(0, LOST, asleep=2.2), attempt(None)
    assert recording.run_deployment(script(*plays, retry=2)).ok


def test_an_interrupt_ends_a_pause(script, monkeypatch):
    monkeypatch.setattr(retrying, "_FIRST_PAUSE", 600)

    async def interrupted():
        stop = asyncio.Event()
        asyncio.get_running_loop().call_later(0.05, stop.set)
        result = blank_result(deployment := script(attempt(2, LOST), retry=600))
        await asyncio.wait_for(attempts.run_attempts(deployment, result, stop), 30)
        return result

    result = asyncio.run(interrupted())
    assert (result.interrupted, result.error, result.shots, ends(result)) == (True, None, 2, ["outage"])


def test_a_refusal_loses_no_shot(script, tmp_path):
    with pytest.raises(UsageError, match="no such gate"):
        recording.run_deployment(script(attempt(0, LOST), attempt(0, REFUSAL)), tmp_path / "run")
    result = recording.run_deployment(script(attempt(2, LOST), attempt(0, REFUSAL)), tmp_path / "run")
    assert (result.shots, str(result.error), ends(result)[-1]) == (2, "no such gate", "refused")
    assert (tmp_path / "run/result.json").exists()


def test_a_full_disk_is_not_retried_even_if_an_outage_came_first(script):
    class Full(PointStore):
        def keep(self, attempt, shots):
            return shots[:1], "the disk is full"

    async def play(due, observer, run):
        with pytest.raises(RunError):
            await attempt(2)(due, observer, run)
        return Ending(run, error=LOST)

    point = asyncio.run(DeployedPoint(script(play, attempt(None)), Full()).run(asyncio.Event()))
    assert (point["shots"], point["error"]["message"]) == (1, "the disk is full")


def test_a_point_starts_from_held_shots_and_stores_each_other_once(script):
    new = []

    class Keeping(PointStore):
        def held(self):
            return (FinishedShot(number, (1, 1), 0.0) for number in (0, 7))

        def keep(self, attempt, shots):
            new.extend(shot.number for shot in shots)
            return shots, None

    deployment = script(attempt(2, LOST), attempt(2, LOST), attempt(None))
    point = asyncio.run(DeployedPoint(deployment, Keeping()).run(asyncio.Event()))
    assert sorted(new) == [1, 2, 3, 4, 5, 6, 8, 9]
    assert (point["ok"], point["resumed"], [row["count"] for row in point["counts"]]) == (True, 2, [8, 2])


@pytest.mark.parametrize("seconds", [float("nan"), float("inf"), -1, "soon"])
def test_bad_seconds_are_refused(tmp_path, seconds):
    (tmp_path / "bell.qor").write_text(BELL)
    with pytest.raises(UsageError, match="`retry` must be a finite number of seconds"):
        qoreo.deploy(tmp_path / "bell.qor", retry=seconds)
    done = CliRunner().invoke(command, ["bell.qor", "--retry", str(seconds)])
    assert done.exit_code == 2 and "is not a finite number of seconds" in done.output


def test_a_run_that_never_left_the_queue_resumes_with_its_number_of_shots(script, tmp_path):
    recording.run_deployment(script(attempt(error=Cancelled("cancelled"))), tmp_path / "run")
    script(attempt(None))
    assert qoreo.deploy(tmp_path / "bell.qor", out=tmp_path / "run", resume=True).shots == 10


@pytest.mark.parametrize(("kind", "advised"), [(Outage, True), (RunError, False)])
def test_a_resume_is_not_advised_after_an_error_in_the_program(script, tmp_path, kind, advised):
    line = script().written.body[0].span
    script(attempt(2, kind("it failed", "A", "A", line)))
    done = CliRunner().invoke(command, [str(tmp_path / "bell.qor"), "--shots=10", f"--out={tmp_path / 'run'}"])
    assert "failed after 2 of 10 shots" in done.stderr
    assert ("--resume" in done.stderr) == advised
