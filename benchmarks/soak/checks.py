"""What must hold after a soak. Each check yields the cases in which it does not."""

import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from itertools import groupby
from typing import Any, NamedTuple

from benchmarks.soak.faults import Fault
from benchmarks.soak.jobs import Job, json_lines
from benchmarks.soak.testbed import PATIENCE, Host, Lab

_AFTERMATH = PATIENCE + 2  # seconds after a fault has healed, in which an attempt may still end of it


def unfinished(jobs: Sequence[Job]) -> Iterator[str]:
    for job in jobs:
        if job.error != "":
            yield f"run {job.number}: {job.error or 'it hangs'}"


def wrong_shots(jobs: Sequence[Job]) -> Iterator[str]:
    for job in jobs:
        lines = job.stored()
        if any(isinstance(line, str) for line in lines):
            yield f"run {job.number} has a line that is no JSON"
        elif sorted(line["shot"] for line in lines) != list(range(job.shots)):
            yield f"run {job.number} has {len(lines)} lines, which are not its {job.shots} shots once each"
        elif wrong := [line for line in lines if len({key for key, _ in line["outputs"].values()}) != 1]:
            yield f"run {job.number}: the teleported bit has changed in {wrong[0]}"
    keys = [line["outputs"]["N[0].told"][0] for job in jobs for line in job.stored() if isinstance(line, dict)]
    if abs(2 * sum(keys) - len(keys)) > 5 * len(keys) ** 0.5:
        yield f"{sum(keys)} of {len(keys)} random bits are 1"


def contradictions(jobs: Sequence[Job], labs: Mapping[str, Lab]) -> Iterator[str]:
    """Each stored shot has one line on each of its nodes, with the same values, and the witness saw it there."""
    seen = {name: {(stamp.job, stamp.microseconds) for stamp in lab.stamps()} for name, lab in labs.items()}
    for job in jobs:
        for index, node in enumerate(job.nodes):
            kept: dict[tuple[str, int], list[Any]] = {}
            for line in json_lines(labs[node].data / job.kept_file):
                if isinstance(line, dict):  # an actor that is killed may leave half a line
                    kept.setdefault((line["run"], line["shot"]), []).append(line["outputs"][f"N[{index}].kept"])
            for line in (line for line in job.stored() if isinstance(line, dict)):
                told, found = line["outputs"][f"N[{index}].told"], kept.get((line["run"], line["shot"]))
                if found != [told] or (job.number, told[1]) not in seen[node]:
                    yield f"run {job.number}, shot {line['shot']}: shots.jsonl has {told}, and {node} has {found}"


def shared_by_witness(labs: Mapping[str, Lab]) -> Iterator[str]:
    for name, lab in labs.items():
        stamps, over = lab.stamps(), set()
        for job in sorted({stamp.job for stamp in stamps if not stamp.alone}):
            yield f"run {job} found {name} locked by another"
        for use, _ in groupby(stamps, lambda stamp: (stamp.job, stamp.actor)):
            if use in over:
                yield f"an actor of run {use[0]} used {name} both before and after another"
            over.add(use)


def shared_by_logs(labs: Mapping[str, Lab]) -> Iterator[str]:
    for name, lab in labs.items():
        holder = None
        for entry in lab.log():
            event, run = entry["event"], entry.get("run")
            if (event == "run admitted" and holder) or (event == "process ready" and run != holder):
                yield f"{name} logs `{event}` for {run} during the turn of {holder}"
            if event == "run admitted":
                holder = run
            elif event == "listening" or (event == "run ended" and run == holder):
                holder = None


def overtaken_in_queue(labs: Mapping[str, Lab]) -> Iterator[str]:
    """No attempt gets a node before one that was waiting for it when it came."""
    for name, lab in labs.items():
        waiting, ahead = set[str](), dict[str, set[str]]()
        for entry in lab.log():
            match entry["event"], entry.get("run"):
                case "listening", _:
                    waiting.clear()
                case "run opened", run:
                    ahead[run] = set(waiting)
                case "run waiting", run:
                    waiting.add(run)
                case "run admitted", run if passed := ahead[run] & waiting:
                    waiting.discard(run)
                    yield f"{run} got {name} before {', '.join(passed)}"
                case "run admitted" | "run ended", run:
                    waiting.discard(run)


class Hit(NamedTuple):
    """`ending` is that of the attempt which the fault met. It is `alone` if no other fault could have ended that."""

    fault: Fault
    ending: str
    alone: bool


def hits(faults: Sequence[Fault], labs: Mapping[str, Lab]) -> Iterator[Hit]:
    runs = {entry["pid"]: entry["run"] for lab in labs.values() for entry in lab.log() if "pid" in entry}
    for fault in (fault for fault in faults if fault.in_flight):
        for attempt in (each for each in fault.job.attempts() if each["run"] == runs.get(fault.actor)):
            others = (each for each in faults if each is not fault)
            alone = not any(each.began < _end_of(attempt) and fault.began < each.ended + 1 for each in others)
            yield Hit(fault, ": ".join(filter(None, (attempt["end"], attempt["reason"]))), alone)


def _end_of(attempt: Any) -> float:
    return datetime.fromisoformat(attempt["updated"]).timestamp()


def wrong_blame(jobs: Sequence[Job], faults: Sequence[Fault], labs: Mapping[str, Lab]) -> Iterator[str]:
    """An attempt that met one fault names it, or outlasts it. One that met none ends in no outage."""
    for fault, ending, alone in hits(faults, labs):
        blame = fault.kind.blame and fault.kind.blame.format(lab=fault.lab, simulator=fault.job.simulator)
        if alone and ending != "finished" and not (blame and re.search(blame, ending)):
            yield f"run {fault.job.number}, {fault.kind.name} ({fault.lab}): {ending}"
    for job in jobs:
        for attempt in (attempt for attempt in job.attempts() if attempt["end"] == "outage"):
            if not any(fault.began < _end_of(attempt) < fault.ended + _AFTERMATH for fault in faults):
                yield f"run {job.number}, with no fault: {attempt['reason']}"


def crashes(hosts: Sequence[Host]) -> Iterator[str]:
    for host in hosts:
        if (status := host.process.poll()) is not None:
            yield f"the process of {host.name} has ended with the status {status}"
        if found := re.search(r"Traceback|internal error|bad message|Warning", host.log_file.read_text()):
            yield f"{host.log_file} says `{found[0]}`"
