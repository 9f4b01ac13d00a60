"""Runs commands as a user would, and takes their time and memory."""

import compileall
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

CHECKOUT = Path(__file__).resolve().parent.parent
PROGRAMS = CHECKOUT / "benchmarks" / "programs"
QOREO = (sys.executable, "-m", "orchestrator.cli")
_LONGEST_RUN = 900  # seconds
_MEMORY_INTERVAL = 0.2


class BenchmarkError(Exception):
    """A command failed or gave a wrong answer, so its time means nothing."""


@dataclass(frozen=True, slots=True)
class Finished:
    seconds: float
    output: str
    peak_bytes: int  # proportional set size, of the command and all its descendants; 0 unless watched

    @property
    def json(self) -> Any:
        return json.loads(self.output)

    @property
    def run_seconds(self) -> float:
        """By its own account, without its start-up."""
        return float(self.json["seconds"]["run"])


def run(
    command: Sequence[object],
    watch_memory: bool = False,
    folder: Path | None = None,
    environment: Mapping[str, str] | None = None,
    status: int = 0,
) -> Finished:
    words, peak = list(map(str, command)), 0
    with tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        with subprocess.Popen(
            words, stdout=subprocess.PIPE, stderr=errors, text=True, cwd=folder, env=environment
        ) as process:
            try:
                while (output := _output_within(process, _MEMORY_INTERVAL)) is None:
                    if time.perf_counter() - start > _LONGEST_RUN:
                        raise BenchmarkError(f"`{' '.join(words)}` has not ended after {_LONGEST_RUN} s")
                    if watch_memory:
                        peak = max(peak, _family_bytes(process.pid))
            finally:
                process.terminate()
        seconds = time.perf_counter() - start
        if process.returncode != status:
            errors.seek(0)
            raise BenchmarkError(f"`{' '.join(words)}` failed:\n{(errors.read() + output)[-2000:]}")
    return Finished(seconds, output, peak)


def printed(module: str, *arguments: int) -> float:
    return float(run([sys.executable, "-m", module, *arguments], folder=CHECKOUT).output)


def import_seconds() -> float:
    return run([sys.executable, "-c", "import netqasm.sdk"]).seconds


def byte_compile(source: Path) -> None:
    """As pip does when it installs. Under PYTHONDONTWRITEBYTECODE a checkout would be compiled anew by each command."""
    for package in ("qoreo", "node_agent", "orchestrator"):
        compileall.compile_dir(source / package, quiet=1)


def deploy(file: Path, shots: int = 1, watch_memory: bool = False, **params: int) -> Finished:
    options = [f"--param={name}={value}" for name, value in params.items()]
    finished = run([*QOREO, "deploy", file, "--json", "--shots", shots, *options], watch_memory)
    check_all_counted(file.name, finished.json, shots)
    return finished


def check_all_counted(what: str, result: Any, shots: int) -> None:
    counted = sum(outcome["count"] for outcome in result["counts"])
    if counted != shots:
        raise BenchmarkError(f"{what} gave {counted} shots of {shots}")


def failures(finished: Finished) -> int:
    """The shots in which a program's one output, `failed`, was 1."""
    return sum(outcome["count"] for outcome in finished.json["counts"] if list(outcome["outputs"].values()) != [0])


def deploy_flawless(file: Path, shots: int = 1, watch_memory: bool = False, **params: int) -> Finished:
    finished = deploy(file, shots, watch_memory, **params)
    if wrong := failures(finished):
        raise BenchmarkError(f"{file.name} gave a wrong answer in {wrong} of {shots} shots")
    return finished


def _output_within(process: subprocess.Popen[str], seconds: float) -> str | None:
    try:
        return process.communicate(timeout=seconds)[0]
    except subprocess.TimeoutExpired:
        return None


def _family_bytes(pid: int) -> int:
    total = 0
    with suppress(psutil.Error):
        parent = psutil.Process(pid)
        for process in (parent, *parent.children(recursive=True)):
            with suppress(psutil.Error):  # it has just ended
                total += process.memory_full_info().pss
    return total
