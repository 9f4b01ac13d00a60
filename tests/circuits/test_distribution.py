"""From circuits to programs, against a simulator that shares nothing with Qoreo's."""

import itertools
import random
from collections import Counter

import numpy as np
import pytest

from qoreo.checker.program import check_text
from qoreo.circuits.circuit import Measure
from qoreo.circuits.distribution import distribute_circuit
from qoreo.circuits.endings import split_final
from qoreo.circuits.networks import Limits
from qoreo.circuits.writing import size
from qoreo.costs.analysis import costs
from qoreo.errors import UsageError
from qoreo.network.load import open_network, place
from qoreo.simulator.simulate import simulate
from qoreo.syntax.parser import parse
from qoreo.verify.verify import verify
from tests.circuits.random_circuits import branches, circuit_of, gates, random_circuit


def network(sizes, links):
    nodes = [{"name": f"n{node}", "qubits": size} for node, size in enumerate(sizes)]
    return {"nodes": nodes, "links": [{"between": [f"n{one}", f"n{other}"]} for one, other in links]}


SITES = {
    "one node": (Limits(1), None),
    "two nodes": (Limits(2), None),
    "room to move": (Limits(2, 3), None),
    "one communication qubit": (Limits(3, 2, 1), None),
    "a qubit each": (Limits(4, None, 2), None),
    "spare nodes": (Limits(6), None),
    "a line": (Limits(), network([4, 2, 2, 4], [(0, 1), (1, 2), (2, 3)])),
    "a star": (Limits(), network([2, 3, 3, 4], [(0, 1), (0, 2), (0, 3)])),
    "a tight line": (Limits(), network([2, 4, 2], [(0, 1), (1, 2)])),
}


def distributed(circuit, site, **options):
    limits, keys = SITES[site]
    return distribute_circuit(circuit, limits, keys and open_network(keys), **options)


def scrambling(rng, qubits):
    """Gates that entangle all of these qubits, and the same as statements of the actor `N[0]`."""
    text, lines = [], []
    for one, other in itertools.permutations(range(qubits), 2):
        y, z = rng.uniform(0, 3), rng.uniform(0, 3)
        text.append(f"RY:{y} {one}, RZ:{z} {other}, CNOT {one} {other}")
        lines.append(f"let N[0].(q[{one}], q[{other}]) = CNOT(RY({y}, q[{one}]), RZ({z}, q[{other}]));")
    return gates(", ".join(text)), lines


def moved(summary, key, proc_call):
    """`proc_call` for each qubit that is not at `N[0]`, with its actor."""
    homes = ((node["actor"], qubit) for node in summary["nodes"] for qubit in node[key])
    return [proc_call.format(actor=actor, qubit=qubit) for actor, qubit in homes if actor != "N[0]"]


def on_entangled_inputs(result, operations, qubits, seed):
    """The distribution that the proc gives, and that the operations do, between gates that involve one more qubit."""
    rng, summary, keeps_qubits = random.Random(seed), result.summary, result.summary["keeps"] == "channel"
    (before, preparing), (after, mixing) = scrambling(rng, qubits + 1), scrambling(rng, qubits + 1)
    declarations, _, run = result.program.text.partition("# One run")
    call = run[run.index("let") : run.index(";") + 1]
    for node in summary["nodes"]:
        for qubit in node["starts_with"]:
            call = call.replace("new(0)", qubit, 1)
    lines = [f"for i in 0..{qubits + 1} {{ let N[0].q[i] = new(0); }}", *preparing]
    lines += [*moved(summary, "starts_with", "let {actor}.{qubit} = teleport(N[0].{qubit}, {actor});"), call]
    if keeps_qubits:
        lines += [*moved(summary, "ends_with", "let N[0].{qubit} = teleport({actor}.{qubit}, N[0]);"), *mixing]
    read = range(qubits + 1) if keeps_qubits else [qubits]
    inside = [each.outcome for each in operations if isinstance(each, Measure)]
    lines += [f"let N[0].r[{qubit}] = Measure(q[{qubit}]); output N[0].r[{qubit}];" for qubit in read]
    lines += [f"output {summary['bits']['c'][outcome]};" for outcome in inside]
    found = simulate(check_text(declarations + "\n".join(lines)))

    expected, start = Counter(), np.eye(2 ** (qubits + 1))[0].reshape((2,) * (qubits + 1))
    for outcomes, state in branches([*before, *operations, *(after if keeps_qubits else ())], start):
        for bits, amplitude in np.ndenumerate(state):
            expected[*(bits[qubit] for qubit in read), *map(outcomes.get, inside)] += abs(amplitude) ** 2
    keys = expected.keys() | found.probabilities.keys()
    return [found.probabilities.get(key, 0) for key in keys], pytest.approx([expected[key] for key in keys], abs=1e-9)


def measured(seed, length):
    """A generated circuit, with three of its four qubits measured in the end."""
    circuit = random_circuit(seed, length=length)
    outcomes = len(circuit.registers["c"])
    return circuit_of([*circuit.operations, *(Measure((qubit,), outcomes + qubit) for qubit in range(3))], 4)


def cases(*quick):
    """Each site, with a seed of its own."""
    return [pytest.param(site, seed, marks=[pytest.mark.slow] * (site not in quick)) for seed, site in enumerate(SITES)]


@pytest.mark.parametrize(("site", "seed"), cases("two nodes", "a line"))
def test_the_proc_is_the_circuit_and_costs_what_the_summary_says(site, seed):
    circuit = measured(seed, 18)
    result = distributed(circuit, site, seed=seed)
    found, expected = on_entangled_inputs(result, split_final(circuit)[0].operations, 4, seed)
    assert found == expected

    deployment = place(parse(result.program), open_network(result.network))
    cost, summary, limits = costs(deployment.choreography), result.summary, SITES[site][0]
    assert (cost.epr_pairs.most, cost.messages.most) == (summary["epr_pairs"], summary["messages"])
    assert not deployment.routes and not deployment.warnings
    for node in summary["nodes"]:
        assert node["qubits"]["data"] <= (limits.qubits or -(-4 // (limits.nodes or 1)))
        assert node["qubits"]["communication"] <= (limits.comm_qubits or 99)
        assert not node["actor"] or cost.actors[node["actor"]].peak_qubits <= node["qubits"]["total"]


@pytest.mark.parametrize(("site", "seed"), cases("two nodes")[1::2])
def test_measuring_early_keeps_the_distribution_for_any_input(site, seed):
    circuit = measured(100 + seed, 12)
    result = distributed(circuit, site, measure_early=True)
    found, expected = on_entangled_inputs(result, circuit.operations, 4, seed)
    assert found == expected
    assert result.summary["keeps"] == "distribution" and verify(check_text(result.program.text)).ok


def test_verify_proves_the_proc_and_notices_damage():
    circuit = circuit_of("H 0, CNOT 0 2, RY:0.3 2, SWAP 1 2, CNOT 3 1, CNOT 0 3, RX:0.2 0, CZ 0 1, CZ 2 3")
    specification, brace, protocol = distributed(circuit, "two nodes").program.text.rpartition("\n{\n")
    assert verify(check_text(specification + brace + protocol)).ok
    assert not verify(check_text(specification + brace + protocol.replace("RY(", "RZ(").replace("RX(", "RY("))).ok


@pytest.mark.parametrize(
    ("limit", "most", "message", "searched"),
    [
        (
            "MAX_SOURCE_BYTES",
            300,
            "even on one node, the program would have about .* bytes, and the limit is 300",
            False,
        ),
        ("MAX_EXPRESSIONS", 100, "even on one node, .* expressions, and the limit is 100", False),
        ("MAX_STATEMENTS", 40, "the program would have about .* statements, and the limit is 40", True),
    ],
)
def test_too_large_a_program_is_refused_and_before_the_search_if_pairs_are_not_the_cause(
    limit, most, message, searched, monkeypatch
):
    monkeypatch.setattr(size, limit, most)
    progress = []
    with pytest.raises(UsageError, match=message):
        distributed(circuit_of("CNOT 0 1, CNOT 1 2, CNOT 2 3"), "a qubit each", progress=progress.append)
    assert bool(progress) == searched


def test_a_copy_outlasts_many_flips_by_a_rounded_pi():
    circuit = circuit_of(", ".join(["CNOT 0 1, RY:0.3 1, RX:3.141592653589 0, CNOT 0 2, RY:0.4 2"] * 70))
    assert distribute_circuit(circuit, Limits(3)).summary["epr_pairs"] == 2
