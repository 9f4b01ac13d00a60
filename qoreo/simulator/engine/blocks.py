"""The blocks of a program, each compiled when a shot first reaches it."""

from __future__ import annotations

import functools
import gc
from collections.abc import Callable
from typing import Any, TypeAlias

from qoreo.simulator.engine.alone import function_of
from qoreo.simulator.engine.compiler import Setting, compile_block
from qoreo.simulator.engine.lanes import Schedule
from qoreo.simulator.engine.shapes import Shape

Key: TypeAlias = tuple[Shape | None, Shape | None]  # of the shot, and of the box that it opens

_MOST_KEPT = 1_000_000  # parameters of all blocks, where a line counts as three: about 200 MB


class Block:
    """`following` has the blocks that shots have gone on to, by their exit and the shape in their box."""

    def __init__(self, setting: Setting, key: Key) -> None:
        self.key, self.code = key, compile_block(setting, *key)
        self.following: dict[int | tuple[int, Shape], Block] = {}

    @functools.cached_property
    def alone(self) -> Callable[..., tuple[int, tuple[Any, ...], Any]]:
        return function_of(self.code)

    @functools.cached_property
    def side_by_side(self) -> Schedule:
        """Its results are the condition, the box, and the operands of each exit in turn."""
        code = self.code
        return Schedule(
            code.lines, [code.condition, code.box, *(each for exit in code.exits for each in exit.operands)]
        )


class Blocks:
    def __init__(self, setting: Setting) -> None:
        self._setting, self._size = setting, 0
        self._known: dict[Key, Block] = {}

    def first(self) -> Block:
        return self._get((None, None))

    def after(self, block: Block, exit: int, boxed: Shape | None) -> Block | None:
        """None if the shot has ended."""
        if (shape := block.code.exits[exit].shape) is None:
            return None
        way = (exit, boxed) if boxed else exit
        return block.following.get(way) or block.following.setdefault(way, self._get((shape, boxed)))

    def _get(self, key: Key) -> Block:
        if key not in self._known:
            if self._size > _MOST_KEPT:
                for each in self._known.values():
                    each.following.clear()
                self._known, self._size = {}, 0
                gc.collect()  # it is paused, and code refers to itself
            block = self._known[key] = Block(self._setting, key)
            self._size += 50 + 3 * len(block.code.lines) + len(block.code.parameters)
        return self._known[key]
