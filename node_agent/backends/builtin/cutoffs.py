"""Blocks under a cutoff: gathers their actors, and draws when their pairs are born once all have asked."""

import asyncio
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import count
from random import Random

from node_agent.backends.builtin import pairs
from node_agent.backends.builtin.limits import Fault, Refusal
from node_agent.backends.builtin.node import Births, Gathering, NodeInShot
from node_agent.backends.terms import Cutoff
from qoreo.physics.links import pair
from qoreo.physics.model import Physics
from qoreo.physics.waiting import Endless, births_under_cutoff

_QUICK_DRAWS = 2000  # some milliseconds' worth


class _Interrupted(Exception):
    pass


class Cutoffs:
    """A block with many drops is drawn again from the same seed on a thread, so that the event loop goes on.

    `resume` is called when that has woken some nodes.
    """

    def __init__(self, physics: Physics, resume: Callable[[], None]) -> None:
        self._physics, self._resume = physics, resume
        self._turns = physics.turns(physics.devices)
        self._thread = ThreadPoolExecutor(1)
        self._closed = False

    def close(self) -> None:
        self._closed = True
        self._thread.shutdown(wait=False, cancel_futures=True)

    def gather(self, node: NodeInShot, cutoff: Cutoff) -> None:
        """Takes in a node that has just opened its block."""
        shot, actor, block = node.shot, node.node_state.actor, node.block
        assert block
        gathering = shot.gatherings.get(cutoff) or Gathering({name for ends in cutoff.pairs for name in ends})
        if actor not in gathering.missing or block.unborn != sum(actor in ends for ends in cutoff.pairs):
            raise Fault("its cutoff lists other pairs than its block has")
        block.gathering = shot.gatherings[cutoff] = gathering
        gathering.missing.remove(actor)
        gathering.ready[actor] = node.processor.clock
        if gathering.missing:
            return
        del shot.gatherings[cutoff]
        members = [shot.nodes[name] for name in gathering.ready]
        draw = partial(self._births, cutoff, gathering.ready, int(shot.world.random() * 2**53))
        try:
            _release(members, cutoff, draw(_QUICK_DRAWS))
        except _Interrupted:
            drawn = asyncio.get_running_loop().run_in_executor(self._thread, draw, -1)
            drawn.add_done_callback(partial(self._release_later, members, cutoff))

    def _births(self, cutoff: Cutoff, ready: dict[str, float], seed: int, most_draws: int) -> list[float]:
        random, draws = Random(seed).random, count()

        def draw() -> float:
            if self._closed or next(draws) == most_draws:
                raise _Interrupted
            return random()

        links = [self._physics.link(*ends) for ends in cutoff.pairs]
        try:
            return births_under_cutoff(links, cutoff.time, ready, self._turns, draw)
        except Endless as error:
            raise Refusal(str(error)) from None

    def _release_later(self, members: list[NodeInShot], cutoff: Cutoff, drawn: "asyncio.Future[list[float]]") -> None:
        if drawn.cancelled() or isinstance(drawn.exception(), _Interrupted) or self._closed:
            return
        try:
            _release(members, cutoff, drawn.result())
        except Exception as error:  # here it would reach nobody, and the run would hang
            for node in members:
                node.fail(error)
        self._resume()


def _release(members: list[NodeInShot], cutoff: Cutoff, times: list[float]) -> None:
    births: Births = {}
    for ends, time in zip(cutoff.pairs, times, strict=True):
        births.setdefault(pair(*ends), deque()).append(time)
    end = max(times)
    for node in members:
        assert node.block
        node.block.gathering, node.block.births, node.block.end = None, births, end
    for node in members:
        pairs.serve(node)
