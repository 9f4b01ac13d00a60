"""The engine agrees with exact simulation, on generated programs and networks."""

from itertools import combinations
from random import Random

import pytest

from qoreo.physics.channels import Memory, Paulis
from qoreo.physics.devices import Device
from qoreo.physics.links import Link, pair
from qoreo.physics.model import Physics
from qoreo.simulator.budget import TooLarge
from qoreo.simulator.simulate import simulate
from tests.simulator.engine.running import assert_agrees, engine_of, tally_of
from tests.simulator.running import checked
from tests.theorems.programs import generate


def seeds(quick, total):
    return [*range(quick), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(quick, total))]


def network(random, actors):
    """Each setting is there or not, and strong enough to show in a few thousand shots."""

    def maybe(low, high, otherwise=0.0):
        return random.uniform(low, high) if random.random() < 0.5 else otherwise

    def memory():
        t1 = maybe(3e6, 2e7)
        return Memory(t1, maybe(0.3, 1.9) * (t1 or 5e6), random.choice(["pauli", "damping"]))

    def device():
        return Device(
            hardware=random.choice(["generic", "generic", "NV"]),
            memory=memory(),
            memories=(memory(),) * (random.random() < 0.2),
            init_fidelity=maybe(0.9, 1, 1),
            one_qubit_fidelity=maybe(0.98, 1, 1),
            two_qubit_fidelity=maybe(0.95, 1, 1),
            readout_error=(maybe(0, 0.1), maybe(0, 0.1)),
            measure_time=maybe(0, 1e6),
        )

    def link(ends):
        errors, basis = Paulis(*(maybe(0, 0.1) for _ in "xyz")), tuple(maybe(0, 0.1) for _ in range(4))
        basis = basis if random.random() < 0.4 else (0.0,) * 4
        return Link(
            ends, errors, maybe(0.2, 0.9, 1), random.choice([1e3, 5e5]), 0.0, basis, maybe(0, 1e6), maybe(0, 1e5)
        )

    pairs = [pair(*ends) for ends in combinations(actors, 2)]
    return Physics(
        {actor: device() for actor in actors},
        {ends: link(ends) for ends in pairs},
        {ends: maybe(0, 1e6) for ends in pairs},
    )


def assert_engine_agrees(program, physics):
    try:
        exact = simulate(program, physics=physics, budget=500_000)
    except TooLarge:
        pytest.skip("too large to be exact")
    engine = engine_of(program, physics)
    together, alone = tally_of(engine, 10_000), tally_of(engine, 500, side_by_side=False)
    assert_agrees(together, exact)
    assert_agrees(alone, exact)
    one, other = together.timing.mean_ns, alone.timing.mean_ns
    assert other.value == pytest.approx(
        one.value, abs=6 * one.error * (1 + together.shots / alone.shots) ** 0.5, rel=1e-9
    )


@pytest.mark.parametrize("seed", seeds(10, 80))
def test_on_an_ideal_network(seed):
    assert_engine_agrees(checked(generate(seed, full=seed % 4 > 0, clifford=seed % 3 == 0, statements=10)), None)


@pytest.mark.parametrize("seed", seeds(5, 40))
def test_on_a_generated_network(seed):
    program = checked(generate(seed, clifford=seed % 2 == 0, statements=4, unbounded=seed % 5 == 0, timed=seed % 3 > 0))
    assert_engine_agrees(program, network(Random(seed), program.actors))
