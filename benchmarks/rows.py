"""The rows of the benchmark: what each measures, against what, and its target."""

import math
import os
import statistics
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.agents import agents
from benchmarks.circuit import Circuit
from benchmarks.measuring import CHECKOUT, QOREO, BenchmarkError, Finished, deploy, deploy_flawless, failures, run
from qoreo.limits import MAX_STATEMENTS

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
    items: int = 1_000_000
    repeats: int = 5


QUICK = Sizes(
    rounds=200, shots=1_000, simulaqron_rounds=3, actors=6, qubits=14, statements=1_000, items=10_000, repeats=1
)


class Bench:
    """A method for each row."""

    def __init__(self, sizes: Sizes, folder: Path, simulaqron_python: Path | None) -> None:
        self._sizes = sizes
        self._folder = folder
        self._simulaqron_python = simulaqron_python

    def lockstep(self) -> Iterator[Comparison]:
        rounds = self._sizes.rounds
        work = f"{rounds:,} teleportations in lockstep"
        rate, ceiling = self._in_turns(
            lambda: rounds / deploy_flawless(_LOCKSTEP, rounds=rounds).run_seconds,
            lambda: _printed("benchmarks.ceiling", rounds, 1),
        )
        yield Comparison(work, rate, "ceiling", ceiling, "/s", least=0.5)
        yield Comparison(work, rate, "SimulaQron", self._simulaqron(), "/s", least=100)

    def shots(self) -> Iterator[Comparison]:
        work = f"{self._sizes.shots:,} shots of a teleportation"
        rate, ceiling = self._in_turns(self._rate, lambda: _printed("benchmarks.ceiling", self._sizes.shots, 64))
        yield Comparison(work, rate, "batched ceiling", ceiling, "/s", least=0.35)
        yield Comparison(work, rate, "floor", 500, "/s", least=1)

    def t_gate(self) -> Iterator[Comparison]:
        rate, plain = self._in_turns(lambda: self._rate(_T_GATE), self._rate)
        yield Comparison("shots with T gates", rate, "plain shots", plain, "/s", least=0.5)

    def noise(self) -> Iterator[Comparison]:
        nodes = ", ".join(f"{{name: {name}, gate_fidelity: {_GATE_FIDELITY}}}" for name in ("Alice", "Bob"))
        link = f"{{between: [Alice, Bob], fidelity: {_LINK_FIDELITY}}}"
        file = self._write("noisy.yaml", f"program: '{_SHOTS}'\nnodes: [{nodes}]\nlinks: [{link}]\n")
        shots = self._sizes.shots
        rate, plain = self._in_turns(lambda: shots / _with_expected_noise(deploy(file, shots)), self._rate)
        yield Comparison("shots with link and gate noise", rate, "plain shots", plain, "/s", least=0.5)

    def curve(self) -> Iterator[Comparison]:
        with agents(_SHOTS) as file:
            rate, plain = self._in_turns(lambda: self._rate(file), self._rate)
        yield Comparison("shots on agents, with CURVE", rate, "plain shots", plain, "/s", least=0.7)

    def delay(self) -> Iterator[Comparison]:
        with agents(_SHOTS, delay=0.01) as far, agents(_SHOTS) as near:
            rate, undelayed = self._in_turns(lambda: self._rate(far), lambda: self._rate(near))
        yield Comparison("shots on agents, 10 ms each way", rate, "no delay", undelayed, "/s", least=0.5)

    def startup(self) -> Iterator[Comparison]:
        with agents(_SHOTS) as file:
            deploy_flawless(file)  # an agent that has just started may still be loading
            local, remote, imported = self._in_turns(
                lambda: deploy_flawless(_SHOTS).seconds, lambda: deploy_flawless(file).seconds, _import_seconds
            )
        yield Comparison("whole deploy of one shot", local, "import netqasm.sdk", imported, "s", most=3)
        yield Comparison("the same on running agents", remote, "import netqasm.sdk", imported, "s", most=1.5)

    def check(self) -> Iterator[Comparison]:
        checked, imported = self._in_turns(lambda: _check_seconds(_SHOTS), _import_seconds)
        yield Comparison("check of a small file", checked, "import netqasm.sdk", imported, "s", most=1)

    def check_growth(self) -> Iterator[Comparison]:
        count = self._sizes.statements
        files = _SHOTS, *(self._write(f"long_{n}.qor", _long_program(n)) for n in (count, 10 * count))
        start_up, few, many = self._in_turns(*(partial(_check_seconds, file) for file in files))
        work = f"check of {10 * count:,} statements"
        yield Comparison(work, many - start_up, "a tenth as many", few - start_up, "s", most=12)

    def oversize(self) -> Iterator[Comparison]:
        count, statements = self._sizes.items, MAX_STATEMENTS * 11 // 10
        programs = {
            f"refusal of {statements:,} statements": "let A.x = 1;\n" * statements,
            f"refusal of {count:,} terms": f"let A.x = {'+'.join('1' * count)};",
        }
        for work, text in programs.items():
            (seconds,) = self._in_turns(partial(_refusal_seconds, self._write("oversize.qor", text)))
            yield Comparison(work, seconds, "3 s", 3, "s", most=1)
        self._write("input.qor", "input A.xs: list[int];")
        items = "".join(f"    - {i}\n" for i in range(count))
        file = self._write("input.yaml", f"program: input.qor\ninputs:\n  A:\n    xs:\n{items}")
        (seconds,) = self._in_turns(partial(_check_seconds, file))
        yield Comparison(f"YAML input of {count:,} ints", seconds, "3 s", 3, "s", most=1)

    def variational(self) -> Iterator[Comparison]:
        file = self._write("werner.yaml", f"program: '{_SHOTS}'\nlinks: {{fidelity: {_LINK_FIDELITY}}}\n")
        ours, command = self._in_turns(
            lambda: _printed("benchmarks.variational", 100), lambda: run([*QOREO, "simulate", file]).seconds
        )
        yield Comparison("a noisy evaluation in Python", 1000 * ours, "qoreo simulate", 1000 * command, "ms", most=0.05)

    def actors(self) -> Iterator[Comparison]:
        count = self._sizes.actors
        many, two = self._in_turns(
            lambda: deploy_flawless(_GHZ, n=count).seconds, lambda: deploy_flawless(_GHZ, n=2).seconds
        )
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

        ours, bare = self._in_turns(deployed, lambda: _printed("benchmarks.circuit", qubits))
        yield Comparison(f"{qubits} qubits over 4 actors", ours, "bare Qulacs", bare, "s", most=1.5)

    def growth(self) -> Iterator[Comparison]:
        rounds, shots = self._sizes.rounds, self._sizes.shots // 5
        yield from self._tenfold(rounds, "rounds", lambda n: deploy_flawless(_LOCKSTEP, watch_memory=True, rounds=n))
        yield from self._tenfold(shots, "shots", lambda n: deploy_flawless(_SHOTS, n, watch_memory=True))

    def _tenfold(self, count: int, unit: str, measure: Callable[[int], Finished]) -> Iterator[Comparison]:
        """The long run lies amid short ones, so that both sizes meet the machine's slow spells alike."""
        runs = [measure(size) for size in [count] * self._sizes.repeats + [10 * count] + [count] * self._sizes.repeats]
        long, work = runs.pop(self._sizes.repeats), f"{10 * count:,} {unit}"
        seconds, peak = statistics.mean(r.run_seconds for r in runs), statistics.median(r.peak_bytes for r in runs)
        yield Comparison(work, long.run_seconds, "a tenth as many", seconds, "s", most=11)
        yield Comparison(work, long.peak_bytes / 1e6, "a tenth as many", peak / 1e6, "MB", most=1.1)

    def _rate(self, file: Path = _SHOTS) -> float:
        return self._sizes.shots / deploy_flawless(file, self._sizes.shots).run_seconds

    def _simulaqron(self) -> float | None:
        if self._simulaqron_python is None:
            return None
        command = [self._simulaqron_python, _HERE / "simulaqron_lockstep.py", self._sizes.simulaqron_rounds]
        with TemporaryDirectory() as home:
            return float(run(command, folder=Path(home), environment={**os.environ, "HOME": home}).output.split()[-1])

    def _in_turns(self, *measures: Callable[[], float]) -> list[float]:
        """The median of each. They take turns, since a shared machine's speed drifts."""
        turns = [[measure() for measure in measures] for _ in range(self._sizes.repeats)]
        return [statistics.median(figures) for figures in zip(*turns, strict=True)]

    def _write(self, name: str, text: str) -> Path:
        (self._folder / name).write_text(text)
        return self._folder / name


ROWS: dict[str, Callable[[Bench], Iterator[Comparison]]] = {
    name.replace("_", "-"): row for name, row in vars(Bench).items() if not name.startswith("_")
}


def _import_seconds() -> float:
    return run([sys.executable, "-c", "import netqasm.sdk"]).seconds


def _check_seconds(file: Path) -> float:
    return run([*QOREO, "check", file]).seconds


def _refusal_seconds(file: Path) -> float:
    finished = run([*QOREO, "check", file, "--json"], status=1)
    if '"limit"' not in finished.output:
        raise BenchmarkError(f"{file.name} was refused for something other than a limit: {finished.output[:200]}")
    return finished.seconds


def _printed(module: str, *arguments: int) -> float:
    return float(run([sys.executable, "-m", module, *arguments], folder=CHECKOUT).output)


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
