"""Gate definitions and calls, checked and with their names looked up."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from qoreo.circuits.qasm.budget import Budget
from qoreo.circuits.qasm.elementary import ELEMENTARY
from qoreo.circuits.qasm.expressions import CONSTANTS, Evaluator
from qoreo.circuits.qasm.parser import parse
from qoreo.circuits.qasm.tree import Node, counted
from qoreo.circuits.qasm.values import Scope
from qoreo.errors import did_you_mean
from qoreo.limits import MAX_CIRCUIT_GATES, MAX_CONTROLS, MAX_NESTING, TOO_DEEP
from qoreo.spans import Source


@dataclass(frozen=True, slots=True, eq=False)
class Definition:
    """`body` has each call with the places of its qubits among the gate's. An elementary or opaque gate has none."""

    name: str
    parameters: Sequence[str]
    qubits: int
    body: Sequence[tuple[Call, Sequence[int]]] | None
    constants: Scope
    built_in: bool
    depth: int = 0


@dataclass(frozen=True, slots=True)
class Call:
    """`controls` has the value that each must have. `powers` are applied in turn, and `inv` is a power of -1."""

    node: Node
    gate: Definition
    controls: Sequence[int]
    powers: Sequence[float]
    angles: Sequence[Node]
    operands: Sequence[Node]

    @property
    def is_root(self) -> bool:
        return any(power % 1 for power in self.powers)


@cache
def library() -> Mapping[str, Definition]:
    gates = {
        name: Definition(name, "_" * angles, qubits, None, {}, True) for name, (angles, qubits) in ELEMENTARY.items()
    }
    gates["delay"] = Definition("delay", ["time"], 1, (), {}, True)  # a keyword of the language that the rest are in
    source = Source("<std>", Path(__file__).with_name("library.inc").read_text(encoding="utf-8"))
    for node in parse(source, 3):
        gate = defined(node, gates, Evaluator(CONSTANTS, Budget()))
        gates[gate.name] = replace(gate, built_in=True)
    return gates


def defined(node: Node, gates: Mapping[str, Definition], evaluator: Evaluator) -> Definition:
    _, name, parameter_list, qubit_list, *block = node.parts
    seen = set()
    for each in *parameter_list.parts, *qubit_list.parts:
        if each.text in seen:
            each.refuse("duplicate", f"`{name.text}` has two arguments named `{each.text}`", "rename one of them")
        seen.add(each.text)
    parameters = [each.text for each in parameter_list.parts]
    places = {each.text: place for place, each in enumerate(qubit_list.parts)}
    if not block:
        return Definition(name.text, parameters, len(places), None, {}, False)
    functions = {each.parts[0] for each in node.find("function")}
    constants, body = {}, []
    for statement in block[0].parts:
        if statement.type not in ("call", "idle"):
            message = f"the gate `{name.text}` may hold only gates and barriers"
            statement.refuse("gate-body", message, "move this out of the definition")
        for operand in statement.parts[-1].parts:
            if operand.text not in places:
                message = f"`{operand.text}` is not one of the qubits of `{name.text}`"
                operand.refuse("unknown-name", message, f"its qubits are: {', '.join(places)}")
        if statement.type == "idle":
            continue
        *modifiers, callee, angles, _ = statement.parts
        if callee.text == name.text:
            callee.refuse("recursive-gate", f"`{name.text}` calls itself", "a gate may use only earlier gates")
        for used in (each for modifier in modifiers for each in modifier.find("NAME") if each.text in parameters):
            used.refuse("unsupported", "a modifier that depends on a gate's angle is not supported", "use a constant")
        for used in (each for each in angles.find("NAME") if each.text not in parameters and each not in functions):
            if not isinstance(value := evaluator.meaning(used), int | float):
                used.refuse("gate-body", f"`{used.text}` is not a constant", "pass it to the gate as an angle")
            constants[used.text] = value
        call = called(statement, gates, evaluator)
        require_distinct(call, qubits := [places[each.text] for each in call.operands])
        body.append((call, qubits))
    if (depth := 1 + max((call.gate.depth for call, _ in body), default=0)) > MAX_NESTING:
        name.refuse("limit", TOO_DEEP[0], "define it through fewer gates")
    return Definition(name.text, parameters, len(places), body, constants, False, depth)


def called(node: Node, gates: Mapping[str, Definition], evaluator: Evaluator) -> Call:
    *modifiers, name, angles, operands = node.parts
    if not (gate := gates.get(name.text)):
        similar = (
            f"did you mean `{name.text.lower()}`?" if name.text.lower() in gates else did_you_mean(name.text, gates)
        )
        name.refuse("unknown-gate", f"there is no gate `{name.text}`", similar or "define it before this line")
    controls: list[int] = []
    powers: list[float] = []
    for modifier in modifiers:
        keyword, *argument = modifier.parts
        if keyword.text in ("inv", "pow"):
            powers.insert(0, evaluator.angle(argument[0]) if argument else -1.0)
            if abs(powers[0]) > MAX_CIRCUIT_GATES:
                modifier.refuse(
                    "limit", f"this power is past the limit of {MAX_CIRCUIT_GATES:,}", "scale an angle instead"
                )
        elif 0 < (count := evaluator.whole(argument[0]) if argument else 1) <= MAX_CONTROLS:
            controls += [int(keyword.text == "ctrl")] * count
        else:
            modifier.refuse("limit", f"a gate may have from 1 to {MAX_CONTROLS} controls", "gather more in an ancilla")
    for noun, wanted, given in (
        ("angle", len(gate.parameters), angles),
        ("qubit", gate.qubits + len(controls), operands),
    ):
        if wanted != len(given.parts):
            message = f"`{name.text}` takes {counted(wanted, noun)} here, but is given {len(given.parts)}"
            node.refuse("arguments", message, "angles go in brackets, and qubits after them, as in `cp(pi) a, b;`")
    call = Call(node, gate, controls, powers, angles.parts, operands.parts)
    if gate.qubits > 1 and call.is_root:
        message = "`pow` with a fraction is supported only for a gate on one qubit"
        node.refuse("unsupported", message, "write any controls as modifiers, as in `ctrl @ pow(0.5) @ x`")
    return call


def require_distinct(call: Call, qubits: Sequence[int]) -> None:
    if len(set(qubits)) < len(qubits):
        again = next(call.operands[place] for place, qubit in enumerate(qubits) if qubit in qubits[:place])
        message = f"`{call.gate.name}` is given the same qubit twice"
        again.refuse("repeated-qubit", message, "the qubits of a gate must all differ")
