"""The instructions of local computation. Each function here makes one, from the slots that it reads and writes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from node_agent.actor.routines import ARGUMENT, RETURN, WAIT, Entry, Instruction, Routine, Slots
from node_agent.actor.values import NotYetKnown, Reusable, Suspension, Value, converter, equal, settled
from node_agent.quantum.outcomes import PendingBit
from qoreo.errors import RunError
from qoreo.spans import Span
from qoreo.syntax.expressions import Extern

if TYPE_CHECKING:
    from node_agent.actor.shot import Shot


def move(source: int, target: int) -> Instruction:
    def run(shot: Shot, slots: Slots) -> None:
        slots[target] = slots[source]

    return run


def move_all(sources: Sequence[int], targets: Sequence[int]) -> Instruction:
    """All at once, so that two variables can be exchanged."""

    def run(shot: Shot, slots: Slots) -> None:
        for target, value in zip(targets, [slots[source] for source in sources], strict=True):
            slots[target] = value

    return run


def gather(build: Callable[[list[Value]], Value], sources: Sequence[int], target: int) -> Instruction:
    def run(shot: Shot, slots: Slots) -> None:
        slots[target] = build([slots[source] for source in sources])

    return run


def scatter(source: int, targets: Sequence[int]) -> Instruction:
    numbered = list(enumerate(targets))

    def run(shot: Shot, slots: Slots) -> None:
        items = slots[source]
        for index, target in numbered:
            slots[target] = items[index]

    return run


def unary(function: Callable[[Value], Value], source: int, target: int) -> Instruction:
    def run(shot: Shot, slots: Slots) -> None:
        slots[target] = function(slots[source])

    return run


def binary(function: Callable[[Value, Value], Value], left: int, right: int, target: int) -> Instruction:
    def run(shot: Shot, slots: Slots) -> None:
        slots[target] = function(slots[left], slots[right])

    return run


def apply(function: Callable[..., Value], sources: Sequence[int], target: int) -> Instruction:
    match sources:
        case [source]:
            return unary(function, source, target)
        case [left, right]:
            return binary(function, left, right, target)
    return gather(lambda arguments: function(*arguments), sources, target)


def compare(if_equal: int, left: int, right: int, target: int) -> Instruction:
    def run(shot: Shot, slots: Slots) -> int | None:
        try:
            slots[target] = if_equal if equal(slots[left], slots[right], set()) else 1 - if_equal
        except NotYetKnown:
            return WAIT
        return None

    return run


def settle(slot: int) -> Instruction:
    """Waits until a slot holds a plain bit, if it holds the outcome of a measurement."""

    def run(shot: Shot, slots: Slots) -> int | None:
        if type(outcome := slots[slot]) is PendingBit:
            if outcome.bit is None:
                return WAIT
            slots[slot] = outcome.bit
        return None

    return run


def settle_all(slot: int) -> Instruction:
    """Like `settle`, for all the bits in some data. A loop that returns with the same list does not read it again."""
    given = plain = None

    def run(shot: Shot, slots: Slots) -> int | None:
        nonlocal given, plain
        if (value := slots[slot]) is not given and value is not plain:
            try:
                given, plain = value, settled(value)
            except NotYetKnown:
                return WAIT
        slots[slot] = plain
        return None

    return run


def jump_unless(condition: int, line: int) -> Instruction:
    def run(shot: Shot, slots: Slots) -> int | None:
        shot.processor.fork()
        return None if slots[condition] else line

    return run


def count_down(counter: int, line: int) -> Instruction:
    """Jumps back until the counter is used up."""

    def run(shot: Shot, slots: Slots) -> int | None:
        slots[counter] -= 1
        return line if slots[counter] else None

    return run


def call_definition(routine: Routine, argument: int, target: int | None) -> Instruction:
    def run(shot: Shot, slots: Slots) -> Entry:
        return routine, routine.frame(slots[argument], ()), target

    return run


def call(function: int, argument: int, target: int | None) -> Instruction:
    def run(shot: Shot, slots: Slots) -> Entry:
        shot.processor.fork()
        closure = slots[function]
        return closure.routine, closure.routine.frame(slots[argument], closure.captured), target

    return run


def call_extern(extern: Extern, argument: int, target: int) -> Instruction:
    convert = converter(extern.result, widening=False)

    def run(shot: Shot, slots: Slots) -> int | None:
        if not shot.in_extern:
            shot.in_extern = True
            shot.context.host.call(extern, slots[argument], shot.number)
        if (result := shot.returned) is None:
            return WAIT
        if isinstance(result, RunError):
            raise result
        shot.in_extern, shot.returned, slots[target] = False, None, convert(result)
        return None

    return run


def make_reusable(value: Value) -> Value:
    """What the pattern `!x` binds."""
    return Reusable(value) if type(value) is Suspension else value


def use(variable: int, target: int, tail: bool) -> Instruction:
    """Reads a variable that `!x` may have bound."""

    def run(shot: Shot, slots: Slots) -> Entry | None:
        if type(value := slots[variable]) is not Reusable:
            slots[target] = value
            return None
        shot.processor.fork()
        routine = value.suspension.routine
        return routine, routine.frame(None, value.suspension.captured), None if tail else target

    return run


def give_back(source: int) -> Instruction:
    def run(shot: Shot, slots: Slots) -> int:
        slots[ARGUMENT] = slots[source]
        return RETURN

    return run


def new(target: int, span: Span) -> Instruction:
    def run(shot: Shot, slots: Slots) -> None:
        slots[target] = shot.processor.new(span)

    return run


def gate(name: str, qubit: int, span: Span) -> Instruction:
    return lambda shot, slots: shot.processor.gate(name, slots[qubit], span)


def two_qubit_gate(name: str, first: int, second: int, span: Span) -> Instruction:
    return lambda shot, slots: shot.processor.two_qubit_gate(name, slots[first], slots[second], span)


def rotate(name: str, angle: int, qubit: int, span: Span) -> Instruction:
    return lambda shot, slots: shot.processor.rotate(name, slots[angle], slots[qubit], span)


def measure(qubit: int, target: int, span: Span) -> Instruction:
    def run(shot: Shot, slots: Slots) -> None:
        slots[target] = shot.processor.measure(slots[qubit], span)

    return run
