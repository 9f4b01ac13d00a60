"""From a circuit to a program and its network, step by step."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from qoreo.circuits import folder
from qoreo.circuits.circuit import Circuit, Measure
from qoreo.circuits.cluster import Cluster, Room
from qoreo.circuits.early import measured_early
from qoreo.circuits.endings import split_final
from qoreo.circuits.networks import Limits, Site, network_text
from qoreo.circuits.replay.check import replay
from qoreo.circuits.rewriting.variants import variants
from qoreo.circuits.schedule import Run, Schedule
from qoreo.circuits.search.best import best_schedule, gate_widths
from qoreo.circuits.variant import Variant
from qoreo.circuits.writing.program import Plan, Written, write_program
from qoreo.circuits.writing.size import excess
from qoreo.costs.analysis import costs
from qoreo.costs.model import Amount
from qoreo.errors import Diagnostic, UsageError
from qoreo.limits import MAX_TYPE_SIZE
from qoreo.network.config.network_file import NetworkDocument
from qoreo.network.load import place
from qoreo.spans import Source
from qoreo.syntax.parser import parse

_CHECKED_BYTES = 300_000  # of a program that takes a few seconds to check
_LONGEST_NAME = 50


@dataclass(frozen=True, slots=True)
class Distributed:
    program: Source
    network: Mapping[str, object]  # the keys of its `network.yaml`, but for `program`
    summary: Mapping[str, Any]
    warnings: tuple[Diagnostic, ...]

    def save(self, out: Path) -> list[Path]:
        name = self.program.name
        return folder.save(out, name, self.program.text, network_text(name, self.network), self.summary)


def distribute_circuit(
    circuit: Circuit,
    limits: Limits,
    network: NetworkDocument | None = None,
    *,
    measure_early: bool = False,
    seed: int = 0,
    progress: Callable[[float], None] = lambda _: None,
) -> Distributed:
    """All that the command does between reading the circuit and writing the folder. Raises `UsageError`."""
    site = Site(network, limits)
    warnings = (*site.warnings, *_admit(circuit, measure_early))
    # Threads gain nothing on small matrices, and on a busy machine they more than double the time.
    with threadpool_limits(1):
        plan, peaks = _planned(circuit, site.cluster(len(circuit.qubits)), measure_early, seed, progress)
    written = write_program(plan)
    summary = {
        "epr_pairs": plan.schedule.pairs,
        "messages": written.messages,
        "keeps": "channel" if plan.keeps_channel else "distribution",
        "seed": seed,
        "bits": written.bits,
        "nodes": _nodes(plan, site.names, written.actors, peaks),
    }
    result = Distributed(Source(file_name(circuit), written.text), site.keys(written.actors, peaks), summary, warnings)
    _check(result, written)
    return result


def file_name(circuit: Circuit) -> str:
    stem = re.sub(r"[^\w.-]+", "_", circuit.name)[:_LONGEST_NAME].strip("._-")
    return f"{stem or 'circuit'}.qor"


def _admit(circuit: Circuit, measure_early: bool) -> list[Diagnostic]:
    """Refuses a circuit that would give no program, and gives warnings."""
    bits = sum(outcome is not None for register in circuit.registers.values() for outcome in register)
    if (values := len(circuit.qubits) + bits) >= MAX_TYPE_SIZE:
        message = f"the circuit has {values:,} qubits and measured bits, and a proc has fewer than {MAX_TYPE_SIZE:,}"
        raise UsageError(Diagnostic("limit", message))
    if bits:
        return []
    if measure_early:
        message = "measuring early keeps only the measured bits, and this circuit measures none"
        raise UsageError(Diagnostic("usage", message, help="add measurements, or leave out --measure-early"))
    advice = "add measurements to the circuit, or call its proc from a program of your own"
    return [Diagnostic("no-effect", "the circuit measures nothing, so the program has no outputs", help=advice)]


def _planned(
    circuit: Circuit, cluster: Cluster, measure_early: bool, seed: int, progress: Callable[[float], None]
) -> tuple[Plan, tuple[Room, ...]]:
    """With the most that each node holds. Replaying the schedule proves that it does what the circuit does."""
    final: tuple[Measure, ...] = ()
    if measure_early:
        specified, scheduled = circuit, measured_early(circuit)
    else:
        specified, final = split_final(circuit)
        scheduled = specified
    choices: list[Variant] = []
    for width in gate_widths(cluster):
        choices += [new for new in variants(scheduled, width) if all(new.operations != c.operations for c in choices)]

    def plan(variant: Variant, schedule: Schedule) -> Plan:
        return Plan(specified, final, schedule, variant.ends, scheduled.registers, not measure_early)

    # Pairs only add to the text, so what is too large on one node needs no search.
    refusals = (
        excess(write_program(plan(each, _on_one_node(each))), "even on one node, the program") for each in choices
    )
    if (refusal := next(refusals)) and all(refusals):
        raise UsageError(refusal)
    chosen, schedule = best_schedule(
        [each.operations for each in choices], len(circuit.qubits), cluster, seed, progress
    )
    return plan(choices[chosen], schedule), replay(scheduled, choices[chosen], schedule, cluster)


def _on_one_node(variant: Variant) -> Schedule:
    homes = (0,) * len(variant.ends)
    return Schedule(variant.operations, homes, tuple(Run(index, 0) for index in range(len(variant.operations))), homes)


def _nodes(plan: Plan, names: Sequence[str], actors: Mapping[int, str], peaks: Sequence[Room]) -> list[dict[str, Any]]:
    qubits, schedule = plan.circuit.qubits, plan.schedule
    return [
        {
            "name": name,
            "actor": actors.get(node),
            "qubits": {"data": peak.data, "communication": peak.comm, "total": peak.total},
            "starts_with": [qubit for qubit, home in zip(qubits, schedule.start, strict=True) if home == node],
            "ends_with": [qubit for qubit, wire in zip(qubits, plan.ends, strict=True) if schedule.end[wire] == node],
        }
        for node, (name, peak) in enumerate(zip(names, peaks, strict=True))
    ]


def _check(result: Distributed, written: Written) -> None:
    """Nothing is handed out that is too large to load, and a small program is checked on its network."""
    if refusal := excess(written):
        raise UsageError(refusal)
    if len(written.text.encode()) <= _CHECKED_BYTES:
        found = costs(place(parse(result.program), NetworkDocument(result.network)).choreography)
        pairs = result.summary["epr_pairs"]
        assert (found.epr_pairs, found.messages) == (Amount(pairs, pairs), Amount(written.messages, written.messages))
