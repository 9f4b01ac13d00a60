"""`qoreo distribute`: a circuit as a program over several nodes."""

import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from orchestrator.cli.failures import print_json, print_warnings
from orchestrator.cli.options import COUNT, file_argument, json_option
from orchestrator.cli.terminal import progress_bar, show
from qoreo.network.load import open_network
from qoreo.text import aligned, plural, printable, some_of

_TICKS = 1000  # of the progress bar
_VERIFIABLE_QUBITS = 8
_KEPT = {
    "channel": "It implements the same quantum channel as the circuit.",
    "distribution": "It measures early, and so keeps only the distribution of the circuit's bits.",
}


@click.command("distribute")
@file_argument
@click.option("--nodes", type=COUNT, metavar="K", help="How many nodes, with an ideal link between every two.")
@click.option(
    "--network",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="A network.yaml to take the nodes, their sizes and their links from.",
)
@click.option(
    "--qubits",
    type=COUNT,
    metavar="Q",
    help="The most qubits of the circuit on a node at a time. Default: an even share, or what the node has room for.",
)
@click.option(
    "--comm-qubits",
    type=COUNT,
    metavar="C",
    help="The most halves of pairs and copies that a node holds besides. Default: as few as the pair count allows.",
)
@click.option("--measure-early", is_flag=True, help="Save more pairs, and keep only the distribution of the bits.")
@click.option("--seed", type=click.IntRange(0), default=0, metavar="S", help="Of the search. Default: 0.")
@click.option(
    "--out",
    required=True,
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="The folder for the program, its network.yaml and summary.json.",
)
@json_option
def command(
    file: Path,
    nodes: int | None,
    network: Path | None,
    qubits: int | None,
    comm_qubits: int | None,
    measure_early: bool,
    seed: int,
    out: Path,
    as_json: bool,
) -> None:
    """Spread an OpenQASM circuit over nodes, as a program that needs few EPR pairs.

    \b
    Example:
      qoreo distribute adder.qasm --nodes 2 --out adder
      qoreo simulate adder/network.yaml
    """
    # These load numpy, which `qoreo --help` does without.
    from qoreo.circuits.distribution import distribute_circuit, file_name
    from qoreo.circuits.folder import require_free
    from qoreo.circuits.networks import Limits
    from qoreo.circuits.reading import read_circuit

    circuit, document = read_circuit(file), open_network(network) if network else None
    require_free(out, file_name(circuit))
    with progress_bar("") as update:
        result = distribute_circuit(
            circuit,
            Limits(nodes, qubits, comm_qubits),
            document,
            measure_early=measure_early,
            seed=seed,
            progress=lambda share: update(int(share * _TICKS), _TICKS, f"{share:.0%} of the search"),
        )
    files = result.save(out)
    print_warnings(result.warnings)
    if as_json:
        warnings = [warning.to_json() for warning in result.warnings]
        print_json({"ok": True, **result.summary, "files": list(map(str, files)), "warnings": warnings})
    else:
        show(printable(_report(result.summary, files)))


def _report(summary: Mapping[str, Any], files: list[Path]) -> str:
    program, network, _ = (shlex.quote(str(file)) for file in files)
    rows = [["actor", "node", "data qubits", "communication", "at once"]]
    nodes = summary["nodes"]
    rows += [[node["actor"], node["name"], *map(str, node["qubits"].values())] for node in nodes if node["actor"]]
    costs = f"{plural(summary['epr_pairs'], 'EPR pair')} and {plural(summary['messages'], 'message')}"
    lines = [f"Wrote {program}. Each shot costs {costs}.", _KEPT[summary["keeps"]], "", *aligned(rows)]
    if idle := [node["name"] for node in nodes if not node["actor"]]:
        lines.append(f"Nothing is left to do for {some_of(idle)}.")
    lines += ["", "Next:"]
    is_small = sum(len(node["starts_with"]) for node in nodes) <= _VERIFIABLE_QUBITS
    lines.append(f"  qoreo verify {program}" if is_small else f"  qoreo check {network}")
    lines += [f"  qoreo {name} {network}" for name in ("simulate", "deploy")]
    return "\n".join(map(str.rstrip, lines))
