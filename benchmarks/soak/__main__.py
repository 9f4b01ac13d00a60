"""Runs the soak, and exits with 1 if a check fails: `python -m benchmarks.soak`."""

import shutil
import signal
import sys
import tempfile
import time
from collections import deque
from collections.abc import Iterable
from pathlib import Path
from random import Random

import click

from benchmarks import soak
from benchmarks.measuring import CHECKOUT, byte_compile
from benchmarks.namespaces import NoNamespacesError
from benchmarks.soak import checks, figures
from benchmarks.soak.faults import KINDS, Kind, Saboteur, deck
from benchmarks.soak.holdings import Holdings, growth, settled, strangers
from benchmarks.soak.jobs import USERS, Job
from benchmarks.soak.testbed import Testbed, testbed

_RUNS_A_FAULT = 16
_SPARE_RUNS = 100  # for faults that have yet to hit when a round is over
_HANG_SECONDS = 150.0  # which is longer than the users retry
_MOST_SHOWN = 5
_ENDINGS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class _Soak:
    def __init__(self, bed: Testbed, seed: int) -> None:
        self._bed, self._seed = bed, seed
        self._saboteur = Saboteur(bed, Random(f"{seed} moments"))
        self._jobs: list[Job] = []
        self._rounds: list[Holdings] = []
        self._left: list[str] = []

    def round(self, until: int, kinds: list[Kind]) -> bool:
        """Keeps all users busy until there have been so many runs, and leaves them idle. False if a run hangs."""
        bed, saboteur, jobs = self._bed, self._saboteur, self._jobs
        until = max(until, len(jobs) + len(USERS))
        moments = deque((len(jobs) + (until - len(jobs)) * i // len(kinds), kind) for i, kind in enumerate(kinds))
        while True:
            while moments and moments[0][0] <= len(jobs):
                saboteur.due.append(moments.popleft()[1])
            saboteur.step()
            for user in bed.users:
                user.hear()
                if not user.job and len(jobs) < until + _SPARE_RUNS * bool(saboteur.due):
                    jobs.append(Job.draw(self._seed, len(jobs), bed.root / "runs"))
                    user.ask(jobs[-1], bed.labs)
            asked = [user.job.asked for user in bed.users if user.job]
            if hangs := bool(asked) and time.time() - min(asked) > _HANG_SECONDS:
                break
            if not asked and not saboteur.busy:
                break
            time.sleep(0.01)
        self._rounds.append(settled(bed, self._rounds[0] if self._rounds else None))
        self._left += strangers(bed, self._rounds[-1])
        return not hangs

    def progress(self) -> str:
        return f"{len(self._jobs):,} runs and {len(self._saboteur.faults)} faults"

    def judge(self) -> bool:
        bed, jobs, faults, labs = self._bed, self._jobs, self._saboteur.faults, self._bed.labs
        timeline = (f"{f.began:.3f} to {f.ended:.3f}: {f.kind.name}, run {f.job.number}, {f.lab}\n" for f in faults)
        (bed.root / "faults").write_text("".join(timeline))
        crashes = list(checks.crashes(bed.hosts))
        self._left += [f"{process} outlives its agent" for process in bed.stop()]
        self._left += [f"{path} is left" for host in bed.hosts for path in host.temporary.iterdir()]
        for lines in figures.fault_table(faults, labs), figures.holdings_table(self._rounds), figures.waits(jobs, labs):
            print("", *lines, sep="\n")
        print()
        verdicts: dict[str, Iterable[str]] = {
            "every fault hit a run in mid-flight": (kind.name for kind in self._saboteur.due),
            "every run finished": checks.unfinished(jobs),
            "each shot is stored once, and right": checks.wrong_shots(jobs),
            "the nodes' files agree with shots.jsonl": checks.contradictions(jobs, labs),
            "no node served two runs, by the witness": checks.shared_by_witness(labs),
            "no node served two runs, by the agents' logs": checks.shared_by_logs(labs),
            "no attempt was overtaken in a queue": checks.overtaken_in_queue(labs),
            "outages name their causes, and brief faults cause none": checks.wrong_blame(jobs, faults, labs),
            "nothing crashed": crashes,
            "memory, descriptors and threads stayed flat": growth(self._rounds),
            "no process or temporary file is left": self._left,
        }
        return sum(not _passes(claim, list(cases)) for claim, cases in verdicts.items()) == 0


def _passes(claim: str, cases: list[str]) -> bool:
    print(f"FAILED  {claim}; cases: {len(cases):,}" if cases else f"ok      {claim}")
    for case in cases[:_MOST_SHOWN]:
        print(f"          {case}")
    return not cases


def _interrupt(*_: object) -> None:
    """Once, so that nothing interrupts the clearing up."""
    for ending in _ENDINGS:
        signal.signal(ending, signal.SIG_IGN)
    raise KeyboardInterrupt


@click.command(help=soak.__doc__)
@click.option("--runs", type=click.IntRange(1), default=1000, show_default=True, help="More if a fault has yet to hit.")
@click.option(
    "--faults",
    type=click.IntRange(0),
    help=f"How many must hit a run in mid-flight. By default one in {_RUNS_A_FAULT} runs, and each kind at least once.",
)
@click.option("--rounds", type=click.IntRange(2), default=5, show_default=True, help="Memory is measured after each.")
@click.option("--seed", default=0, show_default=True, help="It fixes the runs and the order of the faults.")
@click.option("--keep", is_flag=True, help="Keep the logs and the runs' folders even if all checks pass.")
def main(runs: int, faults: int | None, rounds: int, seed: int, keep: bool) -> None:
    for ending in _ENDINGS:
        signal.signal(ending, _interrupt)
    byte_compile(CHECKOUT)
    kinds = deck(Random(seed), max(len(KINDS), runs // _RUNS_A_FAULT) if faults is None else faults)
    root, start = Path(tempfile.mkdtemp(prefix="qoreo-soak-")), time.monotonic()
    try:
        with testbed(root) as bed:
            whole = _Soak(bed, seed)
            for number in range(rounds):
                goes_on = whole.round(runs * (number + 1) // rounds, kinds[number::rounds])
                print(f"{whole.progress()} after {time.monotonic() - start:.0f} s", flush=True)
                if not goes_on:
                    break
            passed = whole.judge()
        keep = keep or not passed
    except NoNamespacesError as reason:
        raise click.UsageError(str(reason)) from None
    except KeyboardInterrupt:
        sys.exit(130)
    except Exception:
        keep = True
        raise
    finally:
        if keep:
            print(f"The logs and the runs' folders are in {root}")
        else:
            shutil.rmtree(root)
    sys.exit(0 if passed else 1)


if __name__ == "__main__":
    main()
