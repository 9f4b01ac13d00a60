"""One branch of an expression's evaluation. Its stack is data, so that it can be deep, copied and compared."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import TypeAlias

from qoreo.errors import RunError
from qoreo.externs.calling import arguments_of, call_extern
from qoreo.externs.supply import Functions
from qoreo.limits import MAX_CALL_DEPTH
from qoreo.primitives.gates import GATES
from qoreo.reference.arithmetic import Undefined
from qoreo.reference.data import from_data, size_of
from qoreo.reference.functions import FUNCTIONS, WORK, call
from qoreo.reference.randomness import CHOICES
from qoreo.simulator.budget import Budget
from qoreo.simulator.hardware import SimulatedHardware
from qoreo.simulator.hardware_rules import checked_angle
from qoreo.simulator.readings import CLOCK_FUNCTIONS
from qoreo.simulator.terms import Callees, Evaluate, Invoke, Lookup, MakeClosure, Observer, Term, calculate, enter
from qoreo.simulator.values import Closure, Environment, Suspension, Unique, Value
from qoreo.simulator.worlds import World
from qoreo.spans import Span
from qoreo.syntax.expressions import Binary, Extern, Suspend, Widen

_STEPS_AT_ONCE = 10_000
ITEMS_PER_STEP = 16  # that a function on whole lists goes through

# A term that waits for an operand: its variables, the operands so far, and how many calls deep it is.
Frame: TypeAlias = tuple[Term, Environment, list[Value], int]


class Frozen(Unique):
    """A frame with only the variables that it still needs, and the frames below it. Threads share these."""

    __slots__ = ()


@dataclass(slots=True, eq=False)
class Thread:
    """`control` is an `Evaluate`, an `Invoke`, or a value for the top frame. With no frame left, that is the result."""

    world: World
    control: Value
    depth: int = 0  # of the calls that are unfinished
    place: Span | None = None  # of the call that it has paused at
    base: int = 0  # the depth below the bottom frame
    frozen: Frozen | None = None
    frames: list[Frame] = field(default_factory=list)  # on top of the frozen ones

    def fork(self, world: World, control: Value) -> Thread:
        self._freeze()
        return Thread(world, control, self.depth, self.place, self.base, self.frozen)

    def classical(self) -> Hashable:
        self._freeze()
        return self.control, self.frozen

    def depth_of_call(self) -> int:
        """The depth that a call would have. A tail call has left no frame of its caller, and so takes its place."""
        return 1 + (self.frames[-1][3] if self.frames else self.frozen.parts[3] if self.frozen else self.base)

    def thaw(self) -> bool:
        if self.frozen is None:
            return False
        term, variables, values, depth, self.frozen = self.frozen.parts
        self.frames.append((term, dict(variables), list(values), depth))
        return True

    def _freeze(self) -> None:
        for term, variables, values, depth in self.frames:
            needed = tuple([(name, variables[name]) for name in term.needed_from(len(values) + 1)] if term.free else ())
            self.frozen = Frozen(term, needed, tuple(values), depth, self.frozen)
        self.frames.clear()


class Machine:
    """Takes the steps of a thread that have just one outcome."""

    def __init__(self, functions: Callees, hardware: SimulatedHardware, budget: Budget) -> None:
        self._functions, self._hardware, self._budget = functions, hardware, budget
        self.observe: Observer | None = None

    def advance(self, thread: Thread, actor: str, recursive_calls: int = 0) -> Thread:
        """Runs until the end, or up to an `Invoke` that may branch, or that is one recursive call too many."""
        control, frames, place, steps = thread.control, thread.frames, thread.place, 4
        observe = self.observe
        try:
            while True:
                kind = type(control)
                if kind is Evaluate:
                    term, variables = control
                    while term.operands:
                        frames.append((term, variables, [], thread.depth))
                        term = term.operands[0]
                    control = term.rule(term, variables, ())
                    steps += 20 if type(control) is Suspension else 1
                    if observe and type(term.expr) is Suspend and type(control) is not Suspension:
                        calculate(term.later[0], variables, observe)  # its rule did that early, and unseen
                elif kind is Invoke:
                    if type(control.function) is str:
                        if control.function == "Measure":
                            break
                        if control.function in CHOICES:
                            CHOICES[control.function](control.argument)  # a bad argument is reported here
                            break
                        control = self._built_in(thread.world, actor, *control)
                        continue
                    if type(control.function) is Extern:
                        control = self._extern(*control)
                        continue
                    if control.function.parts[0].recursive and (recursive_calls := recursive_calls - 1) < 0:
                        break
                    control = self._call(thread, *control)
                    self._budget.spend(steps + 2)
                    steps = 0
                elif kind is Lookup:
                    control = self._functions.definitions[control.definition]
                elif kind is MakeClosure:
                    control = Closure(control.term, *thread.world.release(control.values))
                    steps += 20
                elif frames or thread.thaw():
                    term, variables, values, thread.depth = frames[-1]
                    values.append(control)
                    if len(values) < len(term.operands):
                        control = Evaluate(term.operands[len(values)], variables)
                        continue
                    frames.pop()
                    place = term.place or place
                    # Comparing and widening read the whole of their operand.
                    steps += size_of(values[0]) if type(term.expr) in (Binary, Widen) else 1
                    if steps > _STEPS_AT_ONCE:
                        self._budget.spend(steps)
                        steps = 0
                    if observe:
                        observe(term, values)
                    control = term.rule(term, variables, values)
                else:
                    break
        except Undefined as error:
            raise RunError(str(error), actor, span=place) from None
        self._budget.spend(steps)
        thread.control, thread.place = control, place
        return thread

    def _call(self, thread: Thread, function: Closure, argument: Value) -> Evaluate:
        thread.depth = checked_depth(thread.depth_of_call())
        return enter(function, argument)

    def _extern(self, extern: Extern, argument: Value) -> Value:
        """All branches together call it once for each argument."""
        _, externs, remembered, _ = self._functions
        if (result := remembered.get((extern, argument))) is None:
            self._budget.spend(8 + size_of(argument) // ITEMS_PER_STEP)
            result = remembered[extern, argument] = result_of_extern(externs, extern, argument)
            self._budget.spend(size_of(result) // ITEMS_PER_STEP)
        return result

    def _built_in(self, world: World, actor: str, name: str, argument: Value) -> Value:
        if name in CLOCK_FUNCTIONS:
            return self._hardware.wait(world, actor, argument if name == "wait" else 0.0)
        if name in FUNCTIONS:
            result = call(name, argument)
            if name in WORK:
                self._budget.spend(WORK[name](argument, result) // ITEMS_PER_STEP)
            return result
        self._budget.spend(8)
        if name == "new":
            return self._hardware.new(world, actor, argument)
        gate = GATES[name]
        operands = argument if type(argument) is tuple else (argument,)
        angle, qubits = (operands[0], operands[1:]) if gate.takes_angle else (0.0, operands)
        self._hardware.apply(world, actor, gate, checked_angle(name, angle), qubits)
        return qubits if len(qubits) > 1 else qubits[0]


def checked_depth(depth: int) -> int:
    if depth > MAX_CALL_DEPTH:
        raise Undefined(f"the recursion is too deep: more than {MAX_CALL_DEPTH:,} calls are unfinished")
    return depth


def result_of_extern(externs: Functions, extern: Extern, argument: Value) -> Value:
    try:
        data = call_extern(externs[extern.name], extern.name, arguments_of(extern, argument), extern.result)
    except RunError as error:
        raise Undefined(error.message) from None
    return from_data(data, extern.result)
