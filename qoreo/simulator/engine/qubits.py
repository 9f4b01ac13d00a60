"""The qubits of a shot while its code is compiled.

Qubits that have met form a group. A group's true state is a reference state under a Pauli error, its *frame*. Noise and
Pauli gates change only the frame, and Clifford gates carry it along, so most shots share a reference, and often it is
known while compiling.

A frame also holds a random stabilizer of its reference, which changes no state. A measurement that could give either
bit then takes 0 from the reference and its chance from the frame, unless the group is `general`.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from qoreo.simulator.engine import cliffords, kets, states
from qoreo.simulator.engine import operations as op
from qoreo.simulator.engine.code import Code, Operand, Register
from qoreo.simulator.engine.columns import VARIED, Column, column_of, distinct, stacked
from qoreo.simulator.engine.draws import COIN
from qoreo.simulator.engine.kets import Tensors
from qoreo.simulator.engine.operations import Operation
from qoreo.simulator.engine.stabilizers import BELL_PAIR, ZERO
from qoreo.simulator.probes import sighting_of
from qoreo.simulator.values import Qubit

_AMPLITUDES_SIDE_BY_SIDE = 2**19  # of one group, and eight times as many of all
_LANES_FOR_A_STATE = 128  # with fewer, it is quicker to give each lane a ket than to work out each different one
_WORK_ON_A_KET = 160  # far less than it takes, as the result is mostly remembered


class Group(NamedTuple):
    """`state` is the reference, with an axis for each qubit. Unless it is `general`, it is a `Stabilizer`."""

    qubits: tuple[Qubit, ...]
    state: Operand
    general: bool = False


class Frame(NamedTuple):
    x: Operand
    z: Operand


class Qubits:
    """`large` collects the states that took long to work on."""

    def __init__(self, code: Code) -> None:
        self.code = code
        self.groups: dict[Qubit, Group] = {}
        self.frames: dict[Qubit, Frame] = {}
        self.large: list[Operand] = []

    def copy(self) -> Qubits:
        copy = Qubits(self.code)
        copy.groups, copy.frames, copy.large = self.groups.copy(), self.frames.copy(), self.large.copy()
        return copy

    def put(self, group: Group) -> Group:
        self.groups.update(dict.fromkeys(group.qubits, group))
        return group

    def add(self, qubit: Qubit) -> None:
        self.put(Group((qubit,), ZERO))
        self.frames[qubit] = Frame(0, self.code.emit(COIN))

    def add_pair(self, first: Qubit, second: Qubit) -> None:
        """In the state Φ+."""
        self.put(Group((first, second), BELL_PAIR))
        self.frames[first] = self.frames[second] = Frame(self.code.emit(COIN), self.code.emit(COIN))

    def flip(self, qubit: Qubit, x: Operand, z: Operand) -> None:
        """Applies X if `x`, and Z if `z`."""
        frame = self.frames[qubit]
        self.frames[qubit] = Frame(frame.x ^ x, frame.z ^ z)

    def apply(self, gate: str, angle: Operand, qubits: Sequence[Qubit]) -> None:
        emit, bits = self.code.emit, self._bits(qubits)
        action = None if type(angle) is Register else cliffords.clifford(gate, angle)
        if action and (pauli := action.pauli) is not None:
            self._set_bits(qubits, [bit ^ (pauli >> place & 1) for place, bit in enumerate(bits)])
            return
        frame = 0
        if action:
            self._set_bits(qubits, _carried(action, bits))
        elif type(angle) is Register:  # in the shots where this is a Clifford gate, it is treated as one
            whole, odd = emit(_WHOLE_QUARTERS, angle), emit(_ODD_QUARTERS, angle)
            turned = _carried(cliffords.clifford(gate, cliffords.QUARTER), bits)
            self._set_bits(qubits, [bit ^ (whole & odd & (bit ^ new)) for bit, new in zip(bits, turned, strict=True)])
            frame = emit(op.CODE, *[bit & (whole ^ 1) for bit in bits])
        else:
            frame = emit(op.CODE, *bits)
        group = self.joined(qubits)
        group = group._replace(general=group.general or not action)
        self._change(group, states.turned, gate, angle, tuple(map(group.qubits.index, qubits)), frame)

    def damp(self, qubit: Qubit, gamma: Operand) -> None:
        """Draws one of the Kraus operators of a `Damping`."""
        group, flipped = self.groups[qubit]._replace(general=True), self.frames[qubit].x
        one = self._on(group, states.chance, axis := group.qubits.index(qubit))
        jumps = self.code.uniform(gamma) < gamma * self.code.maths.max(one - flipped, flipped - one)
        self._change(group, states.damped, axis, gamma, flipped, jumps)

    def measure(self, qubit: Qubit) -> Operand:
        group = self.groups.pop(qubit)
        axis = group.qubits.index(qubit)
        if group.general:
            # How this is drawn must not depend on the chance, whose last digits depend on which kets were met first.
            bit = self.code.uniform() < self._on(group, states.chance, axis)
        else:
            bit = self._on(group, states.reference_bit, axis)
        if others := group.qubits[:axis] + group.qubits[axis + 1 :]:
            self.put(Group(others, self._on(group, states.without, axis, bit), group.general))
        return bit ^ self.frames.pop(qubit).x

    def look(self, qubits: Sequence[Qubit]) -> Operand:
        """What a probe records."""
        group, frame = self.joined(qubits), self.code.emit(op.CODE, *self._bits(qubits))
        if group.general:
            self.code.lanes = min(self.code.lanes, _AMPLITUDES_SIDE_BY_SIDE >> 2 * len(qubits))
        return self._on(group, states.seen, tuple(map(group.qubits.index, qubits)), frame)

    def joined(self, qubits: Iterable[Qubit]) -> Group:
        """Puts these qubits in one group, with all that they have met."""
        group, *others = {id(each): each for each in map(self.groups.__getitem__, qubits)}.values()
        for other in others:
            group = Group(group.qubits + other.qubits, group.state, group.general or other.general)
            group = self._change(group, states.joined, other.state)
        return group

    def ordered(self, qubits: tuple[Qubit, ...]) -> Group:
        """The group of just these qubits, in this order."""
        if (group := self.joined(qubits)).qubits == qubits:
            return group
        places = {qubit: place for place, qubit in enumerate(group.qubits)}
        return self._change(group._replace(qubits=qubits), states.reordered, tuple(map(places.__getitem__, qubits)))

    def rename(self, names: Mapping[Qubit, Qubit]) -> None:
        for group in {id(each): each for each in map(self.groups.pop, names)}.values():
            self.put(group._replace(qubits=tuple([names.get(qubit, qubit) for qubit in group.qubits])))
        self.frames.update({new: self.frames.pop(old) for old, new in names.items()})

    def _bits(self, qubits: Sequence[Qubit]) -> list[Operand]:
        return [bit for qubit in qubits for bit in self.frames[qubit]]

    def _set_bits(self, qubits: Sequence[Qubit], bits: Sequence[Operand]) -> None:
        self.frames.update(zip(qubits, map(Frame, bits[::2], bits[1::2]), strict=True))

    def _change(self, group: Group, function: Callable[..., Any], *arguments: Operand) -> Group:
        return self.put(group._replace(state=self._on(group, function, *arguments)))

    def _on(self, group: Group, function: Callable[..., Any], *arguments: Operand) -> Operand:
        size, code = len(group.qubits), self.code
        if group.general:
            few = min(size, states.FEW_QUBITS)
            held = sum(
                [
                    2 ** min(n := len(each.qubits), states.FEW_QUBITS) / n
                    for each in self.groups.values()
                    if each.general
                ]
            )
            code.lanes = min(code.lanes, _AMPLITUDES_SIDE_BY_SIDE // max(2**few, held / 8) if size == few else 1)
            code.work += _WORK_ON_A_KET + 2**few // 8
            self.large += [group.state] * (size > few)
        elif type(group.state) is Register:
            code.work += size
        return code.emit(_operation(function, group.general, _remembered(size, group.general)), group.state, *arguments)


def _carried(action: cliffords.Clifford | None, bits: Sequence[Operand]) -> list[Operand]:
    """A frame after a Clifford gate."""
    assert action
    return [
        functools.reduce(operator.xor, [bit for place, bit in enumerate(bits) if action.images[1 << place] >> new & 1])
        for new in range(len(bits))
    ]


def _remembered(qubits: int, general: bool) -> int:
    """How many results to keep of each function on states of this size, which comes to some megabytes."""
    size = 2**qubits if general else qubits
    return 2**14 if size <= 16 else 2**10 if size <= 256 else 0


_ON_ARRAYS: dict[Callable[..., Any], Callable[..., Column]] = {
    states.turned: lambda state, *others: Tensors(kets.turned(state, *others)),
    states.damped: lambda state, *others: Tensors(kets.damped(state, *others)),
    states.joined: lambda state, other: Tensors(kets.joined(state, stacked(other))),
    states.reordered: lambda state, order: Tensors(kets.reordered(state, order)),
    states.without: lambda state, *others: Tensors(kets.without(state, *others)),
    states.chance: kets.chance,
    states.seen: lambda state, axes, frame: Tensors(sighting_of(kets.under_error(kets.density(state, axes), frame))),
}


@functools.cache
def _operation(function: Callable[..., Any], general: bool, remembered: int) -> Operation:
    one = functools.lru_cache(remembered)(function) if remembered else function

    def many(state: Column, *others: Column) -> Column:
        if Tensors not in map(type, (state, *others)) and not any(map(_is_continuous, others)):
            lanes = next(len(getattr(each, "index", each)) for each in (state, *others) if type(each) in VARIED)
            rows, index = distinct((state, *others), lanes)
            if len(rows) <= 16 + lanes // _LANES_FOR_A_STATE:
                return column_of([one(*row) for row in rows], index)
        return _ON_ARRAYS[function](stacked(state), *others)

    return Operation(one, many if general else None)


def _is_continuous(column: Column) -> bool:
    return type(column) is np.ndarray and column.dtype == float and len(np.unique(column[:256])) > 32


def _whole_quarters(angles: Column) -> Column:
    turns = np.rint(angles / cliffords.QUARTER)
    return (abs(turns) <= cliffords.MOST_QUARTERS) & (abs(angles - turns * cliffords.QUARTER) <= cliffords.CLOSE)


_WHOLE_QUARTERS = Operation(lambda angle: int(cliffords.is_quarter_turns(angle)), _whole_quarters)
_ODD_QUARTERS = Operation(
    lambda angle: round(angle / cliffords.QUARTER) % 2, lambda angles: np.rint(angles / cliffords.QUARTER) % 2 == 1
)
