"""Malformed, oversized and out-of-order messages, on each socket of an agent that this test starts."""

import random
import socket
from contextlib import suppress
from dataclasses import replace

import msgspec
import pytest
import zmq

from node_agent.backends.builtin.backend import BuiltinBackend
from orchestrator.run.plan import RunPlan
from qoreo import __version__
from qoreo.network.load import place
from qoreo.projection.project import project
from qoreo.spans import Source
from qoreo.syntax.parser import parse
from qoreo.wire import messages as m
from qoreo.wire.keys import fresh_keys, read_keys
from qoreo.wire.sockets import MAX_FRAME_BYTES, new_context
from qoreo.wire.stream import ACK, DATA, HEADER
from qoreo.wire.trees import pack_process
from tests.distributed.client import Client
from tests.distributed.processes import alive, wait_for
from tests.distributed.programs import RING, TELEPORT, assert_right

GREETING, OPEN = m.Greeting(m.PROTOCOL, __version__), m.Open("test", 600)
ABILITIES, IDS = BuiltinBackend().abilities(), {"A": 0, "B": 1}
PLAN = RunPlan(place(parse(Source("p.qor", "let A.q = new(0);\nA.(Measure(q)) ~> B.x;\noutput B.x;\n"))))
START = {actor: PLAN.start_actor(actor, "test", True, ABILITIES, IDS, None) for actor in IDS}
OPENING = GREETING, OPEN, PLAN.inspect(IDS)


@pytest.fixture(scope="module")
def agent(shared_lab):
    agent = shared_lab.agent()
    yield agent
    assert_right(shared_lab.deploy(TELEPORT, shots=10, nodes=[agent.node("A"), agent.node("B")]).result(0), 10)
    wait_for(lambda: not agent.workers())
    assert "Traceback" not in agent.stderr


@pytest.fixture
def dial(shared_lab, agent):
    clients = []

    def dial(address=None, server_key=None, keys=None):
        keys = keys or read_keys(shared_lab.keys)
        clients.append(Client(context, address or agent.address, server_key or agent.public_key, keys))
        return clients[-1]

    with new_context() as context:
        yield dial
        for client in clients:
            with suppress(zmq.Again):
                client.close()
            client.socket.close()


def pour_garbage(port):
    for start in (b"", b"GET / HTTP/1.1\r\n\r\n", b"\xff" + bytes(8) + b"\x7f\x03\x01CURVE" + bytes(47)):
        with socket.create_connection(("127.0.0.1", port)) as connection, suppress(ConnectionError):
            connection.sendall(start + random.Random(0).randbytes(300_000))


@pytest.mark.parametrize(
    "payload",
    [
        b"",
        b"\xc1",
        b"\x91" * 100_000,
        b"\xdd\xff\xff\xff\xff",
        msgspec.msgpack.encode([{"type": "Shell", "command": "true"}]),
        msgspec.msgpack.encode([{"type": "Open", "run": "../x", "timeout": 1}]),
        msgspec.msgpack.encode([{"type": "Open", "run": "x", "timeout": float("nan")}]),
        msgspec.msgpack.encode([{"type": "Grant", "start": 0, "stop": 2**60}]),
        msgspec.msgpack.encode([{"type": "Inspect", "plugins": {"x": "lab:connect"}}]),
        msgspec.msgpack.encode([m.Ended()]),
        *(
            msgspec.msgpack.encode([order])
            for order in (
                m.Open("x", 1, first="../x"),
                m.Open("x", 1, user="u" * 201),
                m.Open("x", 1, planned=-1),
                m.Inspect(hosted={str(n): "" for n in range(m.MAX_HOSTED + 1)}),
                m.Place(-1),
                m.Place(m.MAX_TICKET + 1),
                m.Place(0.5),
                m.Progress("all"),
                m.Cancel("*"),
                m.Cancel(None),
                {"type": "Cancel", "run": "test", "operator": True},
                {"type": "ListRuns", "secrets": True},
                m.Turn(),
            )
        ),
    ],
    ids=lambda payload: repr(payload[:40]),
)
def test_a_malformed_order_closes_only_its_own_link(dial, payload):
    bystander, client = dial(), dial()
    bystander.send(GREETING, OPEN)
    client.send(GREETING)
    client.send_bytes(payload)
    client.expect_reset()
    bystander.send(m.Stop(0))
    bystander.expect(m.Ended)
    assert bystander.reports == [GREETING]


@pytest.mark.parametrize(
    "orders",
    [
        [OPEN],
        [GREETING, GREETING],
        [GREETING, START["A"]],
        [GREETING, m.Grant(0, 1)],
        [GREETING, OPEN, OPEN],
        [GREETING, OPEN, m.Connect("A", {})],
        [GREETING, OPEN, START["A"]],
        [*OPENING, START["A"]],
        [*OPENING, m.Grant(0, 1)],
        [*OPENING, m.Progress(1)],
        [*OPENING, OPENING[-1]],
        [GREETING, OPEN, m.Place(1)],
        [GREETING, m.Place(1)],
        [GREETING, OPENING[-1]],
        [GREETING, OPEN, m.Inspect(survey=True)],
        [GREETING, m.Inspect(survey=True), OPEN],
        [m.ListRuns()],
        [m.Cancel("test")],
        [GREETING, m.ListRuns(), m.ListRuns()],
        [GREETING, OPEN, m.Cancel("test")],
    ],
    ids=lambda orders: "-".join(type(order).__name__ for order in orders),
)
def test_an_order_out_of_turn_ends_its_run(dial, orders):
    client = dial()
    client.send(*orders)
    assert "out of turn" in client.expect(m.Failed).message
    client.expect(m.Ended)


@pytest.mark.parametrize(
    "orders",
    [[START["A"], START["A"]], [START["A"], m.Grant(0, 1)], [m.Place(m.MAX_TICKET)]],
    ids=["a second start", "a grant before it connects", "a second place"],
)
def test_an_order_out_of_turn_ends_a_run_whose_turn_has_come(dial, orders):
    client = dial()
    client.take_turn(*OPENING)
    client.send(*orders)
    assert "out of turn" in client.expect(m.Failed).message
    client.expect(m.Ended)


def test_a_run_cannot_take_an_earlier_place_than_it_was_offered(dial):
    client = dial()
    client.send(*OPENING)
    client.send(m.Place(client.expect(m.Offer).ticket - 1))
    assert "out of turn" in client.expect(m.Failed).message


def test_the_last_ticket_closes_the_queue_only_while_its_run_is_there(dial):
    last, refused, later = dial(), dial(), dial()
    last.send(*OPENING)
    last.expect(m.Offer)
    last.send(m.Place(m.MAX_TICKET))
    last.expect(m.Turn)
    refused.send(GREETING, m.Open("refused", 600), OPENING[-1])
    assert "run out of tickets" in refused.expect(m.Failed).message
    last.send(m.Stop(0))
    last.expect(m.Ended)
    later.take_turn(*OPENING)


@pytest.mark.parametrize("backend", ["netqasm", "simulaqron"])
@pytest.mark.parametrize("worker", ["A", m.CONTROLLER])
def test_a_run_gets_no_back_end_that_it_did_not_queue_for(dial, worker, backend):
    order = PLAN.start_controller(True, IDS)
    quantum = msgspec.structs.replace(order.quantum, backend=backend)
    client = dial()
    client.take_turn(*OPENING)
    client.send(msgspec.structs.replace(START.get(worker, order), quantum=quantum))
    assert "the run did not" in client.expect(m.Failed).message


def test_frames_that_are_oversized_stray_or_out_of_order_are_dropped(dial, agent):
    pour_garbage(int(agent.address.rpartition(":")[2]))
    oversized, client = dial(), dial()
    oversized.socket.send(HEADER.pack(DATA, 1, 0) + bytes(MAX_FRAME_BYTES))
    client.socket.send(b"")
    client.socket.send_multipart([b"a", b"b", b"c"])
    client.socket.send(HEADER.pack(DATA, 2, 0) + msgspec.msgpack.encode([OPEN]))
    client.send(GREETING)
    client.socket.send(HEADER.pack(DATA, 1, 0) + msgspec.msgpack.encode([GREETING]))
    client.send(m.Stop(0))
    client.expect(m.Ended)
    assert client.reports == [GREETING]
    assert not oversized.socket.poll(0)


def _cloning():
    process = project(PLAN.deployment.choreography)["A"]
    return pack_process(replace(process, body=(*process.body, process.body[-1])))


@pytest.mark.parametrize(
    "change",
    [{"process": b"\x93\x01"}, {"process": _cloning()}, {"worker": "B"}, {"peers": ()}],
    ids=["bytes", "clone", "actor", "peers"],
)
def test_a_process_is_checked_before_it_runs(dial, change):
    client = dial()
    client.take_turn(*OPENING)
    client.send(msgspec.structs.replace(START["A"], **change))
    assert "refuses the process" in client.expect(m.Failed).message


@pytest.mark.parametrize("victim", ["B", m.CONTROLLER])
@pytest.mark.parametrize(
    "frame",
    [
        HEADER.pack(DATA, 2, 0) + b"\xc1",
        HEADER.pack(DATA, 2, 0) + b"\x91" * 100_000,
        HEADER.pack(DATA, 2, 0) + msgspec.msgpack.encode([["B", 0, b"", 0.0]]),
        HEADER.pack(ACK, 0, 99),
    ],
    ids=["not msgpack", "deep", "as another", "acknowledgement"],
)
def test_a_bad_message_from_within_a_run_ends_it_and_names_the_sender(dial, victim, frame):
    orchestrator, as_a = dial(), fresh_keys()
    orchestrator.take_turn(*OPENING)
    orchestrator.send(START["B"] if victim == "B" else PLAN.start_controller(True, IDS))
    ready = orchestrator.expect(m.Ready)
    third = m.CONTROLLER if victim == "B" else "B"
    orchestrator.send(m.Connect(victim, {"A": m.Peer(as_a.public), third: m.Peer(fresh_keys().public)}), m.Grant(0, 1))
    peer = dial(f"127.0.0.1:{ready.port}", ready.key, as_a)
    peer.send()
    peer.socket.send(frame)
    failed = orchestrator.expect(m.Failed)
    assert failed.worker == victim
    assert "A" in failed.message.split()


@pytest.mark.slow
def test_outsiders_do_not_disturb_a_run(shared_lab, agent, dial):
    deploy = shared_lab.deploy(RING, params={"rounds": 1500}, nodes=[agent.node(name) for name in "ABC"])
    pids = deploy.started().values()
    ports = [entry["port"] for entry in agent.log("process ready")[-4:] if "port" in entry]
    assert len(ports) == 3
    for port in ports:
        pour_garbage(port)
    assert alive(pids)
    assert_right(deploy.result(0), 1)


def test_the_orchestrators_own_key_does_not_reach_a_runs_controller(dial):
    orchestrator = dial()
    orchestrator.take_turn(*OPENING)
    orchestrator.send(PLAN.start_controller(True, IDS))
    ready = orchestrator.expect(m.Ready)
    outsider = dial(f"127.0.0.1:{ready.port}", ready.key)
    with outsider.socket.get_monitor_socket(zmq.EVENT_HANDSHAKE_FAILED_AUTH) as refusals:
        orchestrator.send(m.Connect(m.CONTROLLER, {actor: m.Peer(fresh_keys().public) for actor in IDS}))
        assert refusals.poll(60_000)
        outsider.socket.disable_monitor()
