"""Outcomes are read from netqasm's own messages."""

import pytest
from netqasm.backend.messages import ReturnArrayMessage, ReturnRegMessage
from netqasm.lang.encoding import Register

from node_agent.quantum.outcomes import read_outcomes


def array(address, *values):
    return bytes(ReturnArrayMessage(address, list(values)))


def test_other_arrays_and_registers_are_passed_over():
    returned = array(1, 7, None) + bytes(ReturnRegMessage(Register(), 9)) + array(0, 1, 0, 1) + array(2)
    assert read_outcomes(returned, 3) == (1, 0, 1)


@pytest.mark.parametrize(
    "returned", [b"", array(0, 1), array(0, 1, None), array(0, 1, 2), array(1, 1, 1), array(0, 1, 1)[:-1], b"\xff" * 40]
)
def test_anything_but_the_bits_is_refused(returned):
    assert read_outcomes(returned, 2) is None
