"""On generated programs, the costs must bound what a run of the reference semantics really uses."""

from collections import Counter
from unittest.mock import Mock

import pytest

from qoreo.checker.program import check_text
from qoreo.costs.analysis import costs
from qoreo.errors import RunError
from qoreo.simulator.hardware import SimulatedHardware
from qoreo.simulator.pairs import PairMaker
from qoreo.simulator.programs import PreparedProgram
from qoreo.simulator.sample import sample
from tests.theorems.programs import generate


@pytest.fixture
def observe(monkeypatch):
    """Runs one shot, and gives each actor's peak, its pairs, and the gates that it ran."""
    held, peak, pairs, gates = Counter(), Counter(), Counter(), set()

    def watch(name, note, owner=SimulatedHardware):
        real = getattr(owner, name)

        def watched(self, context, *arguments):
            note(*arguments)
            return real(self, context, *arguments)

        monkeypatch.setattr(owner, name, watched)

    def take(*actors):
        held.update(actors)
        peak.update(held - peak)

    watch("run", lambda *_: [each.clear() for each in (held, peak, pairs, gates)], owner=PreparedProgram)
    watch("new", lambda actor, bit: take(actor))
    watch("_deliver", lambda pair, *_: (take(*(ends := (pair.left, pair.right))), pairs.update(ends)), owner=PairMaker)
    watch("measure", lambda actor, qubit: held.subtract([actor]))
    watch("apply", lambda actor, gate, *_: gates.add((actor, gate.name)))

    # Otherwise `sample` would first try for the exact distribution, which takes every branch.
    monkeypatch.setattr("qoreo.simulator.sample.Simulation.exact", Mock(side_effect=RunError("not wanted")))

    def run(choreography, seed):
        sample(choreography, {}, 1, seed)
        return peak, pairs, gates

    return run


@pytest.mark.parametrize("seeds", [range(15), pytest.param(range(15, 200), marks=pytest.mark.slow)], ids=str)
def test_costs_bound_each_run(observe, seeds):
    reached = []
    for seed in seeds:
        choreography = check_text(text := generate(seed))
        predicted, highest = costs(choreography).actors, Counter()
        for shot in range(4):
            peak, pairs, gates = observe(choreography, shot)
            highest |= peak
            # `new(1)` comes to an X, and SWAP to CNOTs.
            assert all(name in predicted[actor].gates for actor, name in gates if name not in ("X", "CNOT")), text
            for actor, (least, most) in ((actor, each.epr_pairs) for actor, each in predicted.items()):
                assert least <= pairs[actor] and (most is None or pairs[actor] <= most), text
        for actor, each in predicted.items():
            assert each.peak_qubits is None or highest[actor] <= each.peak_qubits, text
            reached.append(highest[actor] == each.peak_qubits)
    assert sum(reached) > 0.7 * len(reached)
