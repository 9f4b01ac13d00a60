"""The rows that measure simulation: the engine behind `simulate --shots`, sweeps, and exact answers in a loop."""

import json
import math
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.answers import GATE_FIDELITY, LINK_FIDELITY, expect_mean, expect_share, werner
from benchmarks.bench import Bench, Comparison
from benchmarks.chain import (
    ATTEMPT_NS,
    COHERENCE,
    EIGHT,
    FIDELITY,
    FOUR,
    INSTANT_GATES,
    RETRIES,
    SUCCESS,
    TWO,
    WITH_CUTOFF,
    Chain,
)
from benchmarks.measuring import (
    CHECKOUT,
    PROGRAMS,
    QOREO,
    BenchmarkError,
    Finished,
    check_all_counted,
    failures,
    printed,
    run,
)
from benchmarks.release import COMMIT, Release
from qoreo.workers import usable_cores

# Each side runs in its own source folder, and so reads its own copy of an example.
_REPEATER, _BB84 = (Path("deploy", name, "network.yaml") for name in ("repeater", "bb84"))
_GHZ_ACTORS = 32
_SHORT_COHERENCE = 100  # attempts, which is the mean wait for a pair
_LONG_SHOT = "--budget", 10**12


def chains(bench: Bench) -> Iterator[Comparison]:
    samples = bench.sizes.samples
    ours, simqn = _in_turns(
        bench, partial(_chain_rate, bench, TWO, 10 * samples), partial(_simqn, bench, TWO, samples // 5)
    )
    yield Comparison("shots of a chain of 2 links", ours, "SimQN", simqn, "/s", least=30)
    ours, simqn, lanes = _in_turns(
        bench,
        partial(_chain_rate, bench, EIGHT, 3 * samples),
        partial(_simqn, bench, EIGHT, samples // 20),
        partial(_lanes, EIGHT, 3 * samples),
    )
    yield Comparison("shots of a chain of 8 links", ours, "SimQN", simqn, "/s", least=30)
    yield Comparison("shots of a chain of 8 links", ours, "lanes.py", lanes, "/s", least=0.25)


def cutoff(bench: Bench) -> Iterator[Comparison]:
    samples = bench.sizes.samples
    ours, simqn = _in_turns(
        bench, partial(_chain_rate, bench, WITH_CUTOFF, 5 * samples), partial(_simqn, bench, WITH_CUTOFF, samples // 10)
    )
    yield Comparison("shots of a repeater with a cutoff", ours, "SimQN", simqn, "/s", least=20)


def purification(bench: Bench) -> Iterator[Comparison]:
    """Left alone, both sides draw these shots from the exact distribution. The last line shows that."""
    shots, release = bench.sizes.samples, Release.unpacked_in(bench.folder)

    def engine() -> float:
        finished = _on_engine(_REPEATER, shots, forced=True)
        _check_purified("Qoreo", finished.json, shots)
        return shots / finished.run_seconds

    def shot_by_shot(few: int = shots // 1000) -> float:
        seconds, result = release.shot_by_shot(*_simulate(_REPEATER, few))
        _check_purified(COMMIT, result, few)
        return few / seconds

    def whole(tool: str, command: Callable[..., Finished]) -> float:
        finished = command(*_simulate(_REPEATER, shots))
        _check_purified(tool, finished.json, shots)
        return finished.seconds

    ours, theirs, our_command, their_command = _in_turns(
        bench,
        engine,
        lambda: release and shot_by_shot(),
        lambda: whole("Qoreo", lambda *arguments: run([*QOREO, *arguments], folder=CHECKOUT)),
        lambda: release and whole(COMMIT, release.command),
    )
    yield Comparison("deploy/repeater, forced to run each shot", ours, COMMIT, theirs, "/s", least=100)
    yield Comparison(f"the plain command, {shots:,} shots", our_command, COMMIT, their_command, "s")


def ghz(bench: Bench) -> Iterator[Comparison]:
    """Each error that can flip the parity shrinks its expectation: those of the first share's init and H and of every
    share's last H, and for each link those of the pair, of the CNOT's control, and of a correction half of the time.
    """
    shots, gate = 2 * bench.sizes.samples, GATE_FIDELITY
    each_link = werner(LINK_FIDELITY) * gate * (1 + gate) / 2
    odd = (1 - gate ** (2 + _GHZ_ACTORS) * each_link ** (_GHZ_ACTORS - 1)) / 2
    file = _network(
        bench, "ghz", params={"n": _GHZ_ACTORS}, nodes={"gate_fidelity": gate}, links={"fidelity": LINK_FIDELITY}
    )

    def stim(many: int = 5 * shots) -> float:
        finished = run([sys.executable, "-m", "benchmarks.stim_ghz", many, _GHZ_ACTORS], folder=CHECKOUT)
        expect_share("Stim's share of odd parities", finished.json["failed"], many, odd)
        return many / finished.run_seconds

    ours, theirs = _in_turns(bench, partial(_rate_failing, file, shots, odd), stim)
    yield Comparison(f"shots of a noisy GHZ state over {_GHZ_ACTORS} actors", ours, "Stim", theirs, "/s", least=0.1)


def bb84(bench: Bench) -> Iterator[Comparison]:
    rounds, release = bench.sizes.samples, Release.unpacked_in(bench.folder)

    def engine() -> float:
        finished = _on_engine(_BB84, 1, f"--param=rounds={rounds}", *_LONG_SHOT)
        _check_sifted("Qoreo", finished.json, rounds)
        return rounds / finished.run_seconds

    def shot_by_shot(few: int = rounds // 200) -> float:
        seconds, result = release.shot_by_shot(*_simulate(_BB84, 1), f"--param=rounds={few}", *_LONG_SHOT)
        _check_sifted(COMMIT, result, few)
        return few / seconds

    ours, theirs = _in_turns(bench, engine, lambda: release and shot_by_shot())
    yield Comparison(f"{rounds:,} rounds of deploy/bb84 in a shot", ours, COMMIT, theirs, "/s", least=50)


def t_state(bench: Bench) -> Iterator[Comparison]:
    """The state depolarises while Alice waits for the pair, by the mean of exp(-t/T) over a geometric t."""
    kept, coherence = math.exp(-1 / _SHORT_COHERENCE), _SHORT_COHERENCE * ATTEMPT_NS
    failing = (1 - SUCCESS * kept / (1 - (1 - SUCCESS) * kept)) / 2
    nodes = {"t1": coherence, "t2": coherence, **INSTANT_GATES}
    files = (_network(bench, program, nodes=nodes, links=RETRIES) for program in ("t_gate", "shots"))
    with_t, without = _in_turns(
        bench, *(partial(_rate_failing, file, 5 * bench.sizes.samples, failing) for file in files)
    )
    yield Comparison("teleportations of a T state, with decay", with_t, "without T", without, "/s", least=0.3)


def sample_growth(bench: Bench) -> Iterator[Comparison]:
    measure = partial(_chain_shots, bench, EIGHT, watch_memory=True)
    time, memory = bench.tenfold(bench.sizes.samples, "shots of 8 links", measure, bench.sizes.sampling_repeats)
    yield from (time, memory, Comparison(memory.work, memory.ours, "500 MB", 500, "MB", most=1))


def cores(bench: Bench) -> Iterator[Comparison]:
    shots, counts = 40 * bench.sizes.samples, set()

    def rate(jobs: int) -> float:
        finished = _chain_shots(bench, EIGHT, shots, jobs=jobs)
        counts.add(json.dumps(finished.json["counts"]))
        if len(counts) > 1:
            raise BenchmarkError(f"one seed gave different counts, the second with --jobs {jobs}: {counts}")
        return shots / finished.run_seconds

    one, two = _in_turns(bench, partial(rate, 1), partial(rate, 2))
    measured = one if usable_cores() > 1 else None
    yield Comparison("shots of 8 links on two cores", two, "one core", measured, "/s", least=1.7)


def sweep(bench: Bench) -> Iterator[Comparison]:
    points, shots, file = bench.sizes.points, bench.sizes.samples // 10, bench.write("chain.yaml", FOUR.network())

    def seconds() -> float:
        with TemporaryDirectory() as out:  # a new one each time, since a sweep reuses the points that it finds
            options = "--simulate", "--vary", f"links.fidelity=0.9..1:{points}", "--out", out
            finished = run([*QOREO, "sweep", file, "--shots", shots, "--seed", 1, "--json", *options])
        if len(found := finished.json["points"]) != points:
            raise BenchmarkError(f"the sweep gave {len(found)} points of {points}")
        for point in found:
            _check_chain(FOUR, point, shots, point["values"]["links.fidelity"])
        return finished.seconds

    (ours,) = _in_turns(bench, seconds)
    yield Comparison(f"{points} points of {shots:,} shots of 4 links", ours, "10 s", 10, "s", most=1)


def variational(bench: Bench) -> Iterator[Comparison]:
    file = _network(bench, "shots", links={"fidelity": LINK_FIDELITY})
    ours, command = bench.in_turns(
        lambda: printed("benchmarks.variational", 100), lambda: run([*QOREO, "simulate", file]).seconds
    )
    yield Comparison("a noisy evaluation in Python", 1000 * ours, "qoreo simulate", 1000 * command, "ms", most=0.05)


def _in_turns(bench: Bench, *measures: Callable[[], float | None]) -> list[float | None]:
    return bench.in_turns(*measures, repeats=bench.sizes.sampling_repeats)


def _network(bench: Bench, program: str, **settings: object) -> Path:
    return bench.write(f"{program}.yaml", json.dumps({"program": str(PROGRAMS / f"{program}.qor"), **settings}))


def _simulate(file: Path, shots: int) -> list[object]:
    return ["simulate", file, "--shots", shots, "--seed", 1, "--json"]


def _on_engine(
    file: Path, shots: int, *options: object, jobs: int = 1, forced: bool = False, watch_memory: bool = False
) -> Finished:
    command = sys.executable, "-m", "benchmarks.on_engine", "forced" if forced else "watched"
    finished = run([*command, *_simulate(file, shots), "--jobs", jobs, *options], watch_memory, folder=CHECKOUT)
    check_all_counted(file.name, finished.json, shots)
    return finished


def _rate_failing(file: Path, shots: int, share: float) -> float:
    finished = _on_engine(file, shots)
    expect_share(f"the share of failed shots of {file.stem}.qor", failures(finished), shots, share)
    return shots / finished.run_seconds


def _chain_shots(bench: Bench, chain: Chain, shots: int, jobs: int = 1, watch_memory: bool = False) -> Finished:
    finished = _on_engine(bench.write("chain.yaml", chain.network()), shots, jobs=jobs, watch_memory=watch_memory)
    _check_chain(chain, finished.json, shots)
    return finished


def _chain_rate(bench: Bench, chain: Chain, shots: int) -> float:
    return shots / _chain_shots(bench, chain, shots).run_seconds


def _simqn(bench: Bench, chain: Chain, shots: int) -> float | None:
    if bench.simqn_python is None:
        return None
    model = chain.links, SUCCESS, FIDELITY, COHERENCE, chain.cutoff or 0
    finished = run([bench.simqn_python, CHECKOUT / "benchmarks" / "simqn_chain.py", shots, *model])
    chain.check_time("SimQN", shots, finished.json["attempts"])
    chain.check_fidelity("SimQN", shots, finished.json["fidelity"])
    return shots / finished.run_seconds


def _lanes(chain: Chain, least_shots: int) -> float:
    finished = run([sys.executable, "-m", "benchmarks.lanes", least_shots, chain.links], folder=CHECKOUT)
    shots = finished.json["shots"]
    chain.check_time("lanes.py", shots, finished.json["attempts"])
    chain.check_agreement("lanes.py", shots, finished.json["agreeing"])
    return shots / finished.run_seconds


def _check_chain(chain: Chain, result: Any, shots: int, link_fidelity: float = FIDELITY) -> None:
    check_all_counted("the chain", result, shots)
    probe = result["probes"]["pair"]
    if not probe["error"] or result["timed_shots"]:
        raise BenchmarkError("the chain's shots were drawn from the exact distribution, and not run on the engine")
    chain.check_time("Qoreo", shots, result["simulated_ns"]["mean"] / ATTEMPT_NS)
    chain.check_fidelity("Qoreo", shots, probe["fidelity"], link_fidelity)


def _check_purified(tool: str, result: Any, shots: int) -> None:
    """By the closed form in the example's README. Each of a shot's three tests fails with the chance 2(1 - F)/3."""
    swapped = (1 + 3 * werner(0.95) ** 3) / 4
    error = (1 - swapped) / 3
    purified = (swapped**2 + error**2) / ((swapped + error) ** 2 + 4 * error**2)
    expected = 2 * (1 - purified)
    check_all_counted(tool, result, shots)
    errors = sum(outcome["outputs"]["Bob.errors"] * outcome["count"] for outcome in result["counts"])
    expect_mean(f"{tool}'s mean of errors", errors / shots, shots, expected, spread=math.sqrt(expected))


def _check_sifted(tool: str, result: Any, rounds: int) -> None:
    outputs = result["counts"][0]["outputs"]
    expect_share(f"{tool}'s share of sifted rounds", outputs["Bob.sifted"], rounds, 0.5)
    if outputs["Bob.error_rate"]:
        raise BenchmarkError(f"{tool} found an error rate of {outputs['Bob.error_rate']} with no eavesdropper")
