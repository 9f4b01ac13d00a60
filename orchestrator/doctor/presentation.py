"""A self-test's findings, as text and as JSON."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict

from orchestrator.doctor.examination import Finding
from qoreo.text import aligned, printable

_NODE_COLUMNS = {"readout": "readout", "one_qubit_gates": "one-qubit gates", "local_pair": "local pair"}


def findings_json(findings: Sequence[Finding], backend: str, shots: int) -> dict[str, object]:
    def entry(finding: Finding, **identity: object) -> dict[str, object]:
        fidelities = {quantity: asdict(fidelity) for quantity, fidelity in finding.fidelities.items()}
        return {**identity, "ok": not finding.problem, "fidelities": fidelities, "problem": finding.problem or None}

    nodes, links = _split(findings)
    return {
        "ok": not any(finding.problem for finding in findings),
        "backend": backend,
        "shots": shots,
        "nodes": [entry(node, name=node.nodes[0]) for node in nodes],
        "links": [entry(link, between=link.nodes, declared=link.declared, note=link.note or None) for link in links],
    }


def findings_text(findings: Sequence[Finding], backend: str, shots: int) -> str:
    nodes, links = _split(findings)
    node_rows = [
        [_name(node), *(_cell(node, quantity) for quantity in _NODE_COLUMNS), _verdict(node)] for node in nodes
    ]
    link_rows = [[_name(link), _cell(link, "pair"), f"{link.declared:.3f}", _verdict(link)] for link in links]
    parts = [
        f"Fidelities on {backend}, from {shots:,} shots, ± one standard error",
        _table(["node", *_NODE_COLUMNS.values(), ""], node_rows),
        _table(["link", "pair", "declared", ""], link_rows) if links else "",
        _grouped((link, link.note) for link in links),
        _grouped((finding, finding.problem) for finding in findings),
    ]
    return printable("\n\n".join(filter(None, parts)))


def _grouped(remarks: Iterable[tuple[Finding, str]]) -> str:
    about: dict[str, list[str]] = {}
    for finding, remark in remarks:
        about.setdefault(remark, []).append(_name(finding))
    return "\n".join(f"{', '.join(names)}: {remark}" for remark, names in about.items() if remark)


def _split(findings: Sequence[Finding]) -> tuple[list[Finding], list[Finding]]:
    return [each for each in findings if len(each.nodes) == 1], [each for each in findings if len(each.nodes) == 2]


def _name(finding: Finding) -> str:
    return " - ".join(finding.nodes)


def _cell(finding: Finding, quantity: str) -> str:
    fidelity = finding.fidelities.get(quantity)
    return f"{fidelity.value:.3f} ± {max(fidelity.uncertainty, 0.001):.3f}" if fidelity else "-"


def _verdict(finding: Finding) -> str:
    return "FAILED" if finding.problem else "ok"


def _table(header: list[str], rows: list[list[str]]) -> str:
    return "\n".join(map(str.rstrip, aligned([header, *rows])))
