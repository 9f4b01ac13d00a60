"""Real SimulaQron: the network that Qoreo starts, and controllers as they are shipped."""

import asyncio
import json
import os
import signal
import subprocess
import sys
import tempfile

import pytest
from netqasm.sdk import Qubit

from node_agent.backends.simulaqron.backend import MOST_NODES, SimulaQronBackend, engine_for
from node_agent.backends.tcp.backend import TcpBackend
from qoreo.errors import Outage, RunError
from tests.node_agent.backends import stock_simulaqron
from tests.node_agent.backends.benches import ROOT
from tests.node_agent.backends.driving import compiled, driving, returning, setup_for
from tests.node_agent.harness import run

BACKEND = SimulaQronBackend()
ENGINES = [pytest.param(frozenset(), id="stabilizer"), pytest.param(frozenset({"T"}), id="qutip")]


def circuit(*gates):
    def build(connection, _):
        qubit = Qubit(connection)
        for gate in gates:
            getattr(qubit, gate)()
        qubit.measure()

    return compiled(build)


def host_of(parent):
    import psutil

    (host,) = [child for child in psutil.Process(parent).children() if "simulaqron.host" in " ".join(child.cmdline())]
    return host


def test_the_engine_has_the_program_s_gates():
    assert engine_for(frozenset({"H", "S", "Sdag", "CZ", "SWAP"})) == "stabilizer"
    assert {engine_for(frozenset({"H", gate})) for gate in ("T", "Tdag", "RX", "RY", "RZ")} == {"qutip"}


async def test_too_many_actors_are_refused():
    with pytest.raises(RunError, match=f"at most {MOST_NODES} actors"):
        async with driving(BACKEND, setup_for(BACKEND, [f"N{n}" for n in range(MOST_NODES + 1)]), shared=True):
            pass


@pytest.mark.skipif(stock_simulaqron.INSTALLED, reason="SimulaQron is installed")
async def test_a_failure_to_start_is_explained():
    with pytest.raises(RunError, match=r"could not start .*No module named 'simulaqron'"):
        async with driving(BACKEND, setup_for(BACKEND), shared=True):
            pass


@pytest.mark.slow
@pytest.mark.skipif(not stock_simulaqron.INSTALLED, reason=stock_simulaqron.MISSING)
class TestInstalled:
    @pytest.mark.parametrize("gates", ENGINES)
    async def test_two_nodes_toss_independent_coins(self, gates):
        async with driving(BACKEND, setup_for(BACKEND, gates=gates, timeout=60)) as driver:
            await driver.start()
            coin = circuit("H")
            same = [await driver.send("Alice", coin) == await driver.send("Bob", coin) for _ in range(100)]
        assert 25 <= sum(same) <= 75

    @pytest.mark.parametrize("gates", ENGINES)
    async def test_s_fails_and_what_replaces_it_works(self, gates):
        async with driving(BACKEND, setup_for(BACKEND, ["Alice"], gates=gates, timeout=60)) as driver:
            await driver.start()
            # K turns the state S|+> into |0>, and Sdag|+> into |1>.
            for _ in range(10):
                assert await driver.send("Alice", circuit("H", *"YHKH", "K")) == [[0]]
                assert await driver.send("Alice", circuit("H", *"XHKH", "K")) == [[1]]
            with pytest.raises(RunError, match=r"SimulaQron reported an error: .*apply_S"):
                await driver.send("Alice", circuit("S"))

    def test_two_nodes_work_on_one_state_at_once(self):
        # Each CNOT needs both nodes' locks, on which SimulaQron as shipped stalls for seconds, or for ever.
        program = """
            A.a <~> B.b;
            let A.c = new(0); let B.d = new(0);
            repeat 51 { let A.(a, c) = CNOT(a, c); let B.(b, d) = CNOT(b, d); }
            let A.r = (Measure(a), Measure(c)); let B.r = (Measure(b), Measure(d));
            output A.r, B.r;
        """
        done = run(program, shots=5, backend=BACKEND, gates={"CNOT"})
        assert len(done.outputs) == 5
        assert all(len({*outputs["A.r"], *outputs["B.r"]}) == 1 for outputs in done.outputs.values())

    async def test_it_is_private_and_leaves_nothing(self, tmp_path, monkeypatch):
        for variable in "HOME", "TMPDIR":
            monkeypatch.setenv(variable, str(tmp_path))
        monkeypatch.setattr(tempfile, "tempdir", None)
        monkeypatch.chdir(tmp_path)
        (tmp_path / "simulaqron_settings.json").write_text("{}")  # a user's own, which SimulaQron could not read
        async with driving(BACKEND, setup_for(BACKEND, gates=frozenset({"T"}), timeout=60)) as driver:
            await driver.start()
            assert await driver.send("Bob", circuit("X")) == [[1]]
            host = host_of(os.getpid())
            sockets = host.net_connections("inet")
            assert {(each.laddr.ip, each.status) for each in sockets} == {("127.0.0.1", "ESTABLISHED")}
        assert not host.is_running()
        assert [path.name for path in tmp_path.iterdir()] == ["simulaqron_settings.json"]
        assert "simulaqron" not in sys.modules

    @pytest.mark.parametrize(("fault", "said"), [(signal.SIGKILL, "killed by SIGKILL"), (signal.SIGSTOP, "silent")])
    async def test_its_death_or_freeze_ends_the_run(self, fault, said):
        with pytest.raises(Outage, match=f"SimulaQron .*{said}"):
            async with driving(BACKEND, setup_for(BACKEND, timeout=4)):
                host = host_of(os.getpid())
                host.send_signal(fault)
                await asyncio.Future()
        assert not host.is_running()

    def test_it_dies_with_its_parent(self):
        script = f"import asyncio, {__name__} as test; asyncio.run(test.wait_to_be_killed())"
        with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, cwd=ROOT) as parent:
            try:
                assert parent.stdout.readline() == b"open\n"
                host = host_of(parent.pid)
            finally:
                parent.kill()
        assert ends(host)

    async def test_stock_controllers_tell_their_errors_and_take_the_next_run(self, tmp_path):
        def fail_with_many_qubits(connection, _):
            [Qubit(connection) for _ in range(8)][-1].S()

        backend = TcpBackend()
        with stock_simulaqron.stock_network(tmp_path, ["alice"]) as addresses:
            setup = setup_for(backend, ["Alice"], addresses={"Alice": addresses["alice"]}, timeout=60)
            for _ in range(3):  # a node has 20 qubits, which three runs would use up unless each frees its own
                async with driving(backend, setup) as driver:
                    await driver.start()
                    assert await driver.send("Alice", returning(5)) == [[5]]
                    with pytest.raises(RunError, match=r"No such method: remote_apply_S$"):
                        await driver.send("Alice", compiled(fail_with_many_qubits))

    async def test_a_half_that_nobody_received_does_not_reach_the_next_run(self, tmp_path, qoreo):
        (tmp_path / "program.qor").write_text(
            "import std; let B.q = teleport(A.(new(1)), B); let B.r = Measure(q); output B.r;"
        )
        backend = TcpBackend()
        with stock_simulaqron.stock_network(tmp_path, ["alice", "bob"]) as addresses:
            setup = setup_for(backend, addresses={"Alice": addresses["alice"], "Bob": addresses["bob"]}, timeout=60)
            async with driving(backend, setup) as driver:  # with the ids that any other program would choose
                await driver.start()
                await driver.send("Alice", compiled(lambda _, socket: socket.create_keep()))
            nodes = [{"name": name, "controller": address} for name, address in addresses.items()]
            network = {"program": "program.qor", "roles": {"A": "alice", "B": "bob"}, "nodes": nodes, "timeout": 60}
            (tmp_path / "network.yaml").write_text(json.dumps(network))
            done = qoreo("deploy", "network.yaml", "--backend", "netqasm", "--shots", 15, "--json")
        assert done.json["counts"] == [{"outputs": {"B.r": 1}, "count": 15}]


async def wait_to_be_killed():
    async with driving(BACKEND, setup_for(BACKEND, timeout=60)):
        print("open", flush=True)
        await asyncio.Future()


def ends(process):
    """An orphan stays a zombie where the machine's first process does not reap."""
    import psutil

    for _ in range(100):
        try:
            if not psutil.wait_procs([process], timeout=0.1)[1] or process.status() == psutil.STATUS_ZOMBIE:
                return True
        except psutil.NoSuchProcess:
            return True
    return False
