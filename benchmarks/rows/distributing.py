"""The rows that measure `qoreo distribute`, most of them on a folder of circuits that is not part of Qoreo."""

import csv
import json
import math
import random
from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import combinations
from pathlib import Path
from typing import Any

from benchmarks.bench import Bench, Comparison
from benchmarks.measuring import QOREO, BenchmarkError, Finished, deploy, run

_NO_FOLDER = Comparison("circuits", 0, "no --qasmbench", None, "")
_SHOTS = 2_000


def pairs(bench: Bench) -> Iterator[Comparison]:
    if not (rows := _distribute_rows(bench)):
        yield _NO_FOLDER
        return
    peers = [_better_peer(row) for row, _ in rows]
    ours = [finished.json["epr_pairs"] for _, finished in rows]
    yield Comparison(f"pairs over {len(rows)} rows", sum(ours), "the better peer", sum(peers), "")
    yield Comparison(f"pairs over {len(rows)} rows", sum(ours), "target", 420, "", most=1)
    fewer = sum(needed < peer for needed, peer in zip(ours, peers, strict=True))
    yield Comparison("rows with fewer pairs than either peer", fewer, "all", len(rows), "")
    above = [(row, needed, peer) for (row, _), needed, peer in zip(rows, ours, peers, strict=True) if needed > peer]
    close = len(rows) - sum(needed > max(peer + 1, 1.1 * peer) for _, needed, peer in above)
    yield Comparison("rows at most a pair or 10% above", close, "all", len(rows), "", least=1)
    for row, needed, peer in above:
        yield Comparison(f"{row['circuit']} on {row['nodes']} nodes", needed, "the better peer", peer, "")
    yield Comparison("a command for each row", sum(finished.seconds for _, finished in rows), "220 s", 220, "s", most=1)


def few_copies(bench: Bench) -> Iterator[Comparison]:
    yield _total(bench, "--comm-qubits", 2)


def measure_early(bench: Bench) -> Iterator[Comparison]:
    yield _total(bench, "--measure-early")


def circuit_answers(bench: Bench) -> Iterator[Comparison]:
    """Each circuit goes on two, three or four nodes in turn, and every third is deployed too."""
    if bench.qasmbench is None:
        yield _NO_FOLDER
        return
    expected = json.loads((bench.qasmbench / "expected.json").read_text())
    simulated, deployed = [], []
    for number, (name, outcomes) in enumerate(expected.items()):
        bits = _distribute(bench, bench.qasmbench / name, "--nodes", 2 + number % 3).json["bits"]
        wanted = Counter({json.dumps(each["registers"], sort_keys=True): each["probability"] for each in outcomes})
        network = bench.folder / "distributed" / "network.yaml"
        exact = _by_registers(run([*QOREO, "simulate", network, "--json"]).json["outcomes"], "probability", bits)
        simulated.append(all(abs(exact[key] - wanted[key]) < 1e-9 for key in {*exact, *wanted}))
        if number % 3 == number // 3 % 3:
            counts = _by_registers(deploy(network, _SHOTS).json["counts"], "count", bits)
            deployed.append(all(_is_likely(counts[key], wanted[key]) for key in {*counts, *wanted}))
    yield Comparison("distributions that simulate gives", sum(simulated), "all", len(simulated), "", least=1)
    yield Comparison("distributions that deploy gives", sum(deployed), "all tried", len(deployed), "", least=1)


def large_circuits(bench: Bench) -> Iterator[Comparison]:
    count, generator = bench.sizes.circuit_qubits, random.Random(0)
    gates = count * count // 2
    circuits = {
        f"{gates:,} random CNOTs": [
            "cx q[{}], q[{}];".format(*generator.sample(range(count), 2)) for _ in range(gates)
        ],
        "a Fourier transform": [
            f"h q[{a}];" * (b == a + 1) + f"cp(pi / 2^{b - a}) q[{b}], q[{a}];"
            for a, b in combinations(range(count), 2)
        ],
    }
    for work, lines in circuits.items():
        heading = f'OPENQASM 2.0; include "qelib1.inc"; qreg q[{count}]; creg c[{count}];'
        file = bench.write("large.qasm", "\n".join([heading, *lines, "measure q -> c;"]))
        seconds = _distribute(bench, file, "--nodes", 4).seconds
        yield Comparison(f"{work} on {count} qubits", seconds, "2 minutes", 120, "s", most=1)


def _better_peer(row: Mapping[str, str]) -> int:
    return min(int(row["disqco"]), int(row["pytket_dqc"]))


def _total(bench: Bench, *options: object) -> Comparison:
    if not (rows := _distribute_rows(bench, *options)):
        return _NO_FOLDER
    peers = sum(_better_peer(row) for row, _ in rows)
    work = f"pairs with {' '.join(map(str, options))}"
    return Comparison(work, sum(finished.json["epr_pairs"] for _, finished in rows), "peers, without it", peers, "")


def _distribute_rows(bench: Bench, *options: object) -> list[tuple[Mapping[str, str], Finished]]:
    """Each program is checked on its network, which must fit the limits and agree on the pairs."""
    if bench.qasmbench is None:
        return []
    found = []
    for row in csv.DictReader((bench.qasmbench / "peers.csv").read_text().splitlines()):
        file, data = bench.qasmbench / f"{row['circuit']}.qasm", int(row["data_qubits_per_node"])
        finished = _distribute(bench, file, "--nodes", row["nodes"], "--qubits", data, *options)
        checked = run([*QOREO, "check", bench.folder / "distributed" / "network.yaml", "--json"]).json
        comm = options[1] if "--comm-qubits" in options else math.inf
        held = [node["qubits"] for node in finished.json["nodes"]]
        if any(each["data"] > data or each["communication"] > comm or each["total"] > data + comm for each in held):
            raise BenchmarkError(f"{file.name} does not fit on {row['nodes']} nodes: {held}")
        if set(checked["costs"]["epr_pairs"].values()) != {finished.json["epr_pairs"]}:
            raise BenchmarkError(f"{file.name} costs {checked['costs']}, and not what its summary says")
        found.append((row, finished))
    return found


def _distribute(bench: Bench, file: Path, *options: object) -> Finished:
    return run([*QOREO, "distribute", file, *options, "--out", bench.folder / "distributed", "--json"])


def _by_registers(outcomes: list[Any], weight: str, bits: Mapping[str, list[str | None]]) -> Counter[str]:
    found: Counter[str] = Counter()
    for outcome in outcomes:
        registers = {name: [outcome["outputs"][bit] if bit else 0 for bit in each] for name, each in bits.items()}
        found[json.dumps(registers, sort_keys=True)] += outcome[weight]
    return found


def _is_likely(count: int, probability: float) -> bool:
    """Within five standard deviations, and a few shots more for a rare outcome."""
    spread = math.sqrt(_SHOTS * probability * max(1 - probability, 0))
    return abs(count - _SHOTS * probability) <= 5 * spread + (3 if 0 < probability < 0.01 else 1e-6)
