"""All that a shot holds at one point of its code, and how two ways through a fork come together again."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from qoreo.simulator.engine import data
from qoreo.simulator.engine.code import Arm, Code, Fork, Operand, Register, is_at_least
from qoreo.simulator.engine.qubits import Frame, Group, Qubits
from qoreo.simulator.engine.shapes import boxed
from qoreo.simulator.engine.values import Box, Function, is_data, kind_of
from qoreo.simulator.hardware_rules import Storage
from qoreo.simulator.plans import Variable
from qoreo.simulator.values import Qubit

_DEEPEST_FORK = 40  # Python allows 100 levels of indentation


class Unmergeable(Exception):
    """The arms of a fork cannot go on in the same code."""


@dataclass(slots=True, eq=False)
class World:
    code: Code
    qubits: Qubits
    variables: dict[Variable, Any]
    clocks: dict[str, Operand]
    storage: dict[Qubit, Storage]
    names: Iterator[Qubit]

    def copy(self) -> World:
        parts = self.variables.copy(), self.clocks.copy(), self.storage.copy()
        return World(self.code, self.qubits.copy(), *parts, self.names)

    def unused_names(self) -> Iterator[Qubit]:
        return self.names

    def rename(self, names: dict[Qubit, Qubit]) -> None:
        self.qubits.rename(names)
        self.storage.update({names[old]: self.storage.pop(old) for old in names if old in self.storage})

    def either(self, condition: Operand, then: Callable[[], Any], otherwise: Callable[[], Any]) -> Any:
        """Compiles both functions, which change this world, and gives their result.

        Raises `Unmergeable`, and has then changed nothing.
        """
        if type(condition) is not Register:
            return then() if condition else otherwise()
        code, before = self.code, self.copy()
        lines, work, lanes, place = code.lines, code.work, code.lanes, (code.actor, code.place)
        worlds, results, works = [], [], []
        fork = Fork(condition, (Arm([], []), Arm([], [])), [])
        code.forks += 1
        try:
            if code.forks > _DEEPEST_FORK:
                raise Unmergeable
            for arm, compile_arm in zip(fork.arms, (then, otherwise), strict=True):
                self._become(before.copy())
                code.lines, code.work, (code.actor, code.place) = arm.lines, work, place
                results.append(compile_arm())
                worlds.append(replace(self))  # its parts are not changed again through `self`
                works.append(code.work)
            result = _Merger(fork, *worlds).merge(*results)
        except Unmergeable:
            self._become(before)
            code.work, code.lanes = work, lanes
            raise
        finally:
            code.lines, code.forks, (code.actor, code.place) = lines, code.forks - 1, place
        self._become(worlds[0])
        code.work = min(works)
        lines.append(fork)
        return result

    def _become(self, other: World) -> None:
        self.qubits, self.variables, self.clocks = other.qubits, other.variables, other.clocks
        self.storage = other.storage


class _Merger:
    """Makes `first` the world after a fork. Whatever differs in `second` becomes a target of the fork."""

    def __init__(self, fork: Fork, first: World, second: World) -> None:
        self._fork, self._first, self._second = fork, first, second
        self._names: dict[Qubit, Qubit] = {}  # from those of the second
        self._targets: dict[tuple[int, int], Register] = {}

    def merge(self, one: Any, other: Any) -> Any:
        first, second = self._first, self._second
        result = self._value(one, other)
        self._each(first.variables, second.variables, self._value)
        second.rename({old: new for old, new in self._names.items() if old != new})
        self._each(first.clocks, second.clocks, self._time)
        self._each(first.storage, second.storage, self._stored)
        self._each(first.qubits.frames, second.qubits.frames, lambda *both: Frame(*map(self._operand, *both)))
        groups = first.qubits.groups, second.qubits.groups
        differing = {qubit: None for qubit, group in groups[0].items() if group is not groups[1][qubit]}
        while differing:
            for qubit in self._group(next(iter(differing))):
                differing.pop(qubit, None)
        return result

    def _each(self, first: dict[Any, Any], second: dict[Any, Any], merge: Callable[[Any, Any], Any]) -> None:
        if first.keys() != second.keys():
            raise Unmergeable
        first.update({key: merge(value, second[key]) for key, value in first.items() if value is not second[key]})

    def _value(self, one: Any, other: Any) -> Any:
        kinds = {type(one), type(other)}
        if one is other:
            return one
        if kinds == {Qubit}:
            self._names[other] = one
            return one
        if kinds == {tuple} and len(one) == len(other):
            return tuple(map(self._value, one, other))
        if kinds == {tuple, Register}:
            count = len(one if type(one) is tuple else other)
            return self._value(*self._in_each_arm(lambda code, value: data.items(code, value, count), one, other))
        if kinds == {Function} and one[:2] == other[:2]:
            return one._replace(captured=self._value(one.captured, other.captured))
        if (kind := kind_of(one)) and kind == kind_of(other):
            if one == other:
                return one
            one, other = self._in_each_arm(
                lambda code, value: value if type(value) is Box else boxed(code, kind, value), one, other
            )
            return Box(kind, self._operand(one.register, other.register), self._value(one.qubits, other.qubits))
        if not (is_data(one) and is_data(other)):
            raise Unmergeable
        return self._operand(one, other)

    def _time(self, one: Operand, other: Operand) -> Operand:
        time = self._operand(one, other)
        if time is not one:
            time.not_below = tuple([a for a, b in ((one, other), (other, one)) if is_at_least(b, a)])
        return time

    def _stored(self, one: Storage, other: Storage) -> Storage:
        if one[:2] != other[:2]:
            raise Unmergeable
        return one._replace(since=self._operand(one.since, other.since))

    def _group(self, qubit: Qubit) -> tuple[Qubit, ...]:
        """Qubits that have met in either arm are one group afterwards."""
        both = self._first.qubits, self._second.qubits
        members, met, seen = [qubit], {qubit}, set()
        for member in members:
            for group in (each.groups[member] for each in both):
                if id(group) not in seen:
                    seen.add(id(group))
                    members += [each for each in group.qubits if each not in met]
                    met.update(group.qubits)
        self._first.code.lines = self._fork.arms[0].lines
        order = both[0].joined(members).qubits
        one, other = self._in_each_arm(lambda _, qubits: qubits.ordered(order), *both)
        both[0].put(Group(order, self._operand(one.state, other.state), one.general or other.general))
        return order

    def _in_each_arm(self, compile_more: Callable[[Code, Any], Any], *values: Any) -> list[Any]:
        code, results = self._first.code, []
        for arm, value in zip(self._fork.arms, values, strict=True):
            code.lines = arm.lines
            results.append(compile_more(code, value))
        return results

    def _operand(self, one: Operand, other: Operand) -> Operand:
        if one is other or (type(one) is type(other) and type(one) in (int, float) and one == other):
            return one
        if (key := (id(one), id(other))) not in self._targets:
            self._targets[key] = Register(self._first.code)
            self._fork.targets.append(self._targets[key])
            for arm, result in zip(self._fork.arms, (one, other), strict=True):
                arm.results.append(result)
        return self._targets[key]
