"""The paper's theorems, on generated programs of the core language and of the whole."""

from collections import Counter
from dataclasses import replace
from itertools import combinations
from random import Random

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from qoreo.checker.program import check_text
from qoreo.costs.analysis import costs
from qoreo.errors import ProgramError
from qoreo.physics.links import Link
from qoreo.physics.model import Physics
from qoreo.projection.project import project
from qoreo.reference.calculus import Configuration, Stuck
from qoreo.reference.choreographies import after, enabled
from qoreo.reference.data import to_data
from qoreo.reference.networks import BufferedNetwork, Network
from qoreo.simulator.simulate import simulate
from qoreo.syntax import core
from qoreo.syntax.traversal import walk
from tests.theorems.programs import generate, one_qubit_each, programs

either_language = programs() | programs(full=False) | programs(timed=True)
MEASURE_RING = "".join(f"let {actor}._ = (Measure(l), Measure(r));" for actor in "ABC")
schedules = st.integers(0, 2**32).map(Random)


def by_chance(random, record=None):
    def outcome(qubit, weights):
        bit = random.choices(range(len(weights)), weights)[0]
        if record is not None:
            record[qubit] = bit
        return bit

    return outcome


def lossy(definitions, outcome):
    configuration = Configuration(definitions, outcome)
    configuration.in_time = 0.5
    return configuration


def run_choreography(choreography, outcome, pick):
    configuration, block = lossy(choreography.definitions, outcome), choreography.body
    while actions := enabled(block):
        action = pick(actions)
        block = after(block, action, action.perform(configuration))
    assert not block
    return configuration


def run_network(network, definitions, outcome, random):
    configuration = lossy(definitions, outcome)
    while not network.finished():
        if not (moves := network.moves()):
            raise Stuck(f"deadlock at {network.rest}")
        network.take(random.choice(moves), configuration)
    return configuration


def state(configuration):
    qubits = sorted(configuration.qubits)
    return qubits, configuration.ket.transpose([configuration.qubits.index(qubit) for qubit in qubits])


def in_order(actions):
    return actions[0]


def check_never_stuck(text, random):
    assert run_choreography(check_text(text), by_chance(random), random.choice).qubits == []


def check_same_steps(text, random):
    choreography = check_text(text)
    has_choices = any(isinstance(each, core.If | core.While) for each in walk(choreography.body))
    block, network = choreography.body, Network(project(choreography))
    configuration = lossy(choreography.definitions, by_chance(random))
    while moves := network.moves():
        # An actor that is told a choice waits for it, though the choreography might let it go ahead.
        assert set(moves) <= set(enabled(block)) if has_choices else set(moves) == set(enabled(block))
        action = random.choice(moves)
        block = after(block, action, network.take(action, configuration))
    assert network.finished()
    assert not block


def check_same_state(text, random):
    whole = check_text(text)
    # A whole program measures all its qubits, so its first part has a more telling state.
    for choreography in whole, replace(whole, body=whole.body[: random.randint(1, len(whole.body))]):
        outcomes = {}
        expected = run_choreography(choreography, by_chance(random, outcomes), in_order)

        def replay(qubit, _, outcomes=outcomes):
            return outcomes[qubit]

        ends = [run_choreography(choreography, replay, random.choice)]
        for kind in Network, BufferedNetwork:
            in_turn = [actor for actor in choreography.actors if random.random() < 0.5]  # as on NV nodes
            ends.append(run_network(kind(project(choreography), in_turn), choreography.definitions, replay, random))
        for end in ends:
            assert (end.variables, end.outputs) == (expected.variables, expected.outputs)
            (qubits, ket), (expected_qubits, expected_ket) = state(end), state(expected)
            assert qubits == expected_qubits
            assert np.linalg.norm(ket - expected_ket) < 1e-9 * np.linalg.norm(expected_ket)


def network_distribution(choreography, random, most_runs):
    """Runs the network once for each sequence of outcomes, on one schedule. None if there are too many."""
    found, pending, seed = Counter(), [[]], random.random()
    for _ in range(most_runs):
        script, taken = pending.pop(), []

        def outcome(_, weights, script=script, taken=taken):
            possible = [bit for bit, weight in enumerate(weights) if weight > 1e-18 * sum(weights)]
            if len(taken) >= len(script):
                pending.extend([*taken, bit] for bit in possible[1:])
            taken.append(script[len(taken)] if len(taken) < len(script) else possible[0])
            return taken[-1]

        end = run_network(Network(project(choreography)), choreography.definitions, outcome, Random(seed))
        found[frozenset((name, to_data(value)) for name, value in end.outputs.items())] += end.probability
        if not pending:
            return found
    return None


def check_same_distribution(text, random, most_runs):
    choreography = check_text(text)
    if (expected := network_distribution(choreography, random, most_runs)) is None:
        return False
    # Each deadline of a generated program allows one attempt.
    links = {
        ends: Link(ends, success_probability=0.5, attempt_time=2e3)
        for ends in combinations(sorted(choreography.actors), 2)
    }
    exact = simulate(choreography, physics=Physics(links=links))
    found = {frozenset(zip(exact.names, outcome, strict=True)): p for outcome, p in exact.items()}
    assert found == pytest.approx(dict(expected), abs=1e-11)
    return True


@settings(max_examples=40)
@given(either_language, schedules)
def test_a_well_typed_program_never_gets_stuck_and_leaves_no_qubit(text, random):
    check_never_stuck(text, random)


@settings(max_examples=40)
@given(either_language, schedules)
def test_the_network_takes_the_steps_of_the_choreography_and_never_deadlocks(text, random):
    check_same_steps(text, random)


@settings(max_examples=30)
@given(either_language, schedules)
def test_every_schedule_ends_in_the_same_state(text, random):
    check_same_state(text, random)


@settings(max_examples=30)
@given(
    programs(statements=4, unbounded=False)
    | programs(full=False)
    | programs(statements=2, unbounded=False, timed=True),
    schedules,
)
def test_the_network_has_the_distribution_that_simulate_gives(text, random):
    assume(check_same_distribution(text, random, most_runs=64))


@pytest.mark.parametrize(("mutation", "code"), [("clone", "used-twice"), ("drop", "never-used")])
@settings(max_examples=25)
@given(data=st.data())
def test_a_mutant_that_clones_or_drops_a_qubit_is_rejected(mutation, code, data):
    with pytest.raises(ProgramError) as caught:
        check_text(data.draw(programs(mutation=mutation)))
    assert [diagnostic.code for diagnostic in caught.value.diagnostics] == [code]


def test_the_calculus_notices_a_cloned_qubit():
    choreography = check_text("let A.q = new(0); let A.r = Measure(q);")
    twice = replace(choreography, body=choreography.body + choreography.body[1:])
    with pytest.raises(Stuck, match="does not hold"):
        run_choreography(twice, by_chance(Random(0)), in_order)


def test_the_network_notices_processes_that_do_not_fit():
    processes = project(check_text("A.a <~> B.b; A.(Measure(a)) ~> B.x; let B.r = Measure(b);"))
    processes["B"] = replace(processes["B"], body=processes["B"].body[::-1][1:])
    with pytest.raises(Stuck, match="deadlock"):
        run_network(BufferedNetwork(processes), (), by_chance(Random(0)), Random(0))


def test_the_network_notices_actors_that_take_turns_in_different_orders():
    """A ring, in which each actor asks its right-hand neighbour first. Asking for all at once is safe even so."""
    processes = project(check_text("together { A.r <~> B.l; B.r <~> C.l; C.r <~> A.l; }" + MEASURE_RING))
    for actor in "BC":
        block, *rest = processes[actor].body
        processes[actor] = replace(processes[actor], body=(replace(block, body=block.body[::-1]), *rest))
    assert run_network(Network(processes), (), by_chance(Random(0)), Random(0)).qubits == []
    with pytest.raises(Stuck, match="deadlock"):
        run_network(Network(processes, in_turn="ABC"), (), by_chance(Random(0)), Random(0))


@pytest.mark.parametrize("seed", range(5))
def test_programs_for_nodes_with_one_qubit(seed):
    text = one_qubit_each(seed)
    assert {each.peak_qubits for each in costs(check_text(text)).actors.values()} <= {0, 1}
    check_same_steps(text, Random(seed))
    check_same_state(text, Random(seed))


def test_generated_programs_cover_the_language():
    texts = [generate(seed, timed=seed > 39) for seed in range(60)]
    forms = ["} else {", "while ", "repeat ", "for ", "= proc0(", "d0r(2", ".!(", "fix ", "fun (", "push(", "RY("]
    forms += [
        "random_bit(",
        "random_int(",
        "shuffle(",
        "set(",
        "sqrt(",
        "sum(",
        "together {",
        "cutoff",
        "within",
        "wait(",
        "probe",
    ]
    assert [form for form in forms if not any(form in text for text in texts)] == []


@pytest.mark.slow
@pytest.mark.parametrize("check", [check_never_stuck, check_same_steps, check_same_state])
def test_many_larger_programs(check):
    for seed in range(150):
        check(generate(seed, full=seed % 4 > 0, statements=14, timed=seed % 3 == 0), Random(seed))


@pytest.mark.slow
def test_many_distributions():
    texts = (generate(seed, statements=6, unbounded=False) for seed in range(60))
    assert sum(check_same_distribution(text, Random(0), most_runs=128) for text in texts) > 15
