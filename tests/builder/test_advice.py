"""A Python call takes Python's own values, and its advice names Python's arguments."""

import pytest

import qoreo
from tests.builder.support import two_actors


def drawing_from(bound):
    program, alice, bob = two_actors()
    program.output(r=alice.send(qoreo.random_int(alice, bound), bob))
    return program, alice


def test_a_simulation_that_is_too_large_names_calls_and_arguments():
    with pytest.raises(qoreo.RunError, match=r"`sample\(shots, seed=1\)`, or run it with `qoreo.deploy`"):
        drawing_from(10**6)[0].simulate()
    with pytest.raises(qoreo.RunError, match="raise the budget with `budget=`"):
        drawing_from(100)[0].simulate(budget=1)


def test_a_used_folder_names_arguments_and_keeps_its_own_name(tmp_path):
    program, _ = drawing_from(1)
    out = tmp_path / "a --out b"
    assert qoreo.deploy(program, shots=3, out=out).items() == [((0,), 3)]
    with pytest.raises(qoreo.UsageError, match=r"(?s)a --out b.*add `resume=True` to .* another `out=`"):
        qoreo.deploy(program, shots=3, out=out)
    with pytest.raises(qoreo.UsageError, match="give `shots=3` or more"):
        qoreo.deploy(program, shots=2, out=out, resume=True)


def test_draw_takes_a_name_or_actors():
    program, alice = drawing_from(2)
    assert program.draw(actors="Alice") == program.draw(actors=[alice]) == program.draw(actors=["Alice"])


def test_a_seed_must_be_an_int():
    with pytest.raises(qoreo.UsageError, match="`seed` must be an int"):
        drawing_from(2)[0].sample(1, seed=None)
