"""The gates, measurement and the defs of `.qor` files, as Python functions."""

from typing import Generic, TypeVar

from qoreo.builder.actors import Actor
from qoreo.builder.values import Function, Step, Value
from qoreo.checker.primitives import SIGNATURES
from qoreo.gates import GATES
from qoreo.syntax import types as t

_Result = TypeVar("_Result")


class Operation(Function, Generic[_Result]):
    """A local function. It runs where its arguments are, or at an actor that is passed before them."""

    def __init__(self, name: str, type_: t.FunctionType, help: str) -> None:
        super().__init__(name, type_)
        self.__doc__ = help

    def __call__(self, *arguments: object) -> _Result:
        step = Step()
        if arguments and isinstance(arguments[0], Actor):
            step.involve(arguments[0])
            arguments = arguments[1:]
        expr = step.application(self.__name__, arguments)
        if step.actor is None:
            help = f"pass a value that an actor holds, such as `alice.new(0)`, or the actor: `{self.__name__}(alice)`"
            step.site.refuse(f"nothing says which actor runs `{self.__name__}`", help)
        step.read(self)
        result: _Result = step.bind(expr, self._type.result)
        return result


def _gate(name: str) -> Operation[Value]:
    return Operation(name, GATES[name].type, GATES[name].help)


def _pair_gate(name: str) -> Operation[tuple[Value, Value]]:
    return Operation(name, GATES[name].type, GATES[name].help)


Measure: Operation[Value] = Operation("Measure", SIGNATURES["Measure"], "a qubit's bit; the qubit is gone")
X, Y, Z, H, S, Sdag, T, Tdag = map(_gate, ("X", "Y", "Z", "H", "S", "Sdag", "T", "Tdag"))
RX, RY, RZ = map(_gate, ("RX", "RY", "RZ"))
CNOT, CZ, SWAP = map(_pair_gate, ("CNOT", "CZ", "SWAP"))
