"""Counts the steps of each shot against its budget, so that no program runs for ever."""

import operator
from typing import Any

import numpy as np

from qoreo.reference.data import ListValue, size_of
from qoreo.simulator.budget import Advice, Budget
from qoreo.simulator.engine import states
from qoreo.simulator.engine.code import Operand, Register
from qoreo.simulator.engine.columns import Column, is_numeric
from qoreo.simulator.engine.operations import Operation
from qoreo.simulator.engine.values import parts_of
from qoreo.simulator.engine.worlds import World
from qoreo.simulator.threads import ITEMS_PER_STEP

STEPS = "", "the steps"  # a variable that no program can name

_ADVICE = Advice("run it with `qoreo deploy`", "")
_AMPLITUDES_PER_STEP = 100


class Meter:
    """A step takes about a microsecond in a shot that runs alone."""

    STEP = 32  # in the units of `Code.work`, which are about a term each

    def __init__(self, budget: int) -> None:
        def spend(steps: int, more: int) -> int:
            if steps + more > budget:
                Budget(budget, _ADVICE).spend(steps + more)
            return steps + more

        def spend_in_lanes(steps: Column, more: Column) -> Column:
            return total if (total := np.add(steps, more, dtype=np.int64)).max() <= budget else NotImplemented

        def read_in_lanes(steps: Column, value: Column) -> Column:
            return steps if is_numeric(value) else NotImplemented

        def note_list(result: Any) -> None:
            self.items_made += len(result) if type(result) is ListValue else 0

        self.items_made = 0  # by functions on whole lists, in shots that run alone
        self._note_list = Operation(note_list, lambda _: None, may_fail=True, folds=False)
        self._spend = Operation(spend, spend_in_lanes, may_fail=True)
        self._read = Operation(
            lambda steps, value: spend(steps, size_of(value) // 4),
            read_in_lanes,
            "{0} if type({1}) is int else {one}({0}, {1})",
            may_fail=True,
        )

    def end_block(self, world: World) -> None:
        self._charge(world, 1 + world.code.work // self.STEP)

    def read(self, world: World, value: Any) -> None:
        """Before all of some data is read. Lists can hold one another, so there may be no end to that."""
        for part in parts_of(value):
            if type(part) in (Register, ListValue):
                world.variables[STEPS] = world.code.emit(self._read, world.variables[STEPS], part)

    def after_call(self, world: World, result: Operand, items: Operand) -> None:
        """Of a function on data, which went through so many items of lists."""
        world.code.work += 2 * self.STEP
        if type(items) is Register:
            world.code.emit(self._note_list, result)
            self._charge(world, world.code.emit(_SHARE, items, ITEMS_PER_STEP))

    def work_on_large_states(self, world: World) -> None:
        while world.qubits.large:
            amplitudes = world.code.emit(_AMPLITUDES, world.qubits.large.pop())
            self._charge(world, world.code.emit(_SHARE, amplitudes, _AMPLITUDES_PER_STEP))

    def _charge(self, world: World, steps: Operand) -> None:
        world.variables[STEPS] = world.code.emit(self._spend, world.variables[STEPS], steps)


_SHARE = Operation(operator.floordiv, operator.floordiv, "{0} // {1}")
_AMPLITUDES = Operation(states.amplitudes_in)
