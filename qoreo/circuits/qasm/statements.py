"""Running through a file's statements. Gates are only counted on the way, and expanded once all are known to fit."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

from qoreo.circuits.circuit import Circuit, Condition, Measure, Operation, Reset
from qoreo.circuits.qasm import logic
from qoreo.circuits.qasm.budget import Budget
from qoreo.circuits.qasm.definitions import Call, called, defined, library, require_distinct
from qoreo.circuits.qasm.expansion import Counter, Expander
from qoreo.circuits.qasm.expressions import CONSTANTS, Evaluator
from qoreo.circuits.qasm.logic import FALSE, TRUE
from qoreo.circuits.qasm.tree import Node, counted
from qoreo.circuits.qasm.values import Bits, Meaning, Register, Value, Variable, Wire, number, truth, word
from qoreo.errors import Note, ProgramError, refuse
from qoreo.limits import MAX_CIRCUIT_BITS, MAX_CIRCUIT_QUBITS
from qoreo.spans import Source, Span

_ONLY_AT_TOP = "header", "include", "register", "qubits", "definition", "opaque"
_STEPS_OF_A_TURN = 8  # even an empty one takes time
_WITH_BLOCKS = "block", "box", "branch", "switch", "loop"


@dataclass(frozen=True, slots=True)
class _Application:
    call: Call
    angles: Sequence[float]
    qubits: tuple[int, ...]
    condition: Condition | None


@dataclass(frozen=True, slots=True)
class _Guard:
    """The condition of the blocks around a statement, and its size."""

    condition: Condition = TRUE
    size: int = 0

    @property
    def unless_true(self) -> Condition | None:
        return None if self.condition is TRUE else self.condition


def unrolled(name: str, source: Source, statements: Sequence[Node]) -> Circuit:
    reader = _Reader()
    if "$" in "".join({each.file.source.text for each in statements}):
        physical = {each.text: each for statement in statements for each in statement.find("PHYSICAL")}
        for label in sorted(physical, key=lambda label: int(label[1:])):
            if label != f"${int(label[1:])}":
                physical[label].refuse("syntax", f"`{label}` has a leading zero", f"write `${int(label[1:])}`")
            reader.allocate(physical[label], "qubit", None)
    for statement in statements:
        reader.run(statement, _Guard())
    if not reader.qubits:
        refuse("no-qubits", Span(source, 1, 1, 1, 1), "this circuit has no qubits", help="declare some: `qreg q[2];`")
    registers = {label: tuple(bit.number for bit in bits) for label, bits in reader.registers.items()}
    return Circuit(name, tuple(reader.qubits), tuple(_expanded(reader.operations)), registers)


def _expanded(operations: Sequence[_Application | Operation]) -> Iterator[Operation]:
    for each in operations:
        if not isinstance(each, _Application):
            yield each
            continue
        with _inside(each.call.node):
            gates = Expander(each.call.node.span).call(each.call, each.angles, each.qubits)
        for gate in gates:
            yield gate if each.condition is None else replace(gate, condition=each.condition)


@contextmanager
def _inside(call: Node) -> Iterator[None]:
    """A mistake that shows in a gate's body also names the call that led there."""
    try:
        yield
    except ProgramError as error:
        found = error.diagnostics[0]
        if not found.span or found.span.in_library or found.span == call.span:
            raise ProgramError(replace(found, span=call.span)) from None
        raise ProgramError(replace(found, notes=(Note(call.span, "in this call"),))) from None


class _Reader:
    def __init__(self) -> None:
        self.qubits: list[str] = []
        self.registers: dict[str, Sequence[Wire]] = {}
        self.operations: list[_Application | Operation] = []
        self._gates = dict(library())
        self._scope: dict[str, Meaning] = dict(CONSTANTS)
        self._declared: list[dict[str, Meaning | None]] = [{}]  # by each open block, with what the name meant before
        self._budget, self._counter = Budget(), Counter()
        self._evaluator = Evaluator(self._scope, self._budget)
        self._outcomes = self._bits = 0

    def run(self, node: Node, guard: _Guard) -> None:
        evaluator = self._evaluator
        self._budget.spend(node, 1 if node.type in _WITH_BLOCKS else node.size)
        if node.type in _ONLY_AT_TOP:
            self._require_top(node)
        match node.type, node.parts:
            case "call", _:
                self._call(called(node, self._gates, evaluator), guard)
            case "measure", [measurement, *target]:
                self._measure(node, measurement, target[0] if target else None, guard)
            case "reset", [_, operands]:
                if not operands.parts:
                    node.refuse("arguments", "`reset` is given no qubit", "name a qubit or a register")
                for qubit in (each for operand in operands.parts for each in self._qubits(operand)):
                    if self._happens(node, guard):
                        self.operations.append(Reset((qubit,), guard.unless_true, span=node.span))
            case "idle", [*_, operands]:
                for operand in operands.parts:
                    evaluator.register(operand, "qubit")
            case "header", [_, version]:
                if version.text not in ("2", "2.0", "3", "3.0", "3.1") or int(version.text[0]) != node.file.version:
                    message = f"OpenQASM {version.text} is not supported here"
                    version.refuse(
                        "unsupported", message, "a circuit and its includes are all in version 2, or all in 3"
                    )
            case "register", [keyword, name, size]:
                self.allocate(name, "qubit" if keyword.text == "qreg" else "bit", evaluator.size(size))
            case "qubits", [_, size, name]:
                self.allocate(name, "qubit", evaluator.size(size))
            case "definition" | "opaque", [_, name, *_]:
                if name.text in self._gates and not self._gates[name.text].built_in:
                    name.refuse("duplicate", f"the gate `{name.text}` is defined twice", "rename or remove one of them")
                if (node.type, name.text) != ("opaque", "delay"):  # which is how Qiskit exports a delay
                    self._gates[name.text] = defined(node, self._gates, evaluator)
            case "constant", [_, kind, name, value]:
                if (to := evaluator.type(kind)).name not in ("duration", "stretch"):
                    self._declare(name, number(value, evaluator.converted(value, to)))
            case "variable", [kind, name, *value]:
                self._variable(node, kind, name, value, guard)
            case "assignment", [target, value]:
                self._assign(node, target, value, guard)
            case "alias", [_, name, *pieces]:
                self._declare(name, self._joined(node, pieces))
            case "block", statements:
                self._block(statements, guard)
            case "box", [*_, block]:
                self.run(block, guard)
            case "branch", [_, test, then, *otherwise]:
                self._budget.spend(test, test.size)
                self._choose(test, [(evaluator.value(test), then), *((1, each) for each in otherwise[1:])], guard)
            case "switch", [_, subject, *cases]:
                self._switch(subject, cases, guard)
            case "loop", [before, name, _, values, body] | [_, before, name, _, values, body]:
                self._loop(name, values, body, guard, real=before.text.startswith("float"))
            case _:
                raise AssertionError(f"the grammar has no statement {node.type}")

    def _require_top(self, node: Node) -> None:
        if len(self._declared) > 1:
            node.refuse("unsupported", "this is not supported inside a block", "move it to the top level of the file")

    def _declare(self, name: Node, meaning: Meaning) -> None:
        if name.text in self._declared[-1]:
            name.refuse("duplicate", f"`{name.text}` is declared twice", "rename or remove one of them")
        self._declared[-1][name.text] = self._scope.get(name.text)
        self._scope[name.text] = meaning

    def allocate(self, name: Node, kind: str, size: int | None) -> None:
        count = 1 if size is None else size
        used, most = (len(self.qubits), MAX_CIRCUIT_QUBITS) if kind == "qubit" else (self._bits, MAX_CIRCUIT_BITS)
        if used + count > most:
            message = f"this takes the circuit past the limit of {counted(most, kind)}"
            name.refuse("limit", message, "declare only those that are used")
        wires = [Wire(used + index if kind == "qubit" else None) for index in range(count)]
        self._declare(name, Register(kind, wires, size is None))
        if kind == "qubit":
            self.qubits += [name.text] if size is None else [f"{name.text}[{index}]" for index in range(size)]
        else:
            self._bits += count
            if len(self._declared) == 1:
                self.registers[name.text] = wires

    def _joined(self, node: Node, pieces: Sequence[Node]) -> Register:
        operands = [each for piece in pieces for each in (piece.parts if piece.type == "gathered" else [piece])]
        first = self._evaluator.register(operands[0]) if operands else Register("qubit", ())
        wires = [wire for each in operands for wire in self._evaluator.register(each, first.kind).wires]
        if len(set(wires)) < len(wires):
            node.refuse(f"repeated-{first.kind}", f"this has the same {first.kind} twice", "name each of them once")
        if first.kind == "bit" and len(self._declared) == 1:  # Qiskit exports registers that share bits in this way
            self.registers[node.parts[1].text] = wires
        return Register(first.kind, wires, first.single and operands == list(pieces[:1]))

    def _qubits(self, operand: Node) -> list[int]:
        return [wire.number or 0 for wire in self._evaluator.register(operand, "qubit").wires]

    def _happens(self, node: Node, guard: _Guard, gates: int = 1, steps: int = 0) -> bool:
        self._budget.spend(node, steps + guard.size, gates)
        return guard.condition is not FALSE

    def _call(self, call: Call, guard: _Guard) -> None:
        angles = [self._evaluator.angle(each) for each in call.angles]
        registers = [self._evaluator.register(each, "qubit") for each in call.operands]
        whole = [
            (node, len(each.wires)) for node, each in zip(call.operands, registers, strict=True) if not each.single
        ]
        for node, size in whole[1:]:
            _require_size(node, size, "qubit", *whole[0])
        with _inside(call.node):
            gates, steps = self._counter.count(call)
        for index in range(whole[0][1] if whole else 1):
            qubits = tuple([each.wires[0 if each.single else index].number or 0 for each in registers])
            require_distinct(call, qubits)
            if self._happens(call.node, guard, gates, steps):
                self.operations.append(_Application(call, angles, qubits, guard.unless_true))

    def _measure(self, node: Node, measurement: Node, target: Node | None, guard: _Guard) -> None:
        qubits = self._qubits(source := measurement.parts[1])
        bits = self._evaluator.register(target, "bit").wires if target else [Wire() for _ in qubits]
        _require_size(target or node, len(bits), "bit", source, len(qubits))
        for qubit, bit in zip(qubits, bits, strict=True):
            if self._happens(node, guard):
                otherwise = None if guard.condition is TRUE else bit.number
                self.operations.append(Measure((qubit,), self._outcomes, guard.unless_true, otherwise, span=node.span))
                bit.number = self._outcomes
                self._outcomes += 1

    def _variable(self, node: Node, kind: Node, name: Node, value: Sequence[Node], guard: _Guard) -> None:
        to = self._evaluator.type(kind)
        if to.name == "bit":
            self.allocate(name, "bit", to.width)
            if value:
                self._assign(node, name, value[0], guard)
        elif to.name not in ("duration", "stretch"):  # which only `delay` and `box` use
            zero = (
                0
                if to.name in ("int", "float", "angle")
                else Bits([FALSE] * (to.width or (64 if to.name == "uint" else 1)))
            )
            self._declare(name, Variable(to, self._evaluator.converted(value[0], to) if value else zero))

    def _assign(self, node: Node, target: Node, source: Node, guard: _Guard) -> None:
        if source.type == "measurement":
            return self._measure(node, source, target, guard)
        variable = self._evaluator.meaning(target.parts[0] if target.parts else target)
        if isinstance(variable, Register) and variable.kind == "bit":
            bits = self._evaluator.register(target).wires
            if truth(self._evaluator.value(source)) is FALSE and all(bit.number is None for bit in bits):
                return None  # they are 0 already
            message = "assigning to a bit is not supported, except from `measure`"
            node.refuse("unsupported", message, "keep the value in a `bool` or a `uint`")
        if not isinstance(variable, Variable) or not variable.type or target.parts:
            node.refuse("unsupported", f"assigning to `{target.text}` is not supported", "assign to a whole variable")
        value = self._evaluator.converted(source, variable.type)
        if guard.condition is not TRUE:
            new = word(node, value, len(word(node, variable.value)))
            pairs = zip(new, word(node, variable.value, len(new)), strict=True)
            value = Bits([logic.chosen(guard.condition, *pair) for pair in pairs], variable.type.name == "int")
        if isinstance(value, Bits):
            self._budget.weigh(node, *value.word)
        variable.value = value
        return None

    def _block(self, statements: Sequence[Node], guard: _Guard, counter: tuple[Node, float] | None = None) -> None:
        self._declared.append({})
        if counter:
            self._declare(counter[0], Variable(None, counter[1]))
        for statement in statements:
            self.run(statement, guard)
        for name, before in self._declared.pop().items():
            if before is None:
                del self._scope[name]
            else:
                self._scope[name] = before

    def _choose(self, test: Node, arms: Sequence[tuple[Value, Node]], guard: _Guard) -> None:
        """Runs the first arm whose test holds. One that measured bits rule out is still checked for mistakes."""
        repeats = self._budget.repeats
        if not isinstance(arms[0][0] if arms else 0, Bits):
            self._budget.repeats = 1  # another turn of a loop may skip the arm
        remaining = [guard.condition]
        for value, body in arms:
            holds = truth(value)
            if isinstance(value, Bits) or value:
                condition = logic.all_of(*remaining, holds)
                self._block([body], _Guard(condition, self._budget.weigh(test, condition)))
            if value and not isinstance(value, Bits):
                break
            remaining.append(logic.negation(holds))
        self._budget.repeats = repeats

    def _switch(self, subject: Node, cases: Sequence[Node], guard: _Guard) -> None:
        value = self._evaluator.value(subject)
        arms: list[tuple[Value, Node]] = []
        for _, *labels, body in (each.parts for each in cases):
            self._budget.spend(subject, subject.size + sum(each.size for each in labels))
            tests = [self._evaluator.combined(each, "==", value, self._evaluator.whole(each)) for each in labels]
            holds = logic.any_of(*map(truth, tests)) if labels else TRUE
            arms.append((Bits([holds]) if isinstance(value, Bits) else holds is TRUE, body))
        self._choose(subject, arms, guard)

    def _loop(self, name: Node, values: Node, body: Node, guard: _Guard, real: bool) -> None:
        numbers: Sequence[float]
        if real and values.type == "set":
            numbers, count = [self._evaluator.angle(each) for each in values.parts], len(values.parts)
        else:
            numbers, count = self._evaluator.numbers(values)
        repeats = self._budget.repeats
        if any(isinstance(self._scope.get(each.text), Variable) for each in values.find("NAME")):
            self._budget.repeats = 1  # the count may differ next time
        self._budget.spend(values, values.size + _STEPS_OF_A_TURN * count)
        self._budget.repeats *= count
        for each in numbers:
            self._block([body], guard, (name, each))
        self._budget.repeats = repeats


def _require_size(node: Node, size: int, kind: str, other: Node, wanted: int) -> None:
    if size != wanted:
        message = f"`{node.text}` has {counted(size, kind)}, but `{other.text}` has {counted(wanted, 'qubit')}"
        node.refuse("size-mismatch", message, "registers that are used together must be of one size")
