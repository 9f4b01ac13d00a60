"""The rows of the benchmark: what each measures, against what, and its target."""

import math
import os
import statistics
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.agents import agents
from benchmarks.circuit import Circuit
from benchmarks.measuring import CHECKOUT, QOREO, BenchmarkError, Finished, deploy, deploy_flawless, failures, run

_HERE = CHECKOUT / "benchmarks"
_LOCKSTEP, _SHOTS, _T_GATE, _GHZ = (
    _HERE / "programs" / f"{name}.qor" for name in ("lockstep", "shots", "t_gate", "ghz")
)
_LINK_FIDELITY, _GATE_FIDELITY = 0.95, 0.99


@dataclass(frozen=True, slots=True)
class Comparison:
    """The ratio of `ours` to `theirs` should lie between `least` and `most`. `theirs` is None if unmeasured."""

    work: str
    ours: float
    reference: str
    theirs: float | None
    unit: str
    least: float = 0.0
    most: float = math.inf


@dataclass(frozen=True, slots=True)
class Sizes:
    rounds: int = 5_000
    shots: int = 50_000
    simulaqron_rounds: int = 30
    actors: int = 128
    qubits: int = 22
    statements: int = 10_000
    repeats: int = 3


QUICK = Sizes(rounds=200, shots=1_000, simulaqron_rounds=3, actors=6, qubits=14, statements=1_000, repeats=1)


class Bench:
    """A method for each row. What several rows compare with is measured once."""

    def __init__(self, sizes: Sizes, folder: Path, simulaqron_python: Path | None) -> None:
        self._sizes = sizes
        self._folder = folder
        self._simulaqron_python = simulaqron_python

    def lockstep(self) -> Iterator[Comparison]:
        rounds = self._sizes.rounds
        work = f"{rounds:,} teleportations in lockstep"
        rate = rounds / self._median(lambda: deploy_flawless(_LOCKSTEP, rounds=rounds).run_seconds)
        yield Comparison(work, rate, "ceiling", self._ceiling(rounds, 1), "/s", least=0.5)
        yield Comparison(work, rate, "SimulaQron", self._simulaqron(), "/s", least=100)

    def shots(self) -> Iterator[Comparison]:
        work = f"{self._sizes.shots:,} shots of a teleportation"
        yield Comparison(work, self._plain_rate, "batched ceiling", self._ceiling(self._sizes.shots, 64), "/s", 0.35)
        yield Comparison(work, self._plain_rate, "floor", 500, "/s", least=1)

    def t_gate(self) -> Iterator[Comparison]:
        yield Comparison("shots with T gates", self._rate(_T_GATE), "plain shots", self._plain_rate, "/s", least=0.5)

    def noise(self) -> Iterator[Comparison]:
        nodes = ", ".join(f"{{name: {name}, gate_fidelity: {_GATE_FIDELITY}}}" for name in ("Alice", "Bob"))
        link = f"{{between: [Alice, Bob], fidelity: {_LINK_FIDELITY}}}"
        file = self._write("noisy.yaml", f"program: '{_SHOTS}'\nnodes: [{nodes}]\nlinks: [{link}]\n")
        rate = self._sizes.shots / self._median(lambda: _with_expected_noise(deploy(file, self._sizes.shots)))
        yield Comparison("shots with link and gate noise", rate, "plain shots", self._plain_rate, "/s", least=0.5)

    def curve(self) -> Iterator[Comparison]:
        yield Comparison("shots on agents, with CURVE", self._agents_rate, "plain shots", self._plain_rate, "/s", 0.7)

    def delay(self) -> Iterator[Comparison]:
        with agents(_SHOTS, delay=0.01) as file:
            rate = self._rate(file)
        yield Comparison("shots on agents, 10 ms each way", rate, "no delay", self._agents_rate, "/s", least=0.5)

    def startup(self) -> Iterator[Comparison]:
        local = self._median(lambda: deploy_flawless(_SHOTS).seconds)
        yield Comparison("whole deploy of one shot", local, "import netqasm.sdk", self._import, "s", most=3)
        with agents(_SHOTS) as file:
            deploy_flawless(file)  # an agent that has just started may still be loading
            remote = self._median(lambda: deploy_flawless(file).seconds)
        yield Comparison("the same on running agents", remote, "import netqasm.sdk", self._import, "s", most=1.5)

    def check(self) -> Iterator[Comparison]:
        yield Comparison("check of a small file", self._check(_SHOTS), "import netqasm.sdk", self._import, "s", most=1)

    def check_growth(self) -> Iterator[Comparison]:
        count, start_up = self._sizes.statements, self._check(_SHOTS)
        few, many = (self._check(self._write("long.qor", _long_program(n))) - start_up for n in (count, 10 * count))
        yield Comparison(f"check of {10 * count:,} statements", many, "a tenth as many", few, "s", most=12)

    def actors(self) -> Iterator[Comparison]:
        count = self._sizes.actors
        two = self._median(lambda: deploy_flawless(_GHZ, n=2).seconds)
        many = self._median(lambda: deploy_flawless(_GHZ, n=count).seconds)
        yield Comparison(f"GHZ over {count} actors", many, "2 actors", two, "s", most=12)
        # A run of its own, since watching so many processes slows them. Its shots also make a lucky parity unlikely.
        peak = deploy_flawless(_GHZ, shots=100, watch_memory=True, n=count).peak_bytes
        yield Comparison(f"GHZ over {count} actors", peak / 1e6, "2 GB", 2000, "MB", most=1)

    def vector(self) -> Iterator[Comparison]:
        qubits = self._sizes.qubits
        circuit = Circuit(qubits)
        file = self._write("circuit.qor", circuit.choreography())

        def deployed() -> float:
            finished = deploy(file)
            outputs = finished.json["counts"][0]["outputs"]
            if not circuit.is_possible([bit for name in sorted(outputs) for bit in outputs[name]]):
                raise BenchmarkError(f"the circuit gave an impossible outcome: {outputs}")
            return finished.run_seconds

        bare = self._printed("benchmarks.circuit", qubits)
        yield Comparison(f"{qubits} qubits over 4 actors", self._median(deployed), "bare Qulacs", bare, "s", most=1.5)

    def growth(self) -> Iterator[Comparison]:
        rounds, shots = self._sizes.rounds, self._sizes.shots // 5
        in_rounds = [deploy_flawless(_LOCKSTEP, watch_memory=True, rounds=count) for count in (rounds, 10 * rounds)]
        in_shots = [deploy_flawless(_SHOTS, count, watch_memory=True) for count in (shots, 10 * shots)]
        for work, (few, many) in ((f"{10 * rounds:,} rounds", in_rounds), (f"{10 * shots:,} shots", in_shots)):
            yield Comparison(work, many.run_seconds, "a tenth as many", few.run_seconds, "s", most=11)
            yield Comparison(work, many.peak_bytes / 1e6, "a tenth as many", few.peak_bytes / 1e6, "MB", most=1.1)

    @cached_property
    def _plain_rate(self) -> float:
        return self._rate(_SHOTS)

    @cached_property
    def _agents_rate(self) -> float:
        with agents(_SHOTS) as file:
            return self._rate(file)

    @cached_property
    def _import(self) -> float:
        return self._median(lambda: run([sys.executable, "-c", "import netqasm.sdk"]).seconds)

    def _rate(self, file: Path) -> float:
        return self._sizes.shots / self._median(lambda: deploy_flawless(file, self._sizes.shots).run_seconds)

    def _ceiling(self, count: int, width: int) -> float:
        return self._printed("benchmarks.ceiling", count, width)

    def _check(self, file: Path) -> float:
        return self._median(lambda: run([*QOREO, "check", file]).seconds)

    def _simulaqron(self) -> float | None:
        if self._simulaqron_python is None:
            return None
        command = [self._simulaqron_python, _HERE / "simulaqron_lockstep.py", self._sizes.simulaqron_rounds]
        with TemporaryDirectory() as home:
            return float(run(command, folder=Path(home), environment={**os.environ, "HOME": home}).output.split()[-1])

    def _printed(self, module: str, *arguments: int) -> float:
        return self._median(lambda: float(run([sys.executable, "-m", module, *arguments], folder=CHECKOUT).output))

    def _median(self, measure: Callable[[], float]) -> float:
        return statistics.median(measure() for _ in range(self._sizes.repeats))

    def _write(self, name: str, text: str) -> Path:
        (self._folder / name).write_text(text)
        return self._folder / name


ROWS: dict[str, Callable[[Bench], Iterator[Comparison]]] = {
    name.replace("_", "-"): row for name, row in vars(Bench).items() if not name.startswith("_")
}


def _with_expected_noise(finished: Finished) -> float:
    """Checks the error rate against its closed form, and returns the run's time.

    Each error that can flip Bob's answer shrinks its expectation: the pair's, those of five gates on the way (init, H,
    CNOT and H at Alice, H at Bob), and those of Bob's two corrections, which he makes half of the time.
    """
    gate, shots = _GATE_FIDELITY, finished.json["shots"]
    expected = (1 - (4 * _LINK_FIDELITY - 1) / 3 * gate**5 * ((1 + gate) / 2) ** 2) / 2
    if abs(failures(finished) - shots * expected) > 5 * math.sqrt(shots * expected * (1 - expected)):
        raise BenchmarkError(f"{failures(finished)} of {shots} noisy shots failed, and {expected:.2%} should")
    return finished.run_seconds


def _long_program(statements: int) -> str:
    """Written out in full, with new names throughout."""
    return "".join(
        f"A.a{i} <~> B.b{i};\n"
        f"let A.a{i} = H(a{i});\n"
        f"A.(Measure(a{i})) ~> B.m{i};\n"
        f"let B.r{i} = m{i} xor Measure(b{i});\n"
        for i in range(statements // 4)
    )
