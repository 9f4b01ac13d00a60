"""On generated programs, the costs must bound what a run of the reference semantics really uses."""

from collections import Counter
from random import Random

import pytest

from qoreo.checker.program import check_text
from qoreo.costs.analysis import costs
from qoreo.simulator.evaluation import Evaluator
from qoreo.simulator.hardware import SimulatedHardware
from qoreo.simulator.loops import Loops
from qoreo.simulator.rounds import Rounds
from qoreo.simulator.simulate import simulate
from qoreo.simulator.truncation import CycleDetector
from tests.theorems.programs import generate


@pytest.fixture
def observe(monkeypatch):
    """Runs one shot, and gives each actor's peak, its pairs, and the gates that it ran."""
    held, peak, pairs, gates = Counter(), Counter(), Counter(), set()

    def watch(name, note):
        real = getattr(SimulatedHardware, name)

        def watched(self, context, *arguments):
            note(*arguments)
            return real(self, context, *arguments)

        monkeypatch.setattr(SimulatedHardware, name, watched)

    def take(*actors):
        held.update(actors)
        peak.update(held - peak)

    watch("new", lambda actor, bit: take(actor))
    watch("receive", lambda pair, *_: (take(*(ends := (pair.left, pair.right))), pairs.update(ends)))
    watch("measure", lambda actor, qubit: held.subtract([actor]))
    watch("apply", lambda actor, gate, *_: gates.add((actor, gate.name)))

    # Exact simulation, made to follow one outcome of each measurement or choice, and to remember no round of a loop.
    random, outcomes = Random(), Evaluator._outcomes

    def one_outcome(*arguments):
        threads = outcomes(*arguments)
        [thread] = random.choices(threads, [each.world.probability for each in threads])
        thread.world.probability = 1.0
        return [thread]

    monkeypatch.setattr(Evaluator, "_outcomes", one_outcome)
    monkeypatch.setattr(CycleDetector, "visit", lambda *_: None)
    monkeypatch.setattr(Loops, "_rounds", lambda self, step, one_round, branches: Rounds(one_round, branches, []))

    def run(choreography, seed):
        for each in (held, peak, pairs, gates):
            each.clear()
        random.seed(seed)
        simulate(choreography)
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
