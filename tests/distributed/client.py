"""A client that writes a link's frames by hand, so that it can also write wrong ones."""

import secrets

import msgspec
import zmq

from qoreo.wire import messages as m
from qoreo.wire.stream import DATA, HEADER, RESET, RESET_FRAME


class Client:
    def __init__(self, context, address, server_key, keys):
        self.socket = context.socket(zmq.DEALER)
        self.socket.routing_id = secrets.token_hex(8).encode()
        self.socket.curve_serverkey = server_key.encode()
        self.socket.curve_publickey, self.socket.curve_secretkey = keys.public.encode(), keys.secret.encode()
        self.socket.rcvtimeo = 90_000
        self.socket.connect(f"tcp://{address}")
        self.sent = self.received = 0
        self.reports = []

    def send_bytes(self, payload):
        self.sent += 1
        self.socket.send(HEADER.pack(DATA, self.sent, self.received) + payload)

    def send(self, *items):
        self.send_bytes(msgspec.msgpack.encode(items))

    def expect(self, kind):
        """The next report of a kind, from an agent."""
        while not (found := [report for report in self.reports if isinstance(report, kind)]):
            frame = self.socket.recv()
            assert frame[0] != RESET, self.reports
            if HEADER.unpack_from(frame)[:2] == (DATA, self.received + 1):
                self.received += 1
                self.reports += m.AT_ORCHESTRATOR.decode(frame[HEADER.size :])
        self.reports.remove(found[0])
        return found[0]

    def take_turn(self, *orders):
        """Sends the orders that open a run, and waits until it may start."""
        self.send(*orders)
        self.send(m.Place(self.expect(m.Offer).ticket))
        self.expect(m.Turn)

    def expect_reset(self):
        while self.socket.recv()[0] != RESET:
            pass

    def close(self):
        self.socket.send(RESET_FRAME, zmq.DONTWAIT)
        self.socket.close(200)
