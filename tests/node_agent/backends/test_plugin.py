"""A lab's own connection factory: what it may declare, and how its faults are told."""

import errno
import json
import sys
import threading

import pytest

from node_agent.backends.plugin.backend import PluginBackend
from node_agent.backends.registry import find_backend
from qoreo.errors import Outage, RunError
from tests.node_agent.backends.driving import assembled, driving, returning, setup_for
from tests.node_agent.backends.lab import LabConnection, lab


@pytest.fixture
def plugin(monkeypatch):
    def make(factory=LabConnection, **declared):
        def connect(**options):
            return factory(**options)

        vars(connect).update(declared)
        monkeypatch.setattr(sys.modules[__name__], "connect", connect, raising=False)
        return find_backend("lab", {"lab": f"{__name__}:connect"})

    return make


@pytest.fixture
def laboratory(monkeypatch):
    with lab(["aachen", "alice", "bob"]) as addresses:
        monkeypatch.setenv("LAB_ADDRESSES", json.dumps(addresses))
        yield


def test_it_declares_its_abilities(plugin):
    abilities = plugin(gates=["X", "H"], hardware={"NV"}, qubits=3, native_s=False).abilities()
    assert (abilities.gates, abilities.hardware, abilities.qubits) == ({"X", "H"}, {"NV"}, 3)
    assert not abilities.native_s
    assert (abilities.angle_bits_on("NV"), abilities.angle_bits_on("generic")) == (4, 31)
    assert plugin(angle_bits=9).abilities().angle_bits_on("NV") == 9


@pytest.mark.parametrize(
    "declared", [{"gates": ["Hadamard"]}, {"gates": "X"}, {"hardware": 1}, {"qubits": 256}, {"angle_bits": 3}]
)
def test_a_wrong_declaration_is_named(plugin, declared):
    with pytest.raises(RunError, match=f"declares `{next(iter(declared))}`"):
        plugin(**declared).abilities()


def test_its_node_ids_must_cover_the_nodes(plugin):
    with pytest.raises(RunError, match=r"node bob: .*`node_ids`"):
        setup_for(plugin(node_ids={"alice": 7}))


async def test_results_come_back_and_the_connection_is_closed(plugin, laboratory):
    backend = plugin(node_ids={"alice": 1, "bob": 2})
    for _ in range(2):
        async with driving(backend, setup_for(backend)) as driver:
            await driver.start()
            assert [await driver.send("Bob", returning(value)) for value in (4, 5, 4)] == [[[4]], [[5]], [[4]]]
        assert LabConnection.get_app_ids()["bob"] == []


async def test_node_ids_are_compared_with_the_lab_s(plugin, laboratory):
    backend = plugin()
    async with driving(backend, setup_for(backend)) as driver:
        with pytest.raises(RunError, match=r"gives the node `.*` the id .*; declare its `node_ids`"):
            await driver.start()


async def test_its_exception_is_passed_back(plugin, laboratory):
    backend = plugin()
    async with driving(backend, setup_for(backend, ["Alice"])) as driver:
        await driver.start()
        with pytest.raises(RunError, match="the plugin `lab` failed with RuntimeError: the laboratory refused"):
            await driver.send("Alice", assembled("set Q0 3\nh Q0"))


@pytest.mark.parametrize(
    ("factory", "said"),
    [
        (lambda **_: None, "returned NoneType"),
        (lambda: None, "TypeError"),
        (lambda **_: sys.exit("no laser"), "no laser"),
    ],
)
async def test_a_factory_that_makes_no_connection(plugin, factory, said):
    backend = plugin(factory)
    async with driving(backend, setup_for(backend, ["Alice"])) as driver:
        with pytest.raises(RunError, match=said):
            await driver.start()


@pytest.mark.parametrize(
    ("error", "kind"),
    [
        (ConnectionResetError("gone"), Outage),
        (TimeoutError("gone"), Outage),
        (OSError(errno.EHOSTUNREACH, "gone"), Outage),
        (FileNotFoundError(errno.ENOENT, "gone"), RunError),
        (ValueError("outage: gone"), RunError),
    ],
)
async def test_only_a_lost_connection_or_a_timeout_is_an_outage(plugin, error, kind):
    def factory(**_):
        raise error

    backend = plugin(factory)
    async with driving(backend, setup_for(backend, ["Alice"])) as driver:
        with pytest.raises(RunError, match=r"^the plugin `lab` failed with .*gone") as failed:
            await driver.start()
    assert type(failed.value) is kind


async def test_a_call_that_never_returns_is_given_up(plugin):
    release = threading.Event()
    backend = plugin(lambda **_: release.wait())
    async with driving(backend, setup_for(backend, ["Alice"], timeout=0.1)) as driver:
        with pytest.raises(Outage, match="the plugin `lab` did not answer"):
            await driver.start()
        release.set()


@pytest.mark.parametrize(
    ("name", "text", "fresh"),
    [
        ("own_lab", "def connect(): ...", False),
        ("willing_lab", "def connect(): ...\nconnect.fresh_sockets = True", True),
        ("stand_in", "def connect():\n    import simulaqron.sdk", True),
    ],
)
def test_a_plugin_keeps_its_socket_ids_unless_they_are_known_to_be_unsafe(tmp_path, monkeypatch, name, text, fresh):
    (tmp_path / f"{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    assert PluginBackend("lab", f"{name}:connect").abilities().fresh_sockets is fresh
