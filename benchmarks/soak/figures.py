"""What a soak shows beside its checks: its faults, the users' waits, and what its processes hold."""

from collections.abc import Iterator, Mapping, Sequence
from statistics import median

from benchmarks.soak.checks import hits
from benchmarks.soak.faults import KINDS, Fault
from benchmarks.soak.holdings import Holdings
from benchmarks.soak.jobs import Job
from benchmarks.soak.testbed import Lab


def fault_table(faults: Sequence[Fault], labs: Mapping[str, Lab]) -> Iterator[str]:
    found = list(hits(faults, labs))
    yield f"{'fault':28}{'in mid-flight':>14}{'alone':>7}{'ended the attempt':>19}{'at other moments':>18}"
    for kind in KINDS:
        if count := sum(fault.kind is kind for fault in faults):
            own = [hit for hit in found if hit.fault.kind is kind]
            alone, ended = sum(hit.alone for hit in own), sum(hit.ending != "finished" for hit in own)
            yield f"{kind.name:28}{len(own):>14}{alone:>7}{ended:>19}{count - len(own):>18}"


def holdings_table(rounds: Sequence[Holdings]) -> Iterator[str]:
    yield "megabytes and descriptors after each round; * marks a new process"
    for name in rounds[0]:
        cells, pid = [], rounds[0][name].pid
        for each in (holdings.get(name) for holdings in rounds):
            cells.append(f"{'*' * (each.pid != pid)}{each.megabytes:.1f} {each.descriptors:>3}" if each else "")
            pid = each.pid if each else pid
        yield f"{name:20}" + "".join(f"{cell:>13}" for cell in cells)


def waits(jobs: Sequence[Job], labs: Mapping[str, Lab]) -> Iterator[str]:
    """By the witness: a run starts with its first stamp, and is overtaken by one that was asked for later."""
    attempts = [attempt for job in jobs for attempt in job.attempts()]
    yield (
        f"{len(jobs):,} runs, {sum(job.by_command for job in jobs):,} of them by the command, with "
        f"{sum(job.shots for job in jobs):,} shots in {len(attempts):,} attempts; "
        f"{sum(each['end'] != 'finished' and each['shots'] > 0 for each in attempts)} broke off with shots stored"
    )
    starts: dict[int, float] = {}
    for stamp in sorted((stamp for lab in labs.values() for stamp in lab.stamps()), key=lambda each: each.microseconds):
        starts.setdefault(stamp.job, stamp.microseconds / 1e6)
    started = [job for job in jobs if job.number in starts]
    passed = {
        job.number: sum(
            other.asked > job.asked and starts[other.number] < starts[job.number]
            for other in started
            if not set(job.nodes).isdisjoint(other.nodes)
        )
        for job in started
    }
    for title, some in (
        ("one attempt", [job for job in started if len(job.attempts()) == 1]),
        ("several attempts", [job for job in started if len(job.attempts()) > 1]),
    ):
        if some:
            seconds = sorted(starts[job.number] - job.asked for job in some)
            overtaken = [passed[job.number] for job in some]
            yield (
                f"{len(some):,} runs of {title} waited {median(seconds):.1f} s for their first shot in the median, "
                f"{seconds[len(seconds) * 95 // 100]:.1f} s at 95% and {seconds[-1]:.1f} s at most; "
                f"{sum(map(bool, overtaken))} were overtaken, by at most {max(overtaken)}"
            )
