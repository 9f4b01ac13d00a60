"""Counting what a circuit comes to, before it is expanded."""

from dataclasses import dataclass

from qoreo.circuits.circuit import Condition, Logic
from qoreo.circuits.qasm.tree import Node
from qoreo.limits import MAX_CIRCUIT_GATES, MAX_CIRCUIT_STEPS, MAX_CONDITION_NESTING

_SMALLER = "look for a loop, a power or a chain of gate definitions that multiplies it"


@dataclass(slots=True)
class Budget:
    """`repeats` is how often loops are certain to run the present statement, so its first run can be refused."""

    gates: int = 0
    steps: int = 0
    repeats: int = 1

    def spend(self, node: Node, steps: int, gates: int = 0) -> None:
        self.gates += gates
        self.steps += steps
        if self.gates > MAX_CIRCUIT_GATES or gates * self.repeats > MAX_CIRCUIT_GATES:
            node.refuse("limit", f"this takes the circuit past the limit of {MAX_CIRCUIT_GATES:,} gates", _SMALLER)
        if self.steps > MAX_CIRCUIT_STEPS or steps * self.repeats > MAX_CIRCUIT_STEPS:
            message = f"this takes the circuit past the limit of {MAX_CIRCUIT_STEPS:,} steps to expand"
            node.refuse("limit", message, _SMALLER)

    def weigh(self, node: Node, *conditions: Condition) -> int:
        """Spends their size when written out. They share parts, so it can dwarf the cost of making them."""
        level, size = dict.fromkeys(map(id, conditions), 0), 0
        known = {id(each): each for each in conditions}
        for each in conditions:
            level[id(each)] += 1
        for _ in range(MAX_CONDITION_NESTING):
            size += (width := sum(level.values()))
            self.spend(node, width)
            below: dict[int, int] = {}
            for key, times in level.items():
                for operand in logic.operands if isinstance(logic := known[key], Logic) else ():
                    known[id(operand)] = operand
                    below[id(operand)] = below.get(id(operand), 0) + times
            if not (level := below):
                return size
        message = f"this condition is nested deeper than the limit of {MAX_CONDITION_NESTING}"
        node.refuse("limit", message, "work it out from the measured bits in fewer steps")
