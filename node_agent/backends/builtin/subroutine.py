"""A decoded subroutine, and the Python functions that run it.

Their source is put together from the fixed lines of `steps.py` alone. Whatever an actor sent reaches them as the value
of a variable, so it never becomes code, and subroutines of one form share a compilation.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

from node_agent.backends.builtin import steps
from node_agent.backends.builtin.node import NodeInShot

_LONGEST_STRETCH = 32  # steps
_RUNS_BEFORE_JOINING = 64  # which then costs about as much as it would have saved so far

_SOURCE = """\
def bind(first, {operands}):
    def run(node):
        registers, arrays, processor = node.registers, node.arrays, node.processor
        try:{lines}
        except Exception:
            node.counter = first + step
            raise
        return first + {count}
    return run
"""
_LINE = """
            step = {}
            {}"""

# Runs some steps, and returns the next one's index, `DONE` or `WAIT`. One that raises is left in the node's `counter`.
Stretch: TypeAlias = Callable[[NodeInShot], int]


class Step(NamedTuple):
    line: str
    operands: list[Any]
    origin: int  # its instruction


class Stretches(dict[int, Stretch]):
    """By the index of their first step, each made when it is first needed."""

    __slots__ = ("_length", "_steps")

    def __init__(self, steps: Sequence[Step], length: int) -> None:
        self._steps, self._length = steps, length

    def __missing__(self, first: int) -> Stretch:
        own = self._steps[first : first + self._length]
        bind = _generate(tuple([(step.line, len(step.operands)) for step in own]))
        stretch = self[first] = bind(first, *[operand for step in own for operand in step.operands])
        return stretch


class Subroutine:
    """It runs step by step at first, and in straight stretches once it has come often.

    One that loops stays with single steps, by which its time is limited.
    """

    __slots__ = ("runs_until_joined", "single_steps", "steps", "stretches")

    def __init__(self, steps: Sequence[Step], loops: bool) -> None:
        self.steps = steps
        self.stretches = self.single_steps = Stretches(steps, 1)
        self.runs_until_joined = 0 if loops else _RUNS_BEFORE_JOINING

    def count_run(self) -> None:
        self.runs_until_joined -= 1
        if not self.runs_until_joined:
            self.stretches = Stretches(self.steps, _LONGEST_STRETCH)


@lru_cache(maxsize=1024)
def _generate(form: tuple[tuple[str, int], ...]) -> Callable[..., Stretch]:
    """`form` has each step's line and its number of operands. The result takes the first's index and all operands."""
    operands: list[str] = []
    lines = ""
    for step, (line, count) in enumerate(form):
        names = [f"operand_{step}_{index}" for index in range(count)]
        lines += _LINE.format(step, line.format(*names))
        operands += names
    defined: dict[str, Callable[..., Stretch]] = {}
    source = _SOURCE.format(operands=", ".join(operands), lines=lines, count=len(form))
    exec(compile(source, "<subroutine>", "exec"), steps.NAMES, defined)
    return defined["bind"]
