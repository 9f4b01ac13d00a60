"""Gives the error of an instruction its place in the program."""

from qoreo.errors import RunError
from qoreo.physics.waiting import Endless
from qoreo.reference.arithmetic import Undefined
from qoreo.simulator.budget import TooLarge
from qoreo.simulator.engine.code import Instruction

FAILURES = Undefined, Endless, TooLarge


def placed(error: Exception, instruction: Instruction) -> RunError:
    if isinstance(error, TooLarge):
        return type(error)(error.message, span=instruction.place)
    return RunError(str(error), instruction.actor, span=instruction.place)
