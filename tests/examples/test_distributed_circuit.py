"""The known answer of deploy/distributed_circuit."""

from pathlib import Path

import pytest

import qoreo

FOLDER = Path(__file__).parents[2] / "deploy/distributed_circuit"


def test_the_program_is_verified_and_finds_the_string():
    program = qoreo.load(FOLDER / "hidden_string.qor")
    assert program.verify().ok
    assert dict(program.simulate().items()) == pytest.approx({(1,) * 5: 1})


@pytest.mark.parametrize("anew", [False, True])
def test_each_of_two_pairs_may_spoil_the_string(anew):
    program = qoreo.distribute(FOLDER / "hidden_string.qasm", network=FOLDER) if anew else qoreo.load(FOLDER)
    assert program.check().epr_pairs.most == 2
    assert program.simulate().probabilities[(1,) * 5] == pytest.approx(((1 + 2 * 0.9) / 3) ** 2)
