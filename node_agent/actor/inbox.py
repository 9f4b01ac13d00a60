"""Takes in what peers send, trusting none of it, and sorts it into the conversations of shots."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from node_agent.actor.flow_control import CREDIT, ITEM_BYTES, MESSAGE, READY, Conversation
from node_agent.actor.messages import MAX_MESSAGE_BYTES
from node_agent.actor.shot import Shot
from qoreo.errors import RunError

MAX_EARLY_BYTES = 512 * 2**20  # from one peer, for shots that have not started here: above all their windows together


class Inbox:
    def __init__(self, peers: frozenset[str], shots: Mapping[int, Shot]) -> None:
        self._shots = shots
        self._early: defaultdict[int, list[tuple[str, Any, int]]] = defaultdict(list)
        self._early_bytes = dict.fromkeys(peers, 0)

    def sort(self, peer: str, items: Any) -> Iterator[Shot]:
        """Yields the running shots that something arrived for."""
        if peer not in self._early_bytes or not isinstance(items, tuple | list):
            raise RunError(f"{peer} sent something that is no part of this program")
        for item in items:
            if type(item) is not tuple or len(item) < 2 or type(item[0]) is not int:
                raise _malformed(peer)
            if shot := self._shots.get(item[0]):
                _file(peer, item, shot.converse(peer))
                yield shot
            elif item[1] != CREDIT:  # credit may well come after its shot has finished
                self._keep(peer, item)

    def hand_over(self, shot: Shot) -> None:
        """Gives a new shot all that came before it started."""
        for peer, item, size in self._early.pop(shot.number, ()):
            self._early_bytes[peer] -= size
            _file(peer, item, shot.converse(peer))

    def _keep(self, peer: str, item: tuple[Any, ...]) -> None:
        if not _is_message(item) and item[1:] != (READY,):
            raise _malformed(peer)
        size = 2 * ITEM_BYTES + (len(item[3]) if item[1] == MESSAGE else 0)  # it may need a list of its own
        self._early[item[0]].append((peer, item, size))
        self._early_bytes[peer] += size
        if self._early_bytes[peer] > MAX_EARLY_BYTES:
            raise RunError(f"{peer} sent more than {MAX_EARLY_BYTES // 2**20} MiB for shots that are not running")


def _is_message(item: tuple[Any, ...]) -> bool:
    return (
        len(item) == 4
        and item[1] == MESSAGE
        and type(item[2]) is float
        and 0 <= item[2] < math.inf
        and type(item[3]) is bytes
        and 0 < len(item[3]) <= MAX_MESSAGE_BYTES
    )


def _file(peer: str, item: tuple[Any, ...], conversation: Conversation) -> None:
    if _is_message(item):
        if not conversation.accept(item[2], item[3]):
            raise RunError(f"{peer} sent more messages than it had credit for")
        return
    match item[1:]:
        case (kind, int(credit)) if kind == CREDIT and 0 < credit <= conversation.unconsumed:
            conversation.unconsumed -= credit
        case (kind,) if kind == READY:
            conversation.readies += 1
        case _:
            raise _malformed(peer)


def _malformed(peer: str) -> RunError:
    return RunError(f"{peer} sent a malformed message")
