"""The rows that measure `qoreo deploy`."""

import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.agents import agents
from benchmarks.answers import GATE_FIDELITY, LINK_FIDELITY, expect_share, werner
from benchmarks.bench import Bench, Comparison
from benchmarks.circuit import Circuit
from benchmarks.measuring import (
    CHECKOUT,
    PROGRAMS,
    BenchmarkError,
    Finished,
    deploy,
    deploy_flawless,
    failures,
    import_seconds,
    printed,
    run,
)

_LOCKSTEP, _SHOTS, _T_GATE, _GHZ = (PROGRAMS / f"{name}.qor" for name in ("lockstep", "shots", "t_gate", "ghz"))


def lockstep(bench: Bench) -> Iterator[Comparison]:
    rounds = bench.sizes.rounds
    work = f"{rounds:,} teleportations in lockstep"
    rate, ceiling = bench.in_turns(
        lambda: rounds / deploy_flawless(_LOCKSTEP, rounds=rounds).run_seconds,
        lambda: printed("benchmarks.ceiling", rounds, 1),
    )
    yield Comparison(work, rate, "ceiling", ceiling, "/s", least=0.6)
    yield Comparison(work, rate, "SimulaQron", _simulaqron(bench), "/s", least=100)


def shots(bench: Bench) -> Iterator[Comparison]:
    work = f"{bench.sizes.shots:,} shots of a teleportation"
    rate, ceiling = bench.in_turns(partial(_rate, bench), lambda: printed("benchmarks.ceiling", bench.sizes.shots, 64))
    yield Comparison(work, rate, "batched ceiling", ceiling, "/s", least=0.5)
    yield Comparison(work, rate, "floor", 500, "/s", least=1)


def t_gate(bench: Bench) -> Iterator[Comparison]:
    rate, plain = bench.in_turns(lambda: _rate(bench, _T_GATE), partial(_rate, bench))
    yield Comparison("shots with T gates", rate, "plain shots", plain, "/s", least=0.5)


def noise(bench: Bench) -> Iterator[Comparison]:
    nodes = ", ".join(f"{{name: {name}, gate_fidelity: {GATE_FIDELITY}}}" for name in ("Alice", "Bob"))
    link = f"{{between: [Alice, Bob], fidelity: {LINK_FIDELITY}}}"
    file = bench.write("noisy.yaml", f"program: '{_SHOTS}'\nnodes: [{nodes}]\nlinks: [{link}]\n")
    shots = bench.sizes.shots
    rate, plain = bench.in_turns(lambda: shots / _with_expected_noise(deploy(file, shots)), partial(_rate, bench))
    yield Comparison("shots with link and gate noise", rate, "plain shots", plain, "/s", least=0.5)


def curve(bench: Bench) -> Iterator[Comparison]:
    with agents(_SHOTS) as file:
        rate, plain = bench.in_turns(lambda: _rate(bench, file), partial(_rate, bench))
    yield Comparison("shots on agents, with CURVE", rate, "plain shots", plain, "/s", least=0.7)


def delay(bench: Bench) -> Iterator[Comparison]:
    with agents(_SHOTS, delay=0.01) as far, agents(_SHOTS) as near:
        rate, undelayed = bench.in_turns(lambda: _rate(bench, far), lambda: _rate(bench, near))
    yield Comparison("shots on agents, 10 ms each way", rate, "no delay", undelayed, "/s", least=0.5)


def startup(bench: Bench) -> Iterator[Comparison]:
    with agents(_SHOTS) as file:
        deploy_flawless(file)  # an agent that has just started may still be loading
        local, remote, imported = bench.in_turns(
            lambda: deploy_flawless(_SHOTS).seconds, lambda: deploy_flawless(file).seconds, import_seconds
        )
    yield Comparison("whole deploy of one shot", local, "import netqasm.sdk", imported, "s", most=3)
    yield Comparison("the same on running agents", remote, "import netqasm.sdk", imported, "s", most=1.5)


def actors(bench: Bench) -> Iterator[Comparison]:
    count = bench.sizes.actors
    many, two = bench.in_turns(
        lambda: deploy_flawless(_GHZ, n=count).seconds, lambda: deploy_flawless(_GHZ, n=2).seconds
    )
    yield Comparison(f"GHZ over {count} actors", many, "2 actors", two, "s", most=12)
    # A run of its own, since watching so many processes slows them. Its shots also make a lucky parity unlikely.
    peak = deploy_flawless(_GHZ, shots=100, watch_memory=True, n=count).peak_bytes
    yield Comparison(f"GHZ over {count} actors", peak / 1e6, "2 GB", 2000, "MB", most=1)


def vector(bench: Bench) -> Iterator[Comparison]:
    qubits = bench.sizes.qubits
    circuit = Circuit(qubits)
    file = bench.write("circuit.qor", circuit.choreography())

    def deployed() -> float:
        finished = deploy(file)
        outputs = finished.json["counts"][0]["outputs"]
        if not circuit.is_possible([bit for name in sorted(outputs) for bit in outputs[name]]):
            raise BenchmarkError(f"the circuit gave an impossible outcome: {outputs}")
        return finished.run_seconds

    ours, bare = bench.in_turns(deployed, lambda: printed("benchmarks.circuit", qubits))
    yield Comparison(f"{qubits} qubits over 4 actors", ours, "bare Qulacs", bare, "s", most=1.5)


def growth(bench: Bench) -> Iterator[Comparison]:
    rounds, shots = bench.sizes.rounds, bench.sizes.shots // 5
    yield from bench.tenfold(rounds, "rounds", lambda n: deploy_flawless(_LOCKSTEP, watch_memory=True, rounds=n))
    yield from bench.tenfold(shots, "shots", lambda n: deploy_flawless(_SHOTS, n, watch_memory=True))


def _rate(bench: Bench, file: Path = _SHOTS) -> float:
    return bench.sizes.shots / deploy_flawless(file, bench.sizes.shots).run_seconds


def _simulaqron(bench: Bench) -> float | None:
    if bench.simulaqron_python is None:
        return None
    command = [
        bench.simulaqron_python,
        CHECKOUT / "benchmarks" / "simulaqron_lockstep.py",
        bench.sizes.simulaqron_rounds,
    ]
    with TemporaryDirectory() as home:
        return float(run(command, folder=Path(home), environment={**os.environ, "HOME": home}).output.split()[-1])


def _with_expected_noise(finished: Finished) -> float:
    """Checks the error rate against its closed form, and returns the run's time.

    Each error that can flip Bob's answer shrinks its expectation: the pair's, those of five gates on the way (init, H,
    CNOT and H at Alice, H at Bob), and those of Bob's two corrections, which he makes half of the time.
    """
    shrinking = werner(LINK_FIDELITY) * GATE_FIDELITY**5 * ((1 + GATE_FIDELITY) / 2) ** 2
    expect_share("the share of failed shots", failures(finished), finished.json["shots"], (1 - shrinking) / 2)
    return finished.run_seconds
