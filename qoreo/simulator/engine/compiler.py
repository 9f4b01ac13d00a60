"""Compiles a choreography, a block at a time.

A block runs from one shape of a shot to the next: up to a loop, a recursive call, or a choice whose arms cannot merge.
It is compiled when a shot first gets there, and depends on its shape alone. So a program that can take endlessly many
shapes compiles like any other.
"""

import functools
import itertools
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple, assert_never

import numpy as np

from qoreo.reference.data import to_data
from qoreo.simulator.clocks import END, ORIGIN
from qoreo.simulator.engine import data
from qoreo.simulator.engine import operations as op
from qoreo.simulator.engine.code import Code, Fork, Instruction, Operand, Register, pruned, registers
from qoreo.simulator.engine.draws import Stream
from qoreo.simulator.engine.expressions import ExpressionCompiler, trimmed
from qoreo.simulator.engine.hardware import SampledHardware
from qoreo.simulator.engine.metering import STEPS, Meter
from qoreo.simulator.engine.qubits import Qubits
from qoreo.simulator.engine.shapes import Shape, restored
from qoreo.simulator.engine.snapshots import resumed, snapshot
from qoreo.simulator.engine.stack import (
    Callers,
    Evaluate,
    Finish,
    Join,
    Open,
    Operands,
    Round,
    Statements,
    progress,
)
from qoreo.simulator.engine.values import parts_of
from qoreo.simulator.engine.worlds import Unmergeable, World
from qoreo.simulator.interpreter import OUTPUTS, PROBES
from qoreo.simulator.plans import CLOCK, Plan, PlannedStatement, Variable, bound_by
from qoreo.simulator.programs import PreparedProgram
from qoreo.simulator.terms import Callees, Invoke
from qoreo.simulator.values import Qubit, checked_output
from qoreo.syntax import core

_LARGEST_BLOCK, _LARGEST_FORK = 100_000, 1_500  # terms and instructions


class Exit(NamedTuple):
    """Without a `shape` the shot ends, and its operands are its steps, its time, its outputs and its probes."""

    shape: Shape | None
    operands: list[Operand]


class Compiled(NamedTuple):
    """A shot takes the first exit if the `condition` holds, and else the last.

    With a `box`, the next block is compiled for the shape in that too, and gets its operands after the exit's.
    """

    parameters: list[Register]
    lines: list[Instruction | Fork]
    condition: Operand
    exits: tuple[Exit, ...]
    box: Operand
    lanes: float
    progress: tuple[float, ...]


class Setting(NamedTuple):
    """What all blocks of a program share. Probes draw from a stream `aside`, and so leave a seed's outcomes alone."""

    program: PreparedProgram
    callees: Callees
    hardware: SampledHardware
    meter: Meter
    stream: Stream
    aside: Stream


class _End(NamedTuple):
    exits: tuple[Exit, ...]
    condition: Operand = 1
    box: Operand = None


def compile_block(setting: Setting, shape: Shape | None, boxed: Shape | None) -> Compiled:
    """Without a `shape`, the first block."""
    code, parameters, plan = Code(setting.stream), list[Register](), setting.program.plan
    control: Any
    if shape is None:
        variables = {**setting.program.inputs, OUTPUTS: (), PROBES: (), STEPS: 0}
        clocks = {actor: setting.hardware.start for actor in plan.clocks if actor != ORIGIN}
        world = World(code, Qubits(code), variables, clocks, {}, map(Qubit, itertools.count()))
        frames, control = [Statements(plan, range(len(plan.steps)))], ()
    else:
        (frames, control, code.actor, code.place), world = resumed(shape, code, parameters)
    frames, rank = list(frames), progress(frames)
    if boxed:
        box, argument = control
        content = restored(boxed.parts, code, parameters, box.qubits.__getitem__)
        frames, control = (
            ([*frames, *content], argument) if box.kind == "frames" else (frames, Invoke(content, argument))
        )
    end = _Compiler(setting, world, frames).run(control)
    needed = registers([end.condition, end.box, *(operand for each in end.exits for operand in each.operands)])
    # An extern may keep a state of its own from one call in a shot to the next.
    lanes = 1 if setting.callees.externs or setting.hardware.exact_clocks else code.lanes
    return Compiled(parameters, pruned(code.lines, needed), end.condition, end.exits, end.box, lanes, rank)


class _Compiler(ExpressionCompiler):
    def __init__(self, setting: Setting, world: World, frames: list[Any]) -> None:
        super().__init__(setting.callees, setting.hardware, setting.meter, world)
        self._frames, self._aside = frames, setting.aside
        self._start_of_fork = 0  # the size of the code before the outermost

    def run(self, control: Any) -> _End:
        if type(end := self._until_done(control)) is _End:
            return end
        world = self._world
        self._meter.end_block(world)
        time = self._hardware.in_ns(world, functools.reduce(self._hardware.later, world.clocks.values()))
        return _End((Exit(None, [world.variables[STEPS], time, *world.variables[OUTPUTS], *world.variables[PROBES]]),))

    def _until_done(self, control: Any) -> Any:
        """Gives the end of the block, or the value for which no frame is left."""
        while True:
            if (kind := type(control)) is Evaluate:
                control = self._evaluate(*control)
            elif kind is Invoke:
                control = self._invoke(*control)
            elif kind is _End or not self._frames:
                return control
            else:
                control = self._resume(self._frames.pop(), control)

    def _resume(self, frame: Any, value: Any) -> Any:
        match frame:
            case Operands():
                return self._with_operand(frame, value)
            case Statements(plan, to_come):
                return self._next_statement(plan, to_come)
            case Finish(step):
                return self._finish(step, value)
            case Round(step, left) if isinstance(step.statement, core.Repeat):
                return self._loop(step, self._code.emit(op.LESS, 0, left), left - 1)
            case Round(step):
                return self._start(step)
            case Callers(box):
                return self._jump(Open(box, value))
        self._code.place = frame.place
        if not any(type(each) is Finish for each in self._frames):
            self._code.actor = None
        return self._jump(value)

    def _next_statement(self, plan: Plan, to_come: range) -> Any:
        index = len(plan.steps) - len(to_come)
        self._drop(plan.steps[index - 1].dead if index else plan.dead)
        if not to_come:
            return ()
        if self._is_full():
            self._frames.append(Statements(plan, to_come))
            return self._jump(())
        self._frames.append(Statements(plan, range(index + 1, len(plan.steps))))
        return self._start(plan.steps[index])

    def _start(self, step: PlannedStatement) -> Any:
        code, world, statement = self._code, self._world, step.statement
        code.actor, code.place, code.work = None, step.place, code.work + 4
        match statement:
            case core.Let(actor) | core.Send(actor) | core.Output(actor) | core.If(actor) | core.While(actor):
                assert step.term
                code.actor = actor
                self._frames.append(Finish(step))
                return Evaluate(step.term, tuple([(name, self._use((actor, name))) for name in step.term.free]))
            case core.Entangle() | core.Together():
                assert step.request
                made = self._hardware.make_pairs(world, step.request)
                for pair, (left, right, came) in zip(step.request.pairs, made, strict=True):
                    world.variables.update(zip(bound_by(pair), (left, right, came, came), strict=False))
                code.work += Meter.STEP * len(made) * (1 if step.request.cutoff is None else 10)
                self._meter.work_on_large_states(world)
            case core.Probe(_, ports):
                stream, work, code.stream = code.stream, code.work, self._aside
                qubits = [world.variables[port.actor, port.name] for port in ports]
                world.variables[PROBES] += (self._hardware.look(world, statement, qubits),)
                code.stream, code.work = stream, work - 4
            case core.Repeat(count):
                return self._loop(step, int(count > 0), count - 1)
            case core.Call():
                raise AssertionError("a plan has the body of a call in its place")
            case _:
                assert_never(statement)
        return ()

    def _finish(self, step: PlannedStatement, value: Any) -> Any:
        code, world = self._code, self._world
        code.place = step.place
        match step.statement:
            case core.Let(actor, pattern):
                world.variables.update(((actor, name), part) for name, part in self._bound(pattern, value))
            case core.Send(sender, _, receiver, pattern):
                self._hardware.deliver(world, sender, receiver)
                world.variables.update(((receiver, name), part) for name, part in self._bound(pattern, value))
            case core.Output(_, name):
                self._meter.read(world, value)
                world.variables[OUTPUTS] += (code.emit(_OUTPUT, name, data.packed(code, value)),)
            case core.If(actor) | core.While(actor):
                for learner in step.told:
                    self._hardware.deliver(world, actor, learner)
                if isinstance(step.statement, core.While):
                    return self._loop(step, value, None)
                return self._choose(value, *(functools.partial(self._begin, plan) for plan in step.plans))
        return ()

    def _begin(self, plan: Plan) -> Any:
        self._frames.append(Statements(plan, range(len(plan.steps))))
        return ()

    def _loop(self, step: PlannedStatement, goes_on: Operand, left: Operand) -> _End:
        def again() -> Any:
            self._frames.append(Round(step, left))
            return self._begin(step.plans[0])

        self._code.actor, self._code.place = None, step.place
        return self._branch(goes_on, again, lambda: self._drop(step.dead))

    def _use(self, variable: Variable) -> Any:
        """A variable that holds qubits is used up."""
        variables = self._world.variables
        return variables.pop(variable) if Qubit in map(type, parts_of(variables[variable])) else variables[variable]

    def _drop(self, variables: tuple[Variable, ...]) -> tuple[()]:
        clocks = self._world.clocks
        for actor, name in variables:
            if name != CLOCK:
                self._world.variables.pop((actor, name), None)
            elif actor in clocks:
                clocks[END] = self._hardware.later(clocks[END], clocks.pop(actor))
        return ()

    def _choose(self, condition: Operand, then: Callable[[], Any], otherwise: Callable[[], Any]) -> Any:
        if type(condition) is not Register:
            return then() if condition else otherwise()
        frames = self._frames
        if not self._code.forks:
            self._start_of_fork = self._code.size

        def alone(arm: Callable[[], Any]) -> Any:
            self._frames = []
            return self._until_done(arm())

        try:
            return self._world.either(condition, lambda: alone(then), lambda: alone(otherwise))
        except Unmergeable:
            if self._code.forks:
                raise
        finally:
            self._frames = frames
        if type(frames[-1]) not in (Join, Callers):
            frames.append(Join(self._code.place))
        return self._branch(condition, then, otherwise)

    def _branch(self, condition: Operand, then: Callable[[], Any], otherwise: Callable[[], Any]) -> _End:
        """Ends the block, with an exit for each way."""
        if type(condition) is not Register:
            return self._jump(then() if condition else otherwise())
        self._end_block()
        frames, exits = self._frames, []
        for arm in (then, otherwise):
            self._frames = frames.copy()
            exits.append(self._exit(arm()))
        return _End(tuple(exits), condition)

    def _jump(self, control: Any) -> _End:
        self._end_block()
        return _End((self._exit(control),), box=control.box.register if type(control) is Open else None)

    def _end_block(self) -> None:
        if self._code.forks:
            raise Unmergeable
        self._meter.end_block(self._world)

    def _exit(self, control: Any) -> Exit:
        state = tuple(map(trimmed, self._frames)), trimmed(control), self._code.actor, self._code.place
        return Exit(*snapshot(state, self._world))

    def _is_full(self) -> bool:
        return self._code.size > (self._start_of_fork + _LARGEST_FORK if self._code.forks else _LARGEST_BLOCK)


# Never worked out early: the tuple that it gives is one operand, and is not to be taken apart at the end of a block.
_OUTPUT = replace(data.checked(lambda name, value: to_data(checked_output(name, value)), np.isfinite), folds=False)
