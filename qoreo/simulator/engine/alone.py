"""Turns a block into a Python function for one shot at a time.

Its text is made only of this file's words, the `inline` forms of operations, and numbered names. Whatever comes from a
program, even a number, is a value behind such a name.
"""

from collections.abc import Callable, Iterable
from typing import Any

from qoreo.simulator.engine.code import Fork, Instruction, Operand, Register
from qoreo.simulator.engine.compiler import Compiled
from qoreo.simulator.engine.failures import FAILURES, placed


def function_of(block: Compiled) -> Callable[..., tuple[int, tuple[Any, ...], Any]]:
    """It takes the block's parameters, and gives the number of an exit, the operands of that, and the box."""
    writer = _Writer()
    writer.lines += [f"def block({writer.names(block.parameters)}):", " try:", "  pass"]
    writer.write(block.lines, "  ")
    writer.lines += [" except failures as error:", "  raise placed(error) from None"]
    for number, (_, operands) in enumerate(block.exits):
        test = f"if {writer.name(block.condition)}: " if number + 1 < len(block.exits) else ""
        writer.lines.append(f" {test}return {number}, ({writer.names(operands)}), {writer.name(block.box)}")
    instructions = writer.instructions
    names: dict[str, Any] = writer.constants | {
        "failures": FAILURES,
        "placed": lambda error: placed(error, instructions[error.__traceback__.tb_lineno]),
    }
    exec("\n".join(writer.lines), names)
    function: Callable[..., tuple[int, tuple[Any, ...], Any]] = names["block"]
    return function


class _Writer:
    def __init__(self) -> None:
        self.lines: list[str] = []
        self.instructions: dict[int, Instruction] = {}  # by the number of their line
        self.constants: dict[str, Any] = {}
        self._names: dict[int, str] = {}

    def name(self, operand: Operand) -> str:
        if id(operand) not in self._names:
            self._names[id(operand)] = name = f"v{len(self._names)}"
            if type(operand) is not Register:
                self.constants[name] = operand
        return self._names[id(operand)]

    def names(self, operands: Iterable[Operand]) -> str:
        return "".join([f"{self.name(each)}, " for each in operands])

    def write(self, lines: list[Instruction | Fork], indent: str) -> None:
        for line in lines:
            if isinstance(line, Instruction):
                self._instruction(line, indent)
                continue
            for head, arm in zip((f"if {self.name(line.condition)}:", "else:"), line.arms, strict=True):
                self.lines += [indent + head, f"{indent} pass"][: 2 - bool(arm.lines or arm.results)]
                self.write(arm.lines, indent + " ")
                for target, result in zip(line.targets, arm.results, strict=True):
                    self.lines.append(f"{indent} {self.name(target)} = {self.name(result)}")

    def _instruction(self, instruction: Instruction, indent: str) -> None:
        target, operation, arguments, *_ = instruction
        one = self.name(operation.one)
        text = operation.inline.format(*map(self.name, arguments), one=one) or f"{one}({self.names(arguments)})"
        self.lines.append(f"{indent}{self.name(target)} = {text}")
        self.instructions[len(self.lines)] = instruction
