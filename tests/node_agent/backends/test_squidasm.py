"""The SquidASM bridge: its network description, and the real SquidASM driven on a double of NetSquid."""

import asyncio
import math
import sys
import threading
from importlib import metadata

import pytest
from netqasm.backend.messages import deserialize_host_msg
from netqasm.lang.parsing.binary import deserialize
from netqasm.qlink_compat import BellState
from netqasm.runtime.interface.config import NoiseType

from node_agent.backends.squidasm.backend import SquidAsmBackend
from node_agent.backends.squidasm.network import network_config
from node_agent.backends.squidasm.rotations import fold_rotations
from node_agent.quantum.angles import angle_terms
from node_agent.quantum.compiler import subroutine_message
from node_agent.quantum.operations import RECEIVE_PAIR
from qoreo.errors import RunError
from qoreo.physics.channels import Memory, Paulis, depolarising
from qoreo.physics.devices import Device
from qoreo.physics.links import Link
from qoreo.physics.model import Physics
from qoreo.primitives.gates import Dialect
from tests.cases import assert_sampled_from, key
from tests.node_agent.backends import netsquid_double
from tests.node_agent.backends.driving import assembled, compiled, driving, returning, setup_for

BACKEND = SquidAsmBackend()
ENDS = "Alice", "Bob"
DECAYING = Device(memory=Memory(t2=1e6))


def described(device=None, latency=0.0, **link):
    physics = Physics({"Alice": device or Device()}, {ENDS: Link(ENDS, **link)}, {ENDS: latency})
    return network_config(setup_for(BACKEND, physics=physics))


@pytest.mark.parametrize(
    ("errors", "noise", "fidelity"),
    [
        (Paulis(), NoiseType.NoNoise, 1),
        (Paulis(x=0.1), NoiseType.Bitflip, 0.9),
        (depolarising(0.8), NoiseType.Depolarise, 0.8),
        (Paulis(0.05, 0.05, 0.05), NoiseType.Depolarise, (4 * 0.85 - 1) / 3),
    ],
)
def test_link_noise_is_given_in_squidasm_s_terms(errors, noise, fidelity):
    (link,) = described(errors=errors).links
    assert (link.node_name1, link.node_name2, link.noise_type) == ("alice", "bob", noise)
    assert link.fidelity == pytest.approx(fidelity)


def test_a_node_keeps_its_qubits_and_its_noise():
    fidelities = {"init_fidelity": 0.9, "one_qubit_fidelity": 0.9, "two_qubit_fidelity": 0.9}
    alice, _ = described(Device(qubits=2, memories=(Memory(5, 6),), memory=Memory(7, 8), **fidelities)).nodes
    assert [(qubit.id, qubit.t1, qubit.t2) for qubit in alice.qubits] == [(0, 5, 6), (1, 7, 8)]
    assert alice.gate_fidelity == 0.9


def test_node_ids_are_positions_in_the_list():
    setup = setup_for(BACKEND, ["Carol", "Alice", "Bob"])
    nodes = network_config(setup).nodes
    assert all(nodes[node_id].name == setup.nodes[actor] for actor, node_id in setup.node_ids.items())


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"device": Device(readout_error=(0.1, 0.0))}, "`readout_error` on `alice`"),
        ({"device": Device(two_qubit_fidelity=0.9)}, "`gate_fidelity`"),
        ({"errors": Paulis(z=0.1)}, "between `alice` and `bob`"),
        ({"device": Device(memory=Memory(t1=1e6), measure_time=5)}, "`measure_time`"),
        ({"device": DECAYING, "latency": 1e5}, "`latency`"),
        ({"device": DECAYING, "success_probability": 0.5}, "`success_probability`"),
    ],
)
def test_noise_that_squidasm_would_not_apply_is_named(settings, named):
    with pytest.raises(RunError, match=named):
        described(**settings)


@pytest.mark.parametrize(
    ("versions", "said"),
    [
        ({"squidasm": "0.0.1"}, "0.13 to 0.13.6, not 0.0.1"),
        ({"squidasm": "0.13.7"}, "0.13 to 0.13.6, not 0.13.7"),
        ({"squidasm": "0.14.0rc1"}, "0.13 to 0.13.6"),
        ({"squidasm": "0.13.6", "netqasm": "2.3.0"}, "netqasm 2.0.0, not 2.3.0"),
    ],
)
def test_versions_that_cannot_work_are_refused(versions, said, monkeypatch):
    monkeypatch.setattr(metadata, "version", versions.__getitem__)
    monkeypatch.setattr("node_agent.backends.squidasm.backend.find_spec", bool)
    with pytest.raises(RunError, match=said):
        BACKEND.abilities()


def test_the_terms_of_each_angle_become_one_instruction_and_no_line_moves():
    angles = [1.0, -1e-3, math.pi / 4, 2.5]
    terms = list(map(angle_terms, angles))
    operations = (RECEIVE_PAIR, 0, 1), *(("RY", 0, len(each)) for each in terms), (RECEIVE_PAIR, 1, 1)
    message = subroutine_message(Dialect.VANILLA, operations, [term for each in terms for term in each])
    subroutine = deserialize(deserialize_host_msg(message).subroutine)
    before = list(map(str, subroutine.instructions))
    fold_rotations(subroutine)
    turns = [each for each in subroutine.instructions if each.mnemonic == "rot_y"]
    folded = [each.angle_num.value * math.pi / 2**each.angle_denom.value for each in turns]
    assert folded == pytest.approx([angle % math.tau for angle in angles], abs=1e-9)
    for line, (old, new) in enumerate(zip(before, map(str, subroutine.instructions), strict=True)):
        assert new == old or (old.startswith("rot_y") and (new.startswith("rot_y") or new == f"jmp {line + 1}"))


@pytest.mark.slow
@pytest.mark.skipif(not netsquid_double.USABLE, reason=netsquid_double.MISSING)
def test_a_general_angle_gets_the_noise_of_one_gate(qoreo, tmp_path):
    (tmp_path / "p.qor").write_text("let A.r = Measure(RY(-1, RY(1, new(0)))); output A.r;")
    (tmp_path / "network.yaml").write_text("{program: p.qor, backend: squidasm, nodes: {gate_fidelity: 0.9}}")
    done = qoreo("deploy", "network.yaml", "--shots", "600", "--json", env=netsquid_double.environment(tmp_path))
    wrong = (1 - 0.9**3) / 2  # after an initialisation and two gates
    counts = {key(row["outputs"]): row["count"] for row in done.json["counts"]}
    assert_sampled_from(counts, {key({"A.r": 0}): 1 - wrong, key({"A.r": 1}): wrong})


@pytest.mark.skipif(not netsquid_double.USABLE, reason=netsquid_double.MISSING)
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
class TestOnADoubleOfNetSquid:
    @pytest.fixture(autouse=True)
    def double(self, monkeypatch):
        monkeypatch.setattr(sys, "meta_path", list(sys.meta_path))
        netsquid_double.install()
        yield
        for name in list(sys.modules):
            if name.startswith(("netsquid", "pydynaa", "squidasm", "node_agent.backends.squidasm.simulation")):
                del sys.modules[name]

    async def test_a_subroutine_that_is_sent_again_runs_again(self):
        count = assembled("add R0 R0 1\narray 1 @0\nstore R0 @0[0]\nret_arr @0")
        async with driving(BACKEND, setup_for(BACKEND)) as driver:
            await driver.start()
            await driver.send("Alice", assembled("set R0 0"))
            assert [await driver.send("Alice", count) for _ in range(20)] == [[[n]] for n in range(1, 21)]

    async def test_three_nodes_open_their_sockets_to_each_other(self):
        physics = Physics(links={ENDS: Link(ENDS, depolarising(0.9))})
        async with driving(BACKEND, setup_for(BACKEND, ["Alice", "Bob", "Carol"], physics=physics)) as driver:
            await driver.start()
            assert await driver.send("Carol", returning(3)) == [[3]]
            assert sys.modules["squidasm.sim.glob"].get_running_backend().netsquid_formalism == "DM"

    async def test_bell_states_arrive_in_netqasm_s_numbering(self):
        create = compiled(lambda _, socket: socket.create_keep()[0].measure(), peer=1)
        receive = compiled(lambda _, socket: socket.recv_keep(expect_phi_plus=False)[0].measure(), peer=0)
        seen = set()
        async with driving(BACKEND, setup_for(BACKEND)) as driver:
            await driver.start()
            for _ in range(60):
                alice, bob = await asyncio.gather(driver.send("Alice", create), driver.send("Bob", receive))
                seen.add((BellState(bob[0][-1]).name, alice[-1] == bob[-1]))
        assert seen == {("PHI_PLUS", True), ("PHI_MINUS", True), ("PSI_PLUS", False), ("PSI_MINUS", False)}

    async def test_an_error_in_squidasm_s_thread_is_passed_back(self):
        with pytest.raises(RunError, match=r"SquidASM failed with NotAllocatedError: .* address 3") as failed:
            async with driving(BACKEND, setup_for(BACKEND)) as driver:
                await driver.start()
                await driver.send("Alice", assembled("set Q0 3\nh Q0"))
        assert "\n" not in str(failed.value)

    async def test_a_pair_that_never_comes_is_given_up_and_squidasm_is_stopped(self):
        async with driving(BACKEND, setup_for(BACKEND, timeout=2.0)) as driver:
            await driver.start()
            thread = sys.modules["squidasm.sim.glob"].get_running_backend()._backend_thread
            assert isinstance(thread, threading.Thread) and thread.daemon
            with pytest.raises(RunError, match="SquidASM did not answer"):
                await driver.send("Bob", compiled(lambda _, socket: socket.recv_keep()[0].measure(), peer=0))
        assert not thread.is_alive()
