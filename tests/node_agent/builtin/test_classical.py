"""Classical instructions, against netqasm's own executor."""

import asyncio

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from netqasm.backend.executor import Executor
from netqasm.lang.parsing import deserialize, parse_register
from netqasm.sdk.shared_memory import SharedMemoryManager

from tests.node_agent.builtin.host import Refused, assemble, open_host

REGISTERS = ["R0", "R1", "R15", "C3", "Q2", "M7"]
START = "".join(f"set {name} {value};" for value, name in enumerate(REGISTERS)) + "set C0 4; array C0 @0; array C0 @1;"
FILL = "".join(f"set C1 {index}; store C1 @0[C1];" for index in range(4))
REPORT = "".join(f"ret_reg {name};" for name in REGISTERS) + "ret_arr @0; ret_arr @1"

register = st.sampled_from(REGISTERS)
address = st.sampled_from(["@0", "@1"])
# netqasm takes a negative index as Python does, and the controller refuses it. So indices come from `set` or `addm`.
index = st.builds("set C1 {};".format, st.integers(0, 3)) | st.builds("addm C1 {} R0 C0;".format, register)
straight = st.one_of(
    st.builds("set {} {};".format, register, st.integers(-9, 9)),
    st.builds("lea {} {};".format, register, address),
    st.builds("{} {} {} {};".format, st.sampled_from(["add", "sub", "mul", "div", "rem"]), *[register] * 3),
    st.builds("{} {} {} {} {};".format, st.sampled_from(["addm", "subm"]), *[register] * 4),
    st.builds("{}store {} {}[C1];".format, index, register, address),
    st.builds("{}load {} @0[C1];".format, index, register),
    st.builds("{}undef @1[C1];".format, index),
    st.builds("array C0 @1; {}store {} @1[C1];".format, index, register),
)
condition = st.one_of(
    st.just("jmp"),
    st.builds("{} {}".format, st.sampled_from(["bez", "bnz"]), register),
    st.builds("{} {} {}".format, st.sampled_from(["beq", "bne", "blt", "bge"]), register, register),
)


@st.composite
def subroutines(draw):
    """Blocks, each run as it is, skipped on a condition, or repeated."""
    text = ""
    for label in range(draw(st.integers(1, 4))):
        body = "".join(draw(st.lists(straight, min_size=1, max_size=4)))
        skipped = f"{draw(condition)} L{label}; {body} L{label}:;"
        repeated = f"set C5 3; L{label}:; {body} set C6 1; sub C5 C5 C6; bnz C5 L{label};"
        text += draw(st.sampled_from([body, skipped, repeated]))
    return text


def on_netqasm(texts):
    SharedMemoryManager.reset_memories()
    executor = Executor(name="reference")
    executor.init_new_application(0, 1)
    try:
        for text in texts:
            executor.consume_execute_subroutine(deserialize(assemble(text)[1:]))
    except (ZeroDivisionError, OverflowError, RuntimeError):
        return "error"
    memory = SharedMemoryManager.get_shared_memory("reference", 0)
    registers = {name: memory.get_register(parse_register(name)) for name in REGISTERS}
    return registers | {f"@{at}": memory.get_array_part(at, slice(None)) for at in (0, 1)}


async def on_builtin(texts):
    async with open_host() as host:
        try:
            for text in texts:
                host.send("A", text)
                values = await host.receive("A")
        except Refused as refusal:
            assert "controller failed" not in str(refusal)
            return "error"
        return values


@settings(max_examples=150)
@given(subroutines(), subroutines())
def test_agrees_with_netqasm(first, second):
    texts = [START + FILL + first, second + REPORT]
    assert asyncio.run(on_builtin(texts)) == on_netqasm(texts)


async def test_a_subroutine_sent_again_starts_from_fresh_arrays(host):
    code = "array 1 @0; store 5 @0[0]; load R5 @0[0]; add R5 R5 R5; store R5 @0[0]; ret_arr @0"
    for _ in range(2):
        host.send("A", code)
        assert await host.receive("A") == {"@0": [10]}


async def test_shots_and_actors_share_no_registers(host):
    host.send("A", "set R3 1", shot=1)
    await host.receive("A", 1)
    for actor, shot in (("A", 2), ("B", 1)):
        host.send(actor, "ret_reg R3", shot)
        with pytest.raises(Refused, match="R3 has no value"):
            await host.receive(actor, shot)


async def test_waits_pass_once_their_entries_are_defined(host):
    code = "array 3 @0; store 0 @0[1]; wait_any @0[0:3]; wait_single @0[1]; wait_all @0[1:2]; ret_arr @0"
    assert await host.run(A=code) == [{"@0": [None, 0, None]}]
