"""A subroutine that has come often runs as straight code, and does just what it did step by step."""

import pytest

from node_agent.backends.builtin import subroutine
from tests.node_agent.builtin.host import Refused, new, open_host, pair, read

OFTEN = 4


@pytest.fixture(autouse=True)
def joined_soon(monkeypatch):
    monkeypatch.setattr(subroutine, "_RUNS_BEFORE_JOINING", 2)


@pytest.mark.parametrize("before", [0, 31, 32, 70])
async def test_a_fault_names_its_instruction(host, before):
    code = f"{new(0)} {'x Q0;' * before} set Q1 1; h Q1; x Q0"
    for _ in range(OFTEN):
        with pytest.raises(Refused, match=rf"^instruction {before + 4} \(`h`\): qubit 1 is not allocated"):
            await host.run(A=code)


@pytest.mark.parametrize("bit", [0, 1])
async def test_a_branch_leaves_its_stretch_with_the_registers_set(host, bit):
    code = f"{new(0)} {'x Q0;' * bit} {read(0)} set R1 5; bez M0 END; {'add R1 R1 M0;' * 40} END:; ret_reg R1"
    for _ in range(OFTEN):
        assert await host.run(A=code) == [{"M0": bit, "R1": 5 + 40 * bit}]


async def test_nothing_before_a_wait_is_done_again(host):
    sender = f"{new(1)} x Q1; {pair('B', 0, create=True)} {read(0, 1)}"
    for _ in range(OFTEN):
        a, b = await host.run(A=sender, B=pair("A", 0, create=False) + read(0))
        assert a == {"M0": b["M0"], "M1": 1}


async def test_nothing_is_done_again_when_a_shot_outgrows_its_share():
    qubits = range(10)
    chain = "".join(f"x Q{at + 1}; cnot Q{at} Q{at + 1};" for at in qubits[:-1])
    async with open_host(memory_limit=2**22) as host:  # of which a shot's share is at most 512 bytes, or 5 qubits
        for _ in range(OFTEN):
            (bits,) = await host.run(A=f"{new(*qubits)} h Q0; t Q0; {chain} {read(*qubits)}")
            assert [bits[f"M{at}"] for at in qubits] == [(bits["M0"] + at) % 2 for at in qubits]


async def test_subroutines_of_one_form_share_their_code_and_not_their_numbers(host):
    async def double(number):
        for _ in range(OFTEN):
            assert await host.run(A=f"set R0 {number}; add R1 R0 R0; ret_reg R1") == [{"R1": 2 * number}]
        return subroutine._generate.cache_info().misses

    assert await double(3) == await double(-70_000)
