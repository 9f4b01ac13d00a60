"""`qoreo distribute`: a circuit as a program over several nodes."""

from pathlib import Path

import click

from orchestrator.cli.failures import print_json, print_warnings
from orchestrator.cli.options import COUNT, json_option
from orchestrator.cli.terminal import progress_bar, show
from qoreo.network.load import open_network
from qoreo.text import printable

_TICKS = 1000  # of the progress bar


@click.command("distribute")
@click.argument("file", type=click.Path(path_type=Path))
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
    from orchestrator.cli.circuit_report import report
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
        show(printable(report(circuit, result, files)))
