"""Takes a batch of shots through a program's blocks: side by side where that pays, and otherwise one at a time."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext
from typing import Any, NamedTuple

import numpy as np

from qoreo.externs.supply import Functions
from qoreo.limits import room_to_recurse
from qoreo.physics.model import Physics
from qoreo.results.given import Condition
from qoreo.simulator.clocks import LONGEST
from qoreo.simulator.engine.blocks import Block, Blocks, Key
from qoreo.simulator.engine.columns import Column, column_of, concatenate, distinct, take, values_of
from qoreo.simulator.engine.compiler import Setting
from qoreo.simulator.engine.draws import Stream
from qoreo.simulator.engine.hardware import SampledHardware
from qoreo.simulator.engine.metering import Meter
from qoreo.simulator.engine.tallies import Tally, tally_of
from qoreo.simulator.programs import PreparedProgram
from qoreo.simulator.tensors import Array
from qoreo.simulator.terms import functions_of
from qoreo.syntax.collector import collector_paused
from qoreo.syntax.core import Choreography
from qoreo.syntax.types import Data

# With fewer lanes, numpy's time for each call outweighs what it saves. Kets need numpy in one shot too.
_FEWEST_LANES, _FEWEST_WITH_KETS = 150, 24
_PATIENCE = 200  # blocks in a row that run with fewer, while other shots wait to be joined by them
_LONG = 1024  # blocks
_COHERENCE_TIMES = 1e10  # after which a float tells time to about a millionth of one
_ITEMS_SIDE_BY_SIDE, _FEW_ITEMS = 2**22, 128  # of the lists that all shots make, and that one does


def fewest_lanes(most: float) -> int:
    """That pay, in code that allows at `most` so many."""
    return _FEWEST_LANES if most == math.inf else _FEWEST_WITH_KETS


class Job(NamedTuple):
    """All that decides a program's shots. `budget` is for each."""

    choreography: Choreography
    inputs: Mapping[str, Data]
    physics: Physics
    budget: int
    externs: Functions
    given: Condition
    seed: int
    exact_clocks: bool = False


class NeedsExactClocks(Exception):
    """A shot took so long that its clocks, as floats, would lose idle times over which qubits decay."""


class _Shots(NamedTuple):
    """Shots that are at the same block, or that have ended."""

    block: Block | None
    columns: Sequence[Column]
    lanes: int

    def only(self, lanes: Array) -> "_Shots":
        return _Shots(self.block, [take(column, lanes) for column in self.columns], len(lanes))


class Engine:
    def __init__(self, job: Job) -> None:
        self.job, self.program = job, PreparedProgram(job.choreography, job.inputs, job.physics, total_time=True)
        callees, hardware = (
            functions_of(job.choreography.definitions, job.externs),
            SampledHardware(job.physics, job.exact_clocks),
        )
        self._setting = Setting(self.program, callees, hardware, Meter(job.budget), Stream(), Stream())
        self._blocks, self._tally = Blocks(self._setting), Tally()
        memories = [memory for device in job.physics.devices.values() for memory in device.every_memory]
        coherence = min([time for memory in memories for time in (memory.t1, memory.t2) if time], default=math.inf)
        self._longest = math.inf if job.exact_clocks else min(coherence * _COHERENCE_TIMES, LONGEST)

    def run(self, number: int, shots: int) -> Tally:
        """The result depends on the job, the batch's number and its size, and not on which batches ran before.

        Raises `RunError` if a shot fails, and its subclass `TooLarge` if one passes a limit. Raises `NeedsExactClocks`.
        """
        # glibc keeps freed memory up to the size of the largest block so far. Else it gives back each column's pages.
        np.empty(2**21)
        self._setting.stream.restart(f"{self.job.seed} {number}")
        self._setting.aside.restart(f"{self.job.seed} {number} aside")
        self._tally, self._setting.meter.items_made = Tally(), 0
        # The collector would scan every shot's lists whenever one of them grows. Only externs make garbage for it.
        collector = nullcontext() if self.job.externs else collector_paused()
        with room_to_recurse(), collector, np.errstate(all="ignore"):
            self._finish(_Shots(self._blocks.first(), (), shots))
        if shots == 1 and (items := self._setting.meter.items_made) > _FEW_ITEMS:
            self._tally.lanes = min(self._tally.lanes, _ITEMS_SIDE_BY_SIDE // items + 1)
        return self._tally

    def _finish(self, start: _Shots) -> None:
        if start.lanes < _FEWEST_WITH_KETS:
            return self._one_at_a_time(start)
        assert start.block
        waiting: dict[Key, list[_Shots]] = {start.block.key: [start]}
        ranks, runs, runs_with_few = {start.block.key: start.block.code.progress}, 0, 0
        while waiting:
            del ranks[key := min(ranks, key=ranks.__getitem__)]
            block, _, lanes = shots = _together(waiting.pop(key))
            assert block
            self._tally.lanes = min(self._tally.lanes, most := block.code.lanes)
            runs, runs_with_few = runs + 1, runs_with_few + 1 if lanes < fewest_lanes(most) else 0
            if most < _FEWEST_WITH_KETS or runs_with_few > (_PATIENCE if waiting else 0):
                self._one_at_a_time(shots)
                continue
            if lanes > most:
                for part in np.array_split(np.arange(lanes), -(-lanes // int(most))):
                    self._finish(shots.only(part))
                continue
            if runs >= _LONG and runs.bit_count() == 1 and lanes > 1:  # alone, an endless shot soon uses up its budget
                self._one_at_a_time(shots.only(np.arange(1)))
                shots = shots.only(np.arange(1, lanes))
            for each in self._advance(block, shots):
                if each.block:
                    waiting.setdefault(each.block.key, []).append(each)
                    ranks[each.block.key] = each.block.code.progress
                else:
                    self._count(each)

    def _advance(self, block: Block, shots: _Shots) -> Iterator[_Shots]:
        held = dict(zip(block.code.parameters, shots.columns, strict=True))
        condition, box, *operands = block.side_by_side.run(held, shots.lanes)
        if box is not None:
            yield from self._opened(block, _Shots(None, operands, shots.lanes), box)
            return
        chosen, first = np.broadcast_to(condition, shots.lanes) != 0, len(block.code.exits[0].operands)
        for exit, (mask, columns) in enumerate(((chosen, operands[:first]), (~chosen, operands[first:]))):
            if count := int(np.count_nonzero(mask)):
                part = _Shots(self._blocks.after(block, exit, None), columns, shots.lanes)
                yield part if count == shots.lanes else part.only(np.flatnonzero(mask))

    def _opened(self, block: Block, shots: _Shots, boxes: Column) -> Iterator[_Shots]:
        rows, index = distinct([boxes], shots.lanes)
        for shape in dict.fromkeys(box[0] for (box,) in rows):
            fits = np.array([box[0] == shape for (box,) in rows])
            lanes = np.flatnonzero(fits.take(index))
            places = (fits.cumsum() - 1).take(index.take(lanes))
            contents = zip(*[box[1:] for (box,) in rows if box[0] == shape], strict=True)
            columns = [*shots.only(lanes).columns, *(column_of(values, places) for values in contents)]
            yield _Shots(self._blocks.after(block, 0, shape), columns, len(lanes))

    def _one_at_a_time(self, shots: _Shots) -> None:
        after, endings, lanes = self._blocks.after, [], self._tally.lanes
        rows = zip(*[values_of(column, shots.lanes) for column in shots.columns], strict=True)
        values: tuple[Any, ...]
        for values in rows if shots.columns else [()] * shots.lanes:
            block = shots.block
            while block:
                lanes = lanes if lanes < block.code.lanes else block.code.lanes
                exit, values, box = block.alone(*values)
                if box is None:
                    block = block.following.get(exit) or after(block, exit, None)
                else:
                    block, values = after(block, exit, box[0]), values + box[1:]
            endings.append(values)
        self._tally.lanes = lanes
        self._count(_Shots(None, list(map(column_of, zip(*endings, strict=True))), shots.lanes))

    def _count(self, shots: _Shots) -> None:
        if not np.max(shots.columns[1]) <= self._longest:
            raise NeedsExactClocks
        self._tally.merge(tally_of(self.program, self.job.given, shots.columns, shots.lanes))


def _together(parts: list[_Shots]) -> _Shots:
    if len(parts) == 1:
        return parts[0]
    sizes = [part.lanes for part in parts]
    columns = [concatenate(each, sizes) for each in zip(*[part.columns for part in parts], strict=True)]
    return _Shots(parts[0].block, columns, sum(sizes))
