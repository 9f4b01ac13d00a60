"""Runs a block for many shots side by side, with a column in each register."""

from typing import Any, NamedTuple

import numpy as np

from qoreo.simulator.engine.code import Fork, Instruction, Operand, Register, registers
from qoreo.simulator.engine.columns import VARIED, Column, column_of, concatenate, distinct, select, take, values_of
from qoreo.simulator.engine.failures import FAILURES, placed
from qoreo.simulator.engine.operations import Operation

_SHORT_FORK = 40  # lines. Both arms of a shorter one run in all lanes, if neither can fail

Registers = dict[Register, Column]


class Schedule:
    """Lines that end with some `results`. Each register is freed after its last use, to keep the rest in the cache."""

    def __init__(self, lines: list[Instruction | Fork], results: list[Operand]) -> None:
        self._results, self._steps = results, list[tuple[Instruction | _Fork, set[Register]]]()
        self.reads, self.length, self.safe = registers(results), 0, True
        for line in reversed(lines):
            step: Instruction | _Fork
            if isinstance(line, Instruction):
                step, reads, targets = line, registers(line.arguments), {line.target}
                self.length, self.safe = self.length + 1, self.safe and not line.operation.may_fail
            else:
                arms = [Schedule(*arm) for arm in line.arms]
                length, safe = sum(arm.length for arm in arms), all(arm.safe for arm in arms)
                step = _Fork(line.condition, arms, line.targets, masked=safe and length <= _SHORT_FORK)
                reads, targets = {line.condition} | arms[0].reads | arms[1].reads, set(line.targets)
                self.length, self.safe = self.length + length, self.safe and safe
            self._steps.append((step, reads - self.reads))
            self.reads -= targets
            self.reads |= reads
        self._steps.reverse()

    def run(self, held: Registers, lanes: int) -> list[Column]:
        """`held` has all that it `reads`, and is used up."""
        for step, last_uses in self._steps:
            if isinstance(step, Instruction):
                arguments = [held[each] if type(each) is Register else each for each in step.arguments]
                try:
                    held[step.target] = _result(step.operation, arguments, lanes)
                except FAILURES as error:
                    raise placed(error, step) from None
            else:
                held.update(zip(step.targets, step.run(held, lanes), strict=True))
            for register in last_uses:
                del held[register]
        return [held[each] if type(each) is Register else each for each in self._results]


class _Fork(NamedTuple):
    condition: Register
    arms: list[Schedule]
    targets: list[Register]
    masked: bool

    def run(self, held: Registers, lanes: int) -> list[Column]:
        chosen = held[self.condition]
        if (
            type(chosen) is not np.ndarray
            or not 0 < np.count_nonzero(chosen := chosen.astype(bool, copy=False)) < lanes
        ):
            arm = self.arms[not np.any(chosen)]
            return arm.run({each: held[each] for each in arm.reads}, lanes)
        if self.masked:
            one, other = (arm.run({each: held[each] for each in arm.reads}, lanes) for arm in self.arms)
            return [select(chosen, *pair) for pair in zip(one, other, strict=True)]
        parts = np.flatnonzero(chosen), np.flatnonzero(~chosen)
        one, other = (
            arm.run({each: take(held[each], part) for each in arm.reads}, len(part))
            for arm, part in zip(self.arms, parts, strict=True)
        )
        back = np.empty(lanes, np.intp)
        back[np.concatenate(parts)] = np.arange(lanes)
        return [take(concatenate(pair, [*map(len, parts)]), back) for pair in zip(one, other, strict=True)]


def _result(operation: Operation, arguments: list[Any], lanes: int) -> Column:
    one, many = operation.one, operation.many
    if operation.draws:
        stream, *others = arguments
        if many and (result := many(stream, lanes, *others)) is not NotImplemented:
            return result
        return column_of([one(*row) for row in zip(*[values_of(each, lanes) for each in arguments], strict=True)])
    if VARIED.isdisjoint(map(type, arguments)):
        return one(*arguments)
    if many and (result := many(*arguments)) is not NotImplemented:
        return result
    rows, index = distinct(arguments, lanes)
    return column_of([one(*row) for row in rows], index)
