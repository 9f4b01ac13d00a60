"""Outputs as short text."""

from qoreo.display.labels import columns


def test_the_bits_of_two_registers_stay_apart():
    names = [f"N[{i % 2}].{register}[{i}]" for register, size in (("a", 3), ("b", 5)) for i in range(size)]
    assert columns(names, [(1, 0, 0, 0, 1, 1, 0, 1)], 30)[1] == ["100 01101"]
