"""Deadlines, blocks of pairs, probes and the clock, from Python."""

import pytest

import qoreo
from qoreo import Measure, std
from tests.builder.support import outcomes, refused, two_actors

LOSSY = {"links": {"success_probability": 0.5, "attempt_time": 10, "fidelity": 0.85}}


def test_pairs_at_once_outlive_their_block_and_can_be_probed():
    program, alice, bob = two_actors()
    patience = program.param("patience", 10.0)
    with program.together():
        a, b = alice.entangle(bob)
        (c, sent), (d, came) = alice.entangle(bob, within=patience * 2)
    program.probe(pair=(a, b))
    for qubit in a, b, c, d:
        Measure(qubit)
    program.output(sent=sent, came=came)
    assert outcomes(program, network=LOSSY) == {(0, 0): 0.25, (1, 1): 0.75}
    assert program.simulate(network=LOSSY).probes["pair"].fidelity == pytest.approx(0.85)


def test_the_clock_and_a_lossy_transmission():
    program, alice, bob = two_actors()
    qoreo.wait(bob, 500)
    waited = qoreo.now(bob)
    qubit, arrived = std.transmit(alice.new(1), bob)
    program.output(waited=waited, arrived=arrived, r=Measure(qubit))
    assert outcomes(program, network=LOSSY) == {(500, 0, 0): 0.5, (500, 1, 0): 0.05, (500, 1, 1): 0.45}


def test_a_block_of_pairs_does_not_carry_values_out_of_a_loop():
    program, alice, bob = two_actors()
    with program.repeat(2), program.together(cutoff=5):
        a, _ = alice.entangle(bob)
    with refused("unknown-name", "a block that has ended"):
        Measure(a)  # here


def test_a_cutoff_is_a_constant():
    program, alice, _ = two_actors()
    with refused("python", "only Alice knows"):
        program.together(cutoff=qoreo.now(alice))  # here
