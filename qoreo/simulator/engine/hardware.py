"""The hardware of sampled shots: it follows `HardwareRules` by compiling code that draws each error and each wait."""

import functools
import itertools
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np

from qoreo.physics.channels import Memory, Paulis
from qoreo.physics.cutoffs import births_of_many
from qoreo.physics.links import Link
from qoreo.physics.model import Physics
from qoreo.physics.waiting import births_under_cutoff, wait_for_pair
from qoreo.results.probes import MAX_MATRIX_QUBITS
from qoreo.simulator.clocks import LONGEST, TICKS_PER_NS, ticks
from qoreo.simulator.engine import data
from qoreo.simulator.engine import operations as op
from qoreo.simulator.engine.code import Operand, Register, is_known
from qoreo.simulator.engine.columns import Column
from qoreo.simulator.engine.draws import ERROR, Stream
from qoreo.simulator.engine.kets import Tensors, tensor
from qoreo.simulator.engine.operations import Operation
from qoreo.simulator.engine.worlds import World
from qoreo.simulator.hardware_rules import HardwareRules, checked_wait
from qoreo.simulator.probes import ghz_undone
from qoreo.simulator.values import Qubit
from qoreo.simulator.waits import Request
from qoreo.syntax import core


class SampledHardware(HardwareRules[World, Operand]):
    """A clock is a float of nanoseconds, or with `exact_clocks` a whole number of ticks, which no array can hold."""

    def __init__(self, physics: Physics, exact_clocks: bool) -> None:
        super().__init__(physics, timed=True)
        self.exact_clocks, self.start = exact_clocks, 0 if exact_clocks else 0.0

    def after(self, time: Operand, duration: Operand) -> Operand:
        if type(duration) is not Register:
            passed = time + (ticks(duration) if self.exact_clocks else min(duration, LONGEST))
        else:
            passed = time + (duration.code.emit(_TICKS, duration) if self.exact_clocks else duration)
        # A duration that is drawn is never negative.
        if type(passed) is Register and passed is not time and (type(duration) is Register or duration > 0):
            passed.not_below += (time,)
        return passed

    def in_ns(self, world: World, time: Operand) -> Operand:
        return world.code.emit(_NANOSECONDS, time) if self.exact_clocks else time

    def later(self, one: Operand, other: Operand) -> Operand:
        unknown = [each for each in (one, other) if type(each) is Register]
        return unknown[0].code.maths.max(one, other) if unknown else max(one, other)

    def measure(self, world: World, actor: str, qubit: Qubit) -> Operand:
        up, down = self._before_reading(world, actor, qubit)
        bit = world.qubits.measure(qubit)
        return bit ^ (world.code.uniform(max(up, down)) < up + bit * (down - up))

    def wait(self, world: World, actor: str, time: Operand) -> Operand:
        world.clocks[actor] = self.after(world.clocks[actor], world.code.emit(_WAIT, time))
        return self.in_ns(world, world.clocks[actor])

    def make_pairs(self, world: World, request: Request) -> list[tuple[Any, ...]]:
        """For each pair its halves, and whether it came."""
        if request.cutoff is not None:
            return [
                (*halves, 1) for _, halves in self.receive_under_cutoff(world, request, self._births(world, request))
            ]
        made, ready, born = [], world.clocks.copy(), dict[tuple[str, str], Operand]()
        for pair, link, within in zip(request.pairs, request.links, request.deadlines, strict=True):
            start: Operand = self.start_of_pair(world, pair, ready, born.get(link.ends))
            duration, succeeded = wait_for_pair(link, world.code.uniform, within, world.code.maths)
            birth = born[link.ends] = self.after(start, duration)
            halves, came = tuple(itertools.islice(world.names, 2)), succeeded ^ 0  # a bit is never a bool
            arms = (functools.partial(self.receive, world, pair, link, birth, each, halves) for each in (True, False))
            world.either(came, *arms)
            made.append((*halves, came))
        return made

    def look(self, world: World, probe: core.Probe, qubits: Sequence[Qubit]) -> Operand:
        """As `probes.look`, in one shot. Of a large state it tests whether that is the GHZ state."""
        code, copy = world.code, world.copy()
        self.decay(copy, qubits, functools.reduce(self.later, [world.clocks[port.actor] for port in probe.qubits]))
        if len(qubits) <= MAX_MATRIX_QUBITS:
            return copy.qubits.look(qubits)
        differs = 0
        for gate, operands in ghz_undone(qubits):
            copy.qubits.apply(gate, 0.0, operands)
            differs = code.emit(op.OR, differs, copy.qubits.measure(operands[-1]))
        return code.emit(_FIDELITY, differs)

    def _births(self, world: World, request: Request) -> list[Operand]:
        for actor in request.actors:
            self.make_room_for_pair(world, actor)
        clocks = [world.clocks[actor] for actor in request.actors]
        origin = clocks[0] if self.exact_clocks else 0.0
        births = world.code.emit(_BIRTHS, request, *[self.in_ns(world, clock - origin) for clock in clocks])
        return [self.after(origin, world.code.emit(_BIRTH, births, index)) for index in range(len(request.pairs))]

    def _stamp(self, world: World, actor: str, time: Operand) -> Operand:
        return time

    def _disturb(self, world: World, qubit: Qubit, errors: Paulis) -> None:
        if not all(is_known(each, 0) for each in errors):
            error = world.code.emit(ERROR, *errors)
            flips = 0 if is_known(errors.x, 0) and is_known(errors.y, 0) else world.code.emit(op.BIT, error, 1)
            world.qubits.flip(qubit, flips, world.code.emit(op.BIT, error, 2))

    def _relax(self, world: World, qubit: Qubit, memory: Memory, until: Operand) -> None:
        code, idle = world.code, self.in_ns(world, until - world.storage[qubit].since)
        if is_known(idle, 0):
            return
        if isinstance(channel := memory.decay(idle, code.maths), Paulis):
            self._disturb(world, qubit, channel)
        elif memory.needs_amplitudes:
            world.qubits.damp(qubit, channel.gamma)
            world.qubits.flip(qubit, 0, code.uniform(phase := channel.dephasing) < phase)
        else:
            draw = code.uniform(anything := channel.gamma + channel.z_beside_reset)
            world.qubits.flip(qubit, 0, draw < anything)  # a Z before a reset does no harm
            world.either(draw < channel.gamma, functools.partial(self._reset, world, qubit), lambda: None)

    def _reset(self, world: World, qubit: Qubit) -> None:
        self._discard(world, qubit)
        world.qubits.add(qubit)

    def _discard(self, world: World, qubit: Qubit) -> None:
        world.qubits.measure(qubit)

    def _entangle(self, world: World, first: Qubit, second: Qubit, link: Link) -> None:
        _, zero_one, one_zero, ones, basis = itertools.accumulate(link.basis_states, initial=0.0)
        draw = world.code.uniform(basis)

        def basis_state() -> None:
            bits = (draw < one_zero) ^ 1, (draw < zero_one) ^ (draw < one_zero) ^ (draw < ones) ^ 1
            for qubit, bit in zip((first, second), bits, strict=True):
                world.qubits.add(qubit)
                world.qubits.flip(qubit, bit, 0)

        def bell_state() -> None:
            world.qubits.add_pair(first, second)
            self._disturb(world, second, Paulis(*(each / (1 - basis) if basis < 1 else 0.0 for each in link.errors)))

        world.either(draw < basis, basis_state, bell_state)


def _births(stream: Stream, request: Request, *clocks: float) -> list[float]:
    assert request.cutoff is not None
    ready = dict(zip(request.actors, clocks, strict=True))
    return births_under_cutoff(request.links, request.cutoff, ready, request.turns, stream.random)


def _births_of_many(stream: Stream, lanes: int, request: Request, *clocks: Column) -> Tensors:
    assert request.cutoff is not None
    ready = dict(zip(request.actors, clocks, strict=True))
    return Tensors(np.array(births_of_many(request.links, request.cutoff, ready, request.turns, stream.arrays, lanes)))


_BIRTHS = Operation(_births, _births_of_many, draws=True, may_fail=True)
_TICKS, _NANOSECONDS = Operation(ticks), Operation(lambda time: int(time) / TICKS_PER_NS)
_BIRTH = Operation(operator.getitem, lambda births, index: births.array[index])
_WAIT = data.checked(checked_wait, lambda times: (times >= 0) & (times <= LONGEST))
_FIDELITY = Operation(lambda differs: tensor(np.array([[1 - differs]], complex)))
