"""What the agents of one machine know of each other's runs, so that two of them never drive one controller.

A notice is a name among Linux's abstract sockets. It needs no folder that all users can write, belongs to a network
namespace as a loopback address does, and vanishes with its process however that ends. Other systems have none.
"""

import hashlib
import itertools
import re
import secrets
import socket
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

from node_agent.sharing.nodes import endpoints
from qoreo.errors import RunError
from qoreo.wire.addresses import Address
from qoreo.wire.messages import MAX_TICKET, BackendSetup

_LONGEST_NAME = 107
_NOTICE = re.compile(rb" @qoreo-queue/1 (\w{12}) (\w{8})-\d+ (\d{1,16}) ([01]) ([0-9a-z-]{1,16}) (.*)")
_MOST_READINGS = 10


class Notice(NamedTuple):
    """A run of another agent wants the hardware behind `digest`, or has it."""

    digest: str
    ticket: int
    placed: bool
    run: str
    owner: str


def digest_of(lock: str) -> str:
    return hashlib.sha256(lock.encode(errors="replace")).hexdigest()[:12]


class NoticeBoard:
    def __init__(self) -> None:
        self._agent, self._numbers = secrets.token_hex(4), itertools.count()

    def post(self, notices: Iterable[Notice]) -> ExitStack:
        """They stand until the result is closed. Raises `OSError` if this process is out of descriptors."""
        with ExitStack() as stack:
            for digest, ticket, placed, run, owner in notices:
                name = f"qoreo-queue/1 {digest} {self._agent}-{next(self._numbers)} {ticket} {placed:d} {run:.16} "
                stack.enter_context(_bound(name + " ".join(owner.split())))
            return stack.pop_all()

    def read(self) -> set[Notice]:
        """Those of other agents. The kernel lists them bit by bit, so one reading can miss a notice that is renewed."""
        notices = self._read_once()
        for _ in range(_MOST_READINGS):
            if (before := notices) == (notices := self._read_once()):
                break
        return notices | before

    def _read_once(self) -> set[Notice]:
        try:
            listing = Path("/proc/net/unix").read_bytes()
        except OSError:
            return set()
        return {
            Notice(digest.decode(), int(ticket), placed == b"1", run.decode(), owner.decode(errors="replace"))
            for digest, agent, ticket, placed, run, owner in _NOTICE.findall(listing)
            if agent.decode() != self._agent and int(ticket) < MAX_TICKET
        }


@contextmanager
def sole_use(quantum: BackendSetup, actor: str, plugin: str | None) -> Iterator[None]:
    """An actor's last check, for what no queue sees: two nodes of one run, or an agent of the first release.

    SimulaQron would accept a second connection, and mix the two runs' qubits and replies.
    """
    address, node = quantum.addresses.get(actor, ""), quantum.nodes[actor]
    names = [f"{plugin} {node}"] if plugin else [str(Address(*each)) for each in endpoints(address)]
    with ExitStack() as stack:
        try:
            for name in names:
                stack.enter_context(_bound(f"qoreo-controller-{hashlib.sha256(name.encode()).hexdigest()}"))
        except OSError:
            title = f"this node of the plugin `{quantum.backend}`" if plugin else f"the controller at {address}"
            raise RunError(f"{title} is in use, by another run or for another node of this one", actor, node) from None
        yield


@contextmanager
def _bound(name: str) -> Iterator[None]:
    with socket.socket(socket.AF_UNIX) as holder:
        if sys.platform == "linux":
            holder.bind(b"\0" + name.encode(errors="replace")[:_LONGEST_NAME])
        yield
