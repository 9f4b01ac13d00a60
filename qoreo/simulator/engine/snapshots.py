"""All that a shot holds between two blocks, as a shape and its operands."""

import itertools
from typing import Any

from qoreo.simulator.engine.code import Code, Operand, Register
from qoreo.simulator.engine.qubits import Qubits
from qoreo.simulator.engine.shapes import Flattener, Shape, restored
from qoreo.simulator.engine.worlds import World
from qoreo.simulator.hardware_rules import Storage
from qoreo.simulator.values import Qubit


def snapshot(stack: Any, world: World) -> tuple[Shape, list[Operand]]:
    """It does not depend on the order in which variables were bound, or in which qubits met."""
    flat, qubits = Flattener(), world.qubits
    classical = flat.parts_of((stack, tuple(sorted(world.variables.items())), tuple(sorted(world.clocks.items()))))
    groups = {id(group): group for group in map(qubits.groups.__getitem__, flat.numbers)}.values()
    ordered = [qubits.ordered(tuple(sorted(group.qubits, key=flat.numbers.__getitem__))) for group in groups]
    frames = [(qubit, qubits.frames[qubit]) for qubit in flat.numbers]
    # A position is part of the shape, as the length of a range.
    stored = [(q, each.actor, range(each.position), each.since) for q in flat.numbers if (each := world.storage.get(q))]
    return Shape((tuple, classical, flat.parts_of((tuple(ordered), tuple(frames), tuple(stored))))), flat.operands


def resumed(shape: Shape, code: Code, parameters: list[Register]) -> tuple[Any, World]:
    """The stack and the world of a snapshot."""
    (stack, variables, clocks), (groups, frames, stored) = restored(shape.parts, code, parameters)
    qubits = Qubits(code)
    qubits.frames.update(frames)
    for group in groups:
        qubits.put(group)
    storage = {qubit: Storage(actor, len(position), since) for qubit, actor, position, since in stored}
    return stack, World(code, qubits, dict(variables), dict(clocks), storage, map(Qubit, itertools.count(len(frames))))
