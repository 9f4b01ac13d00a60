"""Lets a controller's replies that return nothing travel with the next one, as TCP delays an acknowledgement."""

import asyncio
from collections.abc import Callable

from node_agent.backends.interface import SETUP, Reply

LONGEST_HOLD = 0.002  # seconds
PAUSE = 100 * LONGEST_HOLD  # so a run that does wait for such replies loses a hundredth of its time


class Replies:
    """Sends each actor its replies in order, by its entry in `senders`.

    An actor runs ahead of its subroutines, and mostly needs only their outcomes, so a message without any would wake
    it for nothing. Once a reply has been held in vain, none is for a while.
    """

    def __init__(self) -> None:
        self.senders: dict[str, Callable[[Reply], None]] = {}
        self._loop = asyncio.get_running_loop()
        self._held: dict[str, tuple[list[Reply], asyncio.TimerHandle]] = {}
        self._holding = True

    def send(self, actor: str, reply: Reply) -> None:
        shot, returned, _, error = reply
        if returned or error or shot == SETUP or not self._holding:
            if actor in self._held:
                self._release(actor)
            self.senders[actor](reply)
        elif actor in self._held:
            self._held[actor][0].append(reply)
        else:
            self._held[actor] = [reply], self._loop.call_later(LONGEST_HOLD, self._pause)

    def _release(self, actor: str) -> None:
        replies, timer = self._held.pop(actor)
        timer.cancel()
        for reply in replies:
            self.senders[actor](reply)

    def _pause(self) -> None:
        for actor in list(self._held):
            self._release(actor)
        self._holding = False
        self._loop.call_later(PAUSE, self._resume)

    def _resume(self) -> None:
        self._holding = True
